"""The whole step beside the split step and Brian2, on sparse and dense networks."""

import subprocess
import sys
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import hhgpu
from benchmarks.accuracy import median_spike_error
from benchmarks.harness import ROOT, brian2_on, in_turns, paper_networks, run_chosen, show, simulate
from hhgpu.backends.cpu import describe_cpu

DENSE = {"neurons": 4000, "inhibitory": 800, "coupling": 0.002, "inhibitory_scale": 2}
DENSE |= {"poisson_rate_hz": 2000, "input_strength": 0.02}
ALL_TO_ALL = {"neurons": 1000, "connection_probability": 1, "coupling": 0.0006}
TRANSIENT_MS, BLOCKS = 200, 10
PEERS = {"Brian2's RK4": ("rk4", 1 / 32), "Brian2's exponential Euler": ("exponential_euler", 0.1)}


def networks(paper: int = 24) -> dict[str, hhgpu.Sweep]:
    quiet = {"lyapunov": 0, "spikes": False, "transient_ms": 0, "duration_ms": 500}
    return {
        "dense": hhgpu.Sweep(**DENSE, **quiet),
        "all to all": hhgpu.Sweep(**ALL_TO_ALL, **quiet),
        "cobahh": hhgpu.Sweep.from_file(ROOT / "sweeps" / "cobahh.toml", **quiet),
        "paper": hhgpu.Sweep(coupling=paper_networks(paper), **quiet),
    }


def run(sweep: hhgpu.Sweep, **keys: Any) -> pd.DataFrame:
    return hhgpu.run(sweep.replace(**keys), backend="cpu", threads=1).table


def seconds(sweep: hhgpu.Sweep, **keys: Any) -> float:
    return float(run(sweep, **keys).wall_s.sum())


def against_split() -> None:
    ways = {"split": {}, "order 2": {"order": 2}, "whole": {"stepping": "whole"}}
    for precision in ("double", "single"):
        gains = {}
        for name, sweep in networks().items():
            own = sweep.replace(precision=precision)
            rounds = in_turns({way: partial(seconds, own, **keys) for way, keys in ways.items()}, 5)
            gains[name] = rounds.rdiv(rounds.split, axis=0).median()
        show(f"Times the split step, in {precision} precision", pd.DataFrame(gains).T)


def against_brian2() -> None:
    """The graphs are the same, but Brian2 draws its own input, so each rate has a random error."""
    for name, sweep in networks(paper=8).items():
        sweep = sweep.replace(
            transient_ms=TRANSIENT_MS, duration_ms=4000 if name == "paper" else 1000
        )
        rows = {
            "converged": _ours(sweep, method="rk4", dt_ms=1 / 64, stepping="whole"),
            "split": _ours(sweep),
            "whole": _ours(sweep, stepping="whole"),
            **{peer: _theirs(name, sweep, *how) for peer, how in PEERS.items()},
        }
        table = pd.DataFrame(rows, index=["seconds", "rate_hz", "se_hz"]).T
        exact = table.loc["converged"]
        table["times Brian2's RK4"] = table.seconds["Brian2's RK4"] / table.seconds
        table["rate error (%)"] = 100 * (table.rate_hz / exact.rate_hz - 1)
        table["its standard error"] = 100 * np.hypot(table.se_hz, exact.se_hz) / exact.rate_hz
        show(name, table)


def _ours(sweep: hhgpu.Sweep, **keys: Any) -> tuple[float, float, float]:
    table = run(sweep, **keys)
    error = np.linalg.norm(table.firing_rate_se_hz) / len(table)
    return table.wall_s.sum(), table.firing_rate_hz.mean(), error


def _theirs(name: str, sweep: hhgpu.Sweep, method: str, dt_ms: float) -> tuple[float, float, float]:
    point = next(iter(sweep))
    job = {"method": method, "dt_ms": dt_ms, "duration_ms": TRANSIENT_MS + point.duration_ms}
    if name == "paper":
        job |= {"neurons": 100, "couplings": [each.coupling for each in sweep], "record": True}
    elif name != "cobahh":
        job["keys"] = {key: getattr(point, key) for key in DENSE}
    graph = {"neurons": point.neurons, "connection_probability": point.connection_probability}
    with brian2_on(hhgpu.connectivity(**graph), **job) as peer:
        answer = peer()
    counts, _ = np.histogram(answer["time_ms"], BLOCKS, (TRANSIENT_MS, job["duration_ms"]))
    rates = pd.Series(counts / (point.neurons * len(sweep) * point.duration_ms / 1000 / BLOCKS))
    return answer["wall_s"], rates.mean(), rates.sem()


def ten_times_the_synapses() -> None:
    """Each in a process of its own, for its peak memory. The total coupling stays the same."""
    sizes = {"dense": (4000, 400), "10 x neurons": (40_000, 400), "10 x in-degree": (4000, 3999)}
    rows = {}
    for name, (neurons, degree) in sizes.items():
        keys = DENSE | {"neurons": neurons, "inhibitory": neurons // 5, "coupling": 0.8 / degree}
        keys |= {"connection_probability": degree / (neurons - 1), "duration_ms": 400}
        # getrusage would give this process's peak, which a child inherits.
        script = (
            "from benchmarks.harness import simulate;"
            f"t = simulate(**{keys}, stepping='whole').table;"
            "peak_kb = open('/proc/self/status').read().split('VmHWM:')[1].split()[0];"
            "print(t.wall_s[0], t.firing_rate_hz[0], int(peak_kb) / 1000)"
        )
        answer = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
        rows[name] = [float(word) for word in answer.split()]
    show("Ten times the synapses", pd.DataFrame(rows, index=["seconds", "rate_hz", "peak MB"]).T)


def errors_beside_split() -> None:
    """Of etd4rk on 200 neurons with 80 synapses each, against the split step at 1/1024 ms."""
    shared = {"neurons": 200, "inhibitory": 40, "in_degree": 80, "current": 8, "spikes": True}
    shared |= {"starting_voltage_sd": 4, "duration_ms": 40}
    jumps = {"synapse": "exponential", "decay_ms": 5, "inhibitory_decay_ms": 10}
    cases = {
        "smooth synapses": {"coupling": 0.1},
        "jumps of 0.03 and 0.335": jumps | {"coupling": 0.03, "inhibitory_scale": 0.335 / 0.03},
        "20 kHz of input": {"coupling": 0.002, "poisson_rate_hz": 2e4, "input_strength": 0.004},
    }
    steps = [1 / 4, 1 / 16, 1 / 64, 1 / 256]
    rows = {}
    for name, keys in cases.items():
        exact = simulate(**shared, **keys, dt_ms=2**-10).spikes
        for stepping in ("split", "whole"):
            runs = (simulate(**shared, **keys, dt_ms=dt, stepping=stepping) for dt in steps)
            rows[name, stepping] = [median_spike_error(each.spikes, exact) for each in runs]
    show("Median spike-time error (ms)", pd.DataFrame(rows, index=steps).T)


if __name__ == "__main__":
    print(describe_cpu())
    run_chosen(against_split, against_brian2, ten_times_the_synapses, errors_beside_split)
