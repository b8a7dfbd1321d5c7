"""Replay to a fixed point against the scheduler that takes one spike at a time."""

import math
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhgpu
from hhgpu.backends.cpu import CpuDevice
from hhgpu.execution import task
from hhgpu.execution.balance import balanced_order
from tests.helpers import EVERYTHING, METHODS, assert_same_bits, on_cpu

VOLLEY = {"connection_probability": 1, "current": 10, "poisson_rate_hz": 0}
CHAIN = {"edges": {"pre": np.arange(299), "post": np.arange(1, 300)}, "neurons": 300}
JITTER = {"poisson_rate_hz": 2000, "current": 10}
CASES = {
    "exact ties": VOLLEY | {"neurons": 70, "coupling": [0.001, 0.05], "inhibitory": 9},
    "all to all": VOLLEY | JITTER | {"neurons": 60, "coupling": 0.01, "input_strength": 1e-4},
    "a chain": CHAIN | JITTER | {"coupling": 3, "input_strength": 1e-7},
    "many teams": {"neurons": 1100, "connection_probability": 0.01, "inhibitory": 200},
    "tied teams": VOLLEY | {"neurons": 1100, "connection_probability": 0.04, "coupling": 0.01},
    "a short stiff period": {"neurons": 9, "current": 30, "stiff_period_ms": 0.1, "order": 4},
}


@pytest.mark.parametrize("name", CASES)
def test_hard_networks(name):
    keys = {"method": METHODS, "order": [2, 4], "duration_ms": 18} | EVERYTHING | CASES[name]
    sweep = hhgpu.Sweep(**keys)
    sequential = on_cpu(sweep, correction="kernel")
    assert (sequential.table.spike_count > 0).all()
    assert_same_bits(on_cpu(sweep, correction="host"), sequential)
    assert_same_bits(on_cpu(sweep, correction="host", checkpoint_s=0.02), sequential)


@settings(max_examples=40)
@given(
    st.integers(0, 2**32), st.floats(-13, -1), st.sampled_from(METHODS), st.sampled_from([30, 1100])
)
def test_neurons_that_cross_almost_together(seed, spread, method, neurons):
    """A move then often lands its neuron beyond the threshold, which makes ties with a cause."""
    random = np.random.default_rng(seed)
    v = -52 + 10**spread * random.integers(0, 4 * neurons, neurons)
    state = {"neuron": range(neurons), "v": np.minimum(v, -50.01), "m": 0.15, "h": 0.5, "n": 0.35}
    state = {key: np.broadcast_to(values, neurons) for key, values in state.items()}
    sweep = hhgpu.Sweep(
        **EVERYTHING | {"lyapunov": 0},
        neurons=neurons,
        inhibitory=neurons // 5,
        connection_probability=12 / neurons,
        coupling=random.uniform(0, 1),
        initial_state=state,
        current=10,
        method=method,
        duration_ms=1,
    )
    assert_same_bits(on_cpu(sweep, correction="host"), on_cpu(sweep, correction="kernel"))


def test_a_step_takes_less_than_one_round(monkeypatch):
    monkeypatch.setattr(task, "LAUNCH_S", math.inf)
    sweep = hhgpu.Sweep(coupling=np.linspace(0, 0.1, 41), lyapunov=0, duration_ms=250)
    whole, device = task.Task(list(sweep), sweep.measure), CpuDevice()
    task.advance(whole, device, "host", math.inf, task.Control())
    assert device.traffic.launches < 750


class ManyStreams(CpuDevice):
    resident_teams, streams, host_threads = 4, 2, 3


@pytest.mark.parametrize("keys", [{}, {"neurons": [100, 1100], "in_degree": 9, "seed": 0}])
def test_the_parts_of_a_batch_on_several_threads(keys, monkeypatch):
    monkeypatch.setattr("hhgpu.engine.schedulers.SLOTS_A_THREAD", 1)
    keys = {"coupling": [0.02, 0.1], "seed": range(6), "duration_ms": 60} | keys
    sweep = hhgpu.Sweep(**EVERYTHING, **keys)
    expected, seen = on_cpu(sweep), set()
    launch = ManyStreams.launch
    monkeypatch.setattr(
        ManyStreams, "launch", lambda *given: seen.add(threading.current_thread()) or launch(*given)
    )
    monkeypatch.setattr("hhgpu.backends.choose.CpuDevice", ManyStreams)
    monkeypatch.setattr("hhgpu.execution.plan.TILE_SLOTS", 10_000)
    assert_same_bits(on_cpu(sweep, correction="host", threads=1), expected)
    assert len(seen) >= 3


@given(st.lists(st.floats(0, 9), min_size=1, max_size=70), st.integers(1, 2000), st.integers(1, 9))
def test_a_balanced_order_has_each_network_once(costs, slots, resident):
    assert sorted(balanced_order(costs, slots, resident)) == list(range(len(costs)))


def test_blocks_that_run_at_once_cost_alike_and_otherwise_the_costly_begin():
    costs = [3, 0, 5, 1, 4, 2]
    assert np.take(costs, balanced_order(costs, 100, 3)).reshape(3, 2).sum(1).tolist() == [5] * 3
    assert np.take(costs, balanced_order(costs, 600, 3)).tolist() == [5, 4, 3, 2, 1, 0]
