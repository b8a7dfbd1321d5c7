"""The plots that fit a sweep."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from hhgpu.analysis.regimes import numeric_axes
from hhgpu.errors import InputError
from hhgpu.inputs.request import path_of
from hhgpu.plots import curves, maps, neurons, points, populations
from hhgpu.plots.style import VERMILION, save, styled

if TYPE_CHECKING:
    from hhgpu.result import Result


def plot(result: "Result", out: str | os.PathLike[str] | None = None) -> list[Path]:
    """Write the plots as PNG files into `out`, by default the result's folder."""
    folder = result.folder if out is None else path_of(out)
    if folder is None:
        raise InputError("this result is in memory only; give plot a folder as `out`")
    points.check_any_finished(result)
    with styled():
        written = []
        for name, figure in _figures(result):
            if not result.complete:
                figure.suptitle(f"Unfinished: {result.extent}", x=0.99, ha="right", color=VERMILION)
            written.append(save(figure, folder / f"{name}.png"))
        return written


def _figures(result: "Result") -> Iterator[tuple[str, Figure]]:
    summary, keys = result.summary(), result.free_keys()
    measured = ["firing_rate_hz"]
    if result.measure.lyapunov:
        measured.append("lyapunov_per_ms")
    yield "sweep", curves.draw(summary, keys, measured)
    if len(numeric_axes(keys)) > 1:
        has_room = not result.measure.lyapunov and max(result.axes["neurons"]) > 1
        mapped = [*measured, "synchrony"] if has_room else measured
        for number, figure in enumerate(maps.draw(summary, keys, mapped), 1):
            yield "map" if number == 1 else f"map-{number}", figure
    if result.measure.field_ms or result.populations.population.nunique() > 1:
        yield from populations.measurements(result)
    if result.measure.field_ms:
        yield "field", populations.fields(result)
    if result.measure.per_neuron:
        yield "neurons", neurons.rates(result)
    if result.measure.spikes:
        yield "rasters", points.rasters(result)
    if result.measure.trace_ms:
        yield "traces", points.traces(result)
    if result.measure.lyapunov > 1:
        yield "spectrum", points.spectra(result)
