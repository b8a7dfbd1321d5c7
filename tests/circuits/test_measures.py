"""What is measured of populations, against NumPy, SciPy and Elephant."""

import itertools

import numpy as np
import pytest
import quantities as pq
from elephant.spectral import welch_psd
from elephant.statistics import cv, isi
from scipy.signal import welch

from hhgpu import plots
from tests.circuits.cases import mixed
from tests.helpers import on_cpu, simulate

KEYS = {"spikes": True, "trace_ms": 1, "field_ms": 1, "transient_ms": 20, "duration_ms": 2300}


@pytest.fixture(scope="module", params=["circuit", "network"])
def result(request):
    if request.param == "circuit":
        return on_cpu(mixed(**KEYS, **{"a.current": 12}), checkpoint_s=0.1)
    return simulate(**KEYS, neurons=40, inhibitory=7, connection_probability=0.4, coupling=0.08)


def populations(result):
    trains = result.to_neo(result.table.point[0])
    assert len(result.populations) == 2
    for row in result.populations.itertuples():
        own = [t for t in trains if t.annotations["population"] == row.population]
        yield row, own, [t.annotations["neuron"] for t in own]


def test_the_field_and_its_measures(result):
    voltages = result.traces.pivot(index="time_ms", columns="neuron", values="v")
    for row, trains, neurons in populations(result):
        field, v = result.field.query("population == @row.population"), voltages[neurons].to_numpy()
        assert field.mean_v.tolist() == pytest.approx(v.mean(axis=1), rel=1e-12)
        counts = np.histogram(np.concatenate([t.magnitude for t in trains]), field.time_ms)[0]
        assert field.rate_hz[1:].tolist() == pytest.approx(1000 * counts / len(neurons))
        assert row.voltage_synchrony == pytest.approx(
            (v.mean(axis=1).var() / v.var(axis=0).mean()) ** 0.5
        )
        frequencies, power = welch(v.mean(axis=1), 1000, nperseg=1000)
        found = result.power_spectrum().query("population == @row.population")
        assert found.power.tolist() == pytest.approx(power, rel=1e-6)
        assert row.peak_frequency_hz == frequencies[power.argmax()]
        frequencies, power = welch_psd(v.mean(axis=1), fs=1000, len_segment=1000)
        assert row.peak_frequency_hz == pytest.approx(float(frequencies[power.argmax()]))


def test_the_measures_of_spikes(result):
    for (row, trains, _), kappa in zip(
        populations(result), result.coherence(2).coherence, strict=True
    ):
        assert row.firing_rate_hz == pytest.approx(np.mean([len(t) for t in trains]) / 2.3)
        assert row.isi_cv == pytest.approx(np.mean([cv(isi(t)) for t in trains if len(t) > 2]))
        counts = np.array([np.histogram(t.magnitude, np.arange(20, 2321, 5))[0] for t in trains])
        assert row.synchrony == pytest.approx(
            (counts.mean(axis=0).var() / counts.var(axis=1).mean()) ** 0.5
        )
        bins = [set((t.magnitude - 20) // 2) for t in trains]
        pairs = [
            len(a & b) / max(1, len(a) * len(b)) ** 0.5 for a, b in itertools.combinations(bins, 2)
        ]
        assert kappa == pytest.approx(np.mean(pairs))


def test_bursts(result):
    expected, gap_ms = [], float(result.spikes.groupby("neuron").time_ms.diff().median())
    for neuron, own in result.spikes.groupby("neuron"):
        times = own.time_ms.to_numpy()
        runs = np.split(times, np.flatnonzero(np.diff(times) > gap_ms) + 1)
        expected += [[neuron, run[0], run[-1], len(run)] for run in runs]
    found = result.bursts(gap_ms * pq.ms)
    assert found[["neuron", "start_ms", "end_ms", "spikes"]].to_numpy().tolist() == expected


def test_plots_draw_each_population():
    names = {"a.current": [8, 12], "sudden.decay_ms": [4, 8]}
    result = on_cpu(mixed(**names, spikes=True, field_ms=1, duration_ms=100))
    figures, first = dict(plots._figures(result)), result.table.point[0]
    spikes, field = (
        result.of_point(table, first).groupby("population") for table in ("spikes", "field")
    )
    for line, (_, own) in zip(figures["rasters"].axes[0].lines, spikes, strict=True):
        assert line.get_xdata().tolist() == own.time_ms.tolist()
    for line, (_, own) in zip(figures["field"].axes[0].lines, field, strict=True):
        assert line.get_ydata().tolist() == own.mean_v.tolist()
    peaks = result.populations.query("population == 'b'").peak_frequency_hz.to_numpy()
    drawn = figures["field-map-2"].axes[1].collections[0].get_array()
    assert drawn.T.ravel().tolist() == peaks.tolist()
