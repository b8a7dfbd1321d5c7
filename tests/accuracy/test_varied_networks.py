"""Other models, delays, cells that differ and time-varying drive, against SciPy."""

import numpy as np
import pandas as pd
import pytest

import hhgpu
from tests.helpers import LONE, REFERENCE, fitted_order, on_cpu, simulate, slow_except, spike_errors

# By case, the step from which its error falls as it should.
FIRST_STEP = {
    **dict.fromkeys(("delayed", "exponential", "varied"), 1 / 32),
    **{"wang-buzsaki": 1 / 64, "cortical": 1 / 128, "traub-miles": 1 / 256},
}


def errors_of(name, steps, **keys):
    result = on_cpu(hhgpu.Sweep.from_file(REFERENCE / name / "sweep.toml", dt_ms=steps, **keys))
    expected = pd.read_csv(REFERENCE / name / "expected_spikes.csv")
    found = (result.of_point("spikes", point) for point in result.table.point)
    return [np.median(spike_errors(spikes, expected)) for spikes in found]


@pytest.mark.parametrize("method", slow_except(["rk4", "etd4rk"], "etd4rk"))
@pytest.mark.parametrize("name", slow_except(FIRST_STEP, "delayed", "varied", "exponential"))
def test_fourth_order(name, method):
    steps = FIRST_STEP[name] / np.array([1, 2, 4])
    errors = errors_of(name, steps, method=method)
    assert fitted_order(steps, errors) > 3.55
    assert errors[-1] < 5e-8


@pytest.mark.parametrize("name", ["delayed", "exponential", "varied"])
def test_second_order(name):
    steps = [1 / 128, 1 / 256, 1 / 512, 1 / 1024]
    assert 1.8 < fitted_order(steps, errors_of(name, steps, order=2)) < 2.4


@pytest.mark.parametrize("delay_ms", [1e-9, 0.01, 0.25, 3.5, 37.3])
def test_a_delayed_pulse_is_an_event_that_much_later(delay_ms):
    keys = {"poisson_rate_hz": 0, "duration_ms": 150, "spikes": True, "coupling": 0.3}
    cells = {"neuron": [0, 1], "current": [20, 0]}
    pair = simulate(**keys, cells=cells, edges={"pre": [0], "post": [1]}, delay_ms=delay_ms).spikes
    sent = pair.time_ms[pair.neuron == 0].to_numpy()
    events = {"neuron": [0] * len(sent), "time_ms": sent + delay_ms}
    alone = simulate(**keys, neurons=1, events=events, input_strength=0.3).spikes.time_ms
    assert len(alone) > 4
    assert pair.time_ms[pair.neuron == 1].to_numpy() == pytest.approx(alone.to_numpy(), abs=1e-5)


@pytest.mark.parametrize(
    ("current", "frequency_hz", "amplitude", "exponent", "tolerance"),
    [
        (10, 60, 3, -0.235, 0.001),
        (0, 100, 4, -0.190, 0.001),
        (0, 125, 4, 0.049, 0.003),
        (100, 26, 50.33, -0.0100, 0.0005),
        (100, 26, 50.24, 0.0095, 0.001),
    ],
)
def test_the_driven_neurons_exponents(current, frequency_hz, amplitude, exponent, tolerance):
    drive = {
        "current": current,
        "current_frequency_hz": frequency_hz,
        "current_amplitude": amplitude,
    }
    keys = {"v_leak": -54.4, "method": "rk4", "transient_ms": 2000, "duration_ms": 30_000}
    row = simulate(**LONE, **drive, **keys, lyapunov=1).table.iloc[0]
    assert row.lyapunov_per_ms == pytest.approx(exponent, abs=tolerance)


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("method", ["etd4rk", "library"])
@pytest.mark.slow
def test_with_delays_and_exponential_synapses_both_ways_of_measuring_agree(method, order):
    """Locked and periodic, so the first is 0 only if every shift is carried."""
    edges = {"pre": [0, 1, 1], "post": [1, 0, 1], "delay_ms": [0.01, 9, 21]}
    cells = {"neuron": [0, 1], "current": [10, 10.5], "inhibitory": [0, 1]}
    keys = {"edges": edges, "cells": cells, "poisson_rate_hz": 0, "synapse": "exponential"}
    keys |= {"transient_ms": 1000, "duration_ms": 8000, "dt_ms": 1 / 32, "lyapunov": 3}
    tangent, separation = (
        simulate(**keys, method=method, order=order, lyapunov_method=way).spectrum.lyapunov_per_ms
        for way in ("tangent", "separation")
    )
    assert tangent[0] == pytest.approx(0, abs=5e-4)
    assert tangent.to_numpy() == pytest.approx(separation.to_numpy(), abs=1e-3, nan_ok=True)
