"""Single precision against double, SciPy and itself."""

import numpy as np
import pandas as pd
import pytest

import hhgpu
from hhgpu.diagnostics.selftest_cases import VARIED
from hhgpu.kernels.libraries import instruction_sets
from tests.helpers import (
    EVERYTHING,
    LONE,
    METHODS,
    REFERENCE,
    assert_same_bits,
    on_cpu,
    simulate,
    slow_except,
    spike_errors,
)

BOTH = ["double", "single"]


@pytest.mark.parametrize("method", slow_except(METHODS, "etd4rk"))
def test_rates_and_exponents_outside_chaos_are_those_of_double(method):
    keys = {"coupling": [0.01, 0.02, 0.085, 0.1], "duration_ms": 6000, "lyapunov": 1}
    double, single = (simulate(**keys, method=method, precision=p).table for p in BOTH)
    assert single.firing_rate_hz.tolist() == pytest.approx(double.firing_rate_hz.tolist(), rel=5e-3)
    assert single.lyapunov_per_ms.tolist() == pytest.approx(
        double.lyapunov_per_ms.tolist(), abs=5e-3
    )
    assert single.scheme_calls.tolist() == pytest.approx(double.scheme_calls.tolist(), rel=1e-3)


def test_spike_times_against_scipy():
    path = REFERENCE / "varied"
    found = on_cpu(hhgpu.Sweep.from_file(path / "sweep.toml", precision="single")).spikes
    assert np.median(spike_errors(found, pd.read_csv(path / "expected_spikes.csv"))) < 5e-5


def test_a_spike_time_is_as_fine_after_an_hour():
    hour_ms = 3_600_000
    events = {"neuron": [0, 0], "time_ms": [1000.1234567, hour_ms + 0.1234567]}
    keys = {"events": events, "input_strength": 0.5, "duration_ms": hour_ms + 10, "spikes": True}
    first, last = simulate(**LONE, **keys, precision="single").spikes.time_ms
    assert last - hour_ms == pytest.approx(first - 1000, abs=2e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {"method": METHODS, "neurons": 70, "current": 8, "rise_ms": 0.02, "poisson_rate_hz": 30},
        VARIED | {"model": "pospischil", "dt_ms": 0.0625},
    ],
    ids=["classic", "varied"],
)
@pytest.mark.slow
def test_the_same_bits_in_every_scheduler_and_across_pauses(keys):
    sweep = hhgpu.Sweep(**EVERYTHING, **keys, precision="single", order=[2, 4], duration_ms=80)
    expected = on_cpu(sweep)
    assert_same_bits(on_cpu(sweep, correction="host"), expected)
    assert_same_bits(on_cpu(sweep, checkpoint_s=1e-3), expected)


@pytest.mark.parametrize("name", instruction_sets()[1:])
@pytest.mark.slow
def test_instruction_sets_agree_also_where_numbers_fall_below_the_normal_range(name, monkeypatch):
    keys = {"decay_ms": 0.5, "poisson_rate_hz": 10, "input_strength": 1, "duration_ms": 150}
    sweep = hhgpu.Sweep(**EVERYTHING, **keys, precision="single")
    expected = on_cpu(sweep)
    conductances = expected.traces.g_excitatory
    assert conductances[conductances > 0].min() == pytest.approx(2e-38, abs=1e-36)
    assert np.float32(1e-38) / np.float32(100) > 0  # this thread's mode is as it was
    monkeypatch.setenv("HHGPU_INSTRUCTION_SET", name)
    assert_same_bits(on_cpu(sweep), expected)


def test_what_it_cannot_serve_is_refused_or_warned_of():
    with pytest.raises(hhgpu.InputError, match="far above rounding"):
        hhgpu.Sweep(precision="single", separation=1e-3)
    with pytest.raises(hhgpu.InputError, match="lost in the rounding"):
        hhgpu.Sweep(precision="single", dt_ms=1e-5)
    with pytest.warns(hhgpu.AccuracyWarning, match="rounding of single precision outweighs"):
        simulate(**LONE, precision="single", dt_ms=1 / 256, duration_ms=1)
