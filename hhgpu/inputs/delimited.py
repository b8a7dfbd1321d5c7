"""CSV, TSV and whitespace tables. Arrow parses the regular ones, and pandas the ragged."""

import io
import re
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hhgpu.errors import InputError, counted
from hhgpu.inputs.columns import Layout, normalised
from hhgpu.inputs.foreign import refuse_foreign
from hhgpu.inputs.header import (
    COMMENT,
    FAILED_FIRST_CELL,
    Head,
    Lines,
    find_head,
    hints_in,
    looks_like_header,
    split,
)
from hhgpu.inputs.numbers import matches
from hhgpu.inputs.request import Request
from hhgpu.inputs.sheet import Place, Sheet, first_true
from hhgpu.inputs.text import read_utf8
from hhgpu.inputs.unread import name_skipped_rows

SAMPLE_ROWS, SAMPLE_BYTES, SAMPLE_COMMENTS = 200, 200_000, 50
MAX_COLUMNS = 100_000
MANY_ROWS, MAX_CHECKED_COMMENTS = 20_000, 10_000
_INTEGER = re.compile(r"0|[1-9][0-9]*")
_BLANK = r'[\s\x{a0},;|"]*'


def read_delimited(request: Request, layout: Layout) -> Sheet:
    data = read_utf8(request.path, request.notes)
    fix = "save the table as CSV, Parquet or .xlsx"
    refuse_foreign(
        request.path, data[:2000].decode(errors="replace"), fix, ("XML", "JSON", "graph")
    )
    return parse_table(data, request, layout, "line")


def parse_table(data: bytes, request: Request, layout: Layout, line_word: str) -> Sheet:
    lines, blank, comment = _classified_lines(data)
    sample = _sample(lines, blank, comment)
    if not sample:
        raise InputError(f"{request.place} is empty; give a header, and a row for each entry")
    prefix = f"{request.place}, {line_word} "
    for number, line in sample.items():
        if len(line) > 30 * MAX_COLUMNS or max(map(line.count, ",;|\t")) > MAX_COLUMNS:
            raise InputError(f"{prefix}{number} is longer than the limit of {MAX_COLUMNS:,} cells")
    head = _head(sample, request, layout)

    is_row = ~(blank | comment)
    lines_above = head.line if head.titles is not None else head.line - 1
    is_row[:lines_above] = False
    line_numbers = np.flatnonzero(is_row) + 1
    if above := int((~blank & ~comment)[: head.line - 1].sum()):
        request.notes.append(counted(above, f"title {line_word}") + " skipped")
    if skipped := int(comment[head.line :].sum()):
        request.notes.append(counted(skipped, f"comment {line_word}") + " skipped")

    def place(row: int) -> str:
        return f"{prefix}{line_numbers[row]}"

    first_rows = [split(line, head.delimiter) for n, line in sample.items() if is_row[n - 1]]
    width = max([len(head.titles or ()), *map(len, first_rows)])
    skipped_lines = _skipped(lines, ~blank & ~is_row, head, prefix)
    name_skipped_rows(skipped_lines, first_rows[0] if first_rows else [], head.delimiter, request)
    rows = _kept(lines, line_numbers - 1)
    # Arrow knows no runs of blanks, and no blank before a quote.
    unusual = [b' "'] if b'"' in data else []
    if head.delimiter == " ":
        unusual = [b"  ", b"\t", b"\n "]
    start = sum(pc.binary_length(lines[:lines_above]).to_pylist())
    regular = data[start : start + 1] != b" " and all(data.find(s, start) < 0 for s in unusual)
    cells = None
    if regular and len(rows) > MANY_ROWS and not request.options.names:
        # Making text of millions of ids, only to make numbers of it, would double the time.
        whole = [all(map(_INTEGER.fullmatch, c)) for c in zip_longest(*first_rows, fillvalue="")]
        cells = _regular(rows, head.delimiter, whole + [False] * (width - len(whole)))
    if regular or not len(rows):
        cells = cells or _regular(rows, head.delimiter, [False] * width)
    cells = cells or _ragged(rows, head.delimiter, width, place)
    titles = head.titles
    if titles is not None:
        if len(titles) + 1 == width == len(cells[0]) + 1 and not any(map(layout.role_of, titles)):
            titles = ["", *titles]  # a matrix from R, whose header has no corner
        for extra in cells[len(titles) :]:
            if (row := first_true(~matches(extra.cast(pa.string()), r"\s*"))) is not None:
                raise _too_many_values(place(row))
        cells = cells[: len(titles)]
    comments = [line for number, line in sample.items() if number < head.line]
    hints = hints_in(comments, width) if titles is None else ()
    decimal_mark = "," if head.delimiter == ";" else "."
    return Sheet(titles, cells, place, f"{prefix}{head.line}", decimal_mark, hints)


def _skipped(
    lines: pa.Array, skipped: NDArray[np.bool_], head: Head, prefix: str
) -> Iterator[tuple[str, str]]:
    """The place and text of each comment and title, but those that are known to be no rows."""
    # An Axon file's second line counts its records and columns.
    first = head.line if lines[0].as_py().startswith("ATF") else 0
    for index in np.flatnonzero(skipped)[:MAX_CHECKED_COMMENTS].tolist():
        line = lines[index].as_py()
        is_preamble = index < head.line and re.match(COMMENT + r"\s", line)
        if index >= first and index + 1 != head.line and not is_preamble:
            yield f"{prefix}{index + 1}", line


def _head(sample: Lines, request: Request, layout: Layout) -> Head:
    chosen = request.options.columns
    by_title = {}
    if isinstance(chosen, dict):
        by_title = {normalised(str(title)): layout.role_of(role) for role, title in chosen.items()}

    def roles(titles: list[str]) -> set[str | None]:
        return {by_title.get(normalised(t)) or layout.role_of(t) for t in titles[:100]} - {None}

    def is_header(first: list[str], below: list[list[str]]) -> bool:
        if by_title or roles(first) & set(layout.required):
            return True
        return not isinstance(chosen, list) and looks_like_header(first, below)

    def names_all_columns(titles: list[str]) -> bool:
        return bool(found := roles(titles)) and found.issuperset(layout.required)

    return find_head(sample, names_all_columns, is_header, named=bool(by_title))


def _classified_lines(data: bytes) -> tuple[pa.Array, NDArray[np.bool_], NDArray[np.bool_]]:
    """The lines with their endings, and which of them are blank or comments."""
    if not data.endswith(b"\n"):
        data += b"\n"
    characters, step = np.frombuffer(data, np.uint8), 2**24
    ends = [
        np.flatnonzero(characters[i : i + step] == 10) + i + 1 for i in range(0, len(data), step)
    ]
    starts = np.concatenate([[0], *ends])
    lines = pa.LargeStringArray.from_buffers(len(starts) - 1, *map(pa.py_buffer, (starts, data)))
    # Only lines that start in an unusual way need a closer look.
    unusual = np.isin(np.arange(256), list(b' \t\n\f\xc2,;|"#%'))[characters[starts[:-1]]]
    doubtful = lines.filter(unusual)
    blank, comment = np.zeros((2, len(lines)), bool)
    blank[unusual] = matches(doubtful, _BLANK)
    comment[unusual] = matches(doubtful, f"(?s){COMMENT}.*") & ~matches(
        doubtful, f"(?s){FAILED_FIRST_CELL}.*"
    )
    return lines, blank, comment


def _sample(lines: pa.Array, blank: NDArray[np.bool_], comment: NDArray[np.bool_]) -> Lines:
    rows = np.flatnonzero(~(blank | comment))[:SAMPLE_ROWS]
    sizes = np.cumsum(pc.binary_length(lines.take(rows)))
    rows = rows[: max(5, int(np.searchsorted(sizes, SAMPLE_BYTES)))]
    comments = np.flatnonzero(comment[: rows[-1] if len(rows) else None])
    chosen = np.union1d(rows, [*comments[:SAMPLE_COMMENTS], *comments[-SAMPLE_COMMENTS:]])
    return {int(i) + 1: lines[int(i)].as_py() for i in chosen}


def _kept(lines: pa.Array, rows: NDArray[np.intp]) -> pa.Array:
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        return lines.slice(rows[0], len(rows))  # no copy
    return lines.take(rows)


def _joined(lines: pa.Array) -> pa.Buffer:
    _, offsets, characters = lines.buffers()
    starts = np.frombuffer(offsets, np.int64)[lines.offset :]
    return characters[starts[0] : starts[len(lines)]]


def _regular(rows: pa.Array, delimiter: str, whole: list[bool]) -> list[pa.ChunkedArray] | None:
    """None unless each row has each column, with an integer in those that are `whole`."""
    from pyarrow import csv

    if not len(rows):
        return [pa.chunked_array([], pa.string())] * len(whole)
    types = {str(i): pa.int64() if is_whole else pa.string() for i, is_whole in enumerate(whole)}
    try:
        table = csv.read_csv(
            pa.BufferReader(_joined(rows)),
            csv.ReadOptions(column_names=list(types), block_size=2**22),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(column_types=types, null_values=[], check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if len(table) == len(rows) else None


def _ragged(rows: pa.Array, delimiter: str, width: int, place: Place) -> list[pa.ChunkedArray]:
    import pandas as pd

    # A quote that is left open must not swallow the rows below it, nor split a row in two.
    unpaired = np.asarray(pc.count_substring(rows, '"')) % 2 == 1
    opening = unpaired & matches(rows, f'(?:.*{re.escape(delimiter)})? *"[^"]*\n')
    if (row := first_true(opening)) is not None and unpaired[row + 1 :].any():
        raise _open_quote(place(row))
    ends = np.where(opening, '"\n', "\n")
    trimmed = pc.utf8_rtrim(rows, f" \t\n{delimiter}")
    nothing = pa.scalar("", pa.large_string())
    closed = pc.binary_join_element_wise(trimmed, pa.array(ends, pa.large_string()), nothing)
    try:
        frame = pd.read_csv(
            io.BytesIO(_joined(closed)),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width),
            index_col=False,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise _too_many_values(place(int(found[1]) - 1)) from None
        frame = None
    if frame is None or len(frame) != len(rows):
        raise _open_quote(place(first_true(unpaired) or 0))
    return [pa.chunked_array([frame[i].to_numpy()], pa.string()) for i in frame]


def _too_many_values(place: str) -> InputError:
    return InputError(
        f"{place}: more values than the header or the first rows have columns; name every column, "
        "or remove the extra value, and write decimals with a point"
    )


def _open_quote(place: str) -> InputError:
    return InputError(f"{place}: a quote is not closed; keep each row on one line")
