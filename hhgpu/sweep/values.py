"""Check the value of one key, and expand lists and ranges."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.cells import CellTable, read_cells
from hhgpu.inputs.edges import read_edges
from hhgpu.inputs.events import are_trains, read_events
from hhgpu.inputs.source import Source
from hhgpu.inputs.state import read_state
from hhgpu.inputs.stimulus import read_stimulus
from hhgpu.inputs.units import in_unit
from hhgpu.models.cell_types import CLASSIC, CLASSIC_CONSTANTS
from hhgpu.models.checks import Mistake
from hhgpu.models.file import read_model
from hhgpu.models.model import Model, NeuronModel, cell_type_of, constant_names
from hhgpu.sweep.keys import KEYS, base_of, key_of
from hhgpu.sweep.limits import MAX_POINTS

Models = Sequence[Model]

# The keys that take a file or an object. What a table may hold depends on the sweep's models.
READERS: dict[str, Callable[[Any, Path, Models], Any]] = {
    "model": lambda given, folder, _: _checked_model(read_model(given, folder)),
    "edges": lambda given, folder, _: read_edges(given, folder),
    "events": lambda given, folder, _: read_events(given, folder),
    "stimulus": lambda given, folder, _: read_stimulus(given, folder),
    "cells": lambda given, folder, models: _checked_cells(
        read_cells(given, folder, constant_names(models[0]))
    ),
    "initial_state": lambda given, folder, models: read_state(
        given, folder, cell_type_of(models[0]).variables[1:]
    ),
}


class BadKey(InputError):
    """An error in one key, to which a sweep file adds the line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def own_constants(models: Models) -> list[str]:
    """The keys that only these models have."""
    return sorted({name for model in models for name in constant_names(model)} - KEYS.keys())


def check_known(name: str, models: Models = ()) -> None:
    if name not in KEYS and name not in (own := own_constants(models)):
        raise BadKey(name, f"unknown key {name!r}; {suggestion(name, [*KEYS, *own])}")


def axis_of(name: str, given: Any, folder: Path, models: Models = (CLASSIC,)) -> tuple[Any, ...]:
    """The values that a key takes in a sweep. Paths are relative to `folder`."""
    values = values_of(name, given, folder, models)
    if not values:
        raise BadKey(name, f"{name} is an empty list; give at least one value, or leave it out")
    if len(set(values)) < len(values):
        value, count = Counter(values).most_common(1)[0]
        raise BadKey(name, f"{name} holds {value} {count} times; give each value once")
    return tuple(values)


def values_of(name: str, given: Any, folder: Path, models: Models = (CLASSIC,)) -> list[Any]:
    if not (read := READERS.get(base_of(name))):
        return _all_checked(name, _expanded(name, given))
    default = key_of(name).default
    sources = [default if item is None else read(item, folder, models) for item in items_of(given)]
    # One file can give several inputs, and the results must tell them apart.
    uses = Counter(getattr(source, "name", source) for source in set(sources))
    return [
        _with_longer_name(s) if isinstance(s, Source) and uses[s.name] > 1 else s for s in sources
    ]


def items_of(given: Any) -> Sequence[Any]:
    """A matrix or a table is one value, so only a list or a tuple makes an axis."""
    return given if isinstance(given, list | tuple) and not are_trains(given) else [given]


def _checked_model(model: Model) -> Model:
    """What its file says of a sweep's keys must suit them."""
    if isinstance(model, NeuronModel):
        given: dict[tuple[str, ...], float] = {
            (name,): value for name, value in model.settings.items()
        }
        given |= {("constants", name): value for name, value in model.equations.constants.items()}
        for path, value in given.items():
            if len(path) > 1 and path[1] in KEYS.keys() - {*CLASSIC_CONSTANTS, "capacitance"}:
                raise Mistake(model.file, path, "that is the name of a sweep's key; rename it")
            try:
                checked(path[-1], value)
            except BadKey as error:
                raise InputError(f"{model.file.place_of(*path)}: {error}") from None
    return model


def _checked_cells(cells: CellTable) -> CellTable:
    for neuron, place in cells.extremes.items():
        for name, values in cells.values.items():
            try:
                checked(name, float(values[neuron]))
            except BadKey as error:
                raise InputError(f"{place}: {error}") from None
    return cells


def _with_longer_name(source: Source) -> Source:
    return replace(source, name=f"{source.name} ({source.digest[:8]})")


def setting_of(name: str, given: Any) -> Any:
    """The value of a key in [measure]."""
    if what := {"trace_neurons": "neuron", "trace_variables": "variable"}.get(name):
        items = tuple(_plain(item) for item in _expanded(name, given))
        if not items or len(set(map(str, items))) < len(items):
            raise BadKey(name, f"{name} must list at least one {what}, and each only once")
        return checked(name, items)
    if _is_sequence(given) or isinstance(given, Mapping):
        raise BadKey(name, f"{name} is in [measure], which cannot be swept; give one value")
    return checked(name, given)


def checked(name: str, given: Any, written: str | None = None) -> Any:
    """`written` is the text that the value was read from."""
    return _all_checked(name, [_in_key_unit(name, given)], written)[0]


def _all_checked(name: str, given: list[Any], written: str | None = None) -> list[Any]:
    # A million values must not take a million calls. Adding 0 turns -0.0 into 0.0.
    as_they_are = type(key_of(name).default) is float and set(map(type, given)) <= {int, float}
    values = [value + 0 for value in given] if as_they_are else list(map(_plain, given))
    if "." in name and None in values:
        raise BadKey(name, f"{name} holds None; give a value for each point")
    try:
        return _validator(name).validate_python(values)
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].replace("Input should be", "it must be")
        value = given[int(first["loc"][0])]
        shown = written or repr(value.item() if isinstance(value, np.generic) else value)
        raise BadKey(name, f"{name} = {shown} is not allowed: {problem}") from None


@cache
def _validator(name: str) -> TypeAdapter[list[Any]]:
    annotation: Any = Annotated[GenericAlias(list, key_of(name).type), Field(fail_fast=True)]
    return TypeAdapter(annotation, config=ConfigDict(strict=True, allow_inf_nan=False))


def _in_key_unit(name: str, given: Any) -> Any:
    converted = in_unit(given, key_of(name).metadata["unit"], name)
    return converted if converted is given else _without_rounding(converted, given)


def _without_rounding(value: Any, given: Any) -> Any:
    """A conversion may miss the last digit, which would make 0.05 another point than 0.05."""
    if value is given:
        return value
    if isinstance(given, list | tuple):
        return list(map(_without_rounding, value, given))
    numbers = [float(f"{each:.14g}") for each in np.ravel(value)]
    return np.reshape(numbers, np.shape(value))


def _plain(value: Any) -> Any:
    """NumPy scalars as Python's, words in lower case, and 100.0 as a whole number."""
    if isinstance(value, np.generic | np.ndarray) and np.ndim(value) == 0:
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value.strip().lower() if isinstance(value, str) else value


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _expanded(name: str, given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        parts = {str(part).lower(): value for part, value in given.items()}
        return _range(name, {k: _plain(_in_key_unit(name, value)) for k, value in parts.items()})
    given = _in_key_unit(name, given)
    if not _is_sequence(given):
        return [given]
    _check_length(name, len(given))
    return list(given.tolist() if hasattr(given, "tolist") else given)


def _range(name: str, parts: dict[str, Any]) -> list[Any]:
    example = "write it as { start = 0, stop = 0.1, num = 41 }"
    if set(parts) != {"start", "stop", "num"}:
        raise BadKey(name, f"the range of {name} has {', '.join(parts) or 'no keys'}; {example}")
    for part, value in parts.items():
        if type(value) not in (int, float) or not math.isfinite(value):
            raise BadKey(name, f"the range of {name} has {part} = {value!r}; {example}")
    start, stop, num = parts["start"], parts["stop"], parts["num"]
    if not isinstance(num, int) or num < (1 if start == stop else 2):
        raise BadKey(
            name,
            f"the range of {name} has num = {num}; it includes both ends, "
            "so num must be a whole number of at least 2",
        )
    _check_length(name, num)
    # Exact decimals: 0.07 is then 0.07, and a finer range holds the points of a coarser one.
    first, last = Fraction(str(start)), Fraction(str(stop))
    step = (last - first) / max(num - 1, 1)
    below = first.denominator * step.denominator
    above, stride = int(first * below), int(step * below)
    return [(above + stride * i) / below for i in range(num)]


def _check_length(name: str, length: int) -> None:
    if length > MAX_POINTS:
        raise BadKey(
            name,
            f"{name} has {length:,} values, over the limit of {MAX_POINTS:,} points; use fewer",
        )
