"""A real Dask scheduler and worker processes, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import hhgpu
from hhgpu.diagnostics.selftest_cases import VARIED
from tests.circuits.cases import mixed
from tests.helpers import EVERYTHING, HHGPU, METHODS, ROOT, assert_same_bits, cli, on_cpu, wait_for

QUICK = ROOT / "sweeps" / "quick.toml"


def local_cluster(workers, folder):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=folder,
    )


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        local_cluster(2, tmp_path_factory.mktemp("dask")) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_a_worker_is_killed_and_every_row_still_comes_once(client, tmp_path):
    sweep = hhgpu.Sweep(
        **EVERYTHING,
        coupling=[0.02, 0.04, 0.05, 0.08],
        method=METHODS,
        duration_ms=1000,
        trace_neurons=[0],
    )
    processes, killed = client.run(os.getpid), []

    def kill_a_busy_worker(fraction):
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if fraction > 0.1 and busy and not killed:
            os.kill(processes[busy[0]], signal.SIGKILL)
            killed.append(busy[0])

    result = on_cpu(
        sweep, tmp_path, scheduler=client, checkpoint_s=0.2, progress=kill_a_busy_worker
    )
    assert killed
    assert sorted(pd.read_parquet(tmp_path / "results.parquet").point) == sorted(
        p.id for p in sweep
    )
    assert_same_bits(result, on_cpu(sweep))


@pytest.mark.slow
def test_workers_get_a_model_and_its_cells(client):
    sweep = hhgpu.Sweep(**EVERYTHING, **VARIED, model="pospischil", seed=[0, 1], duration_ms=20)
    assert_same_bits(on_cpu(sweep, scheduler=client), on_cpu(sweep))


def test_workers_get_a_circuit(client):
    sweep = mixed(**EVERYTHING, field_ms=1, seed=[0, 1])
    assert_same_bits(on_cpu(sweep, scheduler=client), on_cpu(sweep))


def test_workers_need_no_input_file(client, tmp_path):
    (edges := tmp_path / "edges.csv").write_text("pre,post\n0,1\n")
    sweep = hhgpu.Sweep(edges=edges, duration_ms=50, spikes=True)
    edges.unlink()
    assert_same_bits(on_cpu(sweep, scheduler=client), on_cpu(sweep))


def test_the_command_line_takes_an_address(client, tmp_path):
    done = cli(
        "run",
        QUICK,
        "--set=duration_ms=20",
        "--out",
        tmp_path,
        "--scheduler",
        client.scheduler.address,
    )
    assert done.returncode == 0, done.stderr
    assert "Back end: Dask" in done.stderr
    assert_same_bits(hhgpu.load(tmp_path), on_cpu(hhgpu.Sweep.from_file(QUICK, duration_ms=20)))


def test_another_version_is_refused(client):
    def set_version(version):
        __import__("hhgpu").__version__ = version

    worker = next(iter(client.nthreads()))
    client.run(set_version, "0.0.9", workers=[worker])
    try:
        with pytest.raises(hhgpu.SetupError, match=r"another hhgpu version \(0.0.9\)"):
            on_cpu(hhgpu.Sweep(duration_ms=1), scheduler=client)
    finally:
        client.run(set_version, hhgpu.__version__, workers=[worker])


def test_an_address_without_a_scheduler(monkeypatch):
    monkeypatch.setattr("hhgpu.execution.cluster.CONNECT_S", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, so nobody else has the port, but never listening
        with pytest.raises(hhgpu.SetupError, match="no Dask scheduler answers"):
            on_cpu(hhgpu.Sweep(duration_ms=1), scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_an_input_travels_once(client, monkeypatch):
    sent = []
    submit = client.submit
    monkeypatch.setattr(client, "submit", lambda *a, **k: sent.append(a[1:]) or submit(*a, **k))
    edges = np.random.default_rng(0).random((300, 300))
    sweep = hhgpu.Sweep(edges=edges, coupling=[0, 1e-3], duration_ms=10)
    on_cpu(sweep, scheduler=client, checkpoint_s=1e-4)
    sizes = sorted(len(part) for parts in sent for part in parts if isinstance(part, bytes))
    assert len(sizes) > 5
    assert sizes[-1] > edges.nbytes > sizes[-2]


@pytest.mark.slow
def test_an_adaptive_cluster_is_waited_for_and_grows(tmp_path, caplog):
    def stop_at_four(_):
        if len(cluster.scheduler.workers) == 4:
            raise GeneratorExit
        assert time.monotonic() < deadline

    deadline = time.monotonic() + 150
    with local_cluster(0, tmp_path) as cluster, Client(cluster, set_as_default=False) as client:
        threading.Timer(1.5, cluster.adapt, kwargs={"minimum": 0, "maximum": 4}).start()
        sweep = hhgpu.Sweep(seed=range(8), duration_ms=1e8)
        with pytest.raises(GeneratorExit):
            on_cpu(sweep, scheduler=client, checkpoint_s=4, progress=stop_at_four)
    assert "Waiting for a Dask worker" in caplog.text


@contextmanager
def scheduler_process(folder, code=""):
    """Gives the process and its address."""
    code += "from distributed.cli.dask_scheduler import main; main()"
    about = folder / "scheduler.json"
    options = ["--host=127.0.0.1", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    command = [sys.executable, "-c", code, *options, f"--scheduler-file={about}"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: about.exists() and about.read_text().endswith("}"), process)
            yield process, json.loads(about.read_text())["address"]
        finally:
            process.kill()


def test_a_scheduler_without_hhgpu(tmp_path):
    with scheduler_process(tmp_path, "import sys; sys.modules['hhgpu'] = None;") as (_, address):
        done = cli("run", QUICK, "--out", tmp_path / "out", "--scheduler", address)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "install hhgpu in its environment" in done.stderr


def test_a_frozen_scheduler_does_not_hold_up_a_signal(tmp_path):
    with scheduler_process(tmp_path) as (scheduler, address):
        options = ["--host=127.0.0.1", "--no-nanny", "--nthreads=1", "--no-dashboard"]
        options += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
        run = [*HHGPU, "run", QUICK, "--out", tmp_path / "out", "--scheduler", address]
        run += ["--set=duration_ms=1e7", "--checkpoint-s=0.1"]
        with (
            subprocess.Popen(command, stderr=subprocess.DEVNULL) as worker,
            subprocess.Popen(run, stderr=subprocess.PIPE, text=True) as process,
        ):
            try:
                wait_for(lambda: list(tmp_path.glob("out/checkpoints/state-*")), process)
                scheduler.send_signal(signal.SIGSTOP)
                time.sleep(1)
                process.terminate()
                assert process.wait(30) == 130
                assert "since the last checkpoint" in process.stderr.read()
            finally:
                worker.kill()
                process.kill()
