"""One plot of a result, in the user's own axes."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes

from hhgpu.analysis.regimes import numeric_axes
from hhgpu.analysis.summary import parameters, summarise_populations
from hhgpu.errors import InputError, check_choice, listed
from hhgpu.measurements.populations import MEASURES, OF_THE_FIELD
from hhgpu.plots import curves, maps, points, populations
from hhgpu.plots.style import label
from hhgpu.storage.schema import AVERAGED, COLUMNS
from hhgpu.sweep.keys import POINT_KEYS

if TYPE_CHECKING:
    from hhgpu.result import Result

# Each with its table.
OF_ONE_POINT = {"raster": "spikes", "traces": "traces", "field": "field", "power": "field"}
MEASUREMENTS = [
    name for name, kind in COLUMNS["results"].items() if kind != "string" and name not in POINT_KEYS
]
KINDS = (*OF_ONE_POINT, "spectrum", *MEASUREMENTS, *OF_THE_FIELD)

# It draws, and returns the title. All checks come before, so that a refusal leaves no empty figure.
Drawing = Callable[[Axes], str]


def draw(result: "Result", kind: str, ax: Axes | None, population: str | None) -> Axes:
    check_choice("kind", kind, KINDS)
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax is a {type(ax).__name__}; give one Matplotlib Axes, or leave it out")
    points.check_any_finished(result)
    if population is not None:
        check_choice("population", population, list(result.populations.population.unique()))
        if kind not in (*OF_ONE_POINT, *MEASURES, *OF_THE_FIELD):
            raise InputError(f"{kind} belongs to the whole network; leave out population")
    if kind in OF_ONE_POINT:
        drawing = _of_one_point(result, kind, population)
    else:
        drawing = _spectra(result) if kind == "spectrum" else _measurement(result, kind, population)
    if ax is None:
        import matplotlib.pyplot as plt  # a notebook shows the figures that pyplot knows

        ax = plt.figure(figsize=(7, 3.5), layout="constrained").add_subplot()
    ax.set_title(drawing(ax), loc="left", fontsize="small")
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(fontsize="small")
    return ax


def _spectra(result: "Result") -> Drawing:
    result.of_point("spectrum", result.table.point[0])  # it refuses a result without exponents
    return lambda ax: points.draw_spectra(ax, result)


def _of_one_point(result: "Result", kind: str, population: str | None) -> Drawing:
    if len(result.table) > 1:
        key = result.swept[0]
        raise InputError(
            f"a {kind} plot shows one point, but there are {len(result.table):,}; select one by "
            f"{listed(result.swept)}, as in plot({kind!r}, **{{{key!r}: {result.axes[key][0]!r}}})"
        )
    (row,) = result.table.to_dict("records")
    rows, names = result.of_point(OF_ONE_POINT[kind], row["point"]), result.populations.population
    if population is not None:
        if "population" not in rows:
            raise InputError(f"only a circuit's {kind} have populations; leave out population")
        rows = rows[rows.population == population]

    def drawing(ax: Axes) -> str:
        if kind == "power":
            populations.draw_power(ax, rows, names, result.measure.field_ms or 0)
            ax.set_xlabel(label("frequency_hz"))
            return ""
        if kind == "raster":
            points.draw_raster(ax, row, rows)
        elif kind == "traces":
            points.draw_traces(ax, rows)
        else:
            populations.draw_field(ax, rows, names)
        start_ms = row["transient_ms"]
        ax.set(xlabel=label("time_ms"), xlim=(start_ms, start_ms + row["duration_ms"]))
        return ""

    return drawing


def _measurement(result: "Result", name: str, population: str | None) -> Drawing:
    summary, keys = _summary(result, name, population)
    if summary[name].isna().all():
        raise InputError(f"no point has a value of {name}; see the keys of [measure] that it needs")
    numeric = numeric_axes(keys)
    if len(numeric) == len(parameters(keys)) == 2:
        return lambda ax: maps.draw_map(ax, summary, numeric[0], numeric[1], name)
    return lambda ax: curves.draw_curves(ax, summary, keys, name)


def _summary(result: "Result", name: str, population: str | None) -> tuple[pd.DataFrame, list[str]]:
    """Its means over seeds, and the keys that tell them apart."""
    keys = result.free_keys()
    if population is None and name in AVERAGED:
        return result.summary(), keys
    rows: Any = result.populations
    if population is not None:
        rows = rows[rows.population == population]
    elif name not in OF_THE_FIELD:
        rows = result.table[["point", name]].assign(population="")
    several = ["population"] if rows.population.nunique() > 1 else []
    return summarise_populations(result.table, rows, keys, [name]), [*keys, *several]
