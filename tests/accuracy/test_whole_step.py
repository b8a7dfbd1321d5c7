"""The whole step against SciPy, exact values and the split step's errors."""

import logging

import numpy as np
import pytest

import hhgpu
from tests import independent
from tests.accuracy.test_spectra import WAYS, assert_near, periodic
from tests.accuracy.test_varied_networks import FIRST_STEP, errors_of
from tests.helpers import METHODS, fitted_order, simulate, spike_errors

WHOLE = {"stepping": "whole"}
CLASSIC = ("pair", "ties", "asynchronous", "synchronous", "mixed", "dense")
slow = pytest.mark.slow


@pytest.mark.parametrize("method", ["etd4rk", pytest.param("rk4", marks=slow)])
@pytest.mark.parametrize(
    "name", [*CLASSIC, *(pytest.param(name, marks=slow) for name in FIRST_STEP)]
)
def test_fourth_order_with_the_split_steps_errors(name, method):
    steps = FIRST_STEP.get(name, 1 / 32) / np.array([1, 2, 4])
    whole, split = (errors_of(name, steps, method=method, stepping=s) for s in ("whole", "split"))
    assert fitted_order(steps, whole) > 3.55
    assert (np.array(whole) < 1.5 * np.array(split)).all()


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.slow
def test_a_dense_network_at_the_default_step(method):
    whole, split = (
        errors_of("dense", [0.25], method=method, stepping=s) for s in ("whole", "split")
    )
    assert whole[0] < 1.5 * split[0] < 0.005


HARD = {
    "strong inhibition": {"exciting": 0.02, "inhibiting": 2, "events": 40, "current": 14},
    "volleys": {"exciting": 0.3, "inhibiting": 0.05, "events": 10, "current": 10},
    "fast drive": {"exciting": 0.01, "inhibiting": 0.02, "events": 500, "input_strength": 0.03},
    "fast synapses": {"exciting": 0.3, "inhibiting": 0.5, "events": 100, "input_strength": 4}
    | {"rise_ms": 0.1, "decay_ms": 0.6, "inhibitory_rise_ms": 2, "inhibitory_decay_ms": 2},
}


@pytest.mark.parametrize("name", HARD)
def test_hard_networks_against_scipy(name):
    keys, random = dict(HARD[name]), np.random.default_rng(len(name))
    strengths = np.repeat([keys.pop("exciting"), keys.pop("inhibiting")], [6, 2])
    weights, count = random.uniform(0.2, 1, (8, 8)) * strengths, keys.pop("events")
    # An early input for each, since SciPy's events cannot tell exact ties apart.
    neuron = np.r_[range(8), random.integers(0, 8, count)]
    events = {"neuron": neuron, "time_ms": random.uniform(0, [0.5] * 8 + [25] * count)}
    exact = independent.Network(weights, zip(*events.values(), strict=True), 2, **keys)
    expected = exact.advance(25).spike_table()
    steps = [1 / 16, 1 / 32, 1 / 64, 1 / 128]
    keys |= {"edges": weights, "coupling": 1, "inhibitory": 2, "events": events, "dt_ms": steps}

    def errors(stepping):
        result = simulate(**keys, poisson_rate_hz=0, duration_ms=25, spikes=True, stepping=stepping)
        found = (result.of_point("spikes", point) for point in result.table.point)
        return np.array([spike_errors(spikes, expected).mean() for spikes in found])

    assert len(expected) > 8
    assert fitted_order(steps, whole := errors("whole")) > 3.55
    assert (whole < 1.5 * errors("split")).all()


@pytest.mark.parametrize(("rise_ms", "decay_ms"), [(0.5, 3), (3, 0.5), (2, 2), (0.01, 0.02)])
def test_the_conductance_is_exact_at_any_step(rise_ms, decay_ms):
    times = np.r_[0, 0.25, np.random.default_rng(0).uniform(0, 1.1, 30)]
    keys = {"neurons": 1, "poisson_rate_hz": 0, "input_strength": 1e-3, "final_state": True}
    keys |= {"rise_ms": rise_ms, "decay_ms": decay_ms, "duration_ms": 1.1}
    state = simulate(**keys, **WHOLE, events={"neuron": [0] * 32, "time_ms": times}).final_state
    age, gap = 1.1 - times, 1 / rise_ms - 1 / decay_ms
    h = 1e-3 * np.exp(-age / decay_ms)
    assert state.h_excitatory[0] == pytest.approx(h.sum(), rel=1e-10)
    g = h * (-np.expm1(-gap * age) / gap if gap else age)
    assert state.g_excitatory[0] == pytest.approx(g.sum(), rel=1e-10)


@pytest.mark.parametrize("name", ["cycle", "locked-pair"])
@pytest.mark.parametrize("method", ["etd4rk", "rk4", "adaptive"])
@slow
def test_every_exponent_of_a_periodic_network(name, method):
    result, expected = periodic(name, **WHOLE, method=method, dt_ms=1 / 32)
    assert_near(result.spectrum.lyapunov_per_ms.to_numpy(), expected)


@pytest.mark.parametrize("method", ["etd4rk", "library"])
@slow
def test_with_delays_and_jumps_both_ways_of_measuring_agree(method):
    """Locked and periodic, so the first is 0 only if every pulse's shift is carried."""
    edges = {"pre": [0, 1, 1], "post": [1, 0, 1], "delay_ms": [0.01, 9, 21]}
    cells = {"neuron": [0, 1], "current": [10, 10.5], "inhibitory": [0, 1]}
    keys = {"edges": edges, "cells": cells, "poisson_rate_hz": 0, "synapse": "exponential"}
    keys |= {"transient_ms": 1000, "duration_ms": 8000, "dt_ms": 1 / 32, "method": method}
    tangent, separation = (
        simulate(**keys, **WHOLE, lyapunov=3, lyapunov_method=way).spectrum.lyapunov_per_ms
        for way in WAYS
    )
    assert tangent[0] == pytest.approx(0, abs=5e-4)
    assert tangent.to_numpy() == pytest.approx(separation.to_numpy(), abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    "keys", [*({"method": m} for m in METHODS), {"precision": "single"}], ids=str
)
@pytest.mark.slow
def test_the_papers_sweep_keeps_its_rates_and_its_edges(keys):
    keys = keys | {"coupling": [0.01, 0.03, 0.045, 0.065, 0.085, 0.1], "duration_ms": 4000}
    whole, split = (simulate(**keys, lyapunov=1, stepping=s).table for s in ("whole", "split"))
    chaotic = whole.lyapunov_per_ms > 0
    assert chaotic.tolist() == [False, False, True, True, False, False]
    assert abs(whole.firing_rate_hz / split.firing_rate_hz - 1)[~chaotic].max() < 0.01
    gap = abs(whole.lyapunov_per_ms - split.lyapunov_per_ms)
    assert (gap < 3 * np.hypot(whole.lyapunov_se_per_ms, split.lyapunov_se_per_ms)).all()


def test_huge_pulses_stay_stable():
    network = {"coupling": 1, "inhibitory": 20, "duration_ms": 1000}
    table = simulate(**network, **WHOLE, inhibitory_scale=[1, 100, 1000]).table
    fine = simulate(**network, method="rk4", dt_ms=2**-7).table
    assert (table.status == "ok").all()
    assert table.firing_rate_hz[0] == pytest.approx(fine.firing_rate_hz[0], rel=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"order": 2}, "leave out one of the two"), ({"dt_ms": 2}, "half of stiff_period_ms = 3.5")],
)
def test_what_it_cannot_serve_is_refused(keys, message):
    with pytest.raises(hhgpu.InputError, match=message):
        hhgpu.Sweep(**WHOLE, **keys)


@pytest.mark.parametrize(
    ("keys", "advised"),
    [
        ({"neurons": 300, "connection_probability": [0.1, 1]}, True),
        ({"poisson_rate_hz": 2000}, True),
        ({"poisson_rate_hz": 2000, "stepping": "split"}, False),
        ({"poisson_rate_hz": 2000, "order": 2}, False),
        ({}, False),
    ],
)
def test_many_pulses_get_one_line_of_advice(keys, advised, caplog):
    with caplog.at_level(logging.INFO, "hhgpu"):
        simulate(**keys, duration_ms=1)
    assert caplog.text.count('stepping = "whole"') == advised
