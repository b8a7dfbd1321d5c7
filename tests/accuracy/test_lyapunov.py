"""Lyapunov exponents against exact values and SciPy, and their error bars."""

import copy

import numpy as np
import pytest
from scipy import optimize

import hhgpu
from tests import independent
from tests.helpers import LONE, METHODS, REGIMES, simulate


@pytest.mark.parametrize("method", METHODS)
def test_a_resting_and_a_periodic_neuron(method):
    table = simulate(
        **LONE, current=[0, 10], method=method, transient_ms=300, duration_ms=20_000, lyapunov=1
    ).table
    assert table.lyapunov_per_ms[0] == pytest.approx(-0.1207, abs=1e-4)
    assert table.lyapunov_per_ms[1] == pytest.approx(0, abs=3e-4)


@pytest.mark.parametrize("method", METHODS)
def test_the_exponent_does_not_depend_on_the_separation(method):
    exponents = [
        simulate(
            coupling=REGIMES, method=method, duration_ms=1500, lyapunov=1, separation=size
        ).table.lyapunov_per_ms
        for size in (1e-5, 1e-6, 1e-7, 1e-8)
    ]
    assert np.ptp(exponents, axis=0).max() < 1e-3


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_resting_neurons_spectrum_is_its_jacobians(method):
    rest = optimize.fsolve(independent.slopes, independent.resting_state(1)[:, 0])
    jacobian = optimize.approx_fprime(rest, independent.slopes, 1e-8)[:6, :6]
    exact = np.sort(np.linalg.eigvals(jacobian).real)[::-1]
    assert exact == pytest.approx([-0.1207, -0.2026, -0.2026, -1 / 3, -2, -4.675], abs=1e-3)
    result = simulate(
        **LONE, method=method, dt_ms=1 / 32, transient_ms=300, duration_ms=5000, lyapunov=6
    )
    assert result.spectrum.lyapunov_per_ms.to_numpy() == pytest.approx(exact, abs=5e-4)
    row = result.table.iloc[0]
    assert (row.kaplan_yorke_dimension, row.lyapunov_positive_sum_per_ms) == (0, 0)


def scipy_spectrum(network, count, transient_ms, duration_ms, size=1e-6, interval_ms=4):
    """Benettin's method, with QR, at the times when no neuron is within a spike."""
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(6 * network.neurons, count)))[0]
    logs, end_ms = np.zeros(count), transient_ms + duration_ms
    while network.time < end_ms:
        start, copies = network.time, [copy.deepcopy(network) for _ in range(count)]
        limit = transient_ms if start < transient_ms else end_ms
        network.advance(min(start + interval_ms, limit))
        while network.time < limit and (network.time - network.last_spike < 3.5).any():
            network.advance(min(network.time + 1, limit))
        for other, direction in zip(copies, basis.T, strict=True):
            other.x[:6] += size * direction.reshape(6, -1)
            other.advance(network.time)
        basis, r = np.linalg.qr(np.array([(other.x - network.x)[:6].ravel() for other in copies]).T)
        logs += np.log(abs(np.diag(r)) / size) * (start >= transient_ms)
    return np.sort(logs / duration_ms)[::-1]


@pytest.mark.slow
def test_a_driven_pairs_spectrum_against_scipy():
    rng = np.random.default_rng(2)
    neuron, time_ms = rng.integers(0, 2, 80), rng.uniform(0, 380, 80)
    edges = np.array([[0, 1], [1, 0]])
    exact = scipy_spectrum(
        independent.Network(0.1 * edges, zip(neuron, time_ms, strict=True)), 3, 200, 200
    )
    result = simulate(
        edges=edges,
        coupling=0.1,
        poisson_rate_hz=0,
        events={"neuron": neuron, "time_ms": time_ms},
        method="rk4",
        transient_ms=200,
        duration_ms=200,
        lyapunov=3,
    )
    assert result.table.spike_count[0] > 4
    assert result.spectrum.lyapunov_per_ms.to_numpy() == pytest.approx(exact, abs=0.004)


def test_dimension_and_positive_sum_need_enough_exponents():
    few, many = (simulate(duration_ms=1000, transient_ms=100, lyapunov=k) for k in (2, 12))
    assert (
        few.table[["kaplan_yorke_dimension", "lyapunov_positive_sum_per_ms"]].isna().all(axis=None)
    )
    exponents = many.spectrum.lyapunov_per_ms.to_numpy()
    sums = np.cumsum(exponents)
    dimension = np.interp(0, -sums[sums.argmax() :], np.arange(1, 13)[sums.argmax() :])
    assert many.table.kaplan_yorke_dimension[0] == pytest.approx(dimension)
    assert many.table.lyapunov_positive_sum_per_ms[0] == pytest.approx(sums.max())


@pytest.mark.parametrize(
    ("keys", "flag"),
    [
        ({"separation": 1e-10, "coupling": 0.02}, "round-off"),
        ({"separation": 1e-14}, "round-off"),
        ({"separation": 0.5}, "saturated"),
        ({"renormalise_ms": 1000, "separation": 1e-6}, "saturated"),
        ({"renormalise_ms": 1000, "separation": 1e-6, "coupling": 0.01}, "round-off"),
        ({"renormalise_ms": 2000, "poisson_rate_hz": 0, "current": 3}, "round-off"),
    ],
)
def test_a_spoilt_perturbation_is_flagged_not_reported(keys, flag):
    with pytest.warns(hhgpu.AccuracyWarning, match="the exponent is null"):
        row = simulate(**keys, duration_ms=2000, lyapunov=1).table.iloc[0]
    assert (row.status, row.lyapunov_flag) == ("ok", flag)
    assert np.isnan(row.lyapunov_per_ms)
    assert row.firing_rate_hz > 0


@pytest.mark.parametrize("coupling", REGIMES)
@pytest.mark.slow
def test_error_bars_cover_the_long_run_value_as_often_as_they_claim(coupling):
    table = simulate(
        coupling=coupling,
        seed=range(60),
        graph_seed=0,
        method="library",
        transient_ms=200,
        duration_ms=4000,
        lyapunov=1,
    ).table
    for name, error in (
        ("firing_rate_hz", "firing_rate_se_hz"),
        ("lyapunov_per_ms", "lyapunov_se_per_ms"),
    ):
        deviations = (table[name] - table[name].mean()) / table[error]
        assert (abs(deviations) < 2.12).mean() >= 0.85  # Student's 95%, 16 degrees of freedom
        assert 0.75 < deviations.std() < 1.4
