"""Rates and exponents of whole networks."""

import numpy as np
import pandas as pd
import pytest

import hhgpu
from tests.helpers import METHODS, REFERENCE, simulate, slow_except


@pytest.mark.parametrize("method", slow_except(METHODS, "etd4rk", "library"))
def test_the_coupling_sweep(method):
    expected = pd.read_csv(REFERENCE / "coupling_sweep.csv")
    found = simulate(
        coupling=expected.coupling, method=method, duration_ms=10_000, lyapunov=1
    ).table
    # One graph and half the reference's time, so its spread and our own error both count.
    for name, error in (
        ("firing_rate_hz", "firing_rate_se_hz"),
        ("lyapunov_per_ms", "lyapunov_se_per_ms"),
    ):
        spread = np.hypot(expected[f"{name}_sd"], found[error])
        assert (abs(found[name] - expected[f"{name}_mean"]) < 3 * spread).all()
    assert (np.sign(found.lyapunov_per_ms) == np.sign(expected.lyapunov_per_ms_mean)).all()


def rate_errors(table, keys):
    rates = table.pivot(index=keys, columns="method", values="firing_rate_hz")
    return abs(rates.div(rates.rk4, axis=0) - 1)


def test_order_2_keeps_the_rate_outside_chaos():
    table = simulate(
        coupling=[0.01, 0.03, 0.08, 0.1],
        method=METHODS,
        order=[4, 2],
        dt_ms=1 / 16,
        duration_ms=3000,
    ).table
    rates = table.pivot(index=["coupling", "method"], columns="order", values="firing_rate_hz")
    assert abs(rates[2] / rates[4] - 1).max(skipna=False) < 0.01


def test_strong_coupling():
    with pytest.warns(hhgpu.AccuracyWarning, match="look-ups missed the table"):
        table = simulate(coupling=[0.2, 0.5, 0.75, 1], method=METHODS, duration_ms=2000).table
    assert (table.status == "ok").all()
    assert rate_errors(table, "coupling")[["adaptive", "etd4rk"]].max(axis=None) < 0.01
    library = table[table.method == "library"]
    missed = library.library_misses > 0.01 * library.library_lookups
    assert missed.tolist() == [False, True, True, True] == (library.message != "").tolist()


def test_strong_drive():
    table = simulate(
        input_strength=[0.3, 1], poisson_rate_hz=[100, 2000], method=METHODS, duration_ms=1000
    ).table
    assert (table.status == "ok").all()
    errors = rate_errors(table, ["input_strength", "poisson_rate_hz"])
    assert errors[["adaptive", "etd4rk"]].max(axis=None) < 0.01


def test_strong_inhibition():
    network = {"coupling": 1, "inhibitory": 20, "duration_ms": 1000}
    table = simulate(**network, inhibitory_scale=[1, 100, 1000], method=METHODS[1:]).table
    fine = simulate(**network, inhibitory_scale=[1, 100], method="rk4", dt_ms=2**-9).table
    assert (table.status == "ok").all()
    rates = table.firing_rate_hz.to_numpy().reshape(3, 3)
    assert rates[0] == pytest.approx(fine.firing_rate_hz[0], rel=0.01)
    assert rates[1] == pytest.approx(fine.firing_rate_hz[1], abs=3 * fine.firing_rate_se_hz[1])


@pytest.mark.parametrize("method", METHODS)
def test_a_saved_final_state_continues_the_run(method):
    start = {
        "neuron": range(5),
        "v": np.linspace(-70, -60, 5),
        "m": [0.05] * 5,
        "h": [0.6] * 5,
        "n": [0.3] * 5,
    }
    network = {
        "neurons": 5,
        "inhibitory": 1,
        "connection_probability": 1,
        "current": 10,
        "poisson_rate_hz": 0,
    }
    keys = {**network, "method": method, "final_state": True}
    whole = simulate(**keys, initial_state=start, duration_ms=40).final_state
    midway = simulate(**keys, initial_state=start, duration_ms=3).final_state
    assert midway.stiff_left_ms.max() > 0
    rest = simulate(**keys, initial_state=midway, duration_ms=37).final_state
    assert rest.drop(columns="point").equals(whole.drop(columns="point"))
