"""CSV and TSV files, as spreadsheets and people save them."""

import csv
import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.columns import Columns, Layout, normalised
from hhgpu.inputs.text import read_text

_DELIMITERS = ",;\t| "
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


def read_delimited(path: Path, name: str, layout: Layout) -> Columns:
    table = _Table(path, read_text(path), layout)
    values, lines = table.read_clean() or table.read_carefully()
    return Columns(name, values, lambda row: table.place(lines[row]))


class _Table:
    def __init__(self, path: Path, text: str, layout: Layout) -> None:
        self.path, self.layout = path, layout
        self.header_line, self.delimiter, self.header, end = self._find_header(text)
        self.body = text[end:]
        self.positions = layout.match(self.header, self.place(self.header_line))

    def place(self, line: int) -> str:
        return f"{self.path}, line {line}"

    def _find_header(self, text: str) -> tuple[int, str, list[str], int]:
        """The first line that names the columns. Titles may stand above it, but no data."""
        for number, line in enumerate(_LINE.finditer(text), 1):
            splits = {delimiter: _split(line[0], delimiter) for delimiter in _DELIMITERS}
            for delimiter, fields in splits.items():
                named = sum(normalised(field) in self.layout.required for field in fields)
                # A title may mention the columns, so spaces separate a header only of names.
                if delimiter == " " and named + len(self.layout.optional) < len(fields):
                    continue
                if named >= (2 if delimiter == " " else 1) and sum(map(bool, fields)) > 1:
                    return number, delimiter, fields, line.end()
            if any(len(f) > 1 and all(map(_NUMBER.fullmatch, f)) for f in splits.values()):
                raise InputError(
                    f"{self.place(number)}: numbers, but no header above them to say which "
                    f"column is which; {self.layout.header_advice}"
                )
        raise InputError(f"{self.path} has no header line; {self.layout.header_advice}")

    def read_clean(self) -> tuple[dict[str, NDArray[np.float64]], range] | None:
        """A plain file, read fast enough for millions of rows. None if anything is unusual."""
        import pyarrow as pa
        from pyarrow import csv as arrow_csv

        if len(self.body) < 100_000 or self.delimiter not in ",\t":
            return None
        if len(self.positions) < len(self.header):
            return None
        types = {
            n: pa.int64() if n in self.layout.indices else pa.float64() for n in self.positions
        }
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(self.body.encode()),
                arrow_csv.ReadOptions(column_names=list(self.positions)),
                arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=types, null_values=[]),
            )
        except pa.ArrowInvalid:
            return None
        first = self.header_line + 1
        values = {name: table[name].to_numpy().astype(np.float64) for name in self.positions}
        return values, range(first, first + len(table))

    def read_carefully(self) -> tuple[dict[str, NDArray[np.float64]], "array[int]"]:
        numbers = {name: array("d") for name in self.positions}
        lines = array("q")
        marks = _DecimalMarks(self)
        for line, fields in self._rows():
            lines.append(line)
            for name, position in self.positions.items():
                text = fields[position] if position < len(fields) else ""
                numbers[name].append(marks.parse(text.replace("\u2212", "-"), name, line))
        marks.check_unambiguous()
        return {name: np.array(column) for name, column in numbers.items()}, lines

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        # Unnamed columns hold row numbers on the left, and nothing on the right.
        width = max(i for i, name in enumerate(self.header, 1) if name)
        for line, text in enumerate(_LINE.finditer(self.body), self.header_line + 1):
            fields = _split(text[0], self.delimiter)
            if not any(fields) or fields[0].startswith("#"):
                continue
            if any(fields[width:]):
                raise InputError(
                    f"{self.place(line)}: more values than the header has columns; "
                    "remove the extra one, and write decimals with a point"
                )
            yield line, fields


class _DecimalMarks:
    """Reads 0.5 and 0,5 alike, and refuses a file in which the mark might separate thousands."""

    def __init__(self, table: _Table) -> None:
        self.table = table
        self.first_use: dict[str, tuple[int, str]] = {}
        self.certain = False

    def parse(self, text: str, column: str, line: int) -> float:
        if not _NUMBER.fullmatch(text):
            problem = f"= {text!r} is not a plain number" if text else "is empty"
            raise InputError(
                f"{self.table.place(line)}: {column} {problem}; write it like 12 or 1234.5, "
                "or remove the line"
            )
        if mark := "." if "." in text else "," if "," in text else "":
            self.first_use.setdefault(mark, (line, text))
            doubtful = _COULD_BE_THOUSANDS.fullmatch(text)
            if doubtful and column in self.table.layout.indices:
                raise InputError(
                    f"{self.table.place(line)}: {column} = {text} is not a plain whole number; "
                    "write indices without decimals or thousands separators"
                )
            self.certain |= not doubtful
        return float(text.replace(",", "."))

    def check_unambiguous(self) -> None:
        if len(self.first_use) == 2:
            (first_line, first), (line, text) = self.first_use.values()
            raise InputError(
                f"{self.table.place(line)}: {text} has another decimal mark than {first} in line "
                f"{first_line}; use one mark throughout, and no thousands separators"
            )
        usual = "," if self.table.delimiter == ";" else "."
        for mark, (line, text) in self.first_use.items():
            if mark != usual and not self.certain:
                raise InputError(
                    f"{self.table.place(line)}: {text} could be a decimal or have a thousands "
                    "separator; save the file with commas between columns and decimal points"
                )


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [field.strip('"') for field in line.split()]
    try:
        fields = next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        fields = [line]
    return [field.strip() for field in fields]
