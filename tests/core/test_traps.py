"""The places where an event-driven integrator goes wrong without a sign."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhgpu
from tests import independent
from tests.helpers import LONE, METHODS, on_cpu, simulate, spike_errors


def state_at(voltages):
    rest = independent.resting_state(len(voltages))
    return {"neuron": range(len(voltages)), "v": voltages, "m": rest[1], "h": rest[2], "n": rest[3]}


@settings(max_examples=40)
@given(st.sampled_from(METHODS), st.floats(-14, -1), st.integers(0, 1000))
def test_near_ties_lose_and_double_no_spike(method, log_spread, seed):
    """A neuron that is moved to another's spike time lands on either side of the threshold."""
    voltages = -65 + 10**log_spread * np.random.default_rng(seed).normal(size=12)
    network = {"neurons": 12, "connection_probability": 1, "coupling": 0.01, "current": 10}
    spikes = simulate(
        **network,
        poisson_rate_hz=0,
        method=method,
        duration_ms=12,
        initial_state=state_at(voltages),
        spikes=True,
    ).spikes
    assert sorted(spikes.neuron) == list(range(12))
    assert spikes.time_ms.to_numpy() == pytest.approx(1.387254, abs=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_hundreds_of_spikes_in_one_step(method):
    network = {"neurons": 300, "connection_probability": 1, "coupling": 1e-4, "current": 10}
    spikes = simulate(
        **network, poisson_rate_hz=0, method=method, duration_ms=3, spikes=True
    ).spikes
    assert sorted(spikes.neuron) == list(range(300))


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("method", METHODS)
def test_thousands_of_inputs_in_one_step_all_arrive(method, order):
    times = np.r_[np.random.default_rng(0).uniform(1, 1.03, 3000), [1.01] * 50, 0, 1, 1 + 1e-9]
    events = {"neuron": np.zeros(len(times)), "time_ms": times}
    state = simulate(
        **LONE,
        events=events,
        input_strength=1e-6,
        method=method,
        order=order,
        duration_ms=2,
        final_state=True,
    ).final_state
    age = 2 - times
    assert state.h_excitatory[0] == pytest.approx(1e-6 * np.exp(-age / 3).sum(), rel=1e-11)
    g = 1e-6 * (np.exp(-age / 3) - np.exp(-age / 0.5)).sum() / (2 - 1 / 3)
    assert state.g_excitatory[0] == pytest.approx(g, rel=1e-11)


@pytest.mark.parametrize("method", METHODS)
def test_starting_on_a_singular_voltage(method):
    state = simulate(
        neurons=2,
        coupling=0,
        poisson_rate_hz=0,
        initial_state=state_at([-55.0, -40.0]),
        method=method,
        dt_ms=2**-8,
        duration_ms=0.25,
        final_state=True,
    ).final_state
    exact = independent.Network(np.zeros((2, 2)))
    exact.x[0] = [-55, -40]
    assert state.v.to_numpy() == pytest.approx(exact.advance(0.25).x[0], abs=1e-6)


def test_etd4rk_at_its_largest_step_reports_no_false_spikes():
    result = simulate(
        method=["rk4", "etd4rk"],
        dt_ms=[1 / 32, 0.354],
        coupling=0.02,
        duration_ms=1000,
        spikes=True,
    )
    fine, _, _, coarse = result.table.spike_count
    assert coarse == pytest.approx(fine, rel=0.01)
    assert result.spikes.groupby(["point", "neuron"]).time_ms.diff().min() >= 3.5


@pytest.mark.parametrize("decay_ms", [0.5, 0.5 + 1e-12, 0.5 - 1e-9])
def test_equal_rise_and_decay_times(decay_ms):
    events = {"neuron": [0], "time_ms": [0.3]}
    state = simulate(
        **LONE, events=events, decay_ms=decay_ms, duration_ms=2, final_state=True
    ).final_state
    assert state.g_excitatory[0] == pytest.approx(0.1 * 1.7 * np.exp(-1.7 / 0.5), rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_synapses_never_sink_into_denormals(method):
    events = {"neuron": [0], "time_ms": [0]}
    traces = simulate(**LONE, events=events, method=method, duration_ms=2400, trace_ms=1).traces
    for values in (traces.g_excitatory, traces.h_excitatory):
        assert values[values > 0].min() > 1e-200
        assert values.iloc[-1] == 0


def test_a_step_that_does_not_divide_the_duration():
    state = simulate(**LONE, current=1, duration_ms=3.1, final_state=True).final_state
    assert state.v[0] == pytest.approx(
        independent.Network([[0]], current=1).advance(3.1).x[0, 0], abs=1e-4
    )


def test_late_times_keep_the_digits_of_a_perturbation():
    """At 10^6 ms an absolute time resolves only 1e-10 ms, too coarse for these orbits."""
    rng = np.random.default_rng(0)
    neuron, time_ms = rng.integers(0, 4, 400), rng.integers(0, 1000 * 64, 400) / 64

    def exponent(start_ms):
        network = {"neurons": 4, "connection_probability": 1, "coupling": 0.1, "poisson_rate_hz": 0}
        events = {"neuron": neuron, "time_ms": time_ms + start_ms}
        return simulate(
            **network,
            events=events,
            transient_ms=start_ms,
            duration_ms=1000,
            lyapunov=1,
            separation=1e-8,
        ).table.lyapunov_per_ms[0]

    assert exponent(1e6) == pytest.approx(exponent(500), abs=3e-3)


def test_an_unstable_point_leaves_its_neighbours_untouched():
    keys = {"method": "rk4", "duration_ms": 100, "lyapunov": 1, "spikes": True, "dt_ms": 0.25}
    both = on_cpu(hhgpu.Sweep(**keys, input_strength=[0.1, 0.001]), threads=1)
    alone = simulate(**keys, input_strength=0.001)
    lost, kept = both.table.iloc[0], both.table.iloc[1]
    assert (lost.status, kept.status) == ("diverged", "ok")
    assert "rk4 is unstable at dt_ms = 0.25; use dt_ms = 0.03125, or etd4rk" in lost.message
    assert lost[["firing_rate_hz", "spike_count", "lyapunov_per_ms"]].isna().all()
    assert lost.point not in set(both.spikes.point)
    assert kept.lyapunov_per_ms == alone.table.lyapunov_per_ms[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_inhibitory_pulse_is_followed_or_refused(method):
    """Right after the pulse G is still 0, so the start of the step does not look stiff."""
    edges, events = np.array([[0, 1], [0, 0]]), [(1, 0.0), (1, 0.1), (0, 30.0), (0, 30.1)]
    result = simulate(
        edges=edges,
        inhibitory=1,
        coupling=1,
        inhibitory_scale=300,
        poisson_rate_hz=0,
        method=method,
        events=dict(zip(("neuron", "time_ms"), zip(*events, strict=True), strict=True)),
        duration_ms=12,
        final_state=True,
        spikes=True,
    )
    if method == "rk4":
        assert result.table.status[0] == "diverged"
        return
    exact = independent.Network(300 * edges, events, inhibitory=1).advance(12)
    assert spike_errors(result.spikes, exact.spike_table()).max() < 0.01
    assert result.final_state.v[0] == pytest.approx(exact.x[0, 0], abs=0.01)
    assert result.final_state.h[0] == pytest.approx(exact.x[2, 0], abs=0.002)
