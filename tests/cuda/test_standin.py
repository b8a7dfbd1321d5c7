"""What only the stand-in driver can show: races, overruns, traffic and failures."""

import os
import subprocess
import sys
from concurrent.futures.process import BrokenProcessPool
from importlib.util import find_spec

import pytest

import hhgpu
from tests.circuits.cases import joined
from tests.cuda import jobs
from tests.cuda.conftest import cuda_process
from tests.helpers import EVERYTHING, METHODS, REGIMES, ROOT, assert_same_bits, on_cpu, slow_except
from tests.standin import driver

SWEEP = hhgpu.Sweep(**EVERYTHING, coupling=REGIMES, duration_ms=30)
QUICK = ROOT / "sweeps" / "quick.toml"


def told(output):
    return [line for line in output.splitlines() if not line.startswith("Compiling")]


@pytest.mark.parametrize("correction", ["host", "kernel"])
@pytest.mark.parametrize("order", driver.ORDERS)
def test_any_order_of_threads_and_blocks(standin, order, correction):
    assert_same_bits(standin(jobs.counted, SWEEP, order, correction=correction)[0], on_cpu(SWEEP))


def test_a_missing_barrier_shows(capfd):
    without = ("void meet() const { __syncthreads(); }", "void meet() const {}")
    with cuda_process(driver.install) as call:
        with pytest.raises(BrokenProcessPool):
            call(jobs.edited, *without, jobs.counted, SWEEP, "forward", correction="host")
        assert "did not meet at one barrier" in capfd.readouterr().err
        assert call(abs, -1) == 1  # in a new process


@pytest.mark.parametrize("correction", ["host", "kernel"])
@pytest.mark.slow
def test_two_devices(standin, correction):
    sweep = SWEEP.replace(method=METHODS, duration_ms=15)
    result, counts = standin(jobs.counted, sweep, devices=[0, 1], correction=correction)
    assert min(counts["launches on 0"], counts["launches on 1"]) > 0
    assert_same_bits(result, on_cpu(sweep))
    with pytest.raises(hhgpu.InputError, match="there is no GPU 2"):
        standin(jobs.run, sweep, devices=[2])


def test_one_compilation_serves_all_points():
    sweep = hhgpu.Sweep(
        coupling=REGIMES,
        g_k=[30, 36],
        neurons=[5, 9],
        dt_ms=[0.25, 0.1],
        order=[2, 4],
        duration_ms=1,
    )
    with cuda_process(driver.install) as call:
        assert call(jobs.counted, sweep)[1]["compilations"] == 1


def test_batches_follow_the_free_memory(standin):
    sweep = hhgpu.Sweep(seed=range(16), duration_ms=0.25, lyapunov=0)
    roomy, tight = (
        standin(jobs.counted, sweep, free_bytes=size, correction="kernel")
        for size in (2**33, 600_000)
    )
    assert roomy[1]["launches"] == 2  # start, and one step
    assert tight[1]["launches"] >= 8
    assert_same_bits(tight[0], roomy[0])
    with pytest.raises(hhgpu.SetupError, match="the GPU has 10 kB free"):
        standin(jobs.counted, sweep, free_bytes=10_000)


@pytest.mark.parametrize("correction", ["host", "kernel"])
@pytest.mark.parametrize("kind", slow_except(["pulses", "coupled"], "pulses"))
def test_a_batch_that_fails_leaves_no_work_on_its_freed_memory(standin, kind, correction):
    if kind == "pulses":
        sweep = SWEEP.replace(duration_ms=0.5)
    else:
        sweep = joined(**{"I.white_noise": 1}, precision="single", duration_ms=0.05)
    left = standin(jobs.left_queued, sweep, correction)
    assert len(left) > 10
    assert not any(left)


def test_a_round_is_one_synchronisation_and_moves_no_state(standin):
    def traffic(neurons, duration_ms):
        """Only two neurons fire, so the candidate spikes do not grow with the network."""
        events = {"neuron": [0, 0, 1, 1], "time_ms": [11, 11, 11.01, 11.01]}
        sweep = hhgpu.Sweep(
            neurons=neurons,
            connection_probability=3 / neurons,
            coupling=[0, 1e-6],
            events=events,
            poisson_rate_hz=0,
            duration_ms=duration_ms,
            lyapunov=0,
        )
        own, seen = standin(jobs.traffic, sweep, "host")
        assert (own["launches"], own["synchronisations"]) == (
            seen["launches"],
            seen["synchronisations"],
        )
        return own

    for neurons in (10, 300):
        short, long = traffic(neurons, 10), traffic(neurons, 20)
        rounds = long["launches"] - short["launches"]
        assert (
            rounds < 2 * 40 / 3
        )  # for each stream: several steps in a round, and one more for each step with spikes
        # Each stretch of steps between progress reports has two more.
        assert long["synchronisations"] - short["synchronisations"] < 1.5 * rounds
        assert long["bytes"] - short["bytes"] < 4000


@pytest.mark.parametrize(("durations", "streams"), [([10], 2), ([10, 11], 4)])
def test_each_of_two_batches_runs_on_two_streams(standin, durations, streams):
    counts = standin(jobs.seen_in, SWEEP.replace(duration_ms=durations), threads=1)
    assert sum(name.startswith("launches in stream") for name in counts) == streams


def test_several_host_threads(standin):
    result, counts = standin(jobs.with_small_parts, SWEEP.replace(neurons=600), threads=3)
    assert sum(name.startswith("launches in stream") for name in counts) == 3
    assert_same_bits(result, on_cpu(SWEEP.replace(neurons=600)))


def test_by_default_the_fused_kernel_is_compiled_apart_and_tried():
    with cuda_process(driver.install) as call:
        result, lines = call(jobs.with_an_early_trial, SWEEP)
    assert sum("with the same bits" in line for line in lines) == 1
    assert_same_bits(result, on_cpu(SWEEP))


def test_only_the_chosen_gpu_is_touched(standin):
    counts = standin(jobs.in_new_thread, jobs.seen_in, SWEEP.replace(duration_ms=1), devices=[1])
    assert (counts["contexts on 0"], counts["launches on 0"]) == (0, 0)
    assert counts["contexts on 1"]


def test_a_busy_gpu_is_listed_and_passed_over(standin):
    busy = jobs.with_gpus_failing, {0: 46}
    report = standin(*busy, jobs.command, "info")[1]
    assert "GPU 0: not usable" in report
    assert "GPU 1: stand-in" in report
    assert standin(*busy, jobs.seen_in, SWEEP.replace(duration_ms=1))["launches on 1"]


@pytest.mark.parametrize(
    ("free_gib", "taken"), [((0.2, 80), 1), ((1, 2), 1), ((2, 1), 0), ((40, 80), 0)]
)
def test_the_gpu_with_room_is_taken(standin, free_gib, taken):
    assert standin(jobs.gpu_taken, [int(size * 2**30) for size in free_gib]) == taken


def test_a_launch_that_a_display_would_end_gets_a_warning(standin):
    large = hhgpu.Sweep(neurons=100_000, in_degree=10)
    assert "lyapunov = 600" in standin(jobs.on_a_display, hhgpu.Sweep(lyapunov=600))[0]
    assert "--correction host" in standin(jobs.on_a_display, large, correction="kernel")[0]
    assert standin(jobs.on_a_display, large) == []


@pytest.mark.parametrize(("slowed", "chosen"), [(1e-6, "cpu"), (1e6, "cuda")])
def test_auto_takes_the_faster_back_end_and_says_so(standin, slowed, chosen, tmp_path):
    arguments = "run", QUICK, "--set=duration_ms=1", "--set=transient_ms=0", "--out", tmp_path
    status, output = standin(jobs.with_cpu_slowed, slowed, *arguments)
    assert status == 0
    assert told(output)[0].startswith(f"Back end: {chosen}")
    assert "times as fast as the CPU on this sweep" in told(output)[0]
    assert set(hhgpu.load(tmp_path).table.backend) == {chosen}


def test_the_benchmark_says_where_the_gpu_overtakes(standin, tmp_path):
    status, report = standin(jobs.small_bench, "--sizes", "--out", tmp_path / "bench.txt")
    assert status == 0
    assert [line.split()[:2] for line in report.splitlines()[-4:-2]] == [["20", "1"], ["20", "3"]]
    assert report.splitlines()[-2].startswith("With 20 neurons the GPU")


ASAN_RUN = """
import sys, hhgpu
from tests.standin import driver
driver.install("address")
from tests.cuda import jobs
from tests.helpers import *
sweep = hhgpu.Sweep(
    **EVERYTHING, neurons=[5, 70], inhibitory=2, weights="lognormal", coupling=0.5, order=[2, 4],
    method="library", interpolation="cubic", events={"neuron": [4], "time_ms": [1]}, duration_ms=10)
for correction in ("host", "kernel"):
    assert_same_bits(jobs.run(sweep, correction=correction), on_cpu(sweep))
print("clean", flush=True)
from hhgpu.kernels import records
zeros = records.zeros
records.zeros = lambda record, count: zeros(record, count - (record == "Train"))
jobs.run(sweep.replace(current=10, neurons=5, order=4))
"""


@pytest.mark.slow
def test_address_sanitizer_is_silent_until_a_buffer_is_too_short():
    preload = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    environment = os.environ | {"LD_PRELOAD": " ".join(preload), "ASAN_OPTIONS": "detect_leaks=0"}
    # The sanitizer's dlopen ignores the search path by which NVRTC finds its built-ins.
    environment["LD_LIBRARY_PATH"] = (
        f"{find_spec('nvidia.cuda_nvrtc').submodule_search_locations[0]}/lib"
    )
    done = subprocess.run(
        [sys.executable, "-c", ASAN_RUN], env=environment, cwd=ROOT, capture_output=True, text=True
    )
    assert done.stdout == "clean\n", done.stderr
    assert "heap-buffer-overflow" in done.stderr


@pytest.mark.slow
def test_selftest_notices_a_wrong_last_bit(standin):
    wrong = ("{ return fma(a, b, c); }", "{ return a * b + c; }")
    status, report = standin(jobs.edited, *wrong, jobs.first_selftest)
    assert status == 3
    assert report.count("FAILED: ") == 2


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        ((jobs.failing, 35, 0), "no NVIDIA driver was found; install one"),
        ((jobs.failing, 35, 11040), "too old for this CuPy (it supports CUDA 11.4); update it"),
        ((jobs.failing, 100, 12090), "no CUDA device is visible; check nvidia-smi"),
        ((jobs.with_gpus_failing, {0: 2, 1: 2}), "GPU 1 has no free memory"),
        (
            (jobs.edited, "using hh::i64", "no such C++"),
            "the etd4rk+tangents kernels did not compile",
        ),
    ],
)
def test_auto_falls_back_with_the_reason_and_cuda_refuses(standin, trouble, reason, tmp_path):
    arguments = (*trouble, jobs.command, "run", QUICK, "--set=duration_ms=1", "--out", tmp_path)
    status, output = standin(*arguments, "--backend=cuda")
    assert (status, len(told(output))) == (2, 1)
    assert reason in output
    status, output = standin(*arguments)
    assert status == 0
    assert told(output)[0].startswith("Back end: cpu")
    assert reason in told(output)[0]


def test_without_cupy(monkeypatch):
    monkeypatch.setattr("hhgpu.backends.choose.find_spec", lambda name: None)
    assert hhgpu.run(SWEEP).table.backend[0] == "cpu"
    with pytest.raises(
        hhgpu.SetupError, match=r"CuPy is not installed; run `pip install '.\[cuda12\]'"
    ):
        hhgpu.run(SWEEP, backend="cuda")
