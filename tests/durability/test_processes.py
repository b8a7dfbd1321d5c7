"""Real processes, real signals and a disk that fills."""

import os
import resource
import signal
import subprocess
import time

import pytest

import hhgpu
from tests.helpers import HHGPU, assert_same_bits, cli, on_cpu, wait_for

TEXT = """
[network]
coupling = [0.02, 0.05, 0.08]
[solver]
method = ["etd4rk", "library"]
[run]
duration_ms = 8000
[measure]
spikes = true
final_state = true
trace_ms = 10
"""


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "sweep.toml"
    path.write_text(TEXT)
    return path, on_cpu(hhgpu.Sweep.from_file(path))


def started(sweep, out, *options):
    command = [*HHGPU, "run", sweep, "--out", out, "--backend=cpu", "--threads=1", *options]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def states(out):
    return set(out.glob("checkpoints/state-*"))


def assert_continues(case, out):
    done = cli("run", case[0], "--out", out, "--backend=cpu")
    assert done.returncode == 0, done.stderr
    assert "points are done" in done.stderr
    assert_same_bits(hhgpu.load(out), case[1])
    assert not list(out.glob("checkpoints/*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1])
def test_a_signal_saves_and_says_how_to_go_on(case, tmp_path, number):
    with started(case[0], tmp_path) as process:
        # The first batch is on disk, and the second is running without a checkpoint.
        wait_for(lambda: list(tmp_path.glob("results.parquet/part-*")), process)
        process.send_signal(number)
        assert "run the same command again to go on" in process.stderr.read()
    assert process.returncode == 130
    assert states(tmp_path)
    assert_continues(case, tmp_path)


@pytest.mark.parametrize("sink", ["closed pipe", "full disk"])
def test_output_that_fails_stops_nothing(case, tmp_path, sink):
    command = [*HHGPU, "run", case[0], "--out", tmp_path, "--backend=cpu"]
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing if sink == "closed pipe" else "/dev/full", "wb") as log:
        assert subprocess.run(command, stdout=log, stderr=log).returncode == 0
    assert_same_bits(hhgpu.load(tmp_path), case[1])


def test_kill_9_again_and_again(case, tmp_path):
    for delay_s in (0, 0.013, 0.05):
        before = states(tmp_path)
        with started(case[0], tmp_path, "--checkpoint-s=0.01") as process:
            wait_for(lambda before=before: states(tmp_path) - before, process)
            time.sleep(delay_s)
            process.kill()
        assert process.returncode == -signal.SIGKILL
    assert_continues(case, tmp_path)


@pytest.mark.slow
def test_a_full_disk(case, tmp_path):
    def limit():
        """Checkpoints fit, but the write of a finished part fails half-way."""
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    done = cli(
        "run", case[0], "--out", tmp_path, "--backend=cpu", "--checkpoint-s=0.01", preexec_fn=limit
    )
    assert done.returncode == 2
    assert "free some space, and run the same command again" in done.stderr
    assert "Traceback" not in done.stderr
    assert_continues(case, tmp_path)


def test_a_second_process_is_refused(case, tmp_path):
    with started(case[0], tmp_path, "--set=duration_ms=1e6") as process:
        wait_for((tmp_path / "sweep.json").exists, process)
        second = cli("run", case[0], "--out", tmp_path, "--overwrite")
        process.kill()
    assert second.returncode == 2
    assert "another hhgpu process is using" in second.stderr
