"""Columns of neurons: indices, names, or ids that are too long to be indices."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.numbers import (
    COULD_BE_THOUSANDS,
    NUMBER,
    SPREADSHEET_ERROR,
    NumberReader,
    matches,
)
from hhgpu.inputs.request import Request
from hhgpu.inputs.sheet import Place, first_true, is_text

MAX_NEURONS = 10_000_000
Names = tuple[str, ...]

_MEANT_AS_NUMBER = r"[-+−']?[0-9][0-9 .,'\x{2019}\x{a0}\x{202f}]*(?:[eE][-+]?[0-9]+)?"
_WHOLE = r"[0-9]+(?:\.0+)?"


class Neurons(NamedTuple):
    numbers: dict[str, NDArray[Any]]  # by column: indices, or positions in `names`
    names: Names | None


def read_neurons(columns: dict[str, pa.ChunkedArray], place: Place, request: Request) -> Neurons:
    """The columns share one numbering."""
    titles, length = list(columns), len(next(iter(columns.values())))
    if not request.options.names and all(map(_could_be_indices, columns.values())):
        plain = {title: np.asarray(column).astype(float) for title, column in columns.items()}
        return _counted(plain, place, request)
    labels, codes = _distinct([_exact(column, title, place) for title, column in columns.items()])

    def check(bad: NDArray[np.bool_], problem: str) -> None:
        if (label := first_true(bad)) is not None:
            column, row = divmod(int(np.argmax(codes == label)), length)
            text = str(labels[label].as_py())[:40]
            raise InputError(
                f"{place(row)}: {titles[column]}{f' = {text}' if text else ''} {problem}"
            )

    def by_column(values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return dict(zip(titles, np.split(values[codes], len(titles)), strict=True))

    if pa.types.is_integer(labels.type) and request.options.names is not False:
        check(np.asarray(labels) < 0, "is negative, which no id is; correct it")
        order = np.argsort(labels)
        names, numbers = tuple(labels.take(order).cast(pa.string()).to_pylist()), np.argsort(order)
    else:
        labels = pc.utf8_trim_whitespace(labels.cast(pa.string()))
        words = _as_indices_or_names(labels, check, request.options.names)
        if isinstance(words, np.ndarray):
            return _counted(by_column(words), place, request)
        names = in_order(words, request)
        number = {name: i for i, name in enumerate(names)}
        numbers = np.array([number[word] for word in words])
    request.refuse("neurons with names or long ids", "first_index")
    return Neurons(by_column(numbers.astype(np.int32)), names)


def _could_be_indices(column: pa.ChunkedArray) -> bool:
    return not is_text(column) and not (pc.max(column).as_py() or 0) >= MAX_NEURONS


def _as_indices_or_names(
    labels: pa.Array, check: Callable[[NDArray[np.bool_], str], None], as_names: bool | None
) -> NDArray[np.float64] | list[str]:
    check(matches(labels, ""), "is empty; name a neuron there, or remove the line")
    check(matches(labels, SPREADSHEET_ERROR), _FAILED_FORMULA)
    words: list[str] = labels.to_pylist()
    # One slip of the finger must not turn every index into a name.
    if as_names or (as_names is None and 2 * matches(labels, _MEANT_AS_NUMBER).sum() < len(words)):
        return words
    check(
        matches(labels, COULD_BE_THOUSANDS),
        "is not a plain whole number; write indices without decimals or thousands separators",
    )
    check(
        ~matches(labels, NUMBER),
        "is not a plain number, as most of the neurons are; correct it, or give the option "
        "names = true if they are all names",
    )
    values = NumberReader(".").read(pa.chunked_array([labels]), "neuron", lambda _: "")
    if as_names is False or not (values >= MAX_NEURONS).any():
        return values
    exact = matches(labels, "[0-9]+") | (matches(labels, _WHOLE) & (values < 2**53))
    check(~exact & (values >= MAX_NEURONS), _ROUNDED)
    check(~exact, "is not a whole number from 0, as the other ids are; correct it")
    return [word.partition(".")[0].lstrip("0") or "0" for word in words]


def number_nodes(labels: Sequence[str], request: Request) -> tuple[list[int], Names | None]:
    """The numbers of a graph's nodes or a matrix's labels, which list every neuron."""
    first, distinct = request.options.first_index or 0, set(labels)
    if not request.options.names and distinct == {str(first + i) for i in range(len(distinct))}:
        return [int(label) - first for label in labels], None
    request.refuse(f"neurons that are not {first}, {first + 1} and so on", "first_index")
    for pattern, problem in ((_LONG_FLOAT, _ROUNDED), (SPREADSHEET_ERROR, _FAILED_FORMULA)):
        if bad := next(filter(re.compile(pattern).fullmatch, labels), None):
            raise InputError(f"{request.place}: the neuron {bad} {problem}")
    names = in_order(labels, request)
    number = {name: i for i, name in enumerate(names)}
    return [number[label] for label in labels], names


def roughly(text: str) -> str:
    """Equal for spellings that a reader would take for the same."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).strip(".,;:")


def in_order(words: Sequence[str], request: Request) -> Names:
    """Ids by their value, and names by their characters."""
    names = sorted(set(words))
    if all(map(str.isdigit, names)):
        return tuple(sorted(names, key=len))
    spelt: dict[str, str] = {}
    for name in names:
        if (other := spelt.setdefault(roughly(name), name)) != name:
            request.cautions.append(
                f"{request.place} has both {other!r} and {name!r}, which count as two neurons; "
                "spell them alike if they are one"
            )
            break
    return tuple(names)


_LONG_FLOAT = r"\d\.\d+[eE]\+?[1-9]\d"
_FAILED_FORMULA = "is a spreadsheet's error, and no neuron; mend the formula, or remove the row"
_ROUNDED = (
    "is a long id that has passed through a floating-point number, and may have lost digits; "
    "export the ids again as integers or text"
)


def _distinct(columns: list[pa.ChunkedArray]) -> tuple[pa.Array, NDArray[np.int32]]:
    """The different labels, and which one each cell has, column after column."""
    kind = columns[0].type if len({column.type for column in columns}) == 1 else pa.string()
    cells = pa.chunked_array(
        [part for column in columns for part in column.cast(kind).chunks], kind
    )
    encoded = cells.dictionary_encode().combine_chunks()
    return encoded.dictionary, np.asarray(encoded.indices)


def _exact(column: pa.ChunkedArray, title: str, place: Place) -> pa.ChunkedArray:
    if not pa.types.is_floating(column.type):
        return column
    values = np.asarray(column)
    exact = (abs(values) < 2 ** (np.finfo(values.dtype).nmant + 1)) & (values == np.floor(values))
    if (row := first_true(~exact)) is not None:
        problem = _ROUNDED if values[row] >= MAX_NEURONS else "is not a whole number; correct it"
        raise InputError(f"{place(row)}: {title} = {values[row]:g} {problem}")
    return pa.chunked_array([values.astype(np.int64)])


def _counted(numbers: dict[str, NDArray[np.float64]], place: Place, request: Request) -> Neurons:
    if not request.options.first_index:
        return Neurons(numbers, None)
    for title, values in numbers.items():
        if (row := first_true(values < 1)) is not None:
            raise InputError(
                f"{place(row)}: {title} = {values[row]:g}, but first_index = 1; "
                "remove that option if the neurons count from 0"
            )
    request.notes.append("counted from 1")
    return Neurons({title: values - 1 for title, values in numbers.items()}, None)
