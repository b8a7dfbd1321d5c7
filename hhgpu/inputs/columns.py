"""Named columns of numbers, which know where each row came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.neurons import Names
from hhgpu.inputs.sheet import Place


@dataclass(frozen=True)
class Layout:
    """The columns that a kind of table has."""

    key: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    indices: tuple[str, ...]
    aliases: Mapping[str, str] = field(default_factory=dict)  # column: its other usual titles
    units: Mapping[str, str] = field(default_factory=dict)

    @property
    def known(self) -> tuple[str, ...]:
        return self.required + self.optional

    def role_of(self, title: str) -> str | None:
        """The column that a title stands for. A time may be in seconds, as `time_s`."""
        name = normalised(title)
        name = name.removesuffix("_s") + "_ms" if self.in_seconds(name) else name
        aliased = (role for role, others in self.aliases.items() if name in others.split())
        return name if name in self.known else next(aliased, None)

    def in_seconds(self, title: str) -> bool:
        """A model may call a gate or a constant g_s."""
        return in_seconds(title) and normalised(title) not in self.known


def normalised(name: str) -> str:
    """'Time (ms)' as 'time_ms'."""
    return "_".join(re.findall(r"[^\s()\[\]/.-]+", name.lstrip("#%").lower()))


def in_seconds(title: str) -> bool:
    return normalised(title).endswith("_s")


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

    def require(self, column: str, good: NDArray[np.bool_], rule: str) -> None:
        if not good.all():
            row = int(np.argmin(good))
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
