"""The whole step has the same bits in every scheduler, whoever was guessed to fire."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhgpu
from hhgpu.backends.cpu import CpuDevice
from hhgpu.diagnostics.selftest_cases import VARIED
from hhgpu.engine.batch import Batch
from hhgpu.engine.cells import Cells
from hhgpu.engine.schedulers import SCHEDULERS
from hhgpu.kernels.libraries import instruction_sets
from tests.core.test_replay import CASES
from tests.helpers import (
    EVERYTHING,
    METHODS,
    assert_same_bits,
    assert_schedulers_agree,
    interrupted,
    on_cpu,
)

WHOLE = EVERYTHING | {"stepping": "whole"}
MIXED = WHOLE | {"neurons": 37, "inhibitory": 9, "connection_probability": 0.4, "current": 8}
JUMPS = {"synapse": "exponential", "delay_ms": 0.1}
slow = pytest.mark.slow
each_method = pytest.mark.parametrize(
    "method", [m if m == "etd4rk" else pytest.param(m, marks=slow) for m in METHODS]
)


@each_method
@pytest.mark.parametrize("name", [name for name in CASES if "order" not in CASES[name]])
def test_hard_networks(name, method):
    keys = WHOLE | {"method": method, "duration_ms": 18, "inhibitory": 1} | CASES[name]
    assert_schedulers_agree(hhgpu.Sweep(**keys))


@settings(max_examples=20)
@given(
    st.integers(0, 2**32),
    st.sampled_from([12, 40, 1100]),
    st.sampled_from([[0, 0.01, 0.1], [0.25, 0.5], [1e-12, 0], [0, 0.05, 4, 11]]),
    st.sampled_from([0, 1e-6, 5]),
    st.sampled_from(["tangent", "separation"]),
)
@pytest.mark.slow
def test_any_delays_and_strengths(seed, neurons, choices, spread_mv, way):
    random = np.random.default_rng(seed)
    count = neurons * (30 if neurons < 100 else 5)
    edges = {end: random.integers(0, neurons, count) for end in ("pre", "post")}
    edges["delay_ms"] = random.choice(choices, count)
    keys = {"neurons": neurons, "inhibitory": neurons // 5, "starting_voltage_sd": spread_mv}
    keys |= {"edges": {"file": edges, "repeated": "sum"}, "coupling": 10 ** random.uniform(-3, 0)}
    keys |= {"synapse": "exponential", "current": 12, "poisson_rate_hz": random.choice([0, 3000])}
    assert_schedulers_agree(hhgpu.Sweep(**WHOLE, **keys, lyapunov_method=way, duration_ms=20))


def state_after(sweep, correction, guess):
    """`guess` gives the marks of the timed neurons before each step."""
    batch = Batch(list(sweep), sweep.measure, CpuDevice())
    scheduler, buffer = SCHEDULERS[correction](batch), batch.buffers["cells"]
    while not batch.finished:
        cells = Cells(batch.slots, buffer.read(), rows=batch.rows)
        cells.set("timed", guess(cells.get("timed", batch.step)), batch.step)
        buffer.write(cells.memory)
        scheduler.advance(batch.step + 1)
    return batch.snapshots()


def bits_of(snapshots):
    return [(each.slots.tobytes(), each.trains.tobytes()) for each in snapshots]


@pytest.mark.parametrize("correction", SCHEDULERS)
@pytest.mark.parametrize(
    "keys",
    [
        {},
        JUMPS,
        {"neurons": 1100, "connection_probability": 0.01, "duration_ms": 8},
        pytest.param({"method": "library"}, marks=slow),
        pytest.param({"method": "adaptive"}, marks=slow),
    ],
    ids=str,
)
def test_the_guess_changes_no_bit(keys, correction):
    plain = {"trace_ms": None, "spikes": False, "duration_ms": 40, "poisson_rate_hz": 800}
    sweep = hhgpu.Sweep(**MIXED | plain | keys, coupling=[0.03, 0.3])
    random = np.random.default_rng(0)
    expected = state_after(sweep, correction, lambda own: own)
    assert all(each.trains["spikes"].sum() > 20 for each in expected)
    for guess in (np.zeros_like, np.ones_like, lambda own: random.integers(0, 2, len(own))):
        assert bits_of(state_after(sweep, correction, guess)) == bits_of(expected)


def test_a_crossing_that_inhibition_takes_back_within_the_step_is_seen_without_a_guess():
    state = {
        "neuron": [0, 1],
        "v": [-50.05, -50.005],
        "m": [0.05] * 2,
        "h": [0.6] * 2,
        "n": [0.3] * 2,
    }
    keys = {"edges": {"pre": [0], "post": [1]}, "neurons": 2, "inhibitory": 2, "coupling": 8}
    keys |= {"initial_state": state, "current": 13, "poisson_rate_hz": 0, "duration_ms": 0.25}
    (end,) = state_after(hhgpu.Sweep(**keys, stepping="whole"), "kernel", lambda _: [1, 0])
    assert end.slots["v"][1] < -50.2
    assert end.trains["spikes"].tolist() == [1, 1]


@slow
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("name", instruction_sets()[1:])
def test_instruction_sets(name, precision, monkeypatch):
    sweep = hhgpu.Sweep(**MIXED, weights="lognormal", precision=precision, duration_ms=50)
    expected = on_cpu(sweep)
    monkeypatch.setenv("HHGPU_INSTRUCTION_SET", name)
    assert_same_bits(on_cpu(sweep), expected)


@slow
def test_all_keys_together_on_another_model_in_single_precision():
    keys = WHOLE | VARIED | {"model": "pospischil", "dt_ms": 0.0625, "duration_ms": 40}
    assert_schedulers_agree(hhgpu.Sweep(**keys | {"lyapunov": 2}, precision="single"))


def test_resumed_runs_shards_and_dask(tmp_path):
    from distributed import Client

    sweep = hhgpu.Sweep(**MIXED | {"stepping": ["split", "whole"]}, seed=[0, 1], duration_ms=60)
    expected = on_cpu(sweep)
    interrupted(sweep, tmp_path / "resumed", backend="cpu")
    assert_same_bits(on_cpu(sweep, tmp_path / "resumed"), expected)
    shards = [tmp_path / str(k) for k in range(2)]
    for k, folder in enumerate(shards):
        on_cpu(sweep, folder, shard=(k, 2))
    assert_same_bits(hhgpu.merge(shards, tmp_path / "merged"), expected)
    with Client(processes=False, dashboard_address=None) as client:
        assert_same_bits(on_cpu(sweep, scheduler=client), expected)
