"""Gap junctions and graded synapses: beside Brian2, beside uncoupled cells, and as they grow."""

import tracemalloc
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import hhgpu
from benchmarks.harness import brian2_on, in_turns, run_chosen, show
from hhgpu.networks.neurons import currents_of

DT_MS = 1 / 32
GABA = {"reversal": -75, "open": "s"}
GABA["gates"] = {"s": {"alpha": "12 / (1 + exp(-v_pre / 2))", "beta": 0.1}}
CELLS = {"model": "wang-buzsaki", "current": 1, "current_sd": 0.03, "starting_voltage_sd": 5}


def _run(sweep: hhgpu.Sweep, **keys: Any) -> hhgpu.Result:
    return hhgpu.run(sweep.replace(**keys), backend="cpu", threads=1)


def _seconds(sweep: hhgpu.Sweep) -> float:
    return float(_run(sweep).table.wall_s.sum())


def _inhibited(neurons: int, conductance: Any, **graph: Any) -> dict[str, Any]:
    onto = {"pre": "I", "post": "I", "synapse": "gaba", "total_conductance": conductance}
    return {
        "populations": {"I": CELLS | {"neurons": neurons}},
        "synapses": {"gaba": GABA},
        "projections": {"inhibition": onto | graph},
    }


def _median_error(found: pd.DataFrame, true: pd.DataFrame) -> float:
    """Of each neuron's spikes in their order."""
    both = (own.assign(k=own.groupby("neuron").cumcount()) for own in (found, true))
    paired = pd.merge(*both, on=["neuron", "k"])
    return float((paired.time_ms_x - paired.time_ms_y).abs().median())


def against_brian2() -> None:
    keys = {"method": "rk4", "dt_ms": DT_MS, "duration_ms": 100, "lyapunov": 0, "spikes": True}
    rows = {}
    for networks in (8, 1):
        totals = np.linspace(0.1, 0.17, networks)
        sweep = hhgpu.Sweep(**_inhibited(400, totals, in_degree=60), **keys)
        (part,) = next(iter(sweep)).parts
        one = sweep.replace(**{"inhibition.total_conductance": totals[0]})
        first = _run(one, duration_ms=1, trace_ms=1).traces.query("time_ms == 0")
        start = first[["v", "h", "n"]].to_dict("list") | {"current": currents_of(part).tolist()}
        job = {"start": start, "conductances": list(totals / 60), "threshold": part.threshold}
        edges = hhgpu.connectivity(**_inhibited(400, 1, in_degree=60))
        with brian2_on(edges, inhibited=job, **keys) as peer:
            theirs = pd.DataFrame({name: peer()[name] for name in ("neuron", "time_ms")})
            trials = {"ours": partial(_seconds, sweep), "Brian2": lambda p=peer: p()["wall_s"]}
            rounds = in_turns(trials, 7)
        true = _run(one, dt_ms=1 / 512).spikes
        rows[networks] = rounds.median().to_dict() | {
            "times": (rounds.Brian2 / rounds.ours).median(),
            "our error (ms)": _median_error(_run(one).spikes, true),
            "its error (ms)": _median_error(theirs.query("neuron < 400"), true),
        }
    show("Networks of 400 cells with 60 graded synapses each; seconds", pd.DataFrame(rows).T)


def all_to_all() -> None:
    keys = {"method": "rk4", "dt_ms": DT_MS, "duration_ms": 50, "lyapunov": 0}
    sweeps = {n: hhgpu.Sweep(**_inhibited(n, 0.1, probability=1), **keys) for n in (1000, 10_000)}
    rounds = in_turns({n: partial(_seconds, sweep) for n, sweep in sweeps.items()}, 5)
    peaks = {}
    for neurons, sweep in sweeps.items():
        tracemalloc.start()
        _run(sweep, duration_ms=1)
        peaks[neurons] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    table = pd.DataFrame({"seconds": rounds.median(), "peak MB": peaks})
    table.loc["ratio"] = (rounds[10_000] / rounds[1000]).median(), peaks[10_000] / peaks[1000]
    show("All to all, by neurons", table)


def small_circuits() -> None:
    """2,000 circuits, and as many neurons without coupling in the released keys."""
    values, rows = np.linspace(0.01, 0.1, 2000), {}
    junctions = {"pre": "I", "post": "I", "synapse": "gap", "conductance": 0.02, "probability": 1}
    ring = {"a": ("b", 2), "b": ("c", 1), "c": ("a", 2)}
    onto = {"synapse": "gaba", "conductance": 0.05, "probability": 1}
    three = _inhibited(3, values, probability=1)
    cases = {
        "3 cells, graded synapses": three,
        "3 cells, both couplings": three
        | {"projections": three["projections"] | {"gaps": junctions}},
        "5 cells in 3 populations, a constant swept": {
            "populations": {name: CELLS | {"neurons": size} for name, (_, size) in ring.items()},
            "synapses": {"gaba": GABA},
            "projections": {
                f"from_{a}": {"pre": a, "post": b, **onto} for a, (b, _) in ring.items()
            }
            | {"gaps": junctions | {"pre": "a", "post": "b"}},
            "b.g_k": 9 + values,
        },
    }
    for method in ("rk4", "etd4rk"):
        keys = {"method": method, "dt_ms": DT_MS, "duration_ms": 150, "lyapunov": 0}
        alone = {"neurons": 100, "seed": range(60), "connection_probability": 0}
        sweeps = {name: hhgpu.Sweep(**tables, **keys) for name, tables in cases.items()}
        sweeps["alone"] = hhgpu.Sweep(**CELLS, **alone, poisson_rate_hz=0, **keys)
        rounds = in_turns({name: partial(_seconds, sweep) for name, sweep in sweeps.items()}, 3)
        rounds /= [len(sweep) * next(iter(sweep)).neurons for sweep in sweeps.values()]
        rows[method] = rounds.div(rounds.pop("alone"), axis=0).median()
    show("The cost of a neuron, over that of an uncoupled one", pd.DataFrame(rows))


if __name__ == "__main__":
    run_chosen(against_brian2, all_to_all, small_circuits)
