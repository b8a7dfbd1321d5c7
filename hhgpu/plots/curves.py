"""Measurements against one key, with their confidence bands."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hhgpu.analysis.regimes import curves, numeric_axes
from hhgpu.analysis.summary import parameters
from hhgpu.plots.style import BLUE, GREY, PAGE_IN, as_text, label, method_style, panels

MAX_CURVES = 12
DASHES = ("-", "--", ":", "-.")


def described(values: dict[str, Any]) -> str:
    return ", ".join(
        ("" if key in ("method", "population") else f"{as_text(key)} = ")
        + (f"{value:g}" if isinstance(value, float) else as_text(value))
        for key, value in values.items()
    )


def evenly_chosen(count: int, most: int) -> list[int]:
    return [round(float(i)) for i in np.linspace(0, count - 1, min(count, most))]


def draw(summary: pd.DataFrame, swept: Sequence[str], measured: Sequence[str]) -> Figure:
    figure, axes = panels(1, len(measured), PAGE_IN if len(measured) > 1 else 4.5, 3.0)
    notes = [draw_curves(ax, summary, swept, name) for ax, name in zip(axes, measured, strict=True)]
    axes[0].set_title(notes[0])
    handles, labels = axes[0].get_legend_handles_labels()
    if len(handles) > 1:
        _legend_below(figure, handles, labels)
    return figure


def draw_curves(ax: Any, summary: pd.DataFrame, swept: Sequence[str], name: str) -> str:
    """Returns what a title should say of them."""
    numeric, keys = numeric_axes(swept), parameters(swept)
    over = "over seeds" if summary.seeds.max() > 1 else "of each run"
    has_intervals = summary[f"{name}_high"].notna().any()
    if not numeric:
        names = [described(row) for row in summary[keys].to_dict("records")] or ["the point"]
        reach = summary[f"{name}_high"] - summary[name]
        ax.errorbar(summary[name], names, xerr=reach, fmt="o", color=BLUE)
        ax.set(xlabel=label(name), ylim=(len(names) - 0.5, -0.5))
        return f"Bars: 95% intervals {over}" if has_intervals else ""

    along = numeric[0]
    every = list(curves(summary, [key for key in keys if key != along]))
    shown = [every[i] for i in evenly_chosen(len(every), MAX_CURVES)]
    for (_, rows), style in zip(shown, _styles([values for values, _ in shown]), strict=True):
        rows = rows.sort_values(along)
        ax.plot(rows[along], rows[name], **style)
        low, high = rows[f"{name}_low"], rows[f"{name}_high"]
        ax.fill_between(rows[along], low, high, color=style["color"], alpha=0.2, linewidth=0)
    if name == "lyapunov_per_ms":
        ax.axhline(0, color=GREY, linewidth=0.5)
    ax.set(xlabel=label(along), ylabel=label(name))
    some = f"; {len(shown)} of {len(every)} curves" if len(shown) < len(every) else ""
    return f"Bands: 95% intervals {over}{some}" if has_intervals else some[2:]


def _legend_below(figure: Figure, handles: list[Any], labels: list[str]) -> None:
    """In as many columns as fit, on a figure that grows to hold its rows."""
    column_in = 0.55 + 0.06 * max(map(len, labels))
    columns = max(1, min(4, int(figure.get_figwidth() / column_in)))
    figure.set_figheight(figure.get_figheight() + 0.15 * ((len(labels) - 1) // columns))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def _styles(series: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A method keeps its colour, and other keys then differ by dashes."""
    if "method" in series[0]:
        rest = [described({k: v for k, v in each.items() if k != "method"}) for each in series]
        variants = list(dict.fromkeys(rest))
        if len(variants) <= len(DASHES):
            return [
                method_style(each["method"])
                | {"label": described(each), "linestyle": DASHES[variants.index(other)]}
                for each, other in zip(series, rest, strict=True)
            ]
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.9, len(series)))
    names = list(dict.fromkeys(each.get("population") for each in series))
    if 1 < len(names) <= len(DASHES):  # a population keeps its dashes
        rest = [described({k: v for k, v in each.items() if k != "population"}) for each in series]
        dashes = [DASHES[names.index(each["population"])] for each in series]
        return [
            {
                "color": shades[rest.index(own)],
                "marker": "o",
                "linestyle": dash,
                "label": described(each),
            }
            for each, own, dash in zip(series, rest, dashes, strict=True)
        ]
    return [
        {"color": shade if len(series) > 1 else BLUE, "marker": "o", "label": described(each)}
        for each, shade in zip(series, shades, strict=True)
    ]
