"""Check the value of one key, and expand lists and ranges."""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.edges import read_edges
from hhgpu.inputs.events import read_events
from hhgpu.inputs.state import read_state
from hhgpu.sweep.keys import KEYS
from hhgpu.sweep.limits import MOST_POINTS

READERS = {"edges": read_edges, "events": read_events, "initial_state": read_state}


class BadKey(InputError):
    """An error in one key, to which a sweep file adds the line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def check_known(name: str) -> None:
    if name not in KEYS:
        raise BadKey(name, f"unknown key {name!r}; {suggestion(name, KEYS)}")


def axis_of(name: str, given: Any, folder: Path) -> tuple[Any, ...]:
    """The values that a key takes in a sweep. Paths are relative to `folder`."""
    if name in READERS:
        # A matrix or a table is one value, so only a list or a tuple makes an axis.
        items = given if isinstance(given, list | tuple) else [given]
        values = [item if item is None else READERS[name](item, folder) for item in items]
    else:
        values = [checked(name, item) for item in _expanded(name, given)]
    if not values:
        raise BadKey(name, f"{name} is an empty list; give at least one value, or leave it out")
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise BadKey(name, f"{name} holds {value} {count} times; give each value once")
    return tuple(values)


def setting_of(name: str, given: Any) -> Any:
    """The value of a key in [measure]."""
    if name == "trace_neurons":
        neurons = tuple(_plain(item) for item in _expanded(name, given))
        if not neurons or len(set(map(str, neurons))) < len(neurons):
            raise BadKey(name, f"{name} must list at least one neuron, and each only once")
        return checked(name, neurons)
    if _is_sequence(given) or isinstance(given, Mapping):
        raise BadKey(name, f"{name} is in [measure], which cannot be swept; give one value")
    return checked(name, given)


def checked(name: str, given: Any) -> Any:
    value = _plain(given)
    try:
        value = _validator(name).validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].replace("Input should be", "it must be")
        raise BadKey(name, f"{name} = {given!r} is not allowed: {problem}") from None
    return value


@cache
def _validator(name: str) -> TypeAdapter[Any]:
    annotation: Any = KEYS[name].type
    return TypeAdapter(annotation, config=ConfigDict(strict=True, allow_inf_nan=False))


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
        return _range(name, {str(part).lower(): _plain(value) for part, value in given.items()})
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
    return [float(first + (last - first) * i / max(num - 1, 1)) for i in range(num)]


def _check_length(name: str, length: int) -> None:
    if length > MOST_POINTS:
        raise BadKey(
            name,
            f"{name} has {length:,} values, over the limit of {MOST_POINTS:,} points; use fewer",
        )
