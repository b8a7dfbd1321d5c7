"""The key `points`: a table whose columns are keys that vary together, as one axis."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.columns import Layout, in_ms, is_ignored, normalised
from hhgpu.inputs.numbers import NumberReader
from hhgpu.inputs.request import Request, is_path, settled
from hhgpu.inputs.roles import filter_titles, position_of
from hhgpu.inputs.rows import kept_rows
from hhgpu.inputs.sheet import Sheet
from hhgpu.inputs.tables import is_table, read_sheet, sheet_of
from hhgpu.inputs.titles import with_unit
from hhgpu.inputs.unread import name_unread_columns
from hhgpu.models.cell_types import CLASSIC
from hhgpu.sweep.keys import MEASURE_KEYS, POINT_KEYS, key_of
from hhgpu.sweep.limits import check_point_count
from hhgpu.sweep.values import READERS, BadKey, Models, checked, own_constants, values_of

_TRUTH = {"true": True, "1": True, "false": False, "0": False}


@dataclass(frozen=True)
class Linked:
    keys: tuple[str, ...]  # in the order of all keys
    rows: tuple[tuple[Any, ...], ...]
    cautions: tuple[str, ...] = field(default=(), compare=False)

    def axis(self, name: str) -> tuple[Any, ...]:
        position = self.keys.index(name)
        return tuple(dict.fromkeys(row[position] for row in self.rows))


def read_points(given: Any, folder: Path, models: Models = (CLASSIC,)) -> Linked:
    if isinstance(given, Linked):
        return given
    if isinstance(given, list | tuple):
        given = _by_column(given)
    if not (is_path(given) or is_table(given)):
        raise BadKey("points", f"points cannot be a {type(given).__name__}; {_EXAMPLE}")
    return settled(partial(_read, models), Request.of("points", given, folder))


_EXAMPLE = "give a file, or a list such as [{ neurons = 100, coupling = 0.05 }, ...]"


def _by_column(rows: list[Any] | tuple[Any, ...]) -> dict[str, list[Any]]:
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise BadKey("points", f"points is not a table; {_EXAMPLE}")
    for number, row in enumerate(rows):
        if odd := row.keys() ^ rows[0].keys():
            raise BadKey(
                "points",
                f"rows 0 and {number} of points differ in {odd.pop()}; give it in each row",
            )
    return {name: [row[name] for row in rows] for name in rows[0]}


def _layout(models: Models) -> Layout:
    return Layout("points", (), (*POINT_KEYS, *own_constants(models)), ())


def _read(models: Models, request: Request) -> Linked:
    request.refuse("points", "rows", "names", "first_index", "undirected", "repeated")
    layout = _layout(models)
    sheet = read_sheet(request, layout) if request.is_file else sheet_of(request.given, "points")
    if not sheet.titles or not sheet.length:
        raise InputError(f"{request.place} needs a header of keys, and a row for each point")
    rows = np.flatnonzero(kept_rows(sheet, sheet.titles, request)).tolist()
    check_point_count({"points": len(rows)})
    filters, read = filter_titles(request), {}
    numbers, columns = NumberReader(sheet.decimal_mark), {}
    # The model comes first, since it says which other keys there are.
    for position, title in sorted(
        _titles(sheet, request), key=lambda c: normalised(c[1]) != "model"
    ):
        name = layout.role_of(title)
        if not name and (is_ignored(normalised(title)) or normalised(title) in filters):
            continue
        if not name or name in columns:
            raise InputError(
                f"{sheet.header_place}: the column {title!r} {_problem(title, name, layout)}"
            )
        cells = _cells(name, sheet, position, numbers) if request.is_file else sheet.cells[position]
        cells = cells.to_pylist() if hasattr(cells, "to_pylist") else list(cells)
        unit = layout.time_unit(title)
        read[with_unit(name, unit)] = position
        written = sheet.texts(position) if request.is_file else cells
        entries = [(in_ms(cells[row], unit), written[row]) for row in rows]
        columns[name] = _values(
            name, entries, request.folder, models, lambda i: sheet.place(rows[i])
        )
        if name == "model":
            layout = _layout(models := list(dict.fromkeys(columns[name])))
    numbers.check_unambiguous()
    name_unread_columns(sheet, layout, read, request)
    if not columns:
        raise InputError(f"{sheet.header_place}: no column is a key; name them as in a sweep file")

    keys = tuple(name for name in layout.known if name in columns)
    points = tuple(zip(*(columns[name] for name in keys), strict=True))
    point, count = Counter(points).most_common(1)[0]
    if count > 1:
        again = rows[points.index(point, points.index(point) + 1)]
        raise InputError(f"{sheet.place(again)} repeats an earlier point; give each once")
    return Linked(keys, points, request.all_cautions)


def _titles(sheet: Sheet, request: Request) -> list[tuple[int, str]]:
    """Each column that is to be read, under the title that `columns` gives it."""
    titles, chosen = sheet.titles or [], request.options.columns
    if chosen is None:
        return list(enumerate(titles))
    if isinstance(chosen, list):
        raise InputError(f'{request.place}: give `columns` as a table, as in {{ coupling = "S" }}')
    return [(position_of(str(t), titles, sheet.header_place), n) for n, t in chosen.items() if t]


def _problem(title: str, name: str | None, layout: Layout) -> str:
    if name:
        return "appears twice; keep one"
    if normalised(title) in MEASURE_KEYS:
        return "is in [measure], which cannot be swept; give it there"
    return f"is no key; {suggestion(title, layout.known)}"


def _cells(name: str, sheet: Sheet, position: int, numbers: NumberReader) -> list[Any]:
    kind: type = key_of(name).metadata["holds"]
    texts = sheet.texts(position)
    if kind is bool:
        return [_TRUTH.get(text.lower(), text) for text in texts]
    if kind is int and all(text.isdecimal() and len(text) < 30 for text in texts):
        return list(map(int, texts))  # a seed must not pass through a float
    if kind in (int, float):
        return list(numbers.read(sheet.column(position), name, sheet.place))
    return [text or None for text in texts]


def _values(
    name: str,
    entries: list[tuple[Any, Any]],
    folder: Path,
    models: Models,
    place: Callable[[int], str],
) -> list[Any]:
    """Each entry is a cell's value, and the cell as it was written."""
    if name in READERS:
        cells = [cell for cell, _ in entries]
        marks = [cell if isinstance(cell, str) else id(cell) for cell in cells]
        distinct = dict(zip(marks, cells, strict=True))
        sources = values_of(name, list(distinct.values()), folder, models)
        # Files with the same contents are one value, with one label.
        first = {source: source for source in reversed(sources)}
        read = dict(zip(distinct, sources, strict=True))
        return [first[read[mark]] for mark in marks]
    values = []
    for row, (cell, written) in enumerate(entries):
        try:
            values.append(checked(name, cell, written if isinstance(written, str) else None))
        except InputError as error:
            raise InputError(f"{place(row)}: {error}") from None
    return values
