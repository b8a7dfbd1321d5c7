"""The one rule for all readers: what a table holds is used, refused, or named in a warning.

The option `columns` is how a user says that the other columns do not matter.
"""

import re
from collections.abc import Iterable, Mapping

import pyarrow.compute as pc

from hhgpu.errors import InputError, counted, listed
from hhgpu.inputs.columns import Layout, normalised
from hhgpu.inputs.header import split
from hhgpu.inputs.numbers import is_number, matches
from hhgpu.inputs.request import Ambiguity, Request
from hhgpu.inputs.roles import filter_titles
from hhgpu.inputs.sheet import Sheet, is_text

_INHIBITORY = re.compile(r"gaba\w*|inh(ibitory)?|i|gly(cine)?", re.IGNORECASE)


def name_unread_columns(
    sheet: Sheet, layout: Layout, read: Mapping[str, int], request: Request
) -> None:
    """`read` has each column that is, under the name that `columns` would give it."""
    if request.options.columns is not None or not (titles := sheet.titles):
        return
    unread = [
        i
        for i, title in enumerate(titles)
        if i not in read.values()
        and normalised(title) not in filter_titles(request)
        and not _says_nothing(sheet, i)
    ]
    names = [*(repr(titles[i] or f"column {i + 1}") for i in unread), *sheet.extras]
    if not names:
        return
    cause = f"{request.place}: hhgpu does not read {listed(names)}"
    if any(_INHIBITORY.fullmatch(word) for i in unread for word in _some_words(sheet, i)):
        cause += "; only `inhibitory`, as a key or as a column of `cells`, makes neurons inhibit"
    elif layout.required:
        cause += f"; {layout.key} can have {listed(layout.known, 20)}"
    request.unread.append(Ambiguity(cause, columns={name: titles[i] for name, i in read.items()}))


def name_skipped_rows(
    skipped: Iterable[tuple[str, str]], first_row: list[str], delimiter: str, request: Request
) -> None:
    """Of these places and lines, which passed for comments or titles, those that look like rows."""
    shape = list(map(is_number, first_row))

    def looks_like_a_row(line: str) -> bool:
        fields = split(line, delimiter)
        plain = any(shape) or (delimiter != " " and not any(" " in field for field in fields))
        return len(fields) > 1 and plain and list(map(is_number, fields)) == shape

    places = [
        place
        for place, line in skipped
        if looks_like_a_row(line.lstrip("#% ")) or looks_like_a_row(line)
    ]
    if places:
        more = f", and so are {counted(len(places) - 1, 'later line')}" if places[1:] else ""
        request.cautions.append(
            f"{places[0]} looks like a row, but is skipped as a comment or a title{more}; remove "
            "it, or make it a row below the header that does not start with # or %"
        )


def _says_nothing(sheet: Sheet, position: int) -> bool:
    """An empty column, or the row numbers that pandas and R save beside a table."""
    try:
        column = sheet.column(position)
    except InputError:
        return False
    if is_text(column) and matches(column, r"\s*").all():
        return True
    title = normalised((sheet.titles or [])[position])
    if title.startswith("__index_level_") or (position == 0 and title in ("", "unnamed:_0")):
        whole = not is_text(column) or matches(column, r"\s*[0-9]+\s*").all()
        return bool(whole and pc.count_distinct(column).as_py() == len(column))
    return False


def _some_words(sheet: Sheet, position: int) -> list[str]:
    try:
        return sheet.texts(position, 10_000)
    except InputError:
        return []
