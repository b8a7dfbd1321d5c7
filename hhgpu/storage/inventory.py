"""What a folder holds, found without changing it. Each finished point belongs to one part."""

from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hhgpu.atomic import own_files
from hhgpu.errors import InputError
from hhgpu.storage.grid import ForeignPoint, Grid
from hhgpu.storage.manifest import measure_differences
from hhgpu.storage.parts import Part, of_points, read_parts, table_folder
from hhgpu.storage.schema import COLUMNS, recorded_tables
from hhgpu.sweep.keys import Measure


@dataclass(frozen=True)
class Holding:
    """The points of a part that no other part speaks for."""

    part: Part
    points: frozenset[int]

    @property
    def rows(self) -> pa.Table:
        return of_points(self.part.rows, self.points)

    def placed(self, grid: Grid) -> tuple[pa.Table, NDArray[np.int64]]:
        try:
            return grid.place(self.rows)
        except ForeignPoint as difference:
            raise foreign_part(self.part, f"a point with {difference}") from None


class Inventory:
    """With `verify`, only whole parts hold points; without, tables are checked when they are read.

    Attributes:
        broken: Each part with a damaged or missing companion, and that file.
        unreadable: The damaged parts of `results`.
    """

    def __init__(self, folder: Path, verify: bool, trusted: Container[Path] = ()) -> None:
        self.folder = folder
        found = list(read_parts(folder))
        self.parts = [part for part in found if isinstance(part, Part)]
        self.unreadable = [path for path in found if isinstance(path, Path)]
        self.finished = {point for part in self.parts for point in part.points}
        repeats = len(self.finished) < sum(len(part.rows) for part in self.parts)
        self.broken: dict[Path, Path] = {}
        for part in self.parts if verify or repeats else ():
            if damaged := part.first_damaged(trusted):
                self.broken[part.path] = damaged

        self.holdings: list[Holding] = []
        self.held: set[int] = set()
        for part in sorted(self.parts, key=self._preference):
            points = frozenset(part.points) - self.held
            if points and not (verify and part.path in self.broken):
                self.holdings.append(Holding(part, points))
                self.held |= points

    def _preference(self, part: Part) -> tuple[bool, bool, int]:
        return part.path in self.broken, part.outdated, -len(part.rows)

    def check_tables(self, only: Container[str] = COLUMNS) -> None:
        """A table that was moved away is not lost, and must not be taken for lost."""
        needed = {table for part in self.parts for table in part.companions}
        if any(own_files(table_folder(self.folder, table)) for table in COLUMNS):
            needed.add("results")
        for table in sorted(needed):
            if table in only and not (path := table_folder(self.folder, table)).exists():
                raise InputError(
                    f"{path} is missing; move it back, or make an empty folder of that name to "
                    "have its points computed again"
                )

    def check_measure(self, measure: dict[str, Any]) -> None:
        """Points with one id can still differ in what was recorded of them."""
        tables = set(recorded_tables(Measure(**measure))[1:])
        for part in self.parts:
            if part.measure and (changes := measure_differences(part.measure, measure)):
                raise foreign_part(part, f"points of another [measure] ({changes[0]})")
            if odd := sorted(tables ^ {*part.companions, "populations"}):
                raise foreign_part(part, f"points of another [measure] (see the table {odd[0]})")


def foreign_part(part: Part, what: str) -> InputError:
    others = "".join(f", {path.parent.name}/{path.name}" for path in part.companions.values())
    return InputError(
        f"{part.path} holds {what}, which is not in this sweep; if two folders were copied "
        f"together, move out that file{others}, and join folders with `hhgpu merge`"
    )
