"""Spikes and states against answers from SciPy's DOP853."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import hhgpu
from tests import independent
from tests.helpers import LONE, METHODS, REFERENCE, fitted_order, on_cpu, simulate, spike_errors

# The median and largest spike-time error, in ms, that other correct programs reach.
REACHED = {
    ("pair", "rk4", 32): (6e-7, 4e-5),
    ("pair", "rk4", 64): (3e-8, 2e-6),
    ("pair", "etd4rk", 64): (4e-7, 1e-5),
    ("pair", "adaptive", 4): (7e-4, 0.03),
    ("pair", "etd4rk", 4): (6e-3, 0.4),
    ("pair", "library", 4): (1e-3, 0.07),
    ("asynchronous", "rk4", 32): (2e-7, 4e-5),
    ("asynchronous", "rk4", 64): (1e-8, 5e-7),
    ("asynchronous", "etd4rk", 64): (2e-8, 7e-6),
    ("asynchronous", "adaptive", 4): (6e-4, 0.06),
    ("asynchronous", "etd4rk", 4): (8e-4, 0.09),
    ("asynchronous", "library", 4): (6e-4, 0.06),
    ("synchronous", "rk4", 32): (1e-5, 4e-3),
    ("synchronous", "rk4", 64): (8e-7, 3e-4),
    ("synchronous", "etd4rk", 64): (4e-6, 2e-3),
    ("ties", "rk4", 32): (9e-6, 2e-5),
    ("mixed", "rk4", 32): (1e-6, 1e-3),
}
CASES = ["pair", "ties", "asynchronous", "synchronous", "mixed"]


@cache
def run_case(case, **keys):
    return on_cpu(hhgpu.Sweep.from_file(REFERENCE / case / "sweep.toml", **keys))


def errors(case, **keys):
    expected = pd.read_csv(REFERENCE / case / "expected_spikes.csv")
    return spike_errors(run_case(case, **keys).spikes, expected)


def order_from(largest_ms, case, **keys):
    """The fitted order of the median error, over three halvings of the step."""
    steps = largest_ms / 2.0 ** np.arange(4)
    medians = [np.median(errors(case, **keys, dt_ms=dt, stiff_dt_ms=dt / 8)) for dt in steps]
    return fitted_order(steps, medians)


@pytest.mark.parametrize(("case", "method", "per_ms"), REACHED)
def test_spike_times(case, method, per_ms):
    found = errors(case, method=method, dt_ms=1 / per_ms)
    median, largest = REACHED[case, method, per_ms]
    assert np.median(found) < 2 * median
    assert found.max() < 2 * largest


@pytest.mark.parametrize("method", METHODS[1:])
def test_large_steps_keep_the_count_of_synchronous_spikes(method):
    assert abs(len(run_case("synchronous", method=method).spikes) - 798) <= 2


@pytest.mark.parametrize("case", CASES)
def test_final_state(case):
    expected = pd.read_csv(REFERENCE / case / "expected_state.csv")
    found = run_case(case, dt_ms=2**-8).final_state[list(expected)]
    assert abs(found - expected).max(axis=None) < 2e-6


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("method", "largest"), [("rk4", 1 / 16), ("adaptive", 1 / 8), ("etd4rk", 1 / 16)]
)
def test_fourth_order(case, method, largest):
    assert order_from(largest, case, method=method) > 3.7


@pytest.mark.parametrize("case", ["pair", "asynchronous", "mixed"])
@pytest.mark.parametrize("method", METHODS[:3])
def test_second_order(case, method):
    steps = 2.0 ** -np.arange(6, 11)
    medians = [np.median(errors(case, method=method, dt_ms=dt, order=2)) for dt in steps]
    assert 1.8 < fitted_order(steps, medians) < 2.3


@pytest.mark.parametrize("method", ["rk4", "etd4rk"])
def test_order_2_takes_one_call_a_step(method):
    table = simulate(method=method, order=2, duration_ms=100).table
    assert table.scheme_calls[0] == 100 / table.dt_ms[0]


@pytest.mark.parametrize("method", METHODS)
def test_constant_current(method):
    expected = pd.read_csv(REFERENCE / "constant_current.csv")
    result = simulate(**LONE, current=expected.current, method=method, duration_ms=500, spikes=True)
    tolerance = {"rk4": 1e-5, "adaptive": 1e-3, "etd4rk": 1e-2, "library": 3e-3}[method]
    for point, row in zip(result.table.point, expected.itertuples(), strict=True):
        times = result.of_point("spikes", point).time_ms.to_numpy()
        # Just below the onset, the length of the transient depends on the smallest error.
        if method == "rk4" or row.current != 6.25:
            assert abs(len(times) - row.spikes_in_500_ms) <= (method == "etd4rk")
        if len(times):
            assert times[0] == pytest.approx(
                row.first_spike_ms, abs=1e-5 if method == "rk4" else 5e-3
            )
        if row.steady_rate_hz:
            assert 1000 / (times[-1] - times[-2]) == pytest.approx(
                row.steady_rate_hz, rel=tolerance
            )


CHANGED = {
    "capacitance": 1.2,
    "v_na": 55,
    "v_k": -75,
    "v_leak": -53,
    "g_na": 110,
    "g_k": 33,
    "g_leak": 0.25,
    "v_excitatory": 5,
    "rise_ms": 0.7,
    "decay_ms": 2,
    "threshold": -48,
    "stiff_period_ms": 3.8,
    "v_inhibitory": -75,
    "inhibitory_rise_ms": 6,
    "inhibitory_decay_ms": 0.8,
    "current": 1,
    "input_strength": 0.15,
}


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("rk4", 1e-5), ("adaptive", 1e-5), ("etd4rk", 1e-5), ("library", 0.05)],
)
def test_every_constant_reaches_the_equations(method, tolerance):
    rng = np.random.default_rng(1)
    weights, neuron, time_ms = (
        rng.uniform(0.5, 2, (3, 3)),
        rng.integers(0, 3, 24),
        rng.uniform(0, 60, 24),
    )
    exact = independent.Network(
        0.05 * weights * [1, 1, 2], zip(neuron, time_ms, strict=True), 1, **CHANGED
    )
    result = simulate(
        **CHANGED,
        edges=weights,
        inhibitory=1,
        inhibitory_scale=2,
        poisson_rate_hz=0,
        method=method,
        events={"neuron": neuron, "time_ms": time_ms},
        dt_ms=2**-7,
        duration_ms=60,
        spikes=True,
    )
    found = spike_errors(result.spikes, exact.advance(60).spike_table())
    assert len(found) > 6
    assert found.max() < tolerance
    excitatory = (exact.spike_table().neuron < 2).sum()
    assert result.table.excitatory_rate_hz[0] == pytest.approx(excitatory / 2 / 0.06)
    assert result.table.inhibitory_rate_hz[0] == pytest.approx((len(found) - excitatory) / 0.06)


def test_traces_follow_the_solution_and_are_null_while_frozen():
    result = simulate(**LONE, current=10, method=["rk4", "library"], duration_ms=10, trace_ms=0.5)
    regular, library = (result.of_point("traces", point) for point in result.table.point)
    exact = independent.Network([[0]], current=10)
    voltages = [exact.advance(time).x[0, 0] for time in np.arange(21) / 2]
    assert regular.v.to_numpy() == pytest.approx(voltages, abs=0.02)
    frozen = library.time_ms.between(1.387, 1.387 + 3.5)
    assert (library.v.isna() == frozen).all()
    assert library.v[~frozen].to_numpy() == pytest.approx(np.array(voltages)[~frozen], abs=0.05)
