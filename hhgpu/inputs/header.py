"""Where a text table starts, what separates its columns, and what they are called."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from hhgpu.inputs.numbers import SPREADSHEET_ERROR, all_numbers, is_number

# A comma may also be a decimal mark, and a space may stand in a name, so they come last.
DELIMITERS = "\t;|, "
COMMENT = r'[\s"]*[#%]'
FAILED_FIRST_CELL = rf'[\s"]*(?:{SPREADSHEET_ERROR})[\s",;|]'  # no comment, though it starts with #

Lines = dict[int, str]  # by line number
IsHeader = Callable[[list[str]], bool]


class Head(NamedTuple):
    delimiter: str
    titles: list[str] | None
    line: int  # of the header, or else of the first row


def is_comment(line: str) -> bool:
    return bool(re.match(COMMENT, line) and not re.match(FAILED_FIRST_CELL, line))


def find_head(
    lines: Lines, names_all_columns: IsHeader, is_header: Callable[..., bool], named: bool = False
) -> Head:
    """`lines` are the first few that are not blank. Titles and comments may precede the table.

    Failing a header with every column, `is_header(first, rows_below)` decides about the first row.
    Titles that the user has `named` are looked for below rows of numbers too.
    """
    return _known_header(lines, names_all_columns, named) or _by_shape(lines, is_header)


def looks_like_header(fields: list[str], below: list[list[str]]) -> bool:
    """Words above numbers, or the corner of a matrix. One bad cell does not make a row a header."""
    over_numbers = [
        any(is_number(row[i]) for row in below if i < len(row)) for i in range(len(fields))
    ]
    words = [bool(field) and not is_number(field) for field in fields]
    corner = not fields[0] or (words[0] and over_numbers[0] and len(fields) > 3)
    return corner or (any(over_numbers) and not any(map(is_number, fields)))


def hints_in(comments: list[str], width: int) -> tuple[str, ...]:
    """The words of the last comment that has one for each column, as PyNN writes them."""
    for comment in reversed(comments):
        words = re.findall(r"\w+(?: ?\([^)]*\))?", re.split("[=:]", comment)[-1])
        if len(words) == width and not any(word[0].isdigit() for word in words):
            return tuple(words)
    return ()


def split(line: str, delimiter: str) -> list[str]:
    """The fields, without empty ones at the end."""
    text = " ".join(line.split()) if delimiter == " " else line.rstrip("\n")
    try:
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        fields = [text]
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _rows(lines: Lines, after: int = 0) -> Lines:
    return {n: line for n, line in lines.items() if n > after and not is_comment(line)}


def _known_header(lines: Lines, names_all_columns: IsHeader, named: bool) -> Head | None:
    """A title may mention the columns too, so the line with the fewest other words wins."""
    found: list[tuple[int, Head]] = []
    for number, line in lines.items():
        splits = {d: split(line.lstrip("#% ") if d == " " else line, d) for d in DELIMITERS}
        for delimiter, titles in splits.items():
            if names_all_columns(titles):
                rows = list(islice(_rows(lines, number).values(), 1))
                if rows and len(split(rows[0], delimiter)) < 2:  # as in "# pre post" above commas
                    delimiter = _delimiter(_rows(lines, number))
                others = sum(len(title.split()) for title in titles)
                mention = len(titles) > 3 and any(len(split(r, " ")) < len(titles) for r in rows)
                if not (mention and splits[" "] is titles):
                    found.append((others, Head(delimiter, titles, number)))
                    if not is_comment(line) and others == len(titles) and delimiter != " ":
                        return found[-1][1]
                break
        numbers = any(len(fields) > 1 and all_numbers(fields) for fields in splits.values())
        if numbers and not named and not is_comment(line):
            break
    plain = [each for each in found if not is_comment(lines[each[1].line])]
    return min(reversed(plain or found), key=lambda each: each[0])[1] if found else None


def _delimiter(rows: Lines) -> str:
    """The first that splits most of the rows."""
    last = list(rows.values())[-20:]
    shares = {d: sum(d in row.strip(" \n") for row in last) / max(len(last), 1) for d in DELIMITERS}
    mixed_blanks = any(len(split(row, " ")) > len(split(row, "\t")) for row in last) and all(
        all_numbers(split(row, " ")) for row in last
    )
    likely = (d for d in DELIMITERS if shares[d] >= 0.5 and not (d == "\t" and mixed_blanks))
    return next(likely, " " if mixed_blanks else max(shares, key=shares.__getitem__))


def _by_shape(lines: Lines, is_header: Callable[..., bool]) -> Head:
    rows = _rows(lines)
    delimiter = _delimiter(rows)
    table = {number: split(line, delimiter) for number, line in rows.items()}
    width = Counter(map(len, reversed(table.values()))).most_common(1)[0][0] if table else 0
    numbers = list(table)
    for i, number in enumerate(numbers):
        fields, below = table[number], [table[n] for n in numbers[i + 1 : i + 20]]
        if below and _is_title(fields, below[0], width, delimiter):
            continue
        return Head(delimiter, fields if is_header(fields, below) else None, number)
    return Head(delimiter, None, 1)


def _is_title(fields: list[str], next_row: list[str], width: int, delimiter: str) -> bool:
    if sum(map(bool, fields)) < 2:
        return not all_numbers(fields) or not fields
    if all_numbers(fields[-1:]) and len(fields) <= width:
        return False
    prose = len(fields) > width + 1 if delimiter == " " else len(fields[0].split()) > 2
    return prose or (len(fields) < width - 1 and len(next_row) >= width - 1 and bool(fields[0]))
