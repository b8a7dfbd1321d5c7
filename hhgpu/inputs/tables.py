"""A table from wherever the user has it: text, a workbook, Parquet, a DataFrame or a dict."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hhgpu.errors import InputError, listed
from hhgpu.inputs.columns import Columns, Layout, in_ms, is_ignored, normalised
from hhgpu.inputs.delimited import read_delimited
from hhgpu.inputs.files import check_unpacked, parsed_as
from hhgpu.inputs.neurons import read_neurons
from hhgpu.inputs.numbers import NumberReader, flags_as_numbers
from hhgpu.inputs.request import Request, is_path, path_of, settled
from hhgpu.inputs.roles import filter_titles, find_roles
from hhgpu.inputs.rows import check_kinds, check_populations, kept_rows
from hhgpu.inputs.sheet import Sheet, first_true
from hhgpu.inputs.titles import with_unit
from hhgpu.inputs.unread import name_unread_columns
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
_IN_UNIT = {None: "", "s": " in seconds", "us": " in microseconds"}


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
    roles, units = find_roles(sheet, layout, request)
    titles = sheet.titles or [""] * len(sheet.cells)
    if isinstance(chosen := request.options.columns, list):
        titles = [*chosen, *titles[len(chosen) :]]
    unused = [i for i in range(len(titles)) if i not in roles.values()]
    _note_columns(sheet, roles, unused, units, request)
    keep = kept_rows(sheet, titles, request)
    if layout.key == "edges":
        check_kinds(sheet, titles, unused, keep, request)
    else:
        request.pass_over(layout.key, "undirected", "repeated")
    for role in (role for role in layout.indices if role in roles):
        own = [i for i in unused if _goes_with(role, titles[i], layout)]
        check_populations(sheet, titles, own, roles[role], keep, request)
    read = {with_unit(role, units.get(role)): position for role, position in roles.items()}
    name_unread_columns(sheet, layout, read, request)
    rows = range(len(keep)) if keep.all() else np.flatnonzero(keep)

    def place(row: int) -> str:
        return sheet.place(int(rows[row]))

    def cells(role: str) -> pa.ChunkedArray:
        column = sheet.column(roles[role], units.get(role) or layout.units.get(role, ""))
        return column if len(rows) == len(keep) else column.filter(keep)

    def written(role: str, row: int) -> str:
        cell = cells(role)[row].as_py()
        text = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()[:40]
        return f"{titles[roles[role]]} = {text}"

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
        if role in layout.texts:
            values[role] = np.asarray(pc.utf8_trim_whitespace(cells(role).cast(pa.string())))
        elif role not in layout.indices:
            column = flags_as_numbers(cells(role)) if role in layout.flags else cells(role)
            values[role] = in_ms(reader.read(column, role, place), units.get(role))
    reader.check_unambiguous()
    return Columns(request.name, values, place, names, written)


def _goes_with(role: str, title: str, layout: Layout) -> bool:
    """Whether a column could describe the neurons of this role, and not those of another."""
    words = set(normalised(title).split("_"))
    others = (other for other in layout.indices if other != role)
    return not any(words & {other, *layout.aliases[other].split()} for other in others)


def _note_columns(
    sheet: Sheet, roles: dict[str, int], unused: list[int], units: dict[str, str], request: Request
) -> None:
    titles = sheet.titles or [f"column {i + 1}" for i in range(len(sheet.cells))]
    read = [
        (role if titles[i] == role else f"{role} = {titles[i]}") + _IN_UNIT[units.get(role)]
        for role, i in sorted(roles.items(), key=lambda item: item[1])
    ]
    filters = filter_titles(request)
    others = [titles[i] for i in unused if normalised(titles[i]) not in filters]
    others = [title for title in others if not is_ignored(normalised(title))]
    left_out = f" (not {listed(others)})" if others else ""
    request.notes.append(f"columns {listed(read, 20)}{left_out}")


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
