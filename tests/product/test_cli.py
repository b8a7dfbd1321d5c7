"""The command line, as a user meets it."""

import re
import subprocess
import sys

import pytest

import hhgpu
from hhgpu.cli import progress
from tests.helpers import METHODS, ROOT, cli

QUICK = ROOT / "sweeps" / "quick.toml"


def test_the_quick_sweep_shows_three_regimes_and_leaves_a_plot(tmp_path):
    done = cli("run", QUICK, "--out", tmp_path, "--plot")
    assert done.returncode == 0, done.stderr
    assert done.stderr.startswith("Back end: ")
    edges = re.findall(r"^ *(0\.\d+) .* (chaotic|regular) +True$", done.stdout, re.MULTILINE)
    assert [(float(place), regime) for place, regime in edges] == [
        (pytest.approx(0.037, abs=0.004), "chaotic"),
        (pytest.approx(0.0755, abs=0.005), "regular"),
    ]
    (tmp_path / "sweep.png").unlink()
    assert cli("plot", tmp_path).returncode == 0
    assert (tmp_path / "sweep.png").exists()


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--set=copling=1", "did you mean 'coupling'?"),
        ("--set=coupling=nan", "finite"),
        ("--set=dt_ms=-1", "dt_ms = -1"),
        ("--set=method=[]", "empty list"),
        ("--set=method=[rk4]", "quote the words"),
        ("--set=edges=missing.csv", "cannot read"),
        ("--set=coupling", "KEY=VALUE"),
        ("--backend=gpu", "use one of: auto, cpu, cuda"),
        ("--threads=0", "threads = 0"),
        ("--devices=a", "as in 0,1"),
    ],
)
def test_bad_input_is_one_line_and_status_2_before_anything_runs(tmp_path, option, message):
    done = cli("run", QUICK, "--out", tmp_path / "out", option)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert message in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_diverged_point_is_status_3(tmp_path):
    settings = ['method=["rk4","etd4rk"]', "dt_ms=0.25", "coupling=0.05", "duration_ms=50"]
    done = cli("run", QUICK, "--out", tmp_path, *(f"--set={setting}" for setting in settings))
    assert done.returncode == 3
    assert "Failed at method = rk4: diverged at" in done.stderr
    assert hhgpu.load(tmp_path).table.status.tolist() == ["diverged", "ok"]


def test_exponents_that_count_as_zero_are_named(tmp_path):
    settings = "neurons=1", "poisson_rate_hz=0", "coupling=0", "current=[10,12,15,20]"
    settings += "g_k=[33,36]", "transient_ms=100", "duration_ms=1000"
    done = cli("run", QUICK, "--out", tmp_path, *(f"--set={setting}" for setting in settings))
    positive = (hhgpu.load(tmp_path).table.lyapunov_per_ms > 0).sum()
    assert "does not change sign" in done.stdout
    assert re.search(rf"At {positive} points?, an exponent of up to .* counts as 0", done.stdout)


def test_init_and_dry_run(tmp_path):
    assert cli("init", cwd=tmp_path).returncode == 0
    assert "exists already" in cli("init", cwd=tmp_path).stderr
    listed = cli("run", "sweep.toml", "--out=out", "--dry-run", "--set=method=rk4", cwd=tmp_path)
    assert len(re.findall(r"\d+ kB$", listed.stdout, re.MULTILINE)) == 11
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.toml"]


@pytest.mark.parametrize(("name", "points"), [("paper", 164), ("phase_diagram", 400)])
def test_the_example_sweeps(name, points):
    assert len(hhgpu.Sweep.from_file(ROOT / "sweeps" / f"{name}.toml")) == points


@pytest.mark.slow
def test_info_and_bench(tmp_path):
    assert re.search(r"\d doubles a vector(.|\n)*GPU", cli("info").stdout)
    shown = cli("bench", "--backend=cpu", "--seconds=0.02", cwd=tmp_path).stdout
    assert (tmp_path / "hhgpu-bench.txt").read_text().endswith(shown)
    rows = [line.split() for line in shown.splitlines()[-4:]]
    assert [row[0] for row in rows] == METHODS
    assert all(float(speed) > 0 for row in rows for speed in row[3:])


def test_progress_gives_the_time_left(monkeypatch, capsys):
    now = [100.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    with progress.shown_progress() as report:
        report(0)
        now[0] += 30
        report(0.25)
    assert capsys.readouterr().err == "25% done, 0:01:30 left\n"


def test_help_needs_no_numpy_and_importing_needs_no_cuda():
    code = (
        "import sys, hhgpu.cli.main; assert 'numpy' not in sys.modules;"
        "import hhgpu; hhgpu.run, hhgpu.Sweep, hhgpu.plot; assert 'cupy' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
