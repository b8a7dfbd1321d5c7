"""A table from wherever the user has it: text, a workbook, Parquet, a DataFrame or a dict."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hhgpu.errors import InputError, listed
from hhgpu.inputs.columns import Columns, Layout, is_ignored, normalised
from hhgpu.inputs.delimited import read_delimited
from hhgpu.inputs.files import check_unpacked, parsed_as
from hhgpu.inputs.neurons import read_neurons
from hhgpu.inputs.numbers import NumberReader
from hhgpu.inputs.request import Request, is_path, path_of, settled
from hhgpu.inputs.roles import filter_titles, find_roles
from hhgpu.inputs.rows import check_kinds, kept_rows
from hhgpu.inputs.sheet import Sheet, first_true
from hhgpu.inputs.workbook import read_workbook

__all__ = ["columns_of", "is_path", "is_table", "path_of", "read_sheet", "read_table"]

_NOT_TABLES = (".npy", ".npz", ".mat", ".mtx", ".graphml", ".gml")
_UNREAD = (
    ".xls",
    ".ods",
    ".zip",
    ".bz2",
    ".xz",
    ".h5",
    ".hdf5",
    ".nwb",
    ".feather",
    ".json",
    ".pkl",
)


def is_table(given: Any) -> bool:
    return isinstance(given, Mapping) or hasattr(given, "columns")


def read_table(given: Any, folder: Path, layout: Layout) -> Columns:
    return settled(
        lambda request: columns_of(read_sheet(request, layout), layout, request),
        Request.of(layout.key, given, folder),
    )


def read_sheet(request: Request, layout: Layout) -> Sheet:
    if request.suffix in (".xlsx", ".xlsm"):
        return read_workbook(request, layout)
    request.refuse("this format", "variable")
    if is_table(request.given):
        return sheet_of(request.given, request.place)
    if not request.is_file:
        raise InputError(
            f"{layout.key} cannot be a {type(request.given).__name__}; give a file name, or a "
            f"DataFrame or dict with the columns {', '.join(layout.required)}"
        )
    if request.suffix in (*_NOT_TABLES, *_UNREAD):
        raise InputError(
            f"{request.place}: {layout.key} cannot come from a {request.suffix} file; "
            "save the table as CSV (also gzipped), Parquet or .xlsx"
        )
    if request.suffix in (".parquet", ".pq"):
        return sheet_of(_read_parquet(request.path), request.place)
    return read_delimited(request, layout)


def sheet_of(table: Any, place: str) -> Sheet:
    if isinstance(table, pa.Table):
        titles, cells = table.column_names, table.columns
    elif hasattr(table, "items"):
        titles, cells = [list(each) for each in zip(*table.items(), strict=True)] or ([], [])
    else:
        titles = list(getattr(table, "column_names", None) or table.columns)
        cells = [table[title] for title in titles]
    try:
        lengths = {len(column) for column in cells}
    except TypeError:
        raise InputError(
            f"{place}: each column must be a list of values, one for each row"
        ) from None
    if len(lengths) > 1:
        raise InputError(f"{place}: the columns differ in length; give each row all its values")
    return Sheet(list(map(str, titles)), cells, lambda row: f"{place}, row {row} (from 0)", place)


def columns_of(sheet: Sheet, layout: Layout, request: Request) -> Columns:
    request.refuse("a list of rows", "rows")
    roles, seconds = find_roles(sheet, layout, request)
    titles = sheet.titles or [""] * len(sheet.cells)
    if isinstance(chosen := request.options.columns, list):
        titles = [*chosen, *titles[len(chosen) :]]
    unused = [i for i in range(len(titles)) if i not in roles.values()]
    _note_columns(sheet, roles, unused, seconds, request)
    keep = kept_rows(sheet, titles, request)
    if layout.key == "edges":
        check_kinds(sheet, titles, unused, keep, request)
    rows = range(len(keep)) if keep.all() else np.flatnonzero(keep)

    def place(row: int) -> str:
        return sheet.place(int(rows[row]))

    def cells(role: str) -> pa.ChunkedArray:
        column = sheet.column(roles[role], "s" if role in seconds else layout.units.get(role, ""))
        return column if len(rows) == len(keep) else column.filter(keep)

    indices = {role: cells(role) for role in layout.indices if role in roles}
    values, names = read_neurons(indices, place, request) if indices else ({}, None)
    if names and sheet.titles:
        first = layout.indices[0]
        if (title := sheet.titles[roles[first]]) in names:
            row = first_true(values[first] == names.index(title))
            if row is not None:
                raise InputError(f"{place(row)}: the header is repeated; remove that line")
    reader = NumberReader(sheet.decimal_mark)
    for role in roles:
        if role not in layout.indices:
            values[role] = reader.read(cells(role), role, place)
        if role in seconds:
            values[role] = 1000 * values[role]
    reader.check_unambiguous()
    return Columns(request.name, values, place, names)


def _note_columns(
    sheet: Sheet, roles: dict[str, int], unused: list[int], seconds: set[str], request: Request
) -> None:
    titles = sheet.titles or [f"column {i + 1}" for i in range(len(sheet.cells))]
    read = [
        (role if titles[i] == role else f"{role} = {titles[i]}") + " in seconds" * (role in seconds)
        for role, i in sorted(roles.items(), key=lambda item: item[1])
    ]
    filters = filter_titles(request)
    others = [titles[i] for i in unused if normalised(titles[i]) not in filters]
    others = [title for title in others if not is_ignored(normalised(title))]
    request.notes.append(f"columns {listed(read, 20)}" + f" (not {listed(others)})" * bool(others))


def _read_parquet(path: Path) -> pa.Table:
    import pyarrow.parquet as pq

    with parsed_as(path, "Parquet", "save it again"):
        path.stat()
        dataset = pq.ParquetDataset(path)
        for part in dataset.fragments:
            about = part.metadata
            stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            size = max(stored, 8 * about.num_rows * about.num_columns)
            check_unpacked(path, size, Path(part.path).stat().st_size)
        return dataset.read()
