"""The step that a model needs, measured on single cells over its whole f-I curve."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.choose import open_gpus
from hhgpu.backends.cpu import CpuDevice
from hhgpu.backends.device import Device
from hhgpu.engine.recorder import Table
from hhgpu.errors import SetupError
from hhgpu.execution.task import Control, Task, advance
from hhgpu.kernels.compilers import NoCompiler
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.libraries import kernels_for
from hhgpu.models.file import STEPS
from hhgpu.models.model import NeuronModel, name_of
from hhgpu.sweep.keys import Measure, Point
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

# Over the capacitance, in mV/ms.
CURRENTS = (0.0, *(2 ** (k / 2) for k in range(-6, 15)))
DURATION_MS, HIGHEST_RATE_HZ = 400.0, 450
# Both leave room for a network, whose rates must be within 1%.
CHOSEN_ERROR, WARNED_ERROR = 0.003, 0.007
MOST_PROBED = 8

_CELL_KEYS = (*MODEL_KEYS, *STEPS, "model", "constants", "method")
Train = NDArray[np.float64] | None  # None if it diverged


@dataclass(frozen=True)
class Cell:
    """One neuron of a point. It keeps the point's kind where it can, which spares a compilation."""

    point: Point
    measure: Measure

    @classmethod
    def of(cls, point: Point, measure: Measure, current: float = 0.0) -> "Cell":
        own: dict[str, Any] = {name: getattr(point, name) for name in _CELL_KEYS}
        own |= {"neurons": 1, "inhibitory": min(point.inhibitory, 1), "poisson_rate_hz": 0}
        alone = Point(**own, current=current, duration_ms=DURATION_MS)
        return cls(alone, Measure(lyapunov=int(measure.by_tangents), spikes=True))

    @property
    def kind(self) -> Kind:
        return Kind.of(self.point, self.measure)

    @property
    def steps(self) -> dict[str, float]:
        keys = STEPS if TRAITS[self.point.method].spikes_in_stiff_dt else STEPS[:1]
        return {name: getattr(self.point, name) for name in keys}

    def at(self, steps: dict[str, Any]) -> "Cell":
        return Cell(replace(self.point, **steps), self.measure)


def with_measured_steps(sweep: Sweep) -> Sweep:
    """They depend on the model's file and the method alone, so they are the same in every sweep."""
    measured = {}
    for point in sweep.unmeasured():
        model, method = point.model, point.method
        assert isinstance(model, NeuronModel)
        given = {"model": model, "method": method, "inhibitory": point.inhibitory}
        cell = Cell.of(Point(**with_model_defaults(given, {})), sweep.measure)
        steps = measured[model, method] = _steps_for(cell) or dict.fromkeys(STEPS, FINEST_DT_MS)
        chosen = {name: steps[name] for name in open_steps(model, method) if name not in sweep.axes}
        log.info("Measured for %s with %s: %s", model.name, method, _spelt(chosen))
    return sweep.with_steps(measured) if measured else sweep


def probed_cells(sweep: Sweep) -> Iterator[list[Cell]]:
    """For each model and method, those with the longest steps and the ends of the constants."""
    ends = [*MODEL_KEYS, *sweep.constants, *STEPS, "current"]
    groups: dict[Any, list[Cell]] = {}
    for point in sweep.extremes(["model", "method", "cells"], ends):
        if isinstance(point.model, NeuronModel):
            group = groups.setdefault((point.model, point.method), [])
            group += [Cell.of(p, sweep.measure, p.current) for p in extreme_cells(point).values()]
    for group in groups.values():
        longest = max((cell.steps for cell in group), key=lambda steps: list(steps.values()))
        cells = list(dict.fromkeys(cell for cell in group if cell.steps == longest))
        yield [*cells[:: len(cells) // MOST_PROBED | 1], cells[-1]]


def model_step_cautions(sweep: Sweep) -> Iterator[str]:
    for cells in probed_cells(sweep):
        worst = max(cells, key=_rate_error)
        if (error := _rate_error(worst)) <= WARNED_ERROR:
            continue
        effect = "diverges" if error == math.inf else f"fires up to {error:.1%} off its true rate"
        steps = _steps_for(worst)
        fix = _spelt(steps) if steps else f"dt_ms = {FINEST_DT_MS / 4}, and `hhgpu check`"
        yield (
            f"with {worst.point.method} at {_spelt(worst.steps)}, a cell of "
            f"{name_of(worst.point.model)} {effect}: use {fix}"
        )


def _spelt(steps: dict[str, float]) -> str:
    return " and ".join(f"{name} = {value}" for name, value in steps.items())


def _steps_for(cell: Cell) -> dict[str, float] | None:
    """The longest that will do, up to the classic neuron's. That for spikes is found first."""
    steps: dict[str, float] = {}
    longest = {"dt_ms": TRAITS[cell.point.method].dt_ms, "stiff_dt_ms": Point().stiff_dt_ms}
    for name in reversed(cell.steps):
        step = longest[name]
        while _rate_error(cell.at(dict.fromkeys(cell.steps, step) | steps)) > CHOSEN_ERROR:
            if (step := step / 2) < FINEST_DT_MS:
                return None
        steps = {name: step} | steps
    return steps


def _rate_error(cell: Cell) -> float:
    """The largest, over the currents at which it fires countably, and all lower ones."""
    if cell.point.dt_ms < FINEST_DT_MS:
        return 0.0
    finest = cell.at(dict.fromkeys(STEPS, FINEST_DT_MS / 2))
    pairs = list(zip(_spike_trains(cell), _spike_trains(finest), strict=True))
    most = min(HIGHEST_RATE_HZ / 1000, 1 / cell.point.stiff_period_ms) * DURATION_MS
    firing = [i for i, (_, true) in enumerate(pairs) if true is not None and 2 < len(true) < most]
    errors = [
        _error(found, true)
        for found, true in pairs[: max(firing, default=len(pairs) // 2) + 1]
        if true is not None and len(true) < most
    ]
    return max(errors, default=math.inf)


def _error(found: Train, true: NDArray[np.float64]) -> float:
    if found is None:
        return math.inf
    common, surplus = min(len(found), len(true)), abs(len(found) - len(true))
    if common < 2 or surplus > 1 + 0.05 * len(true):
        return surplus / max(len(true), len(found)) if surplus > 1 else 0.0
    return float(abs((found[common - 1] - found[0]) / (true[common - 1] - true[0]) - 1))


@lru_cache(maxsize=256)
def _spike_trains(cell: Cell) -> list[Train]:
    """At its own current, and then at each of CURRENTS."""
    currents = [cell.point.current, *(current * cell.point.capacitance for current in CURRENTS)]
    cells = [replace(cell.point, current=current) for current in currents]
    task: Task | None = Task(list(dict.fromkeys(cells)), cell.measure)
    device, healthy = _device_for(cell.kind), set()
    chunks: list[Table] = []
    while task:
        outcome = advance(task, device, "kernel", math.inf, Control())
        chunks += filter(None, [outcome.streamed.get("spikes")])
        healthy |= {row["point"] for row in outcome.rows if row["status"] == "ok"}
        task = outcome.rest
    return [
        np.concatenate([[], *(c["time_ms"][c["point"] == identity] for c in chunks)])
        if identity in healthy
        else None
        for identity in (each.id for each in cells)
    ]


def _device_for(kind: Kind) -> Device:
    """All give the same bits, and a GPU node may have no C++ compiler."""
    try:
        kernels_for(kind)
    except NoCompiler as error:
        try:
            return open_gpus([kind])[0]
        except SetupError:
            raise error from None
    return CpuDevice()
