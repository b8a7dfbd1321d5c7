"""One look for all plots: journal column widths, and the colour-blind-safe Okabe-Ito colours."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hhgpu.atomic import atomic_file
from hhgpu.errors import printable
from hhgpu.storage.folder import PLOT_MARK, explained_disk_errors, is_own_picture
from hhgpu.storage.schema import unit_of
from hhgpu.sweep.methods import METHODS

COLUMN_IN, PAGE_IN = 3.4, 7.0
MAX_SYMBOL = 3  # letters
BLUE, GREEN, ORANGE, VERMILION = "#0072B2", "#009E73", "#E69F00", "#D55E00"
PURPLE, GREY = "#CC79A7", "#666666"
METHOD_COLOUR = dict(zip(METHODS, itertools.cycle([BLUE, GREEN, ORANGE, PURPLE, VERMILION, GREY])))
METHOD_MARKER = dict(zip(METHODS, itertools.cycle("o^sDvPX")))

_NAMES = {
    "coupling": "Coupling $S$",
    "poisson_rate_hz": "Input rate",
    "firing_rate_hz": "Firing rate",
    "lyapunov_per_ms": "Lyapunov exponent",
    "time_ms": "Time",
    "dt_ms": r"Step $\Delta t$",
    "v": "Voltage",
    "current_sd": "Spread of the current",
    "current_frequency_hz": "Drive frequency",
    "mean_v": "Mean voltage",
    "frequency_hz": "Frequency",
    "peak_frequency_hz": "Peak frequency",
    "voltage_synchrony": "Voltage synchrony χ",
    "in_degree": "Inputs of a neuron",
    "isi_cv": "CV of the intervals",
}
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 2.5,
    "pdf.fonttype": 42,
    "text.usetex": False,
    "text.parse_math": True,
    "savefig.dpi": 250,
}


def label(column: str) -> str:
    """An axis label with its unit."""
    unit = unit_of(column).replace("^2", "²").replace("uA", "µA").replace("uF", "µF")
    words = re.sub("(_per)?_(ms|hz)$", "", column).split("_")
    is_symbol = "." in column or len(words[0]) <= MAX_SYMBOL  # such as g_ca, or a circuit's key
    name = _NAMES.get(column, as_text(column) if is_symbol else " ".join(words).capitalize())
    return f"{name} ({unit})" if unit else name


def population_colours(names: Iterable[str]) -> dict[str, str]:
    colours = "black", VERMILION, BLUE, GREEN, ORANGE, PURPLE, "#56B4E9", GREY
    return dict(zip(names, colours, strict=False))


def method_style(method: str) -> dict[str, Any]:
    colour, marker = METHOD_COLOUR.get(method, GREY), METHOD_MARKER.get(method, "x")
    return {"color": colour, "marker": marker, "label": method}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS):
        yield


def panels(
    rows: int, columns: int, width: float, height: float, **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure and a flat list of its axes. Without pyplot, so no display is needed."""
    figure = Figure((width, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def lettered(
    rows: int, columns: int, width: float, height: float, **options: Any
) -> tuple[Figure, list[Any]]:
    figure, axes = panels(rows, columns, width, height, **options)
    for ax, letter in zip(axes, ascii_lowercase, strict=False):
        ax.set_title(f"({letter})", fontweight="bold")
    return figure, axes


def plot_methods(ax: Any, data: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    for method, rows in data.groupby("method", sort=False):
        ax.plot(rows[x], rows[y], **method_style(str(method)) | style)
    ax.set(xlabel=label(x), ylabel=label(y))
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5], min_n_ticks=3))


def as_text(words: object) -> str:
    """Users' words for Matplotlib, which would take what is between dollar signs for maths."""
    return printable(words).replace("$", r"\$")


def save(figure: Figure, path: Path) -> Path:
    """Returns where it went: beside a file of that name that hhgpu did not write."""
    stem = path.stem
    for number in itertools.count(1):
        pair = (path.with_suffix(".png"), path.with_suffix(".pdf"))
        if all(is_own_picture(each) or not os.path.lexists(each) for each in pair):
            break
        path = path.with_stem(f"{stem}-hhgpu-{number}" if number > 1 else f"{stem}-hhgpu")
    mark = {"Software" if path.suffix == ".png" else "Creator": f"{PLOT_MARK} {path.name}"}
    with explained_disk_errors(path.parent, "give --out a folder that you can write to"):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(path) as file:
            figure.savefig(file, format=path.suffix[1:], metadata=mark)
    return path
