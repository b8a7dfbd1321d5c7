"""Each population's measurements, its field, and the spectrum of that."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.figure import Figure

from hhgpu.analysis.regimes import numeric_axes
from hhgpu.analysis.rhythms import power_spectrum
from hhgpu.analysis.summary import summarise_populations
from hhgpu.measurements.populations import MEASURES, OF_THE_FIELD
from hhgpu.plots import curves, maps
from hhgpu.plots.points import MAX_PANELS, WINDOW_MS, chosen_points
from hhgpu.plots.style import PAGE_IN, as_text, label, panels, population_colours

if TYPE_CHECKING:
    from hhgpu.result import Result

MAX_FREQUENCY_HZ, DECADES = 200, 6


def measurements(result: "Result") -> Iterator[tuple[str, Figure]]:
    groups = {"population": MEASURES} | ({"field": OF_THE_FIELD} if result.measure.field_ms else {})
    keys = result.free_keys()
    for name, measured in groups.items():
        summary = summarise_populations(result.table, result.populations, keys, measured)
        own = summary, [*keys, "population"], measured
        yield "populations" if name == "population" else "field-measures", curves.draw(*own)
        for number, figure in enumerate(maps.draw(*own) if len(numeric_axes(keys)) > 1 else (), 1):
            yield f"{name}-map-{number}", figure


def draw_field(ax: Any, field: pd.DataFrame, names: Iterable[str]) -> None:
    """`names` are all populations, which decide the colours."""
    for own, style in _by_population(field, names):
        ax.plot(own.time_ms, own.mean_v, **style)
    ax.set_ylabel(label("mean_v"))


def draw_power(ax: Any, field: pd.DataFrame, names: Iterable[str], every_ms: float) -> None:
    power = power_spectrum(field, every_ms)
    power = power[power.frequency_hz.between(0, MAX_FREQUENCY_HZ, "right") & (power.power > 0)]
    for own, style in _by_population(power, names):
        ax.semilogy(own.frequency_hz, own.power, **style)
    if len(power):
        ax.set_ylim(power.power.max() / 10**DECADES, 3 * power.power.max())
    ax.set_ylabel("Power (mV²/Hz)")


def _by_population(
    table: pd.DataFrame, names: Iterable[str]
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    colours = population_colours(names)
    for name, own in table.groupby("population", sort=False):
        # A legend would leave out a name that begins with an underscore.
        yield own, {"color": colours[name], "linewidth": 0.7, "label": f" {as_text(name)}"}


def fields(result: "Result") -> Figure:
    """For a few points, the end of the field beside the spectrum of all of it."""
    chosen = list(chosen_points(result, MAX_PANELS))
    figure, axes = panels(len(chosen), 2, PAGE_IN, 0.9 + 1.3 * len(chosen), width_ratios=[2, 1])
    names = result.populations.population.unique()
    for (row, title), in_time, in_frequency in zip(chosen, axes[::2], axes[1::2], strict=True):
        field = result.of_point("field", row["point"])
        draw_field(in_time, field[field.time_ms >= field.time_ms.max() - WINDOW_MS / 2], names)
        draw_power(in_frequency, field, names, result.measure.field_ms or 0)
        in_time.set_title(title)
    axes[-2].set_xlabel(label("time_ms"))
    axes[-1].set_xlabel(label("frequency_hz"))
    lines = {line.get_label(): line for ax in axes[::2] for line in ax.lines}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=4)
    return figure
