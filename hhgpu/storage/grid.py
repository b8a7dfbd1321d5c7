"""The points that a manifest describes. Rows are matched to them without the input files."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.storage.manifest import Manifest, columns_of
from hhgpu.storage.migration import upgraded
from hhgpu.sweep.keys import POINT_KEYS, key_of, point_id


class ForeignPoint(InputError):
    """Its message is the key that differs."""


class Grid:
    """A point's rank is its position in the sweep. Inputs go by their labels."""

    def __init__(self, manifest: Manifest) -> None:
        stored, self.own = manifest["axes"], columns_of(manifest)
        self.axes: dict[str, list[Any]] = {
            name: [value["name"] if isinstance(value, dict) else value for value in stored[name]]
            for name in (*POINT_KEYS, *self.own.constants)
        }
        self._digests = {
            name: {v["name"]: v["digest"] for v in values if isinstance(v, dict)}
            for name, values in stored.items()
            if any(isinstance(value, dict) for value in values)
        }
        self._values = {name: set(values) for name, values in self.axes.items()}
        linked = manifest["points"] or {"keys": []}
        self.linked: list[str] = linked["keys"]
        # Each factor of the product: its keys, and the position of each tuple of their values.
        self._factors: list[tuple[list[str], dict[tuple[Any, ...], int]]] = []
        for name, values in self.axes.items():
            if self.linked[:1] == [name]:
                columns = [self.axes[key] for key in self.linked]
                rows = (tuple(map(list.__getitem__, columns, row)) for row in linked["rows"])
                self._factors.append((self.linked, {row: i for i, row in enumerate(rows)}))
            elif name in manifest["swept"] and name not in self.linked:
                self._factors.append(([name], {(value,): i for i, value in enumerate(values)}))
        self.size = math.prod(len(rows) for _, rows in self._factors)

    def place(self, rows: pa.Table) -> tuple[pa.Table, NDArray[np.int64]]:
        """The rows with this grid's labels, and their ranks. Raises ForeignPoint."""
        rows = upgraded("results", rows, self.own)
        columns = {name: rows[name].to_pylist() for name in self.axes}
        for name, values in columns.items():
            # An input may have been given another name since, so only its presence counts here.
            found = {v for v in values if name not in self._digests or _is_default(name, v)}
            if foreign := found - self._values[name]:
                raise ForeignPoint(f"{name} = {foreign.pop()}")
        if self._digests:
            self._relabel(columns, rows["point"].to_pylist())
            for name in self._digests:
                labels = pa.array(columns[name], pa.string())
                rows = rows.set_column(rows.schema.get_field_index(name), name, labels)
        ranks = np.zeros(len(rows), np.int64)
        for keys, position in self._factors:
            own = list(zip(*(columns[key] for key in keys), strict=True))
            if unknown := set(own) - position.keys():
                raise ForeignPoint(_described(zip(keys, unknown.pop(), strict=True)))
            ranks = ranks * len(position) + np.array([position[row] for row in own], np.int64)
        return rows, ranks

    @property
    def factors(self) -> list[tuple[list[str], list[tuple[Any, ...]]]]:
        """Of the product, from the slowest: the keys of each, and the tuples of their values."""
        return [(keys, list(position)) for keys, position in self._factors]

    def missing(self, ranks: NDArray[np.int64], most: int) -> list[str]:
        """The first points that are not among these, by their swept values."""
        absent = np.setdiff1d(np.arange(self.size), ranks)[:most].tolist()
        factors = self.factors[::-1]
        described = []
        for rank in absent:
            values: list[tuple[str, Any]] = []
            for keys, rows in factors:
                rank, index = divmod(rank, len(rows))
                values[:0] = zip(keys, rows[index], strict=True)
            described.append(_described(values) or "the only point")
        return described

    def _relabel(self, columns: dict[str, list[Any]], ids: list[int]) -> None:
        """A row's id holds the digests of its inputs, and so says which they were."""
        keys = list(self._digests)
        for row, identity in enumerate(ids):
            values = {name: column[row] for name, column in columns.items()}
            written = [values[key] for key in keys]
            choices = (
                [label] if _is_default(key, label) else self._digests[key]
                for key, label in zip(keys, written, strict=True)
            )
            for labels in _first_and_then(written, choices):
                named = dict(zip(keys, labels, strict=True))
                digests = {key: self._digests[key].get(named[key], named[key]) for key in keys}
                if point_id((values | digests).__getitem__, self.own.constants) == identity:
                    break
            else:
                inputs = _described(
                    (key, values[key]) for key in keys if not _is_default(key, values[key])
                )
                raise ForeignPoint(f"other contents in {inputs}")
            for key, label in named.items():
                columns[key][row] = label


def _is_default(key: str, label: Any) -> bool:
    return bool(label == key_of(key).default)


def _first_and_then(first: list[Any], choices: Iterable[Iterable[Any]]) -> Iterable[Any]:
    yield first
    yield from itertools.product(*choices)


def _described(values: Iterable[tuple[str, Any]]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values)
