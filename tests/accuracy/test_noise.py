"""White and Ornstein-Uhlenbeck noise against exact statistics and an independent program."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import hhgpu
from tests import independent
from tests.helpers import (
    EVERYTHING,
    LONE,
    assert_schedulers_agree,
    fitted_order,
    simulate,
    spike_errors,
)

UNCOUPLED = {"poisson_rate_hz": 0, "connection_probability": 0}
PASSIVE = UNCOUPLED | {"g_na": 0, "g_k": 0, "v_leak": -65, "threshold": 100}
slow = pytest.mark.slow


def voltages(**keys):
    """By time and neuron."""
    traces = simulate(**PASSIVE | keys, trace_variables="v").traces
    assert list(traces) == ["point", "neuron", "time_ms", "v"]
    return traces.v.to_numpy().reshape(-1, keys["neurons"])


def currents(**keys):
    """Without any channel, a voltage integrates its current."""
    return np.diff(voltages(**keys, g_leak=0, capacitance=100, trace_ms=0.25), axis=0) * 400


@pytest.mark.parametrize(
    ("keys", "rate_hz", "cv"),
    [
        ({"current": 3, "white_noise": 2.5}, 37.32, 0.52),
        ({"white_noise": 4}, 37.36, 0.42),
        ({"current": 2, "ou_sd": 2.5, "ou_tau_ms": 4}, 36.24, 0.46),
    ],
)
def test_the_classic_neurons_rate_and_irregularity(keys, rate_hz, cv):
    keys = keys | {"neurons": 100, "threshold": -20, "transient_ms": 100, "duration_ms": 20_000}
    row = simulate(**UNCOUPLED, **keys).table.iloc[0]
    assert row.firing_rate_hz == pytest.approx(rate_hz, rel=0.015)
    assert row.isi_cv == pytest.approx(cv, abs=0.005 + 0.015 * cv)  # it is given to two digits
    assert row.message == ""


def test_a_passive_membrane_has_its_exact_variance():
    keys = {"neurons": 2000, "transient_ms": 100, "duration_ms": 2000, "trace_ms": 20}
    v = voltages(**keys, white_noise=1.5, g_leak=0.2, capacitance=2)
    assert v.var() == pytest.approx(1.5**2 / (2 * 0.2 * 2), rel=0.012)
    assert stats.kstest(stats.zscore(v[::3].ravel()), "norm").pvalue > 0.01


def test_the_ornstein_uhlenbeck_current_is_stationary_from_the_start():
    x = currents(neurons=40_000, ou_sd=2, ou_tau_ms=3, duration_ms=6)
    lags = 0.25 * np.arange(len(x))
    assert (x[0] * x).mean(axis=1) == pytest.approx(4 * np.exp(-lags / 3), abs=0.09)
    assert x.var(axis=1) == pytest.approx(4, abs=0.1)


def test_neurons_seeds_times_and_the_two_noises_are_independent():
    keys = {"neurons": 30, "duration_ms": 1000}
    white = [currents(**keys, white_noise=1, seed=seed) for seed in (0, 1)]
    fast = currents(**keys, ou_sd=1, ou_tau_ms=0.001)
    series = np.column_stack([white[0][1:], white[0][:-1], white[1][1:], fast[1:]])
    assert white[0].var() == pytest.approx(1 / 0.25, rel=0.015)
    assert abs(np.corrcoef(series.T) - np.eye(120)).max() < 4.8 / np.sqrt(len(series))


@pytest.mark.parametrize(
    "keys",
    [{}, *(pytest.param(k, marks=slow) for k in ({"method": "rk4"}, {"stepping": "whole"}))],
    ids=str,
)
def test_every_method_and_finer_step_converges_to_one_path_at_fourth_order(keys):
    shared = {"neurons": 20, "white_noise": 1.5, "ou_sd": 1, "current": 5, "threshold": -20}
    shared |= {"coupling": 0.02, "duration_ms": 60, "spikes": True}
    exact, steps = simulate(**shared, dt_ms=2**-10).spikes, [1 / 32, 1 / 64, 1 / 128]
    runs = (simulate(**shared, **keys, dt_ms=dt).spikes for dt in steps)
    assert len(exact) > 30
    assert fitted_order(steps, [np.median(spike_errors(each, exact)) for each in runs]) > 3.6


def test_the_path_is_that_of_the_solver_under_the_same_currents():
    keys = {"white_noise": 2, "ou_sd": 1, "duration_ms": 20}
    x = independent.resting_state(1)[:, 0]
    for current in currents(**keys, neurons=1)[:, 0]:
        constants = independent.PAPER | {"current": current + 4}
        x = solve_ivp(
            lambda _, y, c=constants: independent.slopes(y, c),
            (0, 0.25),
            x,
            "DOP853",
            rtol=1e-10,
            atol=1e-12,
        ).y[:, -1]
    state = simulate(**LONE, **keys, current=4, dt_ms=1 / 128, final_state=True).final_state
    assert state[["v", "m", "h", "n"]].iloc[0].tolist() == pytest.approx(x[:4], rel=1e-5)


def test_a_voltage_that_lingers_at_the_threshold_counts_once():
    """It rises to the threshold and stays there for 300 ms, twice."""
    stimulus = {"time_ms": [0, 300, 400, 700], "current": [15, 0, 15, 0]}
    keys = PASSIVE | {"threshold": -50, "g_leak": 1, "neurons": 20, "duration_ms": 800}
    result = simulate(**keys, stimulus=stimulus, white_noise=0.5, per_neuron=True)
    assert result.neurons.firing_rate_hz.median() == 2 / 0.8
    assert result.table.message[0] == ""


def test_the_exponent_is_that_of_the_given_noise():
    keys = LONE | {"white_noise": 2.5, "current": 3, "dt_ms": 1 / 16, "duration_ms": 20_000}
    tangent, separation = (
        simulate(**keys, lyapunov=1, lyapunov_method=way).table.lyapunov_per_ms[0]
        for way in ("tangent", "separation")
    )
    assert tangent == pytest.approx(separation, abs=1e-3)
    assert tangent < -0.01


def test_seeds_count_as_trials():
    result = simulate(**LONE, white_noise=4, threshold=-20, seed=range(4), duration_ms=1000)
    assert result.summary().seeds.tolist() == [4]
    assert result.table.firing_rate_hz.nunique() > 1


def test_cells_give_each_neuron_its_noise_threshold_and_start_in_the_order_of_the_rows():
    cells = {"white_noise": [0, 1, 0], "ou_sd": [0, 0, 1], "starting_voltage": [-70, -60, -65]}
    v = voltages(cells=cells, neurons=3, duration_ms=100, trace_ms=1)
    assert v[0].tolist() == [-70, -60, -65]
    assert (v[60:].std(axis=0) > 0.1).tolist() == [False, True, True]
    keys = UNCOUPLED | {"current": 10, "duration_ms": 10, "spikes": True}
    own = simulate(**keys, cells={"threshold": [-50, -20]}).spikes.time_ms
    assert own.tolist() == simulate(**keys, neurons=1, threshold=[-50, -20]).spikes.time_ms.tolist()


@pytest.mark.parametrize("stepping", ["split", pytest.param("whole", marks=slow)])
def test_the_same_bits_in_every_scheduler_and_across_pauses(stepping):
    keys = {"neurons": 30, "connection_probability": 0.3, "white_noise": 2, "ou_sd": [0, 2]}
    keys |= {"dt_ms": [0.25, 0.1], "duration_ms": 50.05, "stepping": stepping}
    assert_schedulers_agree(hhgpu.Sweep(**EVERYTHING, **keys))


def test_the_noise_step_follows_the_step_unless_it_is_given():
    sweep = hhgpu.Sweep(white_noise=[0, 1], dt_ms=[0.125, 0.08, 0.3])
    assert [point.noise_step_ms for point in sweep] == [0.25, 0.25, 0.25, 0.24, 0.25, 0.3]
    with pytest.warns(hhgpu.AccuracyWarning, match="different paths of the noise"):
        simulate(**LONE, white_noise=1, dt_ms=[0.125, 0.08], duration_ms=1)
    with pytest.warns(hhgpu.AccuracyWarning, match="ou_tau_ms = 2.0 has no effect"):
        simulate(**LONE, white_noise=1, ou_tau_ms=2, duration_ms=1)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"white_noise": 1, "noise_step_ms": 0.25, "dt_ms": 0.1}, "use noise_step_ms = 0.2,"),
        ({"ou_sd": 1, "method": "library"}, "cannot run .* noise"),
        ({"white_noise": -1}, "not allowed"),
        ({"trace_variables": ["v"]}, "needs trace_ms"),
        ({"trace_variables": ["g_excitatry"], "trace_ms": 1}, "did you mean 'g_excitatory'"),
    ],
)
def test_what_is_refused(keys, problem):
    with pytest.raises(hhgpu.InputError, match=problem):
        hhgpu.Sweep(**keys)
