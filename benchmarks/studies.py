"""The four published circuits of docs/studies.md: their numbers, and the figures of that page."""

from typing import Any

import numpy as np
import pandas as pd

import hhgpu
from benchmarks.harness import ROOT, run_chosen, show
from hhgpu.plots.style import BLUE, GREEN, PAGE_IN, VERMILION, label, panels, styled


def _run(name: str, **keys: Any) -> hhgpu.Result:
    return hhgpu.run(hhgpu.Sweep.from_file(ROOT / "sweeps" / f"{name}.toml", **keys), backend="cpu")


def _save(figure: Any, name: str) -> None:
    figure.savefig(ROOT / "docs" / "images" / f"{name}.png", dpi=130)


def _times(spikes: pd.DataFrame, neuron: int) -> Any:
    return spikes.time_ms[spikes.neuron == neuron].to_numpy()


def _of(table: pd.DataFrame, point: int) -> pd.DataFrame:
    return table[table.point == point]


def interneurons() -> None:
    given = {"seed": 0, "I.current_sd": None, "I.starting_voltage_sd": None}
    alone = {"I.neurons": 1, "inhibition.probability": None}
    alone["inhibition.edges"] = {"pre": [0], "post": [0]}
    periods = {}
    for phi, current in ((5, 1), (3.33, 1.2), (2, 1.4)):
        spikes = _run(
            "interneurons", **given, **alone, **{"I.phi": phi, "I.current": current}
        ).spikes
        periods[f"phi = {phi}"] = f"{np.diff(spikes.time_ms)[-1]:.4f}"
    show("The period of a cell that inhibits itself", pd.Series(periods))

    rows = {}
    for phi, current, spread in ((5, 1, 0), (2, 1.4, 0), (5, 1, 0.03), (5, 1, 0.1)):
        cells = {"starting_voltage": np.linspace(-68, -55, 100)}
        cells["current"] = current + np.linspace(-spread, spread, 100)
        result = _run("interneurons", **given, **{"I.phi": phi, "I.cells": cells})
        last = result.spikes.groupby("neuron").time_ms.max()
        rows[phi, spread] = {
            "kappa": result.coherence().coherence[0],
            "rate (Hz)": result.table.firing_rate_hz[0],
            "in the last volley": int((last > last.max() - 5).sum()),
        }
    show("100 cells, by phi and the even spread of the currents", pd.DataFrame(rows).T)

    result = _run("interneurons")
    table = result.table.merge(result.coherence())
    figure, (left, middle, right) = panels(1, 3, PAGE_IN, 2.4)
    left.plot(table["I.current_sd"], table.coherence, "o", color=BLUE, alpha=0.4)
    left.plot(table.groupby("I.current_sd").coherence.mean(), color=BLUE)
    left.set(xlabel="Spread of the currents (µA/cm²)", ylabel="Coherence κ", title="Five seeds")
    for ax, spread in ((middle, 0.005), (right, 0.05)):
        own = _of(result.spikes, table.point[table["I.current_sd"] == spread].iloc[0])
        ax.plot(own.time_ms, own.neuron, "k|", ms=1.5)
        ax.set(xlim=(850, 1000), xlabel=label("time_ms"), ylabel="Neuron", title=f"Spread {spread}")
    _save(figure, "interneurons")


def antiphase() -> None:
    result, rows = _run("antiphase"), {}
    figure, axes = panels(3, 1, PAGE_IN, 3.6, sharex=True)
    for ax, point, g in zip(
        axes, result.table.point, result.axes["junction.conductance"], strict=True
    ):
        first, second = (_times(_of(result.spikes, point), neuron) for neuron in (0, 1))
        period = np.diff(first)[-1]
        lag = abs(second - first[-2]).min() / period
        rows[g] = {"period": f"{period:.3f}", "lag in periods": f"{lag:.4f}"}
        for (_, own), style in zip(
            _of(result.traces, point).groupby("neuron"), ("-", "--"), strict=True
        ):
            ax.plot(own.time_ms, own.v, style, color=BLUE if style == "-" else VERMILION)
        ax.set(ylabel=label("v"), title=f"g = {g:g}")
    axes[-1].set_xlabel(label("time_ms"))
    _save(figure, "antiphase")
    show("Spiking cells, by g", pd.DataFrame(rows).T)

    bursting = dict.fromkeys(("pair.s_free", "pair.s_start", "pair.lam", "trace_ms"))
    times = {"transient_ms": 40_000, "duration_ms": 110_000}
    result, rows = _run("antiphase", **bursting, **times, **{"junction.conductance": [0, 0.06]}), {}
    for point, g in zip(result.table.point, (0, 0.06), strict=True):
        whole = _of(result.bursts(gap_ms=2000), point).query("neuron == 0").iloc[1:-1]
        periods = whole.start_ms.diff()
        rows[g] = {"spikes": sorted(set(whole.spikes)), "period": f"{periods.mean():.1f}"}
        rows[g]["its s.d."] = f"{periods.std():.1f}"
    show("Bursting cells, by g", pd.DataFrame(rows).T)


def hub() -> None:
    keys, rows = ["electrical.conductance", "chemical.conductance"], {}
    for values in ((0, 0), (1.5, 1.5), (2.5, 2.5), (6, 2)):
        spikes = _run("hub", **dict(zip(keys, values, strict=True)), spikes=True).spikes
        cells = {"f1": 0, "hub": 4, "s1": 3}
        rows[values] = {name: 1000 / np.diff(_times(spikes, i)).mean() for name, i in cells.items()}
    show("Frequencies in Hz, by g_el and g_A", pd.DataFrame(rows).T)

    result = _run("hub")
    rates = result.neurons.pivot(index="point", columns="name", values="firing_rate_hz")
    table = result.table.join(rates, on="point").assign(per_s=lambda t: 1000 * t.lyapunov_per_ms)
    figure, axes = panels(2, 2, PAGE_IN, 5.2, sharex=True, sharey=True)
    titles = {"hub": "The hub", "per_s": "The largest exponent", "f2": "f2", "s2": "s2"}
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        grid, reach = (
            table.pivot(index=keys[0], columns=keys[1], values=name),
            table.per_s.abs().max(),
        )
        colours = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
        colours = colours if name == "per_s" else {"vmin": 0.25, "vmax": 0.85}
        mesh = ax.pcolormesh(grid.columns, grid.index, grid, shading="nearest", **colours)
        figure.colorbar(mesh, label="Exponent (1/s)" if name == "per_s" else "Frequency (Hz)")
        ax.set_title(title)
    figure.supxlabel("Inhibition of the hub (nS)", fontsize=8)
    figure.supylabel("Gap junctions (nS)", fontsize=8)
    _save(figure, "hub")
    print(f"The map took {result.table.wall_s.sum():.0f} s of one thread")
    show("Its exponents, in 1/s", table.per_s.describe(percentiles=[0.05, 0.5, 0.95]))
    print(f"Above 0.05/s: {int((table.per_s > 0.05).sum())} of {len(table)}")


def pyloric() -> None:
    result = _run("pyloric")
    show("The first spikes", result.spikes.groupby("neuron").time_ms.first().map("{:.3f}".format))
    figure, axes = panels(3, 1, PAGE_IN, 3.6, sharex=True)
    for ax, name, colour, (_, own) in zip(
        axes,
        ("AB/PD", "LP", "PY"),
        (BLUE, VERMILION, GREEN),
        result.traces.groupby("neuron"),
        strict=True,
    ):
        ax.plot(own.time_ms, own.v, color=colour, linewidth=0.6)
        ax.set(ylabel=label("v"), title=name)
    axes[-1].set_xlabel(label("time_ms"))
    _save(figure, "pyloric")


if __name__ == "__main__":
    with styled():
        run_chosen(interneurons, antiphase, hub, pyloric)
