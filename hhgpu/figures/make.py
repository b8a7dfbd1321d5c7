"""Compute what a figure lacks, and draw it."""

import logging
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
from matplotlib.figure import Figure

from hhgpu.atomic import atomic_file
from hhgpu.errors import InputError, suggestion
from hhgpu.figures.compute import cost, library, network, neuron
from hhgpu.figures.compute.lab import Lab
from hhgpu.figures.draw import cost as draw_cost
from hhgpu.figures.draw import library as draw_library
from hhgpu.figures.draw import network as draw_network
from hhgpu.figures.draw import neuron as draw_neuron
from hhgpu.inputs.request import path_of
from hhgpu.plots.style import save, styled
from hhgpu.storage.folder import explained_disk_errors

log = logging.getLogger("hhgpu")

SCALE = "hhgpu_figure_scale"


class Recipe(NamedTuple):
    compute: Callable[[Lab], pd.DataFrame]
    draw: Callable[[pd.DataFrame], Figure]


FIGURES = {
    "spike": Recipe(neuron.spike, draw_neuron.spike),
    "threshold-ranges": Recipe(library.threshold_ranges, draw_library.threshold_ranges),
    "library-interpolation": Recipe(library.interpolation, draw_library.interpolation),
    "library-error": Recipe(library.error, draw_library.error),
    "hopf": Recipe(neuron.hopf, draw_neuron.hopf),
    "lyapunov": Recipe(network.lyapunov, draw_network.lyapunov),
    "spectrum": Recipe(network.spectrum, draw_network.spectrum),
    "rasters": Recipe(network.rasters, draw_network.rasters),
    "convergence": Recipe(network.convergence, draw_network.convergence),
    "calls": Recipe(cost.calls, draw_cost.calls),
    "efficiency": Recipe(cost.efficiency, draw_cost.efficiency),
}


def make_figures(
    names: Sequence[str],
    out: str | os.PathLike[str],
    quick: bool = False,
    overwrite: bool = False,
    **placement: Any,
) -> None:
    """Write NAME.png, NAME.pdf and NAME.parquet for each name, or for all if none is given.

    A table that is already there, at the same scale, is drawn without being computed again.
    `placement` goes to `hhgpu.run`.
    """
    for name in names:
        if name not in FIGURES:
            raise InputError(f"there is no figure {name!r}; {suggestion(name, FIGURES)}")
    folder, scale = path_of(out), "quick" if quick else "paper"
    paths = {name: folder / f"{name}.parquet" for name in names or FIGURES}
    stored = {name: None if overwrite else _stored(path, scale) for name, path in paths.items()}
    with explained_disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name, path in paths.items():
        started, data = time.perf_counter(), stored[name]
        if data is None:
            log.info("%s: computing", name)
            data = FIGURES[name].compute(Lab(quick, folder / "runs" / scale, overwrite, placement))
            data.attrs[SCALE] = scale
            with explained_disk_errors(folder), atomic_file(path) as file:
                data.to_parquet(file, index=False)
        with styled():
            figure = FIGURES[name].draw(data)
            written = [save(figure, path.with_suffix(suffix)) for suffix in (".png", ".pdf")]
        log.info("%s: wrote %s and .pdf in %.0f s", name, written[0], time.perf_counter() - started)


def _stored(path: Path, scale: str) -> pd.DataFrame | None:
    """Data of the other scale is replaced only if it is the cheap one."""
    if not path.exists():
        return None
    try:
        data = pd.read_parquet(path)
    except (OSError, pa.ArrowException):
        log.warning("%s is damaged; it is computed again", path)
        return None
    if (found := data.attrs.get(SCALE)) not in (scale, "quick"):
        what = "data at the paper's scale" if found else "data that hhgpu did not write"
        raise InputError(f"{path} holds {what}; use another folder, or --overwrite to replace it")
    return data if found == scale else None
