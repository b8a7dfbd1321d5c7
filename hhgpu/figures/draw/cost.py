"""What each method costs."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hhgpu.plots.style import GREY, METHOD_COLOUR, PAGE_IN, label, lettered, plot_methods

STEP_MARKERS = "osv^x"


def calls(data: pd.DataFrame) -> Figure:
    figure, (counts, error, speedup) = lettered(1, 3, PAGE_IN, 2.7)
    plot_methods(counts, data, "coupling", "scheme_calls", linestyle="none")
    figure.legend(loc="outside lower center", ncols=4)
    plot_methods(counts, data, "coupling", "formula_calls", marker="")
    counts.set(yscale="log", ylabel="Scheme calls per neuron")
    _explain(
        counts, {"counted": {"marker": "o", "linestyle": "none"}, "formula": {}}, "center left"
    )
    plot_methods(error, data.assign(percent=100 * data.formula_error), "coupling", "percent")
    error.set(ylabel="Error of the formula (%)", ylim=(0, None))
    fast = data[data.method != "rk4"]
    plot_methods(speedup, fast, "coupling", "speedup_by_calls")
    plot_methods(speedup, fast, "coupling", "speedup_by_time", linestyle="--", mfc="white")
    speedup.set(ylabel="Speed-up over rk4", ylim=(0, None))
    _explain(speedup, {"by calls": {}, "by time": {"linestyle": "--"}}, "lower left")
    return figure


def efficiency(data: pd.DataFrame) -> Figure:
    figure, axes = lettered(1, 3, PAGE_IN, 2.6, sharey=True)
    for ax, (method, own) in zip(axes, data.groupby("method", sort=False), strict=True):
        for (_, rows), marker in zip(own.groupby("dt_ms", sort=False), STEP_MARKERS, strict=True):
            colour = METHOD_COLOUR[str(method)]
            ax.plot(rows.coupling, rows.speedup_by_calls, color=colour, marker=marker, ms=3.5)
        ax.set_xlabel(label("coupling"))
        ax.set_title(str(method), loc="center")
    for dt_ms, marker in zip(data.dt_ms.unique(), STEP_MARKERS, strict=True):
        axes[0].plot([], [], color=GREY, marker=marker, ms=3.5, label=rf"$\Delta t$ = {dt_ms} ms")
    axes[0].set(ylabel="Speed-up over rk4, by calls", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def _explain(ax: Any, styles: dict[str, dict[str, Any]], place: str) -> None:
    lines = [Line2D([], [], color=GREY, **style) for style in styles.values()]
    ax.legend(lines, list(styles), loc=place)
