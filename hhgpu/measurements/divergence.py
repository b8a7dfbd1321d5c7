"""Why a point diverged, and what would help."""

from dataclasses import replace

import numpy as np

from hhgpu.engine.layout import final_columns, part_of_neurons, rows_of
from hhgpu.engine.snapshot import Snapshot
from hhgpu.kernels.records import VOLTAGE_LIMIT
from hhgpu.models.model import NeuronModel, cell_type_of
from hhgpu.models.rewriting import guarded_arguments, variables_behind
from hhgpu.networks.neurons import currents_of
from hhgpu.sweep.circuit import circuit_of
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Point
from hhgpu.sweep.modelled import physiology_of

STRONG_CURRENT = 25  # over the capacitance, in mV/ms


def divergence(point: Point, snapshot: Snapshot) -> str:
    if not isinstance(point, CircuitPoint):
        return _explained(point, snapshot)
    state, part = snapshot.slots[: point.neurons], part_of_neurons(point)
    is_sane = abs(state["v"]) < VOLTAGE_LIMIT
    for name in circuit_of(point).cell_type.names:
        is_sane &= abs(state[name]) < 1e30
    name, own, _ = point.populations[first := int(part[np.argmin(is_sane)])]
    message = _explained(own, replace(snapshot, slots=state[part == first]))
    return message if is_sane.all() else f"the population {name} {message}"


def _explained(point: Point, snapshot: Snapshot) -> str:
    step = int(snapshot.tally[0]["diverged_step"])
    time_ms = min(step * point.dt_ms, point.end_ms)
    if lost := _lost(point, snapshot):
        fix = f"if its equation leads there, correct that, or else {_remedy(point)}"
        return f"diverged at {time_ms:.6g} ms, when {lost}; {fix}"
    what = f"diverged at {time_ms:.6g} ms, when a voltage passed {VOLTAGE_LIMIT:g} mV in size"
    hint = ""
    for sign in (1, -1):
        parts = _injected(point, time_ms, sign)
        total, cause = sum(parts.values()), max(parts, key=parts.__getitem__)
        cause += f", with {sign * parts[cause]:g} uA/cm^2,"
        if total > sign * physiology_of(point).steady_current(sign * VOLTAGE_LIMIT) > 0:
            return f"{what}: {cause} drives it that far at any step; weaken it, or check its unit"
        if total > STRONG_CURRENT * point.capacitance:
            hint = f"; {cause} may itself be too strong"
    return f"{what}: {point.method} is unstable at dt_ms = {point.dt_ms}; {_remedy(point)}{hint}"


def _lost(point: Point, snapshot: Snapshot) -> str:
    """kernels/core/cell_types/general.h leaves NaN in the one variable that failed."""
    if not isinstance(model := point.model, NeuronModel) or not model.equations.variables:
        return ""
    fields, state = final_columns(rows_of(point)), snapshot.slots
    names = [each.name for each in model.equations.variables]
    if not (lost := [name for name in names if not (abs(state[fields[name]]) < 1e30).all()]):
        return ""
    arguments = (a for _, node in model.equations.expressions() for a, _ in guarded_arguments(node))
    guarded = {name for each in arguments for name in variables_behind(each, model.equations)}
    how = "stopped being finite"
    if guarded.intersection(lost):
        how = f"made the argument of a logarithm or a root negative, or {how}"
    return f"the variable {' or '.join(lost)} {how}"


def _injected(point: Point, until_ms: float, sign: int) -> dict[str, float]:
    """The most that each source of current gives any neuron, in the direction of `sign`."""
    name = "`current` with `current_sd`" if point.current_sd else "`current`"
    if point.cells and "current" in point.cells.values:
        name = f"the column current of {point.cells.name}"
    parts = {name: float(np.max(sign * currents_of(point)))}
    if point.current_frequency_hz:
        parts["`current_amplitude`"] = abs(point.current_amplitude)
    if stimulus := point.stimulus:
        so_far = stimulus.current[stimulus.time_ms <= until_ms]
        parts[f"the stimulus {stimulus.name}"] = float(np.max(sign * so_far, initial=0))
    return parts


def _remedy(point: Point) -> str:
    if point.method == "rk4":
        return f"use dt_ms = {min(1 / 32, point.dt_ms / 2)}, or etd4rk"
    if point.method != "etd4rk" and (
        point.stiff_dt_ms > 1 / 32 or not cell_type_of(point.model).is_tuned
    ):
        return f"use stiff_dt_ms = {min(1 / 32, point.stiff_dt_ms / 2)}, or etd4rk"
    return f"use dt_ms = {min(1 / 8, point.dt_ms / 2)}"
