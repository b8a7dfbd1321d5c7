"""The range and the errors of the library method."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hhgpu.plots.style import COLUMN_IN, GREY, METHOD_COLOUR, PAGE_IN, label, lettered

# All curves here are the library's, so its colour marks the default and black the variant.
COLOUR = {"linear": METHOD_COLOUR["library"], "cubic": "black"}
ERROR = r"$|\Delta V|$ (mV)"


def threshold_ranges(data: pd.DataFrame) -> Figure:
    figure, axes = lettered(2, 2, COLUMN_IN, 3.3)
    names = {"current": "$I$ (µA/cm²)", "m": "$m$", "h": "$h$", "n": "$n$"}
    for ax, (name, title) in zip(axes, names.items(), strict=True):
        first, last = data[f"{name}_first"].iloc[0], data[f"{name}_last"].iloc[0]
        ax.axvspan(first, last, color="0.9", label="the table's range")
        ax.hist(data[name], bins=25, color=METHOD_COLOUR["rk4"], label="at threshold (rk4)")
        ax.set(xlabel=title, ylabel="Spikes")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def interpolation(data: pd.DataFrame) -> Figure:
    figure, (resets, trace) = lettered(1, 2, PAGE_IN, 2.5, width_ratios=[2, 3])
    for kind, rows in data.dropna(subset="spacing").groupby("interpolation", sort=False):
        order = np.polyfit(np.log(rows.spacing), np.log(rows.error_mv), 1)[0]
        name = f"{kind}, order {order:.2f}"
        resets.loglog(rows.spacing, rows.error_mv, "o-", color=COLOUR[str(kind)], label=name)
    resets.set_xscale("log", base=2)
    resets.set(xlabel="Grid spacing / the table's", ylabel="Error of the reset voltage (mV)")
    resets.legend()
    for kind, rows in data.dropna(subset="time_ms").groupby("interpolation", sort=False):
        _error_trace(trace, rows, COLOUR[str(kind)], str(kind))
    trace.legend(title="Constant current", loc="lower right")
    return figure


def error(data: pd.DataFrame) -> Figure:
    figure, (steps, kinds) = lettered(2, 1, PAGE_IN, 3.8, sharex=True, sharey=True)
    linear, fine = data[data.interpolation == "linear"], data[data.dt_ms == data.dt_ms.min()]
    for (dt_ms, rows), colour in zip(
        linear.groupby("dt_ms"), (COLOUR["linear"], GREY), strict=True
    ):
        _error_trace(steps, rows, colour, rf"linear, $\Delta t$ = 1/{1 / dt_ms:g} ms")
    for kind, rows in fine.groupby("interpolation", sort=False):
        _error_trace(
            kinds, rows, COLOUR[str(kind)], rf"{kind}, $\Delta t$ = 1/{1 / fine.dt_ms.min():g} ms"
        )
    steps.set_xlabel("")
    for ax in (steps, kinds):
        ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, borderaxespad=0)
    return figure


def _error_trace(ax: Any, rows: pd.DataFrame, colour: str, name: str) -> None:
    """Ticks along the top mark the spikes, during which the library has no voltage."""
    shown = rows.error_mv.where(rows.error_mv > 0)
    ax.semilogy(rows.time_ms, shown, color=colour, linewidth=0.6, label=name)
    frozen = rows.time_ms[rows.error_mv.isna()]
    ax.plot(
        frozen, np.full(len(frozen), 0.98), "|", color="black", transform=ax.get_xaxis_transform()
    )
    ax.set(xlabel=label("time_ms"), ylabel=ERROR)
