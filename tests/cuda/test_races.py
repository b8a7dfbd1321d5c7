"""No thread or block reads what another writes, unless a barrier or a launch lies between."""

import pytest

import hhgpu
from hhgpu.diagnostics.selftest_cases import VARIED
from hhgpu.kernels.kind import FEATURES, Kind
from tests.circuits.cases import mixed, tangled
from tests.cuda import jobs
from tests.cuda.conftest import cuda_process
from tests.helpers import EVERYTHING, METHODS
from tests.standin import driver

BUSY = EVERYTHING | {"current": 12, "starting_voltage_sd": 4, "duration_ms": 4, "trace_ms": 1}
SIZES = {
    "many in a block": {"neurons": 9, "connection_probability": 0.5, "seed": range(8)},
    "many blocks": {"neurons": 1100, "connection_probability": 0.004},
}
EVENTS = {"neuron": [0, 3, 3], "time_ms": [0, 2.5, 2.5]}
BOTH_ORDERS = {"order": [2, 4], "inhibitory": 3, "events": EVENTS}
FEATURED = {
    "delays": BOTH_ORDERS | {"delay_ms": 0.1, "lyapunov": 2, "renormalise_ms": 1.5},
    "library": BOTH_ORDERS
    | {"method": "library", "synapse": "exponential", "delay_ms": 0.3, "separation": 1e-6},
    "varied": {key: value for key, value in VARIED.items() if key != "cells"}
    | {"method": "adaptive", "model": "pospischil", "precision": "single", "dt_ms": 0.125},
    "whole": {"stepping": "whole", "inhibitory": 3, "events": EVENTS, "coupling": [0.05, 3]}
    | {"synapse": "exponential", "delay_ms": 0.1, "renormalise_ms": 1.5},
    "noise": {"stepping": "whole", "white_noise": 2, "ou_sd": 1, "lyapunov": 0, "dt_ms": 0.125},
    "whole library": {"stepping": "whole", "method": "library", "separation": 1e-6},
    "diverging": {"method": "rk4", "coupling": [0.02, 1e4], "lyapunov": 0},
}
# The host as it was when a step's end and the next step's trials could share a launch.
SHARED_LAUNCH = ("batch_.max_delayed || steps_whole()", "steps_whole()")


def sweep_of(feature, size):
    keys = BUSY | FEATURED[feature] | SIZES[size]
    if feature == "varied":
        count = keys["neurons"]
        keys["cells"] = {"neuron": range(count), "g_leak": [0.1 + i / 1e5 for i in range(count)]}
        keys["stiff_dt_ms"] = 1 / 32
    return hhgpu.Sweep(**keys)


@pytest.fixture(scope="session")
def watched():
    with cuda_process(driver.install, ("thread",)) as call:
        yield call


@pytest.mark.parametrize("correction", ["host", "kernel"])
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(
    "feature", ["delays", *(pytest.param(f, marks=pytest.mark.slow) for f in list(FEATURED)[1:])]
)
def test_no_race(watched, feature, size, correction):
    races, spikes = watched(jobs.races_in, sweep_of(feature, size), correction)
    assert races == []
    assert spikes > 8


@pytest.mark.slow
@pytest.mark.parametrize("correction", ["host", "kernel"])
def test_no_race_in_a_circuit(watched, correction):
    sizes = {"a.neurons": [9, 10, 11, 1100], "a.current": 12, "aa.probability": 0.01}
    sweep = mixed(**EVERYTHING, **sizes, field_ms=0.5, duration_ms=2)
    races, spikes = watched(jobs.races_in, sweep, correction)
    assert races == []
    assert spikes > 8


@pytest.mark.slow
@pytest.mark.parametrize("correction", ["host", "kernel"])
def test_no_race_in_a_coupled_circuit(watched, correction):
    sizes = {"a.neurons": [5, 150], "a.current": [40, 50], "a.starting_voltage": -58}
    sweep = tangled(**EVERYTHING, **sizes, **{"b.current": 40}, field_ms=0.5, duration_ms=1.25)
    races, spikes = watched(jobs.races_in, sweep, correction)
    assert races == []
    assert spikes > 300


def test_the_cases_have_every_method_and_feature():
    sweeps = [sweep_of(feature, "many in a block") for feature in FEATURED]
    kinds = [Kind.of(next(iter(sweep)), sweep.measure) for sweep in sweeps]
    assert {kind.method for kind in kinds} >= set(METHODS[:4])
    assert all(any(getattr(kind, feature) for kind in kinds) for feature in FEATURES)


def test_it_sees_the_race_between_one_step_and_the_next(watched):
    races, _ = watched(jobs.races_in, sweep_of("delays", "many blocks"), "host", SHARED_LAUNCH)
    assert {whom for whom, *_ in races} == {"blocks"}


@pytest.mark.slow
def test_it_sees_a_write_that_no_barrier_follows(watched):
    read = "for (int lane = 0; lane < sum_lanes; ++lane) total += partial[lane];\n    __sync"
    write = "if (threadIdx.x == 1) partial[0] += 1e-9;"
    sweep = sweep_of("delays", "many in a block")
    races, _ = watched(jobs.edited, read, write + read, jobs.races_in, sweep, "kernel")
    assert "threads" in {whom for whom, *_ in races}
