"""The cells of a table as the user gave them, before anything is known of their meaning."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.units import in_unit

Place = Callable[[int], str]


@dataclass(frozen=True)
class Sheet:
    titles: list[str] | None
    cells: list[Any]  # by column
    place: Place  # of a row
    header_place: str
    decimal_mark: str = "."  # the one that is usual in such a file
    hints: tuple[str, ...] = ()  # without titles: a comment's words, one for each column
    extras: tuple[str, ...] = ()  # what the source holds beside these columns, by name

    @property
    def length(self) -> int:
        return len(self.cells[0]) if self.cells else 0

    def column(self, position: int, unit: str = "") -> pa.ChunkedArray:
        """As integers, floats or text."""
        title = self.titles[position] if self.titles else position + 1
        what = f"{self.header_place}: the column {title}"
        try:
            return _as_arrow(in_unit(self.cells[position], unit, what))
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError, pa.ArrowException):
            raise InputError(f"{what} must be one column of plain numbers or names") from None

    def texts(self, position: int, count: int | None = None) -> list[str]:
        return [cell_text(cell).strip() for cell in self.column(position)[:count].to_pylist()]


def is_text(column: pa.ChunkedArray) -> bool:
    return bool(column.type == pa.string())


def first_true(flags: NDArray[np.bool_]) -> int | None:
    return int(np.argmax(flags)) if flags.any() else None


def _as_arrow(given: Any) -> pa.ChunkedArray:
    if not isinstance(given, pa.Array | pa.ChunkedArray):
        given = _from_python(given)
    column = given if isinstance(given, pa.ChunkedArray) else pa.chunked_array([given])
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.int8())
    if pa.types.is_temporal(column.type):
        raise TypeError
    is_number = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    return column if is_number and not column.null_count else column.cast(pa.string()).fill_null("")


def _from_python(given: Any) -> pa.Array:
    if hasattr(getattr(given, "array", None), "__arrow_array__"):  # pandas' own types
        return pa.array(given)
    values = np.asarray(given)
    if values.ndim != 1 or values.dtype.kind in "cmM":
        raise TypeError
    if values.dtype.kind in "biuf":
        native = values.astype(float if values.itemsize > 8 else values.dtype.newbyteorder("="))
        return pa.array(native, mask=given.mask if np.ma.is_masked(given) else None)
    return pa.array([cell_text(item) for item in given], pa.string())


def cell_text(value: Any) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    return str(value).encode(errors="backslashreplace").decode()
