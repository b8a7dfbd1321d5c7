"""A real Dask scheduler and worker processes, all on loopback."""

import os
import signal
import socket

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import hhgpu
from tests.helpers import EVERYTHING, METHODS, ROOT, assert_same_bits, cli, on_cpu


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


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


def test_workers_need_no_input_file(client, tmp_path):
    (edges := tmp_path / "edges.csv").write_text("pre,post\n0,1\n")
    sweep = hhgpu.Sweep(edges=edges, duration_ms=50, spikes=True)
    edges.unlink()
    assert_same_bits(on_cpu(sweep, scheduler=client), on_cpu(sweep))


def test_the_command_line_takes_an_address(client, tmp_path):
    quick = ROOT / "sweeps" / "quick.toml"
    done = cli(
        "run",
        quick,
        "--set=duration_ms=20",
        "--out",
        tmp_path,
        "--scheduler",
        client.scheduler.address,
    )
    assert done.returncode == 0, done.stderr
    assert "Back end: Dask" in done.stderr
    assert_same_bits(hhgpu.load(tmp_path), on_cpu(hhgpu.Sweep.from_file(quick, duration_ms=20)))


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
