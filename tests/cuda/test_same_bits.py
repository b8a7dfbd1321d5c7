"""The CUDA back end against the fused CPU scheduler, on the stand-in and on a real GPU."""

import pytest

import hhgpu
from hhgpu.diagnostics.selftest_cases import CASES, CIRCUIT, COUPLED
from tests.circuits.cases import joined, mixed
from tests.cuda import jobs
from tests.helpers import (
    EVERYTHING,
    METHODS,
    REGIMES,
    assert_same_bits,
    interrupted,
    on_cpu,
    slow_except,
)
from tests.models.test_variables import TANGLED

both_schedulers = pytest.mark.parametrize("correction", ["host", "kernel"])


@both_schedulers
@pytest.mark.parametrize("method", METHODS)
def test_the_three_regimes(cuda, method, correction):
    sweep = hhgpu.Sweep(
        **EVERYTHING, coupling=REGIMES, method=method, duration_ms=50 if method == "rk4" else 150
    )
    result = cuda(jobs.run, sweep, correction=correction)
    assert set(result.table.backend) == {"cuda"}
    assert_same_bits(result, on_cpu(sweep))


@both_schedulers
@pytest.mark.parametrize("method", slow_except(METHODS, "etd4rk"))
def test_mixed_networks_of_both_orders_with_events_and_swept_constants(cuda, method, correction):
    sweep = hhgpu.Sweep(
        **EVERYTHING,
        neurons=[9, 150],
        inhibitory=4,
        weights="lognormal",
        coupling=[0.05, 0.6],
        g_leak=[0.3, 0.32],
        events={"neuron": [0, 3, 3], "time_ms": [0, 2.5, 2.5]},
        interpolation="cubic",
        method=method,
        order=[2, 4],
        duration_ms=12.1,
    )
    assert_same_bits(cuda(jobs.run, sweep, correction=correction), on_cpu(sweep))


@both_schedulers
@pytest.mark.parametrize(
    "keys",
    [
        {"synapse": "exponential", "delay_ms": 0.1},
        {"method": "library", "lyapunov_method": "separation"},
        {"method": "adaptive", "precision": "single"},
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_whole_step_in_small_and_large_networks(cuda, keys, correction):
    keys = keys | {"neurons": [9, 150, 1100], "in_degree": 8, "inhibitory": 4, "current": 9}
    keys |= {"coupling": [0.05, 2], "poisson_rate_hz": 1500, "starting_voltage_sd": 3}
    sweep = hhgpu.Sweep(**EVERYTHING, **keys, stepping="whole", duration_ms=6.1)
    assert_same_bits(cuda(jobs.run, sweep, correction=correction), on_cpu(sweep))


@pytest.mark.slow
@both_schedulers
def test_a_circuit(cuda, correction):
    sizes = {"a.neurons": [41, 1100], "aa.probability": 0.02}
    sweep = mixed(**EVERYTHING, **sizes, field_ms=1, duration_ms=4)
    assert_same_bits(cuda(jobs.run, sweep, correction=correction), on_cpu(sweep))


@pytest.mark.slow
@both_schedulers
def test_many_small_coupled_circuits_in_single_precision_under_noise(cuda, correction):
    keys = {"I.neurons": [3, 4], "I.white_noise": 1, "I.current": 30, "seed": range(40)}
    sweep = joined(**keys, precision="single", spikes=True, final_state=True, duration_ms=2)
    expected = on_cpu(sweep)
    assert (expected.table.spike_count > 0).all()
    assert_same_bits(cuda(jobs.run, sweep, correction=correction), expected)


@pytest.mark.slow
@both_schedulers
def test_a_model_with_variables_under_noise(cuda, correction):
    keys = {"model": TANGLED, "neurons": 12, "connection_probability": 0.4, "dt_ms": 1 / 32}
    sweep = hhgpu.Sweep(**EVERYTHING, **keys, current=10, white_noise=1, ou_sd=1, duration_ms=5)
    assert_same_bits(cuda(jobs.run, sweep, correction=correction), on_cpu(sweep))


@both_schedulers
def test_a_spectrum_and_exact_ties(cuda, correction):
    sweep = hhgpu.Sweep(
        neurons=40,
        connection_probability=1,
        coupling=0.002,
        current=10,
        poisson_rate_hz=0,
        duration_ms=20,
        lyapunov=4,
        spikes=True,
    )
    assert_same_bits(cuda(jobs.run, sweep, correction=correction), on_cpu(sweep))


@both_schedulers
def test_a_diverged_point_among_healthy_ones(cuda, correction):
    sweep = hhgpu.Sweep(
        **EVERYTHING, method="rk4", dt_ms=1 / 16, coupling=[0.02, 100, 0.05], duration_ms=20
    )
    result = cuda(jobs.run, sweep, correction=correction)
    assert result.table.status.tolist() == ["ok", "diverged", "ok"]
    assert_same_bits(result, on_cpu(sweep))


@both_schedulers
def test_a_full_spike_buffer_is_drained(cuda, correction):
    sweep = hhgpu.Sweep(neurons=20, current=30, duration_ms=200, spikes=True, lyapunov=0)
    result, drains = cuda(jobs.with_small_spike_buffer, sweep, correction=correction)
    assert drains > 3
    assert len(result.spikes) == result.table.spike_count[0]
    assert_same_bits(result, on_cpu(sweep))


def test_a_batch_is_halved_when_memory_runs_out(cuda):
    sweep = hhgpu.Sweep(seed=range(16), duration_ms=10)
    result, log = cuda(jobs.with_memory_limit, sweep, 600_000)
    assert sum("halving" in line for line in log) >= 2
    assert_same_bits(result, on_cpu(sweep))
    with pytest.raises(hhgpu.SetupError, match="a single point ran out of memory"):
        cuda(jobs.with_memory_limit, sweep, 10_000)


def test_a_checkpoint_goes_from_the_cpu_to_cuda_and_back(cuda, tmp_path):
    sweep = hhgpu.Sweep(**EVERYTHING, coupling=REGIMES, method="library", duration_ms=200)
    interrupted(sweep, tmp_path, backend="cpu")
    on_the_cpu = {path.name for path in tmp_path.glob("checkpoints/state-*")}
    cuda(interrupted, sweep, tmp_path, backend="cuda")
    on_cuda = {path.name for path in tmp_path.glob("checkpoints/state-*")}
    assert on_the_cpu
    assert on_cuda - on_the_cpu
    assert_same_bits(on_cpu(sweep, tmp_path), on_cpu(sweep))


@pytest.mark.slow
def test_selftest_and_info(cuda):
    """The other tests have the plain kinds, and each further kind takes two compilers long."""
    whole = next(case for case in CASES if case.get("stepping") and "neurons" in case)
    chosen = [{"method": "rk4", "precision": "single"}, whole, CIRCUIT, COUPLED, *CASES[-5:]]
    status, report = cuda(jobs.selftest_of, chosen)
    assert (status, report.count("same bits as the CPU")) == (0, 2 * len(chosen)), report
    assert "NVRTC 1" in report
    assert "sm_" in cuda(jobs.command, "info")[1]


@pytest.mark.slow
def test_bench_writes_the_machine_and_its_speeds_to_one_file(cuda, tmp_path):
    path = tmp_path / "bench.txt"
    assert cuda(jobs.small_bench, "--backend=cuda", "--networks=2", "--out", path)[0] == 0
    rows = [line.split() for line in path.read_text().splitlines()[-len(METHODS) - 1 :]]
    assert [row[:2] for row in rows] == [["etd4rk", "whole"], *([m, "split"] for m in METHODS)]
    assert all(float(speed) > 0 for row in rows for speed in row[3:])
    assert "NVRTC 1" in path.read_text()
