"""The keys that follow the neuron model, unless a sweep gives them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from hhgpu.errors import InputError
from hhgpu.models.cell_types import CLASSIC_CONSTANTS
from hhgpu.models.checks import check_equations
from hhgpu.models.file import SETTINGS, STEPS, equations_of
from hhgpu.models.model import Model, NeuronModel, constant_names, name_of
from hhgpu.models.physiology import Physiology
from hhgpu.sweep.keys import POINT_KEYS, Point
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.values import BadKey

# The steps that were measured, by model and method.
Measured = Mapping[tuple[NeuronModel, str], Mapping[str, float]]

MODEL_KEYS = (*CLASSIC_CONSTANTS, *SETTINGS)
FINEST_DT_MS = 1 / 256  # it stands in for a step until that is measured


def open_steps(model: Model, method: str) -> list[str]:
    """The steps that the model's file leaves to measurement."""
    if not isinstance(model, NeuronModel):
        return []
    return [name for name in TRAITS[method].step_keys if name not in steps_in_file(model, method)]


def steps_in_file(model: Model, method: str) -> dict[str, float]:
    if not isinstance(model, NeuronModel):
        return {}
    steps = {name: model.settings[name] for name in STEPS if name in model.settings}
    if not TRAITS[method].uses_stiff_dt and "stiff_dt_ms" in steps:
        return {"dt_ms": steps["stiff_dt_ms"]}  # it has one step, which must suit a spike
    return steps


def with_model_defaults(given: dict[str, Any], measured: Measured) -> dict[str, Any]:
    """The arguments of a Point."""
    method: Any = given.get("method", POINT_KEYS["method"].default)
    if not isinstance(model := given.get("model"), NeuronModel):
        return {"dt_ms": TRAITS[method].dt_ms} | given
    values: dict[str, Any] = dict.fromkeys(CLASSIC_CONSTANTS)
    values |= {name: model.settings[name] for name in SETTINGS if name in model.settings}
    for name in open_steps(model, method):
        values[name] = measured.get((model, method), {}).get(name, FINEST_DT_MS)
    values |= steps_in_file(model, method) | model.equations.constants | given
    own = tuple((name, values.pop(name)) for name in sorted(values.keys() - POINT_KEYS.keys()))
    return values | {"constants": own}


def physiology_of(point: Point) -> Physiology:
    names = constant_names(point.model)
    return _physiology(point.model, tuple(zip(names, map(point.value, names), strict=True)))


@lru_cache(maxsize=256)
def _physiology(model: Model, constants: tuple[tuple[str, float], ...]) -> Physiology:
    return Physiology(equations_of(model), dict(constants))


def check_constants_exist(models: Iterable[Model], given: Iterable[str]) -> None:
    constants = [name for name in given if name in CLASSIC_CONSTANTS or name not in POINT_KEYS]
    for model in models:
        if lacking := [name for name in constants if name not in constant_names(model)]:
            raise BadKey(
                lacking[0],
                f"the model {name_of(model)} has no constant {lacking[0]}, but only "
                f"{', '.join(constant_names(model))}; leave it out, or sweep that model apart",
            )


def extreme_cells(point: Point) -> dict[str, Point]:
    """The point with the constants of each neuron in which `cells` is extreme, by its place."""
    if not (cells := point.cells) or not cells.constants:
        return {"": point}
    found = {}
    for neuron, place in cells.extremes.items():
        own: dict[str, Any] = {n: float(cells.values[n][neuron]) for n in cells.constants}
        constants = tuple((name, own.pop(name, value)) for name, value in point.constants)
        found[place] = replace(point, **own, constants=constants)
    return found


def check_with_constants(point: Point) -> None:
    if not isinstance(model := point.model, NeuronModel):
        return
    own = model.equations.constants
    for place, cell in extreme_cells(point).items():
        changed = {name: cell.value(name) for name in own if cell.value(name) != own[name]}
        try:
            if changed:
                check_equations(model.file, model.equations, own | changed)
        except InputError as error:
            values = ", ".join(f"{name} = {value:g}" for name, value in changed.items())
            key, where = ("cells", f"{place}: ") if place else (next(iter(changed)), "")
            raise BadKey(key, f"{where}with {values}, {error}") from None
