"""Model files against SciPy, NEURON and published rates."""

import logging
import re

import numpy as np
import pytest
import sympy

import hhgpu
from hhgpu.models.curves import singularities
from hhgpu.models.expression import parse
from hhgpu.models.file import SHIPPED
from tests.helpers import DATA, LONE, simulate, slow_except, spike_errors
from tests.models import solver

MORRIS_LECAR, SEVEN_GATES = (DATA / "models" / f"{n}.toml" for n in ("morris-lecar", "seven-gates"))
FAST_SPIKING = {"g_k": 10, "g_m": 0, "g_leak": 0.15}
# By an independent program, after adaptation.
RATES = [
    ("traub-miles", {}, {0: 13.855, 0.5: 31.592, 1: 45.958, 2: 71.251, 5: 132.848, 10: 208.226}),
    ("wang-buzsaki", {}, {0.15: 0, 0.17: 4.029, 0.5: 32.217, 2: 101.786, 10: 284.938, 20: 407.066}),
    ("pospischil", {}, {2: 0, 2.5: 4.819, 3: 14.965, 4: 38.678, 6: 85.339, 10: 160.420}),
    ("pospischil", FAST_SPIKING, {2.5: 0, 3: 28.751, 4: 62.767, 6: 107.805, 10: 173.411}),
]


def rates_of(result):
    trains = result.spikes.groupby("point").time_ms
    rates = 1000 * (trains.size() - 1) / (trains.max() - trains.min())
    return result.table.point.map(rates).fillna(0).tolist()


@pytest.mark.filterwarnings("error::hhgpu.errors.AccuracyWarning")
@pytest.mark.parametrize("method", ["rk4", "adaptive", "etd4rk"])
@pytest.mark.parametrize(("model", "constants", "rates"), RATES)
@pytest.mark.slow
def test_published_rates_at_the_default_step(model, constants, rates, method):
    keys = {"transient_ms": 3000, "duration_ms": 1500, "spikes": True, "current": list(rates)}
    result = simulate(**LONE, **keys, **constants, model=model, method=method)
    assert rates_of(result) == pytest.approx(list(rates.values()), rel=0.003)


@pytest.mark.slow
def test_neurons_spike_times_for_the_regular_spiking_cell():
    stimulus = {"time_ms": [300, 700], "current": [2.59041, 0]}
    keys = {"model": "pospischil", "threshold": 0, "duration_ms": 1000, "spikes": True}
    times = simulate(**LONE, **keys, stimulus=stimulus, dt_ms=1 / 128).spikes.time_ms.tolist()
    assert times == pytest.approx(
        [320.553, 348.525, 387.967, 456.817, 592.421], abs=0.003
    )  # DOP853
    assert times == pytest.approx([320.554, 348.522, 387.944, 456.690, 592.105], abs=0.32)  # NEURON


def test_neurons_spike_times_for_wang_and_buzsakis_cell():
    keys = {"starting_voltage": -70, "threshold": 0, "current": 2, "duration_ms": 100}
    times = simulate(**LONE, **keys, model="wang-buzsaki", method="rk4", spikes=True).spikes.time_ms
    assert len(times) == 10
    assert times[[0, 9]].tolist() == pytest.approx([8.911, 97.368], abs=0.003)  # DOP853
    assert times[[0, 9]].tolist() == pytest.approx([8.901, 97.311], abs=0.06)  # NEURON


@pytest.mark.parametrize(
    ("path", "current", "duration_ms", "constants"),
    [
        (MORRIS_LECAR, 60, 300, {"gca": 4.2}),
        pytest.param(SEVEN_GATES, 15, 60, {"shift": 0.75}, marks=pytest.mark.slow),
    ],
)
def test_unusual_models_against_scipy_and_their_exponent_is_zero(
    path, current, duration_ms, constants
):
    keys = LONE | constants | {"model": path, "current": current, "lyapunov": 1, "dt_ms": 1 / 256}
    expected = solver.spike_times(path, current, duration_ms, **constants)
    assert len(expected) > 3
    found = simulate(**keys, duration_ms=duration_ms, spikes=True).spikes.time_ms
    assert found.to_numpy() == pytest.approx(expected, abs=2e-5)
    # A wrong derivative anywhere along the cycle would move it.
    row = simulate(**keys | {"dt_ms": 1 / 64}, transient_ms=1000, duration_ms=12_000).table.iloc[0]
    assert row.lyapunov_per_ms == pytest.approx(0, abs=6e-4)


def test_the_classic_neuron_from_its_file_gives_the_built_in_ones_spikes():
    keys = {"coupling": [0.02, 0.08], "dt_ms": 0.25, "duration_ms": 500, "spikes": True}
    built_in, read = simulate(**keys), simulate(**keys, model=SHIPPED["hodgkin-huxley"])
    assert spike_errors(read.spikes, built_in.spikes).max() < 1e-7


@pytest.mark.parametrize("v_t", [-63, -61.3])
def test_a_neuron_that_starts_where_a_rate_is_zero_over_zero(v_t):
    keys = {"model": "traub-miles", "v_t": v_t, "duration_ms": 0.125, "trace_ms": 0.125}
    start = simulate(**LONE, **keys, starting_voltage=v_t + 13).traces.iloc[0]
    alpha, beta = 0.32 * 4, 0.28 * -27 / np.expm1(-27 / 5)
    assert start.m == pytest.approx(alpha / (alpha + beta), rel=1e-11)


@pytest.mark.parametrize(
    "text",
    [
        "v / (1 - exp(-v / 10))",
        "(1 - exp(-v / 7)) / v",
        "v / tanh(v / 9)",
        "v**2 / (cosh(v / 5) - 1)",
    ],
)
def test_limits_against_sympys(text):
    (found,) = singularities(parse(text), {})
    assert found.v == pytest.approx(0, abs=1e-5)
    assert found.limit == pytest.approx(float(sympy.limit(sympy.sympify(text), "v", 0)), rel=1e-6)


@pytest.mark.parametrize(
    "keys", slow_except([{"dt_ms": 0.25}, {"phi": [5, 20], "capacitance": 0.03}], {"dt_ms": 0.25})
)
def test_a_step_that_is_too_long_gets_a_warning_whose_step_will_do(keys):
    keys = LONE | {"model": "wang-buzsaki", "current": 2, "duration_ms": 300, "spikes": True} | keys
    with pytest.warns(hhgpu.AccuracyWarning, match="off its true rate|diverges") as caught:
        simulate(**keys)
    step = float(re.search(r"use dt_ms = ([\d.]+)", str(caught[0].message))[1])
    found, true = (rates_of(simulate(**keys | {"dt_ms": dt})) for dt in (step, 1 / 1024))
    assert found == pytest.approx(true, rel=0.01)


@pytest.mark.parametrize("model", ["traub-miles", "wang-buzsaki"])
@pytest.mark.slow
def test_a_periodic_cell_does_not_look_chaotic_without_a_warning(model):
    keys = LONE | {"model": model, "current": [1, 5], "duration_ms": 5000, "lyapunov": 1}
    assert abs(simulate(**keys, method=["adaptive", "etd4rk"]).table.lyapunov_per_ms).max() < 0.003
    with pytest.warns(hhgpu.AccuracyWarning, match="off 0: use dt_ms"):
        simulate(**keys, dt_ms=0.125 if model == "wang-buzsaki" else 0.0625)


@pytest.mark.slow
def test_the_error_of_a_measured_step_is_no_chaos_even_in_a_long_run():
    keys = {"model": "pospischil", "current": 2.7, "transient_ms": 10_000, "duration_ms": 100_000}
    row = simulate(**LONE, **keys, method="adaptive", lyapunov=1).table.iloc[0]
    assert row.lyapunov_per_ms > 0.0025
    assert row.lyapunov_positive_sum_per_ms == 0


@pytest.mark.slow
def test_the_measured_step_is_shown_and_is_the_same_in_every_sweep(caplog):
    with caplog.at_level(logging.INFO, "hhgpu"):
        alone = simulate(**LONE, model="wang-buzsaki", duration_ms=1)
    crowd = simulate(model="wang-buzsaki", inhibitory=5, phi=[4, 5], duration_ms=1, lyapunov=1)
    assert f"wang-buzsaki with etd4rk: dt_ms = {alone.table.dt_ms[0]}" in caplog.text
    assert set(crowd.table.dt_ms) == set(alone.table.dt_ms)


def test_a_spike_that_the_stiff_period_hides_gets_a_warning():
    with pytest.warns(hhgpu.AccuracyWarning, match="shorten the stiff period"):
        simulate(**LONE, model="wang-buzsaki", current=20, stiff_period_ms=3.5, duration_ms=50)
