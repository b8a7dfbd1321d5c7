"""Named columns of numbers, which know where each row came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError, suggestion


@dataclass(frozen=True)
class Layout:
    """The columns that a kind of table has."""

    key: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    indices: tuple[str, ...]

    def match(self, header: Sequence[str], place: str) -> dict[str, int]:
        """The position of each column. An unknown one is refused: it may be a misspelt weight."""
        known = self.required + self.optional
        positions: dict[str, int] = {}
        for position, written in enumerate(header):
            name = normalised(written)
            if is_ignored(name):
                continue
            if name not in known:
                raise InputError(
                    f"{place}: unknown column {written!r}; remove it, or {suggestion(name, known)}"
                )
            if name in positions:
                raise InputError(f"{place}: the column {name} appears twice; keep one")
            positions[name] = position
        if missing := [name for name in self.required if name not in positions]:
            raise InputError(f"{place}: the column {missing[0]} is missing; {self.header_advice}")
        return positions

    @property
    def header_advice(self) -> str:
        return f"{self.key} needs the header {','.join(self.required)}"


def normalised(name: str) -> str:
    return "_".join(name.lstrip("#").lower().split())


def is_ignored(name: str) -> bool:
    """True for remarks, and for the row numbers that pandas and R save beside a table."""
    remarks = name.removesuffix("s") in ("comment", "note", "remark")
    return remarks or not name or name.startswith(("unnamed:", "__index_level_"))


@dataclass(frozen=True)
class Columns:
    name: str | None  # None for an object in memory
    values: dict[str, NDArray[np.float64]]
    place: Callable[[int], str]

    def require(self, column: str, good: NDArray[np.bool_], rule: str) -> None:
        if not good.all():
            row = int(np.argmin(good))
            raise InputError(f"{self.place(row)}: {column} = {self.values[column][row]:g} {rule}")

    def numbers(self, column: str, low: float, high: float, rule: str) -> NDArray[np.float64]:
        values = self.values[column]
        self.require(column, np.isfinite(values), "is not a finite number; fill it in")
        self.require(column, (values >= low) & (values <= high), rule)
        return values + 0.0  # -0.0 would hash differently

    def indices(self, column: str) -> NDArray[np.int32]:
        values = self.numbers(column, 0, 2**31 - 1, "is out of range; neurons count from 0")
        self.require(column, values == np.floor(values), "is not a whole number; give an index")
        return values.astype(np.int32)

    def highest(self, indices: NDArray[np.int32]) -> tuple[int, str]:
        """The highest index and its place."""
        if not len(indices):
            return -1, ""
        row = int(np.argmax(indices))
        return int(indices[row]), self.place(row)
