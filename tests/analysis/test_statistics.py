"""Spike statistics, summaries and regime edges against SciPy, Elephant and exact cases."""

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from elephant import statistics as elephant
from elephant.conversion import BinnedSpikeTrain
from scipy import stats

import hhgpu
from hhgpu.analysis.regimes import regime_edges
from tests.helpers import LONE, REGIMES, simulate


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_elephant_takes_the_trains_and_agrees_on_rate_cv_and_synchrony():
    keys = {"coupling": REGIMES, "transient_ms": 100, "duration_ms": 1000}
    result, without_spikes = simulate(**keys, spikes=True), simulate(**keys)
    for row in without_spikes.table.itertuples():
        trains = result.to_neo(row.point)
        rates = [float(elephant.mean_firing_rate(train).rescale("Hz")) for train in trains]
        assert row.firing_rate_hz == pytest.approx(np.mean(rates))
        cvs = [elephant.cv(elephant.isi(train)) for train in trains if len(train) > 2]
        assert row.isi_cv == pytest.approx(np.mean(cvs))
        counts = BinnedSpikeTrain(trains, bin_size=5 * pq.ms).to_array()
        assert row.synchrony == pytest.approx(
            np.sqrt(counts.mean(axis=0).var() / counts.var(axis=1).mean())
        )


def test_identical_periodic_neurons_and_silent_ones():
    result = simulate(
        **LONE | {"neurons": 5},
        coupling=0,
        current=[10, 0],
        method="rk4",
        transient_ms=200,
        duration_ms=300,
        spikes=True,
    )
    periodic, silent = result.table.iloc[0], result.table.iloc[1]
    assert (periodic.isi_cv, periodic.synchrony) == pytest.approx((0, 1), abs=1e-5)
    assert silent[["isi_cv", "synchrony"]].isna().all()
    assert [len(train) for train in result.to_neo(silent.point)] == [0] * 5


def test_summary_is_students_interval_over_seeds():
    result = simulate(coupling=[0.02, 0.05], seed=range(4), duration_ms=300, lyapunov=1)
    summary = result.summary(0.9)
    assert summary[["coupling", "seeds"]].to_numpy().tolist() == [[0.02, 4], [0.05, 4]]
    for name in ("firing_rate_hz", "lyapunov_per_ms", "synchrony"):
        for i, (_, runs) in enumerate(result.table.groupby("coupling")):
            interval = stats.ttest_1samp(runs[name], 0).confidence_interval(0.9)
            assert (summary[f"{name}_low"][i], summary[f"{name}_high"][i]) == pytest.approx(
                interval
            )


def test_runs_on_one_graph_count_once_among_several_graphs():
    result = simulate(seed=range(3), graph_seed=range(3), duration_ms=100)
    means = result.table.groupby("graph_seed").firing_rate_hz.mean()
    low = stats.ttest_1samp(means, 0).confidence_interval().low
    assert result.summary().firing_rate_hz_low[0] == pytest.approx(low)


def test_diverged_points_are_counted_not_averaged():
    summary = simulate(method="rk4", dt_ms=[0.25, 1 / 32], seed=[0, 1], duration_ms=50).summary()
    assert summary[["seeds", "diverged"]].to_numpy().tolist() == [[0, 2], [2, 0]]
    assert summary.firing_rate_hz.isna().tolist() == [True, False]


def edges_of(exponents, half_width):
    mean = np.array(exponents, float)
    bands = {"lyapunov_per_ms_low": mean - half_width, "lyapunov_per_ms_high": mean + half_width}
    summary = pd.DataFrame({"coupling": np.arange(len(mean)), "lyapunov_per_ms": mean, **bands})
    return regime_edges(summary[::-1], ["coupling"], None).to_numpy().tolist()


def test_edges_of_straight_lines():
    assert edges_of([-3, -1, 1, 3, -1], 0.5) == [
        [1.5, 1.25, 1.75, "chaotic", True],
        [3.75, 3.625, 3.875, "regular", True],
    ]
    assert edges_of([-3, -1, -2], 0.5) == []


def test_noise_around_zero_is_one_edge_or_an_insignificant_bump():
    assert edges_of([-3, 1, -1, 1, 3], 2) == [[1.5, 0.25, 3.5, "chaotic", True]]
    assert [edge[3:] for edge in edges_of([-3, 1, -3], 2)] == [
        ["chaotic", False],
        ["regular", False],
    ]
    ((place, low, high, _, significant),) = edges_of([-3, 1], 2)
    assert (place, low, np.isnan(high), significant) == (0.75, 0.25, True, False)


def test_edges_need_a_swept_number_and_an_exponent():
    with pytest.raises(hhgpu.InputError, match="need a swept number"):
        simulate(duration_ms=1, lyapunov=1).regime_edges()
    with pytest.raises(hhgpu.InputError, match="lyapunov = 1"):
        simulate(coupling=REGIMES, duration_ms=1).regime_edges()
