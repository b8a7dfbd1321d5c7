"""Choose the step of a model from a file, and warn of one that is too long."""

import logging
import math
from collections.abc import Iterator, Mapping
from typing import Any

from hhgpu.execution.single_cells import Cell
from hhgpu.models.file import STEPS
from hhgpu.models.model import NeuronModel, name_of
from hhgpu.sweep.keys import Point
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.modelled import (
    FINEST_DT_MS,
    MODEL_KEYS,
    extreme_cells,
    open_steps,
    with_model_defaults,
)
from hhgpu.sweep.sweep import Sweep

log = logging.getLogger("hhgpu")

# Both leave room for a network, whose rates must be within 1%.
CHOSEN_ERROR, WARNED_ERROR = 0.003, 0.007
CHOSEN_EXPONENT, WARNED_EXPONENT = 0.003, 0.005  # in 1/ms
MOST_PROBED = 8


def with_measured_steps(sweep: Sweep) -> Sweep:
    """They depend on the model's file and the method alone, so they are the same in every sweep."""
    measured = {}
    for point in sweep.unmeasured():
        model, method = point.model, point.method
        assert isinstance(model, NeuronModel)
        given = {"model": model, "method": method, "inhibitory": point.inhibitory}
        cell = Cell.of(Point(**with_model_defaults(given, {})))
        steps = measured[model, method] = _steps_for(cell) or dict.fromkeys(STEPS, FINEST_DT_MS)
        chosen = {name: steps[name] for name in open_steps(model, method) if name not in sweep.axes}
        log.info("Measured for %s with %s: %s", model.name, method, spelt(chosen))
    return sweep.with_steps(measured) if measured else sweep


def probed_cells(sweep: Sweep) -> Iterator[list[Cell]]:
    """For each model and method, those with the longest steps and the ends of the constants."""
    if not any(isinstance(model, NeuronModel) for model in sweep.models):
        return
    ends = [*MODEL_KEYS, *sweep.constants, *STEPS, "current"]
    groups: dict[Any, list[Cell]] = {}
    for point in sweep.extremes(["model", "method", "cells"], ends):
        if isinstance(point.model, NeuronModel):
            group = groups.setdefault((point.model, point.method), [])
            group += [Cell.of(each, each.current) for each in extreme_cells(point).values()]
    for group in groups.values():
        longest = max((cell.steps for cell in group), key=lambda steps: list(steps.values()))
        cells = list(dict.fromkeys(cell for cell in group if cell.steps == longest))
        yield [*cells[:: len(cells) // MOST_PROBED | 1], cells[-1]]


def model_step_cautions(sweep: Sweep) -> Iterator[str]:
    for cells in probed_cells(sweep):
        worst = max(cells, key=Cell.rate_error)
        if (error := worst.rate_error()) > WARNED_ERROR:
            effect = (
                "diverges" if error == math.inf else f"fires up to {error:.1%} off its true rate"
            )
        elif sweep.measure.by_tangents and max(map(Cell.exponent_error, cells)) > WARNED_EXPONENT:
            worst = max(cells, key=Cell.exponent_error)
            effect = (
                f"that fires periodically has an exponent {worst.exponent_error():.2g}/ms off 0"
            )
        else:
            continue
        steps = _steps_for(worst)
        fix = spelt(steps) if steps else f"dt_ms = {FINEST_DT_MS / 4}, and `hhgpu check`"
        yield (
            f"with {worst.point.method} at {spelt(worst.steps)}, a cell of "
            f"{name_of(worst.point.model)} {effect}: use {fix}"
        )


def spelt(steps: Mapping[str, float]) -> str:
    return " and ".join(f"{name} = {value}" for name, value in steps.items())


def _will_do(cell: Cell) -> bool:
    return cell.rate_error() <= CHOSEN_ERROR and cell.exponent_error() <= CHOSEN_EXPONENT


def _steps_for(cell: Cell) -> dict[str, float] | None:
    """The longest that will do, up to the classic neuron's. That for spikes is found first."""
    steps: dict[str, float] = {}
    longest = {"dt_ms": TRAITS[cell.point.method].dt_ms, "stiff_dt_ms": Point().stiff_dt_ms}
    for name in reversed(cell.steps):
        step = longest[name]
        while not _will_do(cell.at(**dict.fromkeys(cell.steps, step) | steps)):
            if (step := step / 2) < FINEST_DT_MS:
                return None
        steps = {name: step} | steps
    return steps
