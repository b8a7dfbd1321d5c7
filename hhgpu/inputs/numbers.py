"""Numbers from text: 0.5 and 0,5 alike, unless the mark might separate thousands."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.sheet import Place, Sheet, first_true, is_text

NUMBER = r"[-+−]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+−]?[0-9]+)?"
COULD_BE_THOUSANDS = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
# What a spreadsheet puts in a cell whose formula failed, in several languages.
SPREADSHEET_ERROR = r"#[¡¿]?[A-ZÀ-Þ][A-ZÀ-Þ0-9/_]*[!?]|#N/?[ABDV]|Err:[0-9]{3}"


def is_number(text: str) -> bool:
    return re.fullmatch(NUMBER, text) is not None


def all_numbers(texts: Iterable[str]) -> bool:
    return all(map(is_number, texts))


def holds_numbers(sheet: Sheet, position: int) -> bool:
    try:
        return not sheet.length or any(map(is_number, sheet.texts(position, 200)))
    except InputError:
        return True  # with a unit, most likely


def flags_as_numbers(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if not is_text(column):
        return column
    for word, number in (("true", "1"), ("false", "0")):
        column = pc.replace_substring_regex(column, rf"(?i)^\s*{word}\s*$", number)
    return column


def matches(texts: pa.ChunkedArray, pattern: str) -> NDArray[np.bool_]:
    return np.asarray(pc.match_substring_regex(texts, f"^(?:{pattern})$"), bool)


class NumberReader:
    """Reads the columns of one file, which must agree on the decimal mark."""

    def __init__(self, usual_mark: str) -> None:
        self._usual_mark = usual_mark
        self._first_use: dict[str, tuple[str, str]] = {}  # mark: place, text
        self._certain = False

    def read(self, column: pa.ChunkedArray, name: str, place: Place) -> NDArray[np.float64]:
        if not is_text(column):
            return np.asarray(column).astype(np.float64)
        texts = pc.utf8_trim_whitespace(column)
        values = _cast(texts)
        marks = "."
        if values is None:
            if (row := first_true(~matches(texts, NUMBER))) is not None:
                text = texts[row].as_py()[:40]
                problem = f"= {text!r} is not a plain number" if text else "is empty"
                raise InputError(
                    f"{place(row)}: {name} {problem}; write it like 12 or 1234.5, "
                    "or remove the line"
                )
            plain = pc.replace_substring(pc.replace_substring(texts, ",", "."), "−", "-")
            values, marks = np.asarray(plain.cast(pa.float64())), ".,"
        for mark in marks:
            self._note(mark, texts, place)
        return values

    def _note(self, mark: str, texts: pa.ChunkedArray, place: Place) -> None:
        marked = pc.match_substring(texts, mark)
        if (row := first_true(np.asarray(marked, bool))) is None:
            return
        self._first_use.setdefault(mark, (place(row), texts[row].as_py()))
        if mark != self._usual_mark:
            self._certain |= not matches(texts.filter(marked), COULD_BE_THOUSANDS).all()

    def check_unambiguous(self) -> None:
        if len(self._first_use) == 2:
            (first_place, first), (place, text) = self._first_use.values()
            raise InputError(
                f"{place}: {text} has another decimal mark than {first} in {first_place}; "
                "use one mark throughout, and no thousands separators"
            )
        for mark, (place, text) in self._first_use.items():
            if mark != self._usual_mark and not self._certain:
                raise InputError(
                    f"{place}: {text} could be a decimal or have a thousands "
                    "separator; save the file with commas between columns and decimal points"
                )


def _cast(texts: pa.ChunkedArray) -> NDArray[np.float64] | None:
    """The quick way, for text that is all plain numbers."""
    try:
        values = np.asarray(texts.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
    return values if np.isfinite(values).all() else None
