"""Gap junctions and graded synapses against the references, SciPy and exact values."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import hhgpu
from hhgpu.diagnostics.selftest_cases import COUPLED
from hhgpu.networks.neurons import currents_of
from tests.circuits.cases import GABA, joined, tangled
from tests.circuits.test_accuracy import classic, conductance
from tests.helpers import REFERENCE, ROOT, fitted_order, on_cpu, slow_except, spike_errors

# Each with its longest step, and the median error that a quarter of that must reach.
CASES = {"interneurons": (64, 5e-7), "gaps-and-pulses": (32, 1e-7), "pyloric": (128, 1e-7)}
RUNS = [(case, method) for case in CASES for method in ("rk4", "etd4rk")]


@pytest.fixture(autouse=True)
def _without_probes(monkeypatch):
    """Trying the Prinz cell at each fine step would take minutes, and other tests do it."""
    monkeypatch.setattr(sys.modules[hhgpu.run.__module__], "model_step_cautions", lambda _: [])


def errors_of(result, expected):
    return [spike_errors(own, expected) for _, own in result.spikes.groupby("point", sort=False)]


@pytest.mark.parametrize(("case", "method"), slow_except(RUNS, RUNS[0], RUNS[2]))
def test_the_references_converge_at_fourth_order(case, method):
    per_ms, bound = CASES[case]
    steps = [1 / per_ms, 0.5 / per_ms, 0.25 / per_ms]
    sweep = hhgpu.Sweep.from_file(REFERENCE / case / "sweep.toml", method=method, dt_ms=steps)
    expected = pd.read_csv(REFERENCE / case / "expected_spikes.csv")
    errors = list(map(np.median, errors_of(on_cpu(sweep), expected)))
    assert fitted_order(steps, errors) > 3.6
    assert errors[-1] < bound


@pytest.mark.slow
def test_the_stiff_pyloric_synapses_are_right_at_an_ordinary_step():
    result = on_cpu(hhgpu.Sweep.from_file(REFERENCE / "pyloric" / "sweep.toml", dt_ms=1 / 32))
    (errors,) = errors_of(result, pd.read_csv(REFERENCE / "pyloric" / "expected_spikes.csv"))
    assert errors.max() < 1e-3
    assert result.table.message[0] == ""


@pytest.mark.slow
def test_the_whole_spectrum_of_a_locked_pair():
    result = on_cpu(hhgpu.Sweep.from_file(REFERENCE / "coupled-pair" / "sweep.toml"))
    expected = pd.read_csv(REFERENCE / "coupled-pair" / "expected_spectrum.csv").lyapunov_per_ms
    assert (abs(result.spectrum.lyapunov_per_ms - expected) < 0.01 * abs(expected) + 0.003).all()


def wang_buzsaki(v, h, n):
    opening = 0.1 * (v + 35) / -np.expm1(-(v + 35) / 10)
    m = opening / (opening + 4 * np.exp(-(v + 60) / 18))
    current = 35 * m**3 * h * (55 - v) + 9 * n**4 * (-90 - v) + 0.1 * (-65 - v)
    dh = 0.07 * np.exp(-(v + 58) / 20) * (1 - h) - h / (1 + np.exp(-(v + 28) / 10))
    dn = 0.01 * (v + 34) / -np.expm1(-(v + 34) / 10) * (1 - n) - 0.125 * np.exp(-(v + 44) / 80) * n
    return current, [0 * v, 5 * dh, 5 * dn]


def tangled_by_scipy(keys, first, end_ms):
    """It stops at every spike and every arrival. Returns the spikes."""
    tables = {name: COUPLED[name] for name in ("populations", "synapses", "projections")}
    edges, (point,) = hhgpu.connectivity(**tables, **keys), tangled(**keys)
    count, a = point.neurons, point.parts[0].neurons
    currents = np.concatenate([currents_of(part) for part in point.parts])
    thresholds = np.repeat([part.threshold for part in point.parts], [a, count - a])

    def matrix(*names):
        own, values = edges[edges.projection.isin(names)], np.zeros((count, count))
        np.add.at(values, (own.post, own.pre), own.conductance)
        return values

    staged, instant, gaps = matrix("aa", "bb"), matrix("ab"), matrix("within", "between")
    gaps += gaps.T
    pulsed, arrivals, spikes = edges[edges.projection.isin(["now", "later"])], [], []

    def slope(t, y, arrived):
        v, m, h, n, x, s = y.reshape(6, count)
        own = classic(v[:a], m[:a], h[:a], n[:a]), wang_buzsaki(v[a:], h[a:], n[a:])
        current, gates = (np.concatenate(each, axis=-1) for each in zip(*own, strict=True))
        release = 1 / (1 + np.exp(-(v + 10) / 4))
        current += currents + gaps @ v - gaps.sum(axis=1) * v + instant @ release * (-70 - v)
        current += staged @ s**2 * -v / (1 + np.exp(-v / 16))
        sizes = arrived[:, 2] * conductance(t - arrived[:, 0], 0.5, 3)
        current += np.bincount(arrived[:, 1].astype(int), sizes, count) * (-10 - v)
        return np.r_[current, *gates, 8 * release * (1 - x) - 0.5 * x, 0.6 * x * (1 - s) - 0.05 * s]

    def crossing(i):
        def height(t, y, _):
            return y[i] - thresholds[i]

        height.terminal, height.direction = True, 1
        return height

    t, y = 0, np.r_[*first[["v", "m", "h", "n"]].fillna(0).to_numpy().T, [0] * count, [0.1] * count]
    while t < end_ms:
        arrived = np.reshape([each for each in arrivals if each[0] <= t], (-1, 3))
        watched = [i for i in range(count) if not any(j == i and t < at + 1 for j, at in spikes)]
        until = min([end_ms, t + 0.5, *(each[0] for each in arrivals if each[0] > t)])
        how = {"events": list(map(crossing, watched)), "args": (arrived,), "rtol": 1e-11}
        found = solve_ivp(slope, (t, until), y, "DOP853", **how, atol=1e-11)
        t, y = found.t[-1], found.y[:, -1]
        for i in (i for i, times in zip(watched, found.t_events, strict=True) if len(times)):
            spikes.append((i, t))
            own = pulsed[pulsed.pre == i]
            arrivals += zip(t + own.delay_ms, own.post, own.conductance, strict=True)
    return pd.DataFrame(spikes, columns=["neuron", "time_ms"])


@pytest.mark.slow
def test_every_form_of_coupling_together_against_scipy():
    keys, steps = {"a.current": 15, "drive.poisson_rate_hz": 0}, [1 / 32, 1 / 64, 1 / 128]
    result = on_cpu(tangled(**keys, dt_ms=steps, duration_ms=30, spikes=True, trace_ms=30))
    first = result.traces.query("time_ms == 0").drop_duplicates("neuron")
    assert (first["staged.s"] == 0.1).all()
    expected = tangled_by_scipy(keys, first, 30)
    assert len(expected) > 100
    errors = list(map(np.median, errors_of(result, expected)))
    assert fitted_order(steps, errors) > 3.6
    assert errors[-1] < 1e-5


@pytest.mark.slow
def test_tangent_vectors_agree_with_perturbed_orbits():
    keys = {"lyapunov": 3, "duration_ms": 100, "dt_ms": 1 / 64, "renormalise_ms": 1}
    tangent, orbit = (on_cpu(tangled(**keys, lyapunov_method=m)) for m in ("tangent", "separation"))
    exponents = tangent.spectrum.lyapunov_per_ms.tolist()
    assert exponents == pytest.approx(orbit.spectrum.lyapunov_per_ms.tolist(), abs=1e-4)


def test_all_to_all_is_its_list_of_synapses():
    pre, post = np.nonzero(1 - np.eye(40))
    keys = {"I.neurons": 40, "I.current_sd": 0.2, "spikes": True}
    keys |= {f"{name}.conductance": 0.002 for name in ("inhibition", "junctions")}
    listed = {"edges": {"pre": pre, "post": post}}
    more = {"inhibition.probability": None, "inhibition.edges": listed["edges"]}
    by_total, by_list = on_cpu(joined(**keys)), on_cpu(joined(GABA, listed, **keys, **more))
    assert len(by_list.spikes) > 80
    assert spike_errors(by_total.spikes, by_list.spikes).max() < 1e-9


def test_passive_cells_level_at_the_exact_rate():
    """Without sodium and potassium, their difference decays at g_leak + 2 g."""
    keys = {"I.g_na": 0, "I.g_k": 0, "I.neurons": 2, "I.cells": {"starting_voltage": [-60, -70]}}
    keys |= {"inhibition.conductance": 0, "junctions.conductance": 0.7, "dt_ms": 1 / 64}
    v = on_cpu(joined(**keys, duration_ms=2, final_state=True)).final_state.v
    assert v[0] - v[1] == pytest.approx(10 * np.exp(-2 * (0.1 + 2 * 0.7)), rel=1e-7)


@pytest.mark.slow
def test_the_published_pair_and_hub():
    sweeps = ROOT / "sweeps"
    pair = on_cpu(
        hhgpu.Sweep.from_file(sweeps / "antiphase.toml", **{"junction.conductance": 0.08})
    )
    assert np.diff(pair.spikes.time_ms) == pytest.approx(120.254 / 2, abs=2e-3)
    keys = {"electrical.conductance": 2.5, "chemical.conductance": 2.5}
    hub = on_cpu(hhgpu.Sweep.from_file(sweeps / "hub.toml", **keys, spikes=True))
    rates = hub.spikes.groupby("neuron").time_ms.agg(lambda times: 1000 / np.diff(times).mean())
    assert rates[[0, 4, 3]].tolist() == pytest.approx([0.701, 0.3505, 0.3505], abs=2e-4)


@pytest.mark.slow
def test_the_chaos_of_a_slow_circuit_is_not_taken_for_the_error_of_its_step():
    keys = {"electrical.conductance": 4.5, "chemical.conductance": [1, 8], "dt_ms": [2, 0.5]}
    result = on_cpu(hhgpu.Sweep.from_file(ROOT / "sweeps" / "hub.toml", **keys))
    chaotic, periodic = (own for _, own in result.table.groupby("chemical.conductance"))
    assert chaotic.lyapunov_per_ms.between(2e-4, 5e-4).all()  # a finer step keeps it
    assert periodic.lyapunov_positive_sum_per_ms.tolist() == [0, 0]
    assert result.regime_edges("chemical.conductance").becomes.tolist() == ["regular"] * 2


def test_a_cell_that_inhibits_itself_has_the_published_period():
    own = {
        "I.neurons": 1,
        "I.current": 1,
        "inhibition.conductance": 0.1,
        "junctions.conductance": 0,
    }
    own |= {"inhibition.probability": None, "inhibition.edges": {"pre": [0], "post": [0]}}
    spikes = on_cpu(joined(**own, dt_ms=1 / 64, duration_ms=400, spikes=True)).spikes
    assert np.diff(spikes.time_ms)[-1] == pytest.approx(25.6120, abs=1e-4)
