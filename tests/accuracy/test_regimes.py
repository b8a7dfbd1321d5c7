"""What is periodic, driven or random is decided from what a point does."""

import numpy as np
import pytest

import hhgpu
from tests.helpers import LONE, METHODS, assert_same_bits, on_cpu, simulate

PAIR = {"neurons": 2, "coupling": 0, "poisson_rate_hz": 0, "lyapunov": 1}
RESTING_EXPONENT = -0.1207


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_tangent_vector_sees_a_neuron_wake_after_a_long_baseline(precision):
    stimulus = {"neuron": [0, 1], "time_ms": [0, 20_000], "current": [6, 12]}
    keys = PAIR | {"stimulus": stimulus, "transient_ms": 20_500, "duration_ms": 5000}
    row = simulate(**keys, precision=precision).table.iloc[0]
    assert row.lyapunov_per_ms == pytest.approx(0, abs=0.002)


def test_reseeding_leaves_a_resting_networks_exponent():
    row = simulate(**PAIR, transient_ms=500, duration_ms=20_000).table.iloc[0]
    assert row.lyapunov_per_ms == pytest.approx(RESTING_EXPONENT, abs=2e-4)


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize(("end_ms", "spikes_ms"), [(5.11, [5.087]), (5.03, [])])
def test_order_2_fires_where_a_brief_stimulus_crosses_the_threshold(method, end_ms, spikes_ms):
    stimulus = {"time_ms": [5.01, end_ms], "current": [200, 0]}
    keys = LONE | {"stimulus": stimulus, "duration_ms": 5.5, "spikes": True, "method": method}
    for solver in ({"order": 2, "dt_ms": 0.125}, {"dt_ms": 1 / 256}):
        found = simulate(**keys, **solver).spikes.time_ms.tolist()
        assert found == pytest.approx(spikes_ms, abs=0.005)


@pytest.mark.parametrize("method", ["etd4rk", "library"])
def test_order_2_fires_where_an_exponential_pulse_crosses_the_threshold(method):
    """The input lifts neuron 0 over it, and that spike neuron 1, all within one step."""
    keys = {"neurons": 2, "edges": {"pre": [0], "post": [1]}, "poisson_rate_hz": 0}
    keys |= {"events": {"neuron": [0], "time_ms": [5.001]}, "input_strength": 6, "coupling": 6}
    keys |= {"synapse": "exponential", "duration_ms": 6, "spikes": True, "method": method}
    sweep = hhgpu.Sweep(**keys, order=2, dt_ms=0.125)
    fine = simulate(**keys, dt_ms=1 / 256).spikes.time_ms.tolist()
    assert fine[1] < 5.125
    assert on_cpu(sweep).spikes.time_ms.tolist() == pytest.approx(fine, abs=0.015)
    assert_same_bits(on_cpu(sweep, correction="host"), on_cpu(sweep))


@pytest.mark.parametrize(
    ("keys", "dimension"),
    [
        ({"stimulus": {"time_ms": [0], "current": [20]}}, 1),
        ({"stimulus": {"time_ms": [0, 1900], "current": [20, 20]}}, 1),
        ({"current": 20, "events": {"neuron": [0], "time_ms": [5]}}, 1),
        ({"current": 6, "duration_ms": 170}, 0),
        ({"current": 6.5, "duration_ms": 150}, 1),
    ],
)
def test_the_dimension_of_a_limit_cycle_is_1_and_that_of_rest_0(keys, dimension):
    row = simulate(**LONE | {"duration_ms": 2000} | keys, lyapunov=3).table.iloc[0]
    assert row.spike_count >= 2
    assert row.kaplan_yorke_dimension == dimension


def test_seeds_that_cells_leave_without_effect_are_one_sample_and_show_no_chaos():
    keys = {"g_k": np.arange(26, 38), "seed": range(3), "duration_ms": 2000, "lyapunov": 1}
    periodic = simulate(**keys, cells={"neuron": [0], "current": [12]}, poisson_rate_hz=0)
    assert set(periodic.summary().seeds) == {1}
    assert periodic.regime_edges().empty
    fed = simulate(**keys, cells={"neuron": [0], "poisson_rate_hz": [100]}, poisson_rate_hz=0)
    assert set(fed.summary().seeds) == {3}


def test_stretched_bins_are_named():
    with pytest.warns(hhgpu.AccuracyWarning, match="the bins are 142.857 ms"):
        simulate(neurons=2, synchrony_bin_ms=150, duration_ms=1000)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"stimulus": {"time_ms": [1], "current": [-100]}}, "the stimulus <stim.*-100.* any step"),
        ({"current": -100}, "`current`, with -100 .* any step"),
        ({"cells": {"neuron": [0], "current": [-100]}}, "the column current of .* any step"),
    ],
)
def test_a_drive_that_no_step_survives_is_named(keys, cause):
    table = simulate(**LONE, **keys, duration_ms=50).table
    assert table.message.str.contains(cause).all()


def test_a_voltage_that_lingers_at_the_threshold_hides_no_spike():
    """A passive cell, which a sinusoid carries across the threshold every 2 ms."""
    passive = {"g_na": 0, "g_k": 0, "v_leak": -50, "starting_voltage": -50.1, "method": "rk4"}
    keys = LONE | passive | {"current_frequency_hz": 500, "duration_ms": 50}
    gentle, steep = simulate(**keys, current_amplitude=[1, 100]).table.message
    assert (gentle, "shorten the stiff period" in steep) == ("", True)
