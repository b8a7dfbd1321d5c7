"""What model files, delays and single precision cost, and the benchmark COBAHH."""

import os
import subprocess
import tempfile
import time
import tomllib
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import hhgpu
from benchmarks.accuracy import median_spike_error, shared_events
from benchmarks.harness import ROOT, brian2, brian2_on, in_turns, run_chosen, show, simulate
from benchmarks.scaling import command, process_cost
from benchmarks.speed import method_speed
from hhgpu.models.file import SHIPPED
from hhgpu.sweep.methods import METHODS, TRAITS


def _relative_times(methods: tuple[str, ...], **keys: Any) -> pd.Series:
    def ratio(method: str) -> float:
        steps = {"dt_ms": TRAITS[method].dt_ms, "stiff_dt_ms": 1 / 32}
        return method_speed(method) / method_speed(method, **steps, **keys)

    return in_turns({method: partial(ratio, method) for method in methods}, 7).median()


def model_files() -> None:
    from_file = _relative_times(METHODS[:3], model=SHIPPED["hodgkin-huxley"])
    show("Time of the classic neuron from its file, over the built-in one's", from_file)
    print(f"A first run with a new model takes {_first_run_s('pospischil'):.1f} s")


def _first_run_s(model: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        empty_cache, started = os.environ | {"HHGPU_CACHE_DIR": folder}, time.perf_counter()
        tiny = command(f"{folder}/out", model=model, duration_ms=1)
        subprocess.run(tiny, env=empty_cache, check=True, capture_output=True)
        return time.perf_counter() - started


def _brian2_equations(model: dict[str, Any]) -> str:
    """Of a model file whose gates all have `steady` and `tau_ms`."""
    currents = " + ".join(f"i_{name}" for name in model["channels"])
    lines = [f"dv/dt = (current - ({currents})) / {model['capacitance']} / ms", "current"]
    lines += [
        f"{name} = {text}" for name, text in (model["constants"] | model["definitions"]).items()
    ]
    lines += [f"d{name}/dt = ({own['change']}) / ms" for name, own in model["variables"].items()]
    for name, gate in model["gates"].items():
        lines.append(f"d{name}/dt = ({gate['steady']} - {name}) / ({gate['tau_ms']}) / ms")
    for name, channel in model["channels"].items():
        lines.append(f"i_{name} = {channel['conductance']} * (v - {channel['reversal']})")
    return "".join(f"{line.replace('^', '**')} : 1\n" for line in lines)


def burster() -> None:
    """1,000 uncoupled cells of the model prinz, with RK4 at 1/32 ms in both programs."""
    currents, model = np.linspace(0, 1, 1000), tomllib.loads(SHIPPED["prinz"].read_text())
    keys = {"model": "prinz", "cells": {"current": currents}, "connection_probability": 0}
    keys |= {"poisson_rate_hz": 0, "method": "rk4", "dt_ms": 1 / 32, "duration_ms": 100}
    first = simulate(**keys, trace_ms=100, trace_neurons=[0])
    start = first.traces[["v", *model["gates"], *model["variables"]]].iloc[0].to_dict()
    job = {"equations": _brian2_equations(model), "threshold": model["threshold"], "start": start}
    job |= {"currents": currents.tolist(), "method": "rk4", "dt_ms": 1 / 32, "duration_ms": 100}
    with brian2_on(hhgpu.connectivity(connection_probability=0), **job) as peer:
        answers = [(peer(), simulate(**keys).table.iloc[0]) for _ in range(3)]
    gain = np.median([theirs["wall_s"] / ours.wall_s for theirs, ours in answers])
    theirs, ours = answers[0]
    print(f"{gain:.2g} times as fast; {ours.spike_count} spikes, and {theirs['count']} in Brian2")
    print(f"A first run with it takes {_first_run_s('prinz'):.0f} s")


def noise() -> None:
    """The noise is too weak to change the rates, which would change the cost."""
    times = {key: _relative_times(METHODS[:3], **{key: 0.01}) for key in ("white_noise", "ou_sd")}
    show("Time over that without noise", pd.DataFrame(times))


def traub_miles() -> None:
    """The paper's graph, with one list of inputs for both programs."""
    couplings, events = np.linspace(0, 0.007, 8).tolist(), shared_events(300)
    keys = {"model": "traub-miles", "poisson_rate_hz": 0, "events": events, "duration_ms": 300}

    def ours(**solver: Any) -> tuple[float, pd.DataFrame]:
        result = simulate(**keys, coupling=couplings, spikes=True, **solver)
        network = pd.Index(result.table.point).get_indexer(result.spikes.point)
        spikes = result.spikes.assign(neuron=result.spikes.neuron + 100 * network)
        return result.table.wall_s.sum(), spikes

    lists = [column.tolist() for column in events.values()]
    job = {"model": "traub-miles", "method": "rk4", "dt_ms": 1 / 32, "duration_ms": 300}
    with brian2(couplings, **job, events=lists) as peer:
        runs = {"brian2": lambda: ((answer := peer())["wall_s"], pd.DataFrame(answer))}
        runs |= {method: partial(ours, method=method) for method in METHODS[:3]}
        rounds = in_turns({name: lambda run=run: run()[0] for name, run in runs.items()}, 5)
        exact = ours(method="rk4", dt_ms=1 / 512)[1]
        errors = {name: median_spike_error(run()[1], exact) for name, run in runs.items()}
    gains = rounds.rdiv(rounds.brian2, axis=0).median()
    show("At the default steps", pd.DataFrame({"times Brian2": gains, "error (ms)": errors}))


def delays() -> None:
    show("Time with a delay of 1 ms, over that without", _relative_times(METHODS, delay_ms=1))
    rows = {
        (neurons, delay_ms): process_cost(
            neurons=neurons, in_degree=100, coupling=0.002, delay_ms=delay_ms, duration_ms=60
        )["peak MB"]
        for neurons in (10_000, 100_000)
        for delay_ms in (0, 1, 50)
    }
    show("Peak MB, by neurons and delay in ms", pd.Series(rows).unstack())


def cobahh() -> None:
    sweep = hhgpu.Sweep.from_file(ROOT / "sweeps" / "cobahh.toml", spikes=False, graph_seed=0)

    def rate(**keys: Any) -> dict[str, float]:
        table = hhgpu.run(sweep.replace(seed=[0, 1], duration_ms=7000, **keys), backend="cpu").table
        error = np.hypot(*table.firing_rate_se_hz) / 2
        return {"Hz": table.firing_rate_hz.mean(), "error": error, "CV": table.isi_cv.mean()}

    rows = {"example": rate(), "rk4 at 1/64": rate(method="rk4", dt_ms=1 / 64)}
    edges = hhgpu.connectivity(neurons=4000, connection_probability=0.02)
    with brian2_on(edges, method="exponential_euler", dt_ms=0.1, duration_ms=10_200) as peer:
        answer = peer()
    spikes = pd.DataFrame(answer).query("time_ms >= 200")
    blocks = spikes.groupby((spikes.time_ms - 200) // 500).size() / 4000 / 0.5
    intervals = spikes.groupby("neuron").time_ms.diff().groupby(spikes.neuron)
    cv = (intervals.std(ddof=0) / intervals.mean())[intervals.count() > 1].mean()
    rows["Brian2's example"] = {"Hz": blocks.mean(), "error": blocks.sem(), "CV": cv}
    show("Rates with their standard errors", pd.DataFrame(rows).T)
    with brian2_on(edges, method="exponential_euler", dt_ms=0.1, duration_ms=700) as peer:
        short = partial(hhgpu.run, sweep.replace(duration_ms=500), backend="cpu", threads=1)
        gains = [peer()["wall_s"] / short().table.wall_s[0] for _ in range(3)]
    print(f"The example is {np.median(gains):.2f} times as fast as Brian2's")


def precisions() -> None:
    sweep = hhgpu.Sweep.from_file(ROOT / "sweeps" / "paper.toml")
    result = hhgpu.run(sweep.replace(precision=["double", "single"]), backend="cpu")
    table = result.table.set_index(["precision", "method", "coupling"]).sort_index()
    errors = 100 * abs(table.firing_rate_hz["single"] / table.firing_rate_hz["double"] - 1)
    regular = table.lyapunov_per_ms["double"] < 0
    show("Largest change of a rate outside chaos (%)", errors[regular].groupby("method").max())
    rates = table.firing_rate_hz["double"].unstack("method")
    off = 100 * abs(rates.div(rates.rk4, axis=0) - 1)
    show(
        "Largest rate error against rk4 (%), by whether regular", off.groupby(regular["rk4"]).max()
    )
    edges = result.regime_edges().set_index(["method", "becomes", "precision"])
    show("The edges of chaos", edges.sort_index())


if __name__ == "__main__":
    run_chosen(model_files, burster, noise, traub_miles, delays, cobahh, precisions)
