"""A few points in detail: rasters, traces and Lyapunov spectra."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hhgpu.analysis.membership import population_sizes
from hhgpu.errors import InputError
from hhgpu.plots.curves import described, evenly_chosen
from hhgpu.plots.style import GREY, PAGE_IN, as_text, label, panels, population_colours

if TYPE_CHECKING:
    from hhgpu.result import Result

MAX_PANELS, MAX_SPECTRA, MAX_NEURONS = 5, 8, 5
WINDOW_MS = 1000
NOT_VARIABLES = ("point", "neuron", "population", "time_ms")
MAX_TICKS = 15_000  # more would fill a panel, so each spike becomes one pixel


def raster(
    ax: Any, spikes: pd.DataFrame, colour: str = "black", marker: str = "|", size: float = 1.5
) -> None:
    ax.plot(spikes.time_ms, spikes.neuron, marker, color=colour, ms=size, mew=0.7, rasterized=True)
    ax.set_ylabel("Neuron")


def draw_raster(ax: Any, row: dict[str, Any], spikes: pd.DataFrame) -> None:
    sizes = population_sizes(row) or {"": row["neurons"]}
    colours = population_colours(sizes)
    marker, first = "|" if len(spikes) <= MAX_TICKS else ",", 0
    for name, size in sizes.items():
        own = spikes[spikes.neuron.between(first, first + size - 1)]
        raster(ax, own, colours[name], marker, max(1.5, min(8, 100 / row["neurons"])))
        if len(sizes) > 1:
            place = 1.01, (first + size / 2) / row["neurons"]
            ax.text(*place, as_text(name), color=colours[name], va="center", transform=ax.transAxes)
        first += size
    ax.set_ylim(-0.5, row["neurons"] - 0.5)
    ax.yaxis.get_major_locator().set_params(integer=True)


def rasters(result: "Result") -> Figure:
    figure, shown = _stacked(result, "spikes")
    for ax, row, spikes in shown:
        draw_raster(ax, row, spikes)
    return figure


def draw_traces(ax: Any, samples: pd.DataFrame) -> None:
    """The voltage if it was recorded, and else the first variable."""
    name = next(each for each in ("v", *samples) if each in samples and each not in NOT_VARIABLES)
    for neuron in samples.neuron.unique()[:MAX_NEURONS]:
        own = samples[samples.neuron == neuron]
        ax.plot(own.time_ms, own[name], linewidth=0.8, label=f"neuron {neuron}")
    ax.set_ylabel(label(name))


def traces(result: "Result") -> Figure:
    figure, shown = _stacked(result, "traces")
    for ax, _, samples in shown:
        draw_traces(ax, samples)
    figure.legend(*shown[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def draw_spectra(ax: Any, result: "Result") -> str:
    """Returns what a title should say of them."""
    chosen = list(chosen_points(result, MAX_SPECTRA))
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.9, len(chosen)))
    for (row, title), shade in zip(chosen, shades, strict=True):
        own = result.of_point("spectrum", row["point"])
        own = own[own.lyapunov_flag == ""]
        values = own["index"], own.lyapunov_per_ms, own.lyapunov_se_per_ms
        ax.errorbar(*values, marker="o", color=shade, label=title)
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set(xlabel="Index", ylabel=label("lyapunov_per_ms"))
    return f"Bars: one standard error; {len(chosen)} of {len(result.table)} points"


def spectra(result: "Result") -> Figure:
    figure, (ax,) = panels(1, 1, 5.5, 3.0)
    ax.set_title(draw_spectra(ax, result))
    figure.legend(loc="outside right upper")
    return figure


def check_any_finished(result: "Result") -> None:
    if not (result.table.status == "ok").any():
        raise InputError("no point has finished with status ok, so there is nothing to plot")


def chosen_points(result: "Result", most: int) -> Iterator[tuple[dict[str, Any], str]]:
    healthy = result.table[result.table.status == "ok"]
    for row in healthy.iloc[evenly_chosen(len(healthy), most)].to_dict("records"):
        yield row, described({key: row[key] for key in result.shown_keys})


def _stacked(result: "Result", table: str) -> tuple[Figure, list[tuple[Any, Any, pd.DataFrame]]]:
    """A panel for each of a few points, with its rows from the end of the run."""
    chosen = list(chosen_points(result, MAX_PANELS))
    figure, axes = panels(len(chosen), 1, PAGE_IN, 0.7 + 1.3 * len(chosen))
    shown = []
    for ax, (row, title) in zip(axes, chosen, strict=True):
        end_ms = row["transient_ms"] + row["duration_ms"]
        start_ms = max(row["transient_ms"], end_ms - WINDOW_MS)
        ax.set(title=title, xlim=(start_ms, end_ms))
        shown.append((ax, row, result.of_point(table, row["point"], start_ms)))
    axes[-1].set_xlabel(label("time_ms"))
    return figure, shown
