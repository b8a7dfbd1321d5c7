"""Speed against Brian2, and what exponents, threads, small batches and start-up cost."""

import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from typing import Any

import pandas as pd

from benchmarks.harness import (
    ROOT,
    brian2,
    in_turns,
    paper_networks,
    run_chosen,
    show,
    simulate,
    speed,
)
from hhgpu.backends.cpu import describe_cpu
from hhgpu.sweep.methods import METHODS

ROUNDS = 9
# About a third of a second each, like a run of the peer.
DURATION_MS = {"rk4": 250, "adaptive": 600, "etd4rk": 800, "library": 1000}


def method_speed(method: str, networks: int = 24, share: float = 1, **keys: Any) -> float:
    couplings = paper_networks(networks) if networks > 1 else 0.05
    duration_ms = share * DURATION_MS[method] * 24 / networks
    return speed(coupling=couplings, method=method, duration_ms=duration_ms, **keys)


def against_brian2() -> None:
    ours = {
        f"{method}, {precision}": partial(method_speed, method, precision=precision)
        for precision in ("double", "single")
        for method in METHODS
    }
    with brian2(paper_networks(8), method="rk4", dt_ms=1 / 32, duration_ms=60) as peer:
        rounds = in_turns({"brian2": lambda: 8 * 0.06 / peer()["wall_s"]} | ours, ROUNDS)
    ratios = rounds.div(rounds.brian2, axis=0).median()
    show("Network seconds a second", pd.DataFrame({"best": rounds.max(), "times Brian2": ratios}))


def batches() -> None:
    def relative_speeds(method: str) -> pd.Series:
        trials = {count: partial(method_speed, method, count) for count in (24, 1, 4, 96)}
        rounds = in_turns(trials, ROUNDS)
        return rounds.div(rounds[24], axis=0).median()

    table = pd.DataFrame({method: relative_speeds(method) for method in METHODS})
    show("Speed by networks in the sweep, over that at 24", table.loc[[1, 4, 96]])


def exponents() -> None:
    cases = {
        "none": {},
        "1": {"lyapunov": 1},
        "20": {"lyapunov": 20, "share": 0.2},
        "1 by separation": {"lyapunov": 1, "lyapunov_method": "separation"},
    }

    def costs(method: str) -> pd.Series:
        trials = {name: partial(method_speed, method, **keys) for name, keys in cases.items()}
        rounds = in_turns(trials, ROUNDS)
        return rounds.rdiv(rounds["none"], axis=0).median()

    show("Time over that without", pd.DataFrame({method: costs(method) for method in METHODS}))


def whole_spectrum() -> None:
    result = simulate(method="rk4", duration_ms=200, lyapunov=600)
    figures = {
        "seconds for a simulated second": 5 * result.table.wall_s[0],
        "exponents without a flag": (result.spectrum.lyapunov_flag == "").sum(),
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000,
    }
    show("All 600 exponents of the paper's network, by rk4", pd.Series(figures))


def threads() -> None:
    sweeps = {
        "even": {"coupling": paper_networks(48), "method": "library", "duration_ms": 5000},
        "uneven": {
            "coupling": [0, 0.01, 0.05, 0.1],
            "neurons": [20, 100, 250],
            "method": METHODS,
            "duration_ms": 1500,
        },
    }

    def seconds(name: str, count: int) -> float:
        started = time.perf_counter()
        simulate(count, **sweeps[name])
        return time.perf_counter() - started

    def gain(name: str) -> float:
        return seconds(name, 1) / seconds(name, 2)

    rounds = in_turns({name: partial(gain, name) for name in sweeps}, ROUNDS)
    show("Speed-up from 2 threads, whole run: quartiles", rounds.quantile([0.25, 0.5, 0.75]))


def start_up() -> None:
    def seconds(*arguments: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "hhgpu", *arguments],
                cwd=folder,
                capture_output=True,
                check=True,
            )
            return time.perf_counter() - started

    tiny = ["run", str(ROOT / "sweeps" / "quick.toml"), "--out=out", "--set=method=library"]
    tiny += ["--set=duration_ms=10", "--set=transient_ms=0"]
    rounds = in_turns(
        {"--help": partial(seconds, "--help"), "a tiny run": partial(seconds, *tiny)}, 9
    )
    show("Seconds from the shell", rounds.agg(["min", "median"]))


if __name__ == "__main__":
    print(describe_cpu())
    run_chosen(against_brian2, batches, exponents, whole_spectrum, threads, start_up)
