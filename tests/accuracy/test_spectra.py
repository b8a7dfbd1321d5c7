"""Whole spectra against exact values, the Jacobian's trace, and the other way of measuring."""

import numpy as np
import pandas as pd
import pytest

import hhgpu
from tests import independent
from tests.helpers import LONE, METHODS, REFERENCE, assert_same_bits, on_cpu, simulate

WAYS = ["tangent", "separation"]


def periodic(name, **keys):
    expected = pd.read_csv(REFERENCE / name / "expected_spectrum.csv").iloc[:, -1].to_numpy()
    return on_cpu(hhgpu.Sweep.from_file(REFERENCE / name / "sweep.toml", **keys)), expected


def assert_near(found, expected):
    assert (abs(found - expected) <= 0.01 * abs(expected) + 0.003).all(), found


@pytest.mark.parametrize("name", ["cycle", "locked-pair"])
@pytest.mark.parametrize("method", METHODS[:3])
def test_every_exponent_of_a_periodic_network(name, method):
    result, expected = periodic(name, method=method, dt_ms=1 / 32)
    assert (result.spectrum.lyapunov_flag == "").all()
    assert_near(result.spectrum.lyapunov_per_ms.to_numpy(), expected)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("method", METHODS)
def test_at_the_default_step_an_exponent_is_right_or_flagged(method, way):
    result, expected = periodic("cycle", method=method, lyapunov_method=way)
    trusted = (result.spectrum.lyapunov_flag == "").to_numpy()
    assert trusted.sum() >= (1 if method == "library" else 3)
    assert_near(result.spectrum.lyapunov_per_ms.to_numpy()[trusted], expected[trusted])
    assert result.spectrum.lyapunov_per_ms[~trusted].isna().all()
    if method == "library":
        assert set(result.spectrum.lyapunov_flag[1:]) == {"method"}


@pytest.mark.parametrize("way", WAYS)
def test_a_limit_cycle_has_dimension_one(way):
    keys = {"transient_ms": 500, "duration_ms": 4000, "lyapunov": 3, "lyapunov_method": way}
    table = simulate(**LONE, **keys, current=[10, 12, 20], method=METHODS[:3]).table
    assert (table.kaplan_yorke_dimension == 1).all()
    assert (table.lyapunov_positive_sum_per_ms == 0).all()


def test_in_chaos_the_exponents_sum_to_the_mean_trace_of_the_jacobian():
    result = simulate(
        neurons=20,
        connection_probability=0.5,
        coupling=0.05,
        seed=2,
        method="rk4",
        dt_ms=1 / 64,
        transient_ms=100,
        duration_ms=500,
        trace_ms=1 / 32,
        lyapunov=120,
    )
    x = result.traces
    conductance = 120 * x.m**3 * x.h + 36 * x.n**4 + 0.3 + x.g_excitatory
    gates = sum(alpha + beta for alpha, beta in independent.gate_rates(x.v))
    trace = -20 * ((conductance + gates).mean() + 1 / 0.5 + 1 / 3)
    assert result.table.lyapunov_per_ms[0] > 0.01
    assert result.spectrum.lyapunov_per_ms.sum(skipna=False) == pytest.approx(trace, rel=5e-4)


@pytest.mark.parametrize("method", METHODS[1:])
def test_both_ways_agree_across_the_papers_sweep(method):
    keys = {"coupling": np.linspace(0.01, 0.1, 7), "transient_ms": 200, "duration_ms": 2500}
    tangent, separation = (
        simulate(**keys, method=method, lyapunov=1, lyapunov_method=way).table for way in WAYS
    )
    gap = abs(tangent.lyapunov_per_ms - separation.lyapunov_per_ms)
    assert (gap < tangent.lyapunov_se_per_ms + separation.lyapunov_se_per_ms).all()
    assert ((tangent.lyapunov_per_ms > 0) == (separation.lyapunov_per_ms > 0)).all()


@pytest.mark.parametrize("way", WAYS)
def test_a_spectrum_has_the_same_bits_in_every_scheduler_and_across_pauses(way):
    keys = {"neurons": 30, "inhibitory": 6, "connection_probability": 0.4, "duration_ms": 60}
    sweep = hhgpu.Sweep(**keys, method=METHODS, order=[2, 4], lyapunov=5, lyapunov_method=way)
    expected = on_cpu(sweep)
    assert_same_bits(on_cpu(sweep, correction="host"), expected)
    assert_same_bits(on_cpu(sweep, checkpoint_s=1e-3), expected)


def test_a_run_too_short_for_an_exponent_gives_no_derived_number():
    with pytest.warns(hhgpu.AccuracyWarning, match="too short"):
        result = simulate(coupling=[0.02, 0.05], duration_ms=20, lyapunov=3)
    assert set(result.spectrum.lyapunov_flag) == {"too short"}
    assert result.table.kaplan_yorke_dimension.isna().all()
    assert result.regime_edges().empty
