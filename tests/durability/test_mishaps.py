"""Folders get moved, copied together and extended by mistake. Nothing finished is lost or mixed."""

import os
import shutil
import signal
import time

import pandas as pd
import pytest

import hhgpu
from hhgpu.backends import allowance
from hhgpu.execution.interrupt import Interrupted
from hhgpu.storage.checkpoints import Checkpoints
from tests.helpers import EVERYTHING, assert_same_bits, cli, files_in, interrupted, on_cpu

SWEEP = hhgpu.Sweep(**EVERYTHING, neurons=20, coupling=[0.05, 0.2], duration_ms=60)


@pytest.fixture
def done(tmp_path):
    return on_cpu(SWEEP, tmp_path / "out").folder


@pytest.mark.parametrize("table", ["spikes", "results"])
def test_a_table_that_was_moved_away(done, tmp_path, table):
    away = shutil.move(done / f"{table}.parquet", tmp_path)
    before = files_in(done)
    with pytest.raises(hhgpu.InputError, match=f"{table}.parquet is missing; move it back"):
        on_cpu(SWEEP, done)
    assert files_in(done) == before
    shutil.move(away, done)
    assert_same_bits(hhgpu.load(done), on_cpu(SWEEP))


@pytest.mark.parametrize("table", ["spikes", "results"])
def test_a_part_that_was_moved_away_while_a_run_stopped_early(done, tmp_path, table):
    part = next(done.glob(f"{table}.parquet/*"))
    shutil.move(part, tmp_path / "away")
    interrupted(SWEEP, done, backend="cpu")
    shutil.move(tmp_path / "away", part)
    assert_same_bits(hhgpu.load(done), on_cpu(SWEEP))


def test_every_check_comes_before_any_change(done, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: shutil._ntuple_diskusage(0, 0, 10**6))
    before, large = files_in(done), SWEEP.replace(trace_ms=0.25, duration_ms=200)
    for folder in (done, tmp_path / "new"):
        with pytest.raises(hhgpu.SetupError, match="raise trace_ms"):
            on_cpu(large, folder, overwrite=True)
    assert files_in(tmp_path) == before
    assert on_cpu(large.replace(trace_ms=50), tmp_path / "new").complete


def test_a_users_own_picture_stays(done):
    (done / "sweep.png").write_text("mine")
    for _ in range(2):
        assert hhgpu.plot(hhgpu.load(done))[0].name == "sweep-hhgpu.png"
    assert (done / "sweep.png").read_text() == "mine"


def test_plots_can_go_elsewhere(done, tmp_path):
    before = files_in(done)
    assert cli("plot", done, "--out", tmp_path / "plots").returncode == 0
    assert (tmp_path / "plots" / "neurons.png").exists()
    assert files_in(done) == before


@pytest.mark.parametrize(
    ("change", "named"), [({"current": 5}, "current = 5"), ({"trace_ms": 10}, "trace_ms")]
)
def test_a_foreign_folder_copied_in_is_refused_by_name(done, tmp_path, change, named):
    other = on_cpu(SWEEP.replace(**change), tmp_path / "other").folder
    shutil.copytree(other, done, dirs_exist_ok=True, ignore=shutil.ignore_patterns("sweep.json"))
    for call in (lambda: hhgpu.load(done), lambda: on_cpu(SWEEP, done)):
        with pytest.raises(hhgpu.InputError, match=f"part-.*{named}"):
            call()


def test_two_runs_whose_locks_do_not_see_each_other(tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    twins = []
    result = on_cpu(
        SWEEP, tmp_path, progress=lambda _: twins or twins.append(on_cpu(SWEEP, tmp_path))
    )
    assert_same_bits(result, on_cpu(SWEEP))
    assert len(pd.read_parquet(tmp_path / "spikes.parquet")) == result.table.spike_count.sum()


def test_a_value_added_by_mistake_can_be_dropped(done, monkeypatch):
    interrupted(SWEEP.replace(duration_ms=[60, 2e6]), done, backend="cpu")
    stopped, titles = hhgpu.load(done), []
    assert repr(stopped).startswith("<Result of 2 of 4 points")
    monkeypatch.setattr("hhgpu.plots.save", lambda figure, _: titles.append(figure.get_suptitle()))
    hhgpu.plot(stopped)
    assert set(titles) == {"Unfinished: 2 of 4 points"}
    for sweep in (SWEEP, SWEEP.replace(duration_ms=[60, 80])):
        assert_same_bits(on_cpu(sweep, done), on_cpu(sweep))


def test_a_label_never_means_two_inputs(tmp_path):
    old, new, out = tmp_path / "old.csv", tmp_path / "g.csv", tmp_path / "out"
    new.write_text("pre,post\na,b\n")
    on_cpu(hhgpu.Sweep(edges=new, duration_ms=5), out)
    new.rename(old)
    new.write_text("pre,post\nb,a\n")
    on_cpu(hhgpu.Sweep(edges=old, seed=[0, 1], duration_ms=5), out)
    assert set(pd.read_parquet(out / "results.parquet").edges) == {str(new)}
    with pytest.raises(hhgpu.InputError, match="give the new file another name"):
        on_cpu(hhgpu.Sweep(edges=[old, new], seed=[0, 1], duration_ms=5), out)
    both = hhgpu.Sweep(edges=[new, {"file": new, "undirected": True}], duration_ms=5)
    assert on_cpu(both).table.edges.nunique() == 2


def test_no_temporary_file_is_ever_in_a_tables_folder(tmp_path, monkeypatch):
    sources, replace = [], os.replace
    monkeypatch.setattr(os, "replace", lambda old, new: sources.append(old) or replace(old, new))
    on_cpu(SWEEP, tmp_path, checkpoint_s=1e-3)
    assert {os.path.dirname(path) for path in sources} == {str(tmp_path)}


@pytest.mark.parametrize("key", ["g_na", "duration_ms"])
def test_quick_batches_share_their_files(tmp_path, key, monkeypatch):
    monkeypatch.setattr("hhgpu.execution.writer.GATHER_S", 60)
    on_cpu(hhgpu.Sweep(**{"neurons": 2, "duration_ms": 1, key: range(100, 200)}), tmp_path)
    assert len(list(tmp_path.glob("results.parquet/*"))) <= 2


@pytest.mark.parametrize("signals", [1, 2])
def test_saving_takes_as_long_as_it_takes_unless_signalled_again(tmp_path, monkeypatch, signals):
    save, stopping = Checkpoints.save, []

    def slow_save(*arguments):
        time.sleep(1.5 if signals == 1 else 0.2)
        if signals == 2:
            signal.raise_signal(signal.SIGINT)
        save(*arguments)

    monkeypatch.setattr(Checkpoints, "save", slow_save)
    press = lambda _: stopping or stopping.append(signal.raise_signal(signal.SIGINT))  # noqa: E731
    with pytest.raises(Interrupted) as stop:
        on_cpu(SWEEP.replace(duration_ms=1e6), tmp_path, threads=1, progress=press)
    saved = bool(list(tmp_path.glob("checkpoints/state-*")))
    assert saved == stop.value.all_saved == (signals == 1)


def test_an_error_in_the_callers_progress_saves_first(tmp_path):
    with pytest.raises(ZeroDivisionError):
        on_cpu(SWEEP.replace(duration_ms=1e6), tmp_path, progress=lambda _: 1 / 0)
    assert list(tmp_path.glob("checkpoints/state-*"))


V1_JOB = "memory/slurm/uid_7/job_9"


@pytest.mark.parametrize(
    ("membership", "files", "variables"),
    [
        (
            "4:memory:/slurm/uid_7/job_9/step_0\n3:cpu,cpuacct:/job\n0::/\n",
            {
                f"{V1_JOB}/memory.limit_in_bytes": "2000000000",
                f"{V1_JOB}/memory.usage_in_bytes": "700000000",
                f"{V1_JOB}/memory.stat": "cache 9\ntotal_inactive_file 200000000\n",
                f"{V1_JOB}/step_0/memory.limit_in_bytes": "9223372036854771712",
                "cpu,cpuacct/job/cpu.cfs_quota_us": "300000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
            },
            {},
        ),
        (
            "0::/job/step\n",
            {
                "job/memory.max": "2000000000",
                "job/memory.current": "500000000",
                "job/step/memory.max": "max",
                "job/cpu.max": "250000 100000",
                "job/step/cpu.max": "max 100000",
            },
            {},
        ),
        ("0::/\n", {"memory.max": "1500000000"}, {"SLURM_CPUS_PER_TASK": "3"}),
    ],
)
def test_a_jobs_own_limits(tmp_path, monkeypatch, membership, files, variables):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(allowance, "CGROUPS", tmp_path)
    monkeypatch.setattr(allowance, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "environ", variables)
    assert (allowance.usable_cores(), allowance.free_host_bytes()) == (3, 1_500_000_000)
