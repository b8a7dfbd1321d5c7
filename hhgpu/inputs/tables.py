"""A table from wherever the user has it: a text file, Parquet, a DataFrame or a dict."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hhgpu.errors import InputError
from hhgpu.inputs.columns import Columns, Layout
from hhgpu.inputs.delimited import read_delimited
from hhgpu.inputs.text import unreadable


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def is_table(given: Any) -> bool:
    return isinstance(given, Mapping) or hasattr(given, "columns")


def path_of(given: str | os.PathLike[str], folder: Path) -> Path:
    return folder / os.path.expanduser(given)


def read_table(given: Any, folder: Path, layout: Layout) -> Columns:
    if is_table(given):
        return _from_mapping(given, None, layout.key, layout)
    if not is_path(given):
        raise InputError(
            f"{layout.key} cannot be a {type(given).__name__}; give a file name, or a DataFrame "
            f"or dict with the columns {', '.join(layout.required)}"
        )
    path = path_of(given, folder)
    if path.suffix.lower() in (".parquet", ".pq"):
        return _from_mapping(_read_parquet(path), os.fspath(given), str(path), layout)
    return read_delimited(path, os.fspath(given), layout)


def _read_parquet(path: Path) -> dict[str, Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        path.stat()
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        table = pq.read_table(path)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} is not readable as Parquet ({error}); save it again") from None
    return {name: table[name].to_numpy() for name in table.column_names}


def _from_mapping(table: Any, name: str | None, place: str, layout: Layout) -> Columns:
    header = list(getattr(table, "column_names", None) or table.keys())
    values = {}
    for column, position in layout.match([str(title) for title in header], place).items():
        try:
            given = np.asarray(table[header[position]])
            if given.dtype.kind in "cmM" or given.ndim != 1:
                raise TypeError
            values[column] = given.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{place}: {column} must be one column of plain numbers") from None
    if len({len(column) for column in values.values()}) > 1:
        raise InputError(f"{place}: the columns differ in length; give each row all its values")
    return Columns(name, values, lambda row: f"{place}, row {row} (from 0)")
