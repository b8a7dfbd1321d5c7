"""Circuits beside Brian2, and beside the same network in the released keys."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import welch

import hhgpu
from benchmarks.harness import ROOT, brian2_on, in_turns, paper_networks, run_chosen, show
from hhgpu.networks.neurons import currents_of
from hhgpu.networks.projections import synapses_of

TRIALS, TRANSIENT_MS, DURATION_MS, DECAY_MS = 8, 200, 1000, 9


def _run(sweep: hhgpu.Sweep, **keys: Any) -> hhgpu.Result:
    return hhgpu.run(sweep.replace(**keys), backend="cpu", threads=1)


def _measures(trial: Any, time_ms: Any, size: int) -> tuple[Any, Any]:
    """Each trial's rate, and the frequency from 20 to 70 Hz at which its spikes have most power."""
    edges = np.arange(TRIALS + 1), np.arange(TRANSIENT_MS, TRANSIENT_MS + DURATION_MS + 1)
    counts = np.histogram2d(trial, time_ms, edges)[0]
    frequencies, power = welch(counts, 1000, nperseg=DURATION_MS, nfft=16 * DURATION_MS)
    power[:, (frequencies < 20) | (frequencies > 70)] = 0
    return counts.mean(axis=1) * 1000 / size, frequencies[power.argmax(axis=1)]


def _row(seconds: float, e: tuple[Any, Any], i: tuple[Any, Any]) -> dict[str, float]:
    row = {"seconds": seconds}
    for name, values in {"E (Hz)": e[0], "I (Hz)": i[0], "rhythm (Hz)": i[1]}.items():
        row |= {name: values.mean(), f"{name[0]} se": pd.Series(values).sem()}
    return row


def _ours(sweep: hhgpu.Sweep, **keys: Any) -> dict[str, float]:
    result = _run(sweep, **keys)
    spikes = result.spikes.assign(
        trial=pd.Index(result.table.point).get_indexer(result.spikes.point)
    )
    by_population = zip(spikes.groupby("population"), (80, 20), strict=True)
    found = (_measures(own.trial, own.time_ms, size) for (_, own), size in by_population)
    return _row(result.table.wall_s.sum(), *found) | {"dt_ms": result.table.dt_ms[0]}


def _theirs(sweep: hhgpu.Sweep, dt_ms: float) -> dict[str, float]:
    """On the same graphs, currents and starting states. Brian2 draws its own input."""
    points, sizes = list(sweep), (80, 20)
    first = _run(sweep, transient_ms=0, duration_ms=1, trace_ms=1).traces.query("time_ms == 0")
    start = {
        n: own[["v", "m", "h", "n"]].dropna(axis=1).to_dict("list")
        for n, own in first.groupby("population")
    }
    start["E"]["current"] = np.concatenate([currents_of(p.parts[0]) for p in points]).tolist()
    projections = []
    for k, own in enumerate(points[0].projections):
        drawn = [synapses_of(point, point.projections[k]) for point in points]
        pre = np.concatenate([d.pre + t * sizes[own.pre] for t, d in enumerate(drawn)])
        post = np.concatenate([d.post + t * sizes[own.post] for t, d in enumerate(drawn)])
        projections.append((own.pre, own.post, pre.tolist(), post.tolist(), own.strength))
    (drive,) = points[0].inputs
    job = {"sizes": [TRIALS * size for size in sizes], "start": start, "projections": projections}
    job |= {"thresholds": {each.name: each.point.threshold for each in points[0].populations}}
    job |= {"decay_ms": DECAY_MS, "rate_hz": drive.poisson_rate_hz, "input": drive.strength}
    how = {"method": "rk4", "dt_ms": dt_ms, "duration_ms": TRANSIENT_MS + DURATION_MS}
    with brian2_on(hhgpu.connectivity(connection_probability=0), ping=job, **how) as peer:
        answer = peer()
    by_population = zip(answer["spikes"], sizes, strict=True)
    found = (_measures(np.array(i) // size, t, size) for (i, t), size in by_population)
    return _row(answer["wall_s"], *found) | {"dt_ms": dt_ms}


def ping() -> None:
    keys = {"E.current": 2, "gaba.decay_ms": DECAY_MS, "seed": range(TRIALS), "field_ms": None}
    sweep = hhgpu.Sweep.from_file(ROOT / "sweeps" / "ping.toml", **keys)
    rows = {
        "converged": _ours(sweep, dt_ms=1 / 128),
        "default": _ours(sweep),
        "Brian2": _theirs(sweep, 1 / 32),
    }
    table = pd.DataFrame(rows).T
    show("sweeps/ping.toml", table.assign(times=table.seconds["Brian2"] / table.seconds))


def the_papers_network() -> None:
    couplings, peak = paper_networks(24), 0.5 * (0.5 / 3) ** (0.5 / 2.5)
    shared = {"lyapunov": 0, "duration_ms": 500}
    onto, edges = {"post": "E", "synapse": "ampa"}, hhgpu.connectivity()
    sweeps = {
        "keys": hhgpu.Sweep(**shared, edges=edges, coupling=couplings, stepping="whole"),
        "circuit": hhgpu.Sweep(
            populations={"E": {"neurons": 100}},
            synapses={"ampa": {"reversal": 0, "rise_ms": 0.5, "decay_ms": 3}},
            projections={
                "ee": {
                    "pre": "E",
                    "edges": edges,
                    "conductance": peak * np.array(couplings),
                    **onto,
                },
                "drive": {"poisson_rate_hz": 100, "conductance": 0.1 * peak, **onto},
            },
            **shared,
        ),
    }
    rounds = in_turns({n: lambda s=s: _run(s).table.wall_s.sum() for n, s in sweeps.items()}, 9)
    print(f"As a circuit it has {(rounds['keys'] / rounds.circuit).median():.2f} of the speed")


if __name__ == "__main__":
    run_chosen(ping, the_papers_network)
