"""Choose the step of a model from a file, and warn of one that is too long."""

import logging
import math
from collections.abc import Iterator, Mapping
from typing import Any

from hhgpu.execution.single_cells import RATE_MS, Probe
from hhgpu.models.file import STEPS
from hhgpu.models.model import NeuronModel, name_of
from hhgpu.sweep.accuracy import CHOSEN_EXPONENT
from hhgpu.sweep.keys import Point
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.modelled import (
    FINEST_DT_MS,
    MODEL_KEYS,
    extreme_cells,
    open_steps,
    physiology_of,
    with_model_defaults,
)
from hhgpu.sweep.product import latest_end_ms
from hhgpu.sweep.sweep import Sweep

log = logging.getLogger("hhgpu")

# These leave room for a network, whose rates must be within 1%.
CHOSEN_ERROR, WARNED_ERROR = 0.003, 0.007
WARNED_EXPONENT = 0.005  # in 1/ms
MAX_PROBED = 8
FINEST_ADVISED_DT_MS = FINEST_DT_MS / 4


def with_measured_steps(sweep: Sweep) -> Sweep:
    """They depend on the model's file and the method alone, so they are the same in every sweep."""
    measured = {}
    for point in sweep.unmeasured():
        model, method = point.model, point.method
        assert isinstance(model, NeuronModel)
        given = {"model": model, "method": method, "inhibitory": point.inhibitory}
        cell = Probe.of(Point(**with_model_defaults(given, {})))
        steps = measured[model, method] = _steps_for(cell) or dict.fromkeys(STEPS, FINEST_DT_MS)
        chosen = {name: steps[name] for name in open_steps(model, method) if name not in sweep.axes}
        log.info("Measured for %s with %s: %s", model.name, method, spelt(chosen))
    return sweep.with_steps(measured) if measured else sweep


def probed_cells(sweep: Sweep) -> Iterator[list[Probe]]:
    """For each model and method, those with the longest steps and the ends of the constants."""
    if not any(isinstance(model, NeuronModel) for model in sweep.models):
        return
    ends = [*MODEL_KEYS, *sweep.constants, *STEPS, "current"]
    groups: dict[Any, list[Probe]] = {}
    points = sweep.extremes(["model", "method", "cells"], ends)
    for point in (part for each in points for part in each.parts):
        if isinstance(point.model, NeuronModel):
            group = groups.setdefault((point.model, point.method), [])
            group += [Probe.of(each, each.current) for each in extreme_cells(point).values()]
    for group in groups.values():
        longest = max((cell.steps for cell in group), key=lambda steps: list(steps.values()))
        cells = list(dict.fromkeys(cell for cell in group if cell.steps == longest))
        yield [*cells[:: len(cells) // MAX_PROBED | 1], cells[-1]]


def model_step_cautions(sweep: Sweep) -> Iterator[str]:
    end_ms = latest_end_ms(sweep)
    for cells in probed_cells(sweep):
        yield from _unseen(cells, end_ms, is_measured="dt_ms" not in sweep.axes)
        late = {cell: cell.late_errors() if end_ms > RATE_MS else (0.0, 0.0) for cell in cells}
        rates = {cell: max(cell.rate_error(), late[cell][0]) for cell in cells}
        worst = max(rates, key=rates.__getitem__)
        if (error := rates[worst]) > WARNED_ERROR:
            off = f"fires up to {error:.1%} off its true rate"
            yield _too_long(worst, "diverges" if error == math.inf else off)
        elif sweep.measure.by_tangents:
            # With a jump, the point's exponent gets a flag.
            smooth = [cell for cell in cells if not physiology_of(cell.point).jump]
            exponents = {cell: max(cell.exponent_error(), late[cell][1]) for cell in smooth}
            if (error := max(exponents.values(), default=0)) > WARNED_EXPONENT:
                effect = f"that fires periodically has an exponent {error:.2g}/ms off 0"
                yield _too_long(max(exponents, key=exponents.__getitem__), effect)


def _too_long(cell: Probe, effect: str) -> str:
    if steps := _steps_for(cell, FINEST_ADVISED_DT_MS):
        fix = f"use {spelt(steps)}"
    else:
        fix = (
            f"no step down to {FINEST_ADVISED_DT_MS} ms will do, so smooth the steepest of its "
            "rates, or look for a finer one with `hhgpu check`"
        )
    model, method = name_of(cell.point.model), cell.point.method
    return f"with {method} at {spelt(cell.steps)}, a cell of {model} {effect}: {fix}"


def _unseen(cells: list[Probe], end_ms: float, is_measured: bool) -> Iterator[str]:
    """What the probes cannot vouch for."""
    point = cells[0].point
    model, confirm = name_of(point.model), "confirm it with `hhgpu check`, and give dt_ms"
    if not is_measured or not open_steps(point.model, point.method):
        return
    if not any(cell.fires() for cell in cells):
        yield (
            f"neither currents nor pulses made a cell of {model} fire on, so dt_ms = "
            f"{point.dt_ms} is not measured on its spikes: {confirm}"
        )
    for cell in cells:
        part, slowest_ms = physiology_of(cell.point).slowest
        if 0 < cell.late_ms < min(end_ms, slowest_ms):
            yield (
                f"dt_ms = {point.dt_ms} is measured over {cell.late_ms:,.0f} ms, but "
                f"{part} of {model} takes {slowest_ms:,.0f} ms to move: {confirm}"
            )
            return


def spelt(steps: Mapping[str, float]) -> str:
    return " and ".join(f"{name} = {value}" for name, value in steps.items())


def _will_do(cell: Probe) -> bool:
    if cell.rate_error() > CHOSEN_ERROR or cell.exponent_error() > CHOSEN_EXPONENT:
        return False
    rate, exponent = cell.late_errors()  # a burster's are noisier, so they get the wider bounds
    return rate <= WARNED_ERROR and exponent <= WARNED_EXPONENT


def _steps_for(cell: Probe, finest_ms: float = FINEST_DT_MS) -> dict[str, float] | None:
    """The longest that will do, up to the classic neuron's. That for spikes is found first."""
    steps: dict[str, float] = {}
    longest = {"dt_ms": TRAITS[cell.point.method].dt_ms, "stiff_dt_ms": Point().stiff_dt_ms}
    for name in reversed(cell.steps):
        step = longest[name]
        while not _will_do(cell.at(**dict.fromkeys(cell.steps, step) | steps)):
            if (step := step / 2) < finest_ms:
                return None
        steps = {name: step} | steps
    return steps
