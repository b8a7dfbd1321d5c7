"""Time and memory as networks, graphs, sweeps and runs grow."""

import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd

import hhgpu
from benchmarks.harness import ROOT, in_turns, run_chosen, show, speed

TEMPLATE = ROOT / "sweeps" / "template.toml"
LARGE = {"neurons": 100_000, "connection_probability": 0.001, "coupling": 0.002}
# A child's peak starts from its parent's size, so a small process has to stand in between.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command(folder: str, **keys: object) -> list[str | Path]:
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    return [
        sys.executable,
        "-m",
        "hhgpu",
        "run",
        TEMPLATE,
        "--backend=cpu",
        "--out",
        folder,
        *settings,
    ]


def cost_of(arguments: list[str | Path]) -> dict[str, float]:
    started = time.perf_counter()
    peak_kb = subprocess.check_output([sys.executable, "-c", PEAK, *arguments])
    return {"s": time.perf_counter() - started, "peak MB": int(peak_kb) / 1000}


def process_cost(**keys: object) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        cost = cost_of(command(folder, **keys))
        written = sum(
            path.stat().st_size for path in Path(folder).rglob("*.parquet") if path.is_file()
        )
        return cost | {"written MB": written / 1e6}


def network_size() -> None:
    """100 synapses a neuron, weak enough for the same 12 Hz at every size."""

    def microseconds(order: int, neurons: int) -> float:
        graph = {"neurons": neurons, "connection_probability": 100 / neurons, "coupling": 0.002}
        return 1e6 / neurons / speed(**graph, order=order, duration_ms=100)

    sizes = [100, 1000, 10_000, 100_000]
    best = in_turns({(o, n): partial(microseconds, o, n) for o in (4, 2) for n in sizes}, 4).min()
    table = pd.DataFrame({f"order {o}": {n: best[o, n] for n in sizes} for o in (4, 2)})
    show("Microseconds per neuron and simulated second, etd4rk", table)
    show(
        "100,000 neurons, 100 weighted synapses each, exponent",
        pd.Series(process_cost(**LARGE, weights="lognormal", duration_ms=50)),
    )


def density() -> None:
    """1,000 neurons, with S times the in-degree that of the paper's network at S = 0.02."""
    ways = {"split": {}, "whole": {"stepping": "whole"}, "order 2": {"order": 2, "dt_ms": 1 / 8}}
    gains = {}
    for degree in (3, 10, 30, 100, 300, 999):
        network = {"neurons": 1000, "connection_probability": degree / 999, "duration_ms": 300}
        own = partial(speed, **network, coupling=0.2 / degree)
        rounds = in_turns({way: partial(own, **keys) for way, keys in ways.items()}, 5)
        gains[degree] = rounds.div(rounds.split, axis=0).median()
    show("Times the split step at 1/4 ms, by in-degree, etd4rk", pd.DataFrame(gains))


def long_sweeps() -> None:
    recording = {
        "method": "library",
        "lyapunov": 0,
        "spikes": "true",
        "trace_ms": 1,
        "trace_neurons": "[0,1]",
    }
    rows = {}
    for points in (1000, 10_000):
        couplings = f"{{start=0,stop=0.1,num={points}}}"
        rows[f"{points} points of 0.2 s"] = process_cost(
            **recording, coupling=couplings, duration_ms=200
        )
    for seconds in (60, 600):
        couplings = "{start=0,stop=0.1,num=4}"
        rows[f"4 points of {seconds} s"] = process_cost(
            **recording, coupling=couplings, duration_ms=1000 * seconds
        )
    show("Spikes and traces, on all cores", pd.DataFrame(rows).T)


def merging() -> None:
    rows = {}
    for count in (100, 1000):
        sweep = hhgpu.Sweep(seed=range(count), duration_ms=100, lyapunov=0, spikes=True)
        with tempfile.TemporaryDirectory() as folder:
            shards = [f"{folder}/{k}" for k in range(count)]
            for k, shard in enumerate(shards):
                hhgpu.run(sweep, shard, backend="cpu", threads=1, shard=(k, count))
            merge = [sys.executable, "-m", "hhgpu", "merge", *shards, "--out", f"{folder}/all"]
            rows[count] = cost_of(merge)
    show("Merging, by shards", pd.DataFrame(rows).T)


def interruption() -> None:
    def seconds(number: int, **keys: object) -> float:
        with tempfile.TemporaryDirectory() as folder:
            process = subprocess.Popen(
                command(folder, **keys, duration_ms=1e6), stderr=subprocess.DEVNULL
            )
            time.sleep(5)
            started = time.perf_counter()
            process.send_signal(number)
            assert process.wait() == 130
            return time.perf_counter() - started

    times = {
        "SIGINT, 11 networks": seconds(signal.SIGINT, spikes="true"),
        "SIGTERM, 100,000 neurons": seconds(signal.SIGTERM, **LARGE),
    }
    show("Seconds from the signal to the exit", pd.Series(times))


if __name__ == "__main__":
    run_chosen(network_size, density, long_sweeps, merging, interruption)
