"""Named columns of numbers, which know where each row came from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.neurons import Names
from hhgpu.inputs.sheet import Place
from hhgpu.inputs.titles import normalised, other_unit, time_unit

__all__ = ["Columns", "Layout", "in_ms", "in_seconds", "is_ignored", "normalised"]


@dataclass(frozen=True)
class Layout:
    """The columns that a kind of table has."""

    key: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    indices: tuple[str, ...]
    aliases: Mapping[str, str] = field(default_factory=dict)  # column: its other usual titles
    units: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()  # columns that may say true and false
    texts: tuple[str, ...] = ()  # columns that stay text

    @property
    def known(self) -> tuple[str, ...]:
        return self.required + self.optional

    def role_of(self, title: str) -> str | None:
        """The column that a title stands for. A time may be in another unit, as `time_s`."""
        name = normalised(title)
        if self.time_unit(title):
            name = name.rpartition("_")[0] + "_ms"
        aliased = (role for role, others in self.aliases.items() if name in others.split())
        return name if name in self.known else next(aliased, None)

    def time_unit(self, title: str) -> str | None:
        """A model may call a gate or a constant g_s."""
        return None if normalised(title) in self.known else time_unit(title)

    def unit_conflict(self, name: str, title: str) -> str | None:
        """Why the column of this title would be misread under this name, if it would."""
        role = self.role_of(name) or name
        if role in (*self.indices, "weight") or normalised(title) == role:
            return None
        wanted = self.time_unit(name) or self.units.get(role, "")
        if not (given := other_unit(title, wanted)):
            return None
        return f"the column {title!r} is in {given}, but {name} is in {wanted or 'another unit'}"


def in_seconds(title: str) -> bool:
    return time_unit(title) == "s"


def in_ms(times: Any, unit: str | None) -> Any:
    if unit == "s":
        return 1000 * times
    return times / 1000 if unit == "us" else times


def is_ignored(name: str) -> bool:
    """True for remarks, and for the row numbers that pandas and R save beside a table."""
    remarks = name.removesuffix("s") in ("comment", "note", "remark")
    return remarks or not name or name.startswith(("unnamed:", "__index_level_"))


@dataclass(frozen=True)
class Columns:
    name: str | None  # None for an object in memory
    values: dict[str, NDArray[Any]]
    place: Place
    names: Names | None = None  # what the neurons' numbers stand for
    written: Callable[[str, int], str] | None = None  # a cell with its title, in the user's words

    def require(self, column: str, good: NDArray[np.bool_], rule: str) -> None:
        if not good.all():
            row = int(np.argmin(good))
            if self.written:
                raise InputError(f"{self.place(row)}: {self.written(column, row)} {rule}")
            raise InputError(f"{self.place(row)}: {column} = {self.values[column][row]:g} {rule}")

    def numbers(self, column: str, low: float, high: float, rule: str) -> NDArray[np.float64]:
        values: NDArray[np.float64] = self.values[column]
        self.require(column, np.isfinite(values), "is not a finite number; fill it in")
        self.require(column, (values >= low) & (values <= high), rule)
        return values + 0.0  # -0.0 would hash differently

    def indices(self, column: str) -> NDArray[np.int32]:
        if self.names:  # these numbers are our own
            return self.values[column].astype(np.int32, copy=False)
        values = self.numbers(column, 0, 2**31 - 1, "is out of range; neurons count from 0")
        self.require(column, values == np.floor(values), "is not a whole number; give an index")
        return values.astype(np.int32)

    def highest(self, indices: NDArray[np.int32]) -> tuple[int, str]:
        """The highest index and its place."""
        if not len(indices):
            return -1, ""
        row = int(np.argmax(indices))
        return int(indices[row]), self.place(row)
