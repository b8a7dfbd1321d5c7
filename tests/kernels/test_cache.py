"""The kernel cache, as a cluster treats it. A tiny source stands for a kind, to save time."""

import ctypes
import errno
import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import hhgpu
from hhgpu.kernels import cache, libraries
from hhgpu.kernels.compilers import host_compiler
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.source import COMMON_SET, Build
from tests.helpers import ROOT, cli, wait_for

ANSWER = Build("answer", "baseline", 'extern "C" int answer() { return 42; }', ("-shared", "-fPIC"))
WANT_IT = [sys.executable, "-c", "from tests.kernels.test_cache import *; assert answer() == 42"]
QUICK = ROOT / "sweeps" / "quick.toml"


def answer(build=ANSWER):
    return cache.obtain(build, host_compiler, ctypes.CDLL).answer()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HHGPU_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def compilations(folder, tmp_path, monkeypatch):
    """Counts the calls of a compiler that waits for as long as the file `hold` exists."""
    script, calls = tmp_path / "my compiler", tmp_path / "calls"
    calls.touch()
    script.write_text(
        f'#!/bin/sh\n[ "$1" = -dM ] && exec c++ "$@"\necho >> {calls}\n'
        f'while [ -e {tmp_path}/hold ]; do sleep 0.02; done\nexec c++ "$@"\n'
    )
    script.chmod(0o755)
    monkeypatch.setenv("CXX", f"'{script}'")
    return lambda: len(calls.read_text())


def test_several_processes_compile_it_once(compilations, folder):
    processes = [subprocess.Popen(WANT_IT, cwd=ROOT) for _ in range(3)]
    assert [process.wait() for process in processes] == [0, 0, 0]
    assert compilations() == len(list(folder.iterdir())) == 1


def test_a_kill_during_compilation_blocks_nobody(compilations, tmp_path):
    (tmp_path / "hold").touch()
    process = subprocess.Popen(WANT_IT, cwd=ROOT, start_new_session=True)
    wait_for(compilations, process)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    (tmp_path / "hold").unlink()
    assert (answer(), compilations()) == (42, 2)


@pytest.mark.parametrize("kept", [0, 100, -1])
def test_a_truncated_file_is_never_loaded(compilations, folder, kept):
    cache.obtain(ANSWER, host_compiler, str)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    path.write_bytes(whole[:kept])
    assert (answer(), compilations()) == (42, 2)
    assert [path.read_bytes() for path in folder.iterdir()] == [whole]


def test_source_options_target_and_compiler_each_get_their_own_file(compilations, monkeypatch):
    assert answer() == answer() == 42
    assert answer(replace(ANSWER, source=ANSWER.source.replace("42", "7"))) == 7
    answer(replace(ANSWER, options=(*ANSWER.options, "-O1")))
    answer(replace(ANSWER, target="avx2"))
    assert compilations() == 4
    monkeypatch.setenv("CXX", "c++")
    answer()
    assert len(cache.cached_files()) == 5


def test_a_node_without_a_compiler_uses_a_login_nodes_files(folder, monkeypatch):
    answer()
    monkeypatch.setenv("CXX", "/none")
    assert answer() == 42
    with pytest.raises(hhgpu.SetupError, match=r"^[^\n]*set CXX[^\n]*`hhgpu compile`[^\n]*$"):
        answer(replace(ANSWER, target="avx2"))


@pytest.mark.parametrize("trouble", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_cache_costs_only_time(folder, monkeypatch, trouble):
    def fail(descriptor):
        raise OSError(trouble, os.strerror(trouble))

    monkeypatch.setattr(os, "fsync", fail)
    assert answer() == 42
    assert not list(folder.iterdir())


def test_a_home_that_cannot_be_made(folder, monkeypatch):
    folder.touch()
    monkeypatch.setenv("HHGPU_CACHE_DIR", str(folder / "below a file"))
    assert answer() == 42


def test_what_others_can_write_is_not_loaded(compilations, folder, caplog):
    answer()
    (path,) = folder.iterdir()
    path.chmod(0o666)
    assert (answer(), compilations()) == (42, 2)
    folder.chmod(0o777)
    assert (answer(), compilations()) == (42, 3)
    assert "chmod go-w" in caplog.text


def test_a_broken_compiler_is_one_line(folder):
    with pytest.raises(hhgpu.SetupError, match=r"^the answer kernels did not compile[^\n]*CXX"):
        answer(replace(ANSWER, source="no such C++"))


@pytest.mark.skipif(COMMON_SET != "avx2", reason="needs x86-64")
def test_a_wider_node_without_a_compiler_takes_the_installs_kernels(folder, monkeypatch):
    monkeypatch.setenv("CXX", "/none")
    monkeypatch.setattr(libraries, "instruction_sets", lambda: ["avx512", "avx2", "baseline"])
    libraries.library.cache_clear()
    libraries._first_of.cache_clear()
    assert libraries.kernels_for(Kind("library", True))[1] == "avx2"
    libraries._first_of.cache_clear()


@pytest.mark.skipif(COMMON_SET != "avx2", reason="needs x86-64")
@pytest.mark.slow
def test_compile_serves_other_nodes_that_have_no_compiler(folder, tmp_path):
    """This node then runs the narrowest of them, whatever else the cache holds."""
    settings = ["--set=method=rk4", "--set=lyapunov=0", "--set=duration_ms=1"]
    run = ["run", QUICK, *settings, "--out", tmp_path / "out", "--backend=cpu"]
    bare = os.environ | {"CXX": "/none", "HHGPU_INSTRUCTION_SET": "baseline"}
    refused = cli(*run, env=bare)
    assert (refused.returncode, len(refused.stderr.splitlines())) == (2, 1)
    targets = ["baseline", "avx512", "sm_80"]
    done = cli("compile", QUICK, *settings, *(f"--target={target}" for target in targets))
    assert done.stderr.count("Compiling the rk4 kernels") == 3
    assert done.stderr.count("Compiling the rk4+fused kernels for sm_80") == 1
    assert {path.name.split("-")[1] for path in folder.iterdir()} == set(targets)
    assert "baseline, 2 doubles" in cli(*run, env=bare).stderr
    assert f"{folder}, with 4 compiled kernels" in cli("info").stdout


def test_dask_workers_share_one_compilation(compilations):
    from distributed import Client

    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        assert list(client.run(answer).values()) == [42, 42]
    assert compilations() == 1
