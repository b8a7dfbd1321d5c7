"""Heat maps over two keys, with the line on which the exponent is zero."""

import itertools
import logging
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from hhgpu.analysis.regimes import counts_as_zero, curves, numeric_axes
from hhgpu.analysis.summary import parameters
from hhgpu.plots.curves import described
from hhgpu.plots.style import PAGE_IN, label, panels

log = logging.getLogger("hhgpu")

MAX_MAPS = 12


def draw(summary: pd.DataFrame, swept: Sequence[str], measured: Sequence[str]) -> Iterator[Figure]:
    """One figure for each combination of the other keys. Missing values are grey."""
    x, y = numeric_axes(swept)[:2]
    every = curves(summary, [key for key in parameters(swept) if key not in (x, y)])
    combinations = (each for each in every if len(each[1]) > 2)  # `points` may leave fewer
    for values, rows in itertools.islice(combinations, MAX_MAPS):
        figure, axes = panels(1, len(measured), PAGE_IN / 2 * len(measured), 2.9)
        notes = [draw_map(ax, rows, x, y, name) for ax, name in zip(axes, measured, strict=True)]
        axes[0].set_title(described(values))
        axes[-1].set_title(notes[-1], loc="right")
        yield figure
    if next(combinations, None):
        log.warning("Only the first %d maps are drawn", MAX_MAPS)


def draw_map(ax: Any, rows: pd.DataFrame, x: str, y: str, name: str) -> str:
    """Returns what a title should say of it."""
    rows = rows.assign(lyapunov_per_ms=rows.get("lyapunov_per_ms", float("nan")))
    # The line is to enclose chaos, and not the errors of periodic firing.
    rows["signed"] = rows.lyapunov_per_ms.mask(counts_as_zero(rows), -rows.lyapunov_per_ms)
    grid, exponent = (rows.pivot(index=y, columns=x, values=v) for v in (name, "signed"))
    colours = _colours(name, rows[name])
    mesh = ax.pcolormesh(grid.columns, grid.index, grid, shading="nearest", **colours)
    ax.figure.colorbar(mesh, ax=ax, label=label(name))
    ax.set(xlabel=label(x), ylabel=label(y))
    if not ((exponent > 0).any(axis=None) and (exponent < 0).any(axis=None)):
        return ""
    if min(exponent.shape) > 1:
        ax.contour(exponent.columns, exponent.index, exponent, [0], colors="black")
    return "Black line: zero exponent"


def _colours(name: str, values: pd.Series) -> dict[str, Any]:
    signed = name == "lyapunov_per_ms"
    colours = mpl.colormaps["RdBu_r" if signed else "viridis"].with_extremes(bad="0.7")
    reach = max(1e-9, values.abs().max())
    return {"cmap": colours, "norm": TwoSlopeNorm(0, -reach, reach) if signed else None}
