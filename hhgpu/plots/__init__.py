"""The plots that fit a sweep."""

import os
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from hhgpu.analysis.regimes import numeric_axes
from hhgpu.errors import InputError
from hhgpu.plots import curves, maps, points
from hhgpu.plots.style import save, styled
from hhgpu.result import Result


def plot(result: Result, out: str | os.PathLike[str] | None = None) -> list[Path]:
    """Write the plots as PNG files into `out`, by default the result's folder."""
    folder = result.folder if out is None else Path(out)
    if folder is None:
        raise InputError("this result is in memory only; give plot a folder as `out`")
    if not (result.table.status == "ok").any():
        raise InputError("no point has finished with status ok, so there is nothing to plot")
    with styled():
        return [save(figure, folder / f"{name}.png") for name, figure in _figures(result)]


def _figures(result: Result) -> Iterator[tuple[str, Figure]]:
    summary = result.summary()
    measured = ["firing_rate_hz", *["lyapunov_per_ms"] * bool(result.measure.lyapunov)]
    yield "sweep", curves.draw(summary, result.swept, measured)
    if len(numeric_axes(result.swept)) > 1:
        for number, figure in enumerate(maps.draw(summary, result.swept, measured), 1):
            yield "map" if number == 1 else f"map-{number}", figure
    if result.measure.spikes:
        yield "rasters", points.rasters(result)
    if result.measure.trace_ms:
        yield "traces", points.traces(result)
    if result.measure.lyapunov > 1:
        yield "spectrum", points.spectra(result)
