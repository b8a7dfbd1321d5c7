"""Edges from a matrix: an array, or a sheet with or without labels."""

import re
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from hhgpu.errors import InputError, listed
from hhgpu.inputs.columns import Columns, Layout
from hhgpu.inputs.matrix_files import LOADERS, check_shape
from hhgpu.inputs.neurons import Names, number_nodes
from hhgpu.inputs.numbers import NumberReader, all_numbers, holds_numbers
from hhgpu.inputs.request import Ambiguity, Request
from hhgpu.inputs.sheet import Place, Sheet, is_text
from hhgpu.inputs.units import in_unit

Entries = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]  # row, column, value


def is_array(given: Any) -> bool:
    return isinstance(given, np.ndarray) or hasattr(given, "tocoo")


def from_array(request: Request) -> tuple[Columns, int]:
    """The edges and the number of neurons."""
    request.refuse("a matrix without labels", "columns", "where", "names", "first_index")
    if request.suffix not in (".npz", ".mat"):
        request.refuse("this format", "variable")
    matrix = LOADERS[request.suffix](request) if request.is_file else request.given
    matrix = in_unit(matrix, "", request.place)
    check_shape(getattr(matrix, "shape", ()), request)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{request.place} has the type {matrix.dtype}; give real numbers")
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        row, column, value = sparse.row, sparse.col, sparse.data
    else:
        dense = np.asarray(np.ma.filled(matrix, 0))
        row, column = np.nonzero(dense)
        value = dense[row, column]
    first = int(request.suffix in (".mtx", ".mat"))

    def place(i: int) -> str:
        return f"{request.place}, entry [{row[i] + first}, {column[i] + first}]"

    # NumPy's and SciPy's own matrices are [post, pre], as in the paper.
    rows = request.options.rows or (None if first else "post")
    return _oriented((row, column, value), rows, place, None, request), max(matrix.shape)


def is_matrix(sheet: Sheet, layout: Layout, request: Request) -> bool:
    """Whether a sheet holds a matrix, and not a list of edges."""
    if request.options.columns is not None or any(
        layout.role_of(title) in layout.required for title in (sheet.titles or ())[1:]
    ):
        return False
    width, length = len(sheet.cells), sheet.length
    has_corner = request.bipartite and bool(sheet.titles) and not (sheet.titles or [""])[0]
    if request.options.rows or has_corner or (sheet.titles is None and width > 6):
        return True
    if sheet.titles and length and set(sheet.texts(0, 50)) & set(sheet.titles[1:]):
        return True
    if abs(width - length) > 1 or width < 2:
        return False
    if not all(holds_numbers(sheet, i) for i in range(1, width)):
        return False
    if width > 3 or sheet.titles or width != length:
        return width > 3
    # As small as an edge list: only a zero diagonal speaks for a matrix.
    if all(re.fullmatch(r"[0.,]+(e.0+)?", sheet.texts(i)[i]) for i in range(width)):
        raise Ambiguity(
            f"{request.place} has no header, and could be a matrix or a list of edges; `rows` "
            'says that it is a matrix, with the sources ("pre") or the targets ("post") as rows, '
            "and `columns` that it is a list",
            rows="pre",
        )
    return False


def from_sheet(sheet: Sheet, request: Request) -> tuple[Columns, int]:
    request.refuse("a matrix", "where")
    row_labels, column_labels, top, left = _labels(sheet, request)
    labelled = row_labels is not None or column_labels is not None
    if request.bipartite and (row_labels is None) != (column_labels is None):
        side, labels = ("rows", row_labels) if row_labels else ("columns", column_labels or [])
        raise InputError(
            f"{request.place} has labels only for its {side} ({listed(labels, 3)}); between two "
            "populations, label both the rows and the columns, or give only numbers"
        )
    if row_labels is None or column_labels is None:
        check_shape((sheet.length - top, len(sheet.cells) - left), request)
    row, column, value = _entries(sheet, top, left, blanks=labelled and bool(left))

    def place(i: int) -> str:
        return f"{sheet.place(row[i] + top)}, column {column[i] + left + 1}"

    if not labelled:
        request.refuse("a matrix without labels", "names", "first_index")
        matrix = _oriented((row, column, value), request.options.rows, place, None, request)
        return matrix, max(sheet.length - top, len(sheet.cells) - left)
    row_labels, column_labels = row_labels or column_labels or [], column_labels or row_labels or []
    _check_labels(row_labels, column_labels, request)
    numbers, names = number_nodes([*row_labels, *column_labels], request)
    of_row, of_column = np.split(np.array(numbers), [len(row_labels)])
    entries = of_row[row], of_column[column], value
    return _oriented(entries, request.options.rows, place, names, request), max(numbers) + 1


def _labels(sheet: Sheet, request: Request) -> tuple[list[str] | None, list[str] | None, int, int]:
    """The labels of the rows and columns, and the first row and column of numbers."""
    titles, width = sheet.titles, len(sheet.cells)
    if hasattr(request.given, "index") and hasattr(request.given, "columns"):
        index = [str(label) for label in request.given.index]
        is_named = request.bipartite and not all_numbers(index)
        if is_named or set(index) & set(titles or ()):
            return index, titles, 0, 0
    first = sheet.texts(0)
    if request.bipartite and titles is None and all_numbers(first):
        return None, None, 0, 0  # its shape tells nothing of labels
    has_corner = titles is not None and not titles[0]
    left = int(has_corner or width == sheet.length + 1 or not all_numbers(first))
    if titles is None and sheet.length == width + 1 and not left:
        top = [sheet.texts(i, 1)[0] for i in range(width)]
        if len(set(top)) == width and all(map(str.isdigit, top)):
            return None, top, 1, 0
    made_by_r = [[f"{letter}{i + 1}" for i in range(width - left)] for letter in "VX"]
    if titles and titles[left:] in made_by_r and all_numbers(first):
        return None, None, 0, left
    if left and titles is None and all_numbers(first) and len(set(first)) < len(first):
        left = 0  # no labels, but a column too many
    return first if left else None, titles and titles[left:], 0, left


def _check_labels(rows: list[str], columns: list[str], request: Request) -> None:
    for side, labels in (("row", rows), ("column", columns)):
        seen = {""}
        for label in labels:
            if label in seen:
                problem = f"the label {label!r} twice" if label else "an empty label"
                raise InputError(f"{request.place} has {problem} among its {side}s; correct it")
            seen.add(label)
    if request.bipartite:
        return
    if not set(rows) & set(columns):
        raise InputError(
            f"{request.place}: the rows ({listed(rows, 3)}) and the columns ({listed(columns, 3)}) "
            "of the matrix share no label; label both with the same neurons"
        )
    if lonely := sorted(set(rows) ^ set(columns)):
        request.cautions.append(
            f"{request.place}: {listed(lonely)} label only a row or only a column, and count as "
            "neurons of their own; check their spelling"
        )


def _entries(sheet: Sheet, top: int, left: int, blanks: bool) -> Entries:
    """Spreadsheets leave the zeros of a labelled matrix blank."""
    reader, rows, values = NumberReader(sheet.decimal_mark), [], []
    for position in range(left, len(sheet.cells)):
        cells = sheet.column(position)[top:]
        if blanks and is_text(cells):
            cells = pc.if_else(pc.equal(pc.utf8_trim_whitespace(cells), ""), "0", cells)
        numbers = reader.read(cells, f"column {position + 1}", lambda i: sheet.place(i + top))
        rows.append(np.flatnonzero(numbers))
        values.append(numbers[rows[-1]])
    reader.check_unambiguous()
    column = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
    return np.concatenate(rows), column, np.concatenate(values)


def _oriented(
    entries: Entries, rows: str | None, place: Place, names: Names | None, request: Request
) -> Columns:
    row, column, value = (each.astype(np.float64) for each in entries)
    if rows is None and request.bipartite:
        raise Ambiguity(
            f'{request.place} is a matrix; `rows` is "pre" if its rows are the sources, and "post" '
            "if they are the targets",
            rows="pre",
        )
    if rows is None:
        by_row, by_column = np.lexsort((column, row)), np.lexsort((row, column))
        mirrored = (row, column), (column, row), (value, value)
        if not all(np.array_equal(a[by_row], b[by_column], equal_nan=True) for a, b in mirrored):
            raise Ambiguity(
                f"{request.place} is a matrix that is not symmetric, so its direction matters; "
                '`rows` is "pre" if a row holds what a neuron sends (as in NetworkX and the Brain '
                'Connectivity Toolbox), and "post" if it holds what the neuron receives',
                rows="pre",
            )
    request.notes.append(_DIRECTION[rows] + ("" if rows == request.options.rows else _OTHER_WAY))
    pre, post = (column, row) if rows == "post" else (row, column)
    return Columns(request.name, {"pre": pre, "post": post, "weight": value}, place, names)


_DIRECTION = {
    None: "a symmetric matrix",
    "pre": "a matrix [pre, post]: rows are sources, columns are targets",
    "post": "a matrix [post, pre]: rows are targets, columns are sources",
}
_OTHER_WAY = ' (if the rows are sources, give rows = "pre")'
