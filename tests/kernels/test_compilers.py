"""Compilers that take liberties or are too old, loaders that refuse, and the install's step."""

import ctypes
import os
import subprocess
import sys
from dataclasses import replace

import pytest

import hhgpu
from hhgpu.kernels import cache
from hhgpu.kernels.compilers import host_compiler
from hhgpu.kernels.source import cpu_build
from tests.helpers import ROOT
from tests.kernels.test_cache import ANSWER, answer


@pytest.fixture
def use_compiler(tmp_path, monkeypatch):
    """Takes the body of a shell script that stands for the compiler."""

    def use(body):
        (script := tmp_path / "cxx").write_text(f"#!/bin/sh\n{body}\n")
        script.chmod(0o755)
        monkeypatch.setenv("CXX", str(script))

    monkeypatch.setenv("HHGPU_CACHE_DIR", str(tmp_path / "cache"))
    return use


def exact():
    return replace(cpu_build("host", "baseline"), label="answer", source=EXPORTED)


EXPORTED = ANSWER.source.replace(" int", ' __attribute__((visibility("default"))) int')


@pytest.mark.parametrize(
    ("options", "liberty"),
    [
        ("-fassociative-math -fno-signed-zeros -fno-trapping-math", "reorders sums"),
        ("-freciprocal-math", "reciprocal"),
        ("-ffinite-math-only", "ignores NaN"),
        ("-ffp-contract=fast", "fuses products"),
    ],
)
def test_a_compiler_that_takes_liberties_caches_nothing(use_compiler, options, liberty):
    use_compiler(f'exec c++ "$@" {options}')
    with pytest.raises(hhgpu.SetupError, match=liberty):
        answer(exact())
    assert not cache.cached_files()


def test_our_options_overrule_a_compilers_defaults(use_compiler):
    use_compiler('exec c++ -ffast-math "$@"')
    assert answer(exact()) == 42
    assert sys.float_info.min / 2 > 0


def test_an_old_compiler_is_named_by_the_run_and_by_the_install(use_compiler, tmp_path):
    use_compiler("""printf '#define __GNUC__ 8\\n#define __VERSION__ "8.5.0"\\n'""")
    with pytest.raises(hhgpu.SetupError, match=r"GCC 8\.5\.0, which is too old; install GCC 9"):
        answer()
    install = [sys.executable, "-m", "hhgpu.kernels.prebuild", ROOT / "kernels", tmp_path / "out"]
    done = subprocess.run(install, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), "too old" in done.stderr) == (1, 1, True)


@pytest.mark.parametrize("with_compiler", [True, False])
def test_the_loaders_own_words_reach_the_user(use_compiler, monkeypatch, with_compiler):
    def too_old(path):
        raise OSError("libstdc++.so.6: version `GLIBCXX_3.4.30' not found")

    answer()
    monkeypatch.setenv("CXX", "c++" if with_compiler else "/none")
    with pytest.raises(hhgpu.SetupError, match=r"GLIBCXX_3\.4\.30.*LD_LIBRARY_PATH"):
        cache.obtain(ANSWER, host_compiler, too_old)


def test_a_cache_that_forbids_programs_is_used_through_copies(use_compiler, monkeypatch, caplog):
    def load(path):
        if path.startswith(str(cache.cache_folder())):
            raise OSError(f"{path}: failed to map segment from shared object")
        return ctypes.CDLL(path)

    answer()
    monkeypatch.setenv("CXX", "/none")
    assert cache.obtain(ANSWER, host_compiler, load).answer() == 42
    assert "mounted noexec" in caplog.text


def test_the_docs_array_script_requeues_its_own_task_of_a_fixed_count(tmp_path):
    page = (ROOT / "docs" / "long-sweeps.md").read_text()
    script = "#!" + page.partition("```sh\n#!")[2].partition("```")[0]
    stand_ins = {
        "hhgpu": 'echo "$@"; trap exit USR1; /bin/sleep 0.2; kill -USR1 $PPID; /bin/sleep 0.5',
        "scontrol": 'echo "$@"',
        "sleep": "",
    }
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{body}\n")
        (tmp_path / name).chmod(0o755)
    # As for `sbatch --array=3,7`, whose last task has the array's own id.
    slurm = {"ARRAY_TASK_ID": "7", "ARRAY_TASK_COUNT": "2", "ARRAY_JOB_ID": "50", "JOB_ID": "50"}
    environment = {f"SLURM_{name}": value for name, value in slurm.items()}
    environment["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    done = subprocess.run(["bash", "-c", script], env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines() == [
        "run sweep.toml --out shards/7 --shard 7/16",
        "requeue 50_7",
    ]
