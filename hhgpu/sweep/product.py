"""The points of a sweep: the product of the values of all keys."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

from hhgpu.inputs.source import Source
from hhgpu.sweep import modelled
from hhgpu.sweep.circuit_building import CircuitBuilder
from hhgpu.sweep.circuit_tables import Tables
from hhgpu.sweep.keys import POINT_KEYS, SEED_KEYS, Point, base_of, is_numeric, key_of
from hhgpu.sweep.limits import check_point_count
from hhgpu.sweep.linked import Linked
from hhgpu.sweep.noise import with_noise_step
from hhgpu.sweep.values import (
    READERS,
    BadKey,
    Models,
    axis_of,
    own_constants,
)

QUICKLY_CHECKED, MAX_EXTREMES = 10_000, 64
# In a circuit, these further keys decide what the first does elsewhere.
_AS_WELL = {
    "model": ("pre", "post", "synapse", "block", "open", "definitions", "gates", "variables"),
    "cells": ("neurons",),
    "connection_probability": ("probability",),
}


class Product:
    def __init__(self, keys: dict[str, Any], models: Models, tables: Tables | None = None) -> None:
        self.models, self.tables = models, tables
        self._builder = tables and CircuitBuilder(tables)
        self.points: Linked | None = keys.get("points")
        self.constants = tables.columns if tables else own_constants(self.models)
        self.axes: dict[str, tuple[Any, ...]] = {}
        self._factors: list[Linked] = []
        for name in (*POINT_KEYS, *self.constants):
            if self.points and name in self.points.keys:
                if name in keys:
                    raise BadKey(name, f"{name} is also a column of points; give it in one place")
                self.axes[name] = self.points.axis(name)
                if name == self.points.keys[0]:
                    self._factors.append(self.points)
            elif name in keys:
                is_read = tables and base_of(name) in ("pre", "post", "synapse")  # in its own case
                self.axes[name] = (
                    tuple(keys[name]) if is_read else axis_of(name, keys[name], Path())
                )
                self._factors.append(Linked((name,), tuple(zip(self.axes[name]))))
        check_point_count({"/".join(each.keys): len(each.rows) for each in self._factors})
        self._numbered: dict[tuple[Source | None, ...], Source] = {}
        self._measured: modelled.Measured = {}

    def __len__(self) -> int:
        return math.prod(len(each.rows) for each in self._factors)

    def __iter__(self) -> Iterator[Point]:
        return self._points([each.rows for each in self._factors])

    def distinct(self, *names: str) -> Iterator[Point]:
        """A point for each combination of these keys; the others have their first values.

        The ends of long axes come first, so a check that fails there fails at once.
        """
        chosen = self._meant_by(names)
        axes = [f.rows if set(f.keys) & chosen else f.rows[:1] for f in self._factors]
        if math.prod(map(len, axes)) > QUICKLY_CHECKED:
            yield from self._points([rows[:: max(1, len(rows) - 1)] for rows in axes])
        yield from self._points(axes)

    def extremes(self, every: Sequence[str], ends: Sequence[str] | None = None) -> list[Point]:
        """Points with `every` value of some keys, and the `ends` of others (by default all)."""
        axes, wholly = [], self._meant_by(every)
        at_ends = self._meant_by(self.axes if ends is None else ends)
        for factor in self._factors:
            rows = list(factor.rows[:1])
            for i, name in enumerate(factor.keys):
                if name in wholly:
                    rows += {row[i]: row for row in reversed(factor.rows)}.values()
                elif is_numeric(name) and name in at_ends:
                    own = [end(factor.rows, key=itemgetter(i)) for end in (min, max)]
                    rows = own if len(factor.keys) == 1 else rows + own
            axes.append(tuple(dict.fromkeys(rows)))
        count = math.prod(map(len, axes))
        # An odd stride reaches both ends of every axis.
        chosen = {*range(0, count, count // MAX_EXTREMES | 1), count - 1}
        return [p for i, p in enumerate(self._points(axes)) if i in chosen]

    def _meant_by(self, names: Iterable[str]) -> set[str]:
        """In a circuit, a key also stands for that key of each part."""
        meant = set(names)
        if not self.tables:
            return meant
        meant |= {other for name in meant for other in _AS_WELL.get(name, ())}
        return {name for name in self.axes if name in meant or base_of(name) in meant}

    def _points(self, axes: list[tuple[tuple[Any, ...], ...]]) -> Iterator[Point]:
        names = [name for each in self._factors for name in each.keys]
        for rows in itertools.product(*axes):
            given = dict(zip(names, itertools.chain(*rows), strict=True))
            given.setdefault("graph_seed", given.get("seed", 0))
            if self._builder:
                yield self._builder.point(given, self._measured)
                continue
            if given.keys() & READERS.keys():
                self._apply_inputs(given)
            yield Point(**with_noise_step(modelled.with_model_defaults(given, self._measured)))

    def _apply_inputs(self, given: dict[str, Any]) -> None:
        """Give all inputs one numbering, and let the keys that follow them do so."""
        edges, cells = given.get("edges"), given.get("cells")
        names = (cells and cells.names) or (edges and edges.names)
        for name in ("edges", "events", "stimulus", "initial_state"):
            if source := given.get(name):
                if (key := (source, edges, cells)) not in self._numbered:
                    self._numbered[key] = source.numbered(names)
                given[name] = self._numbered[key]
        given.setdefault("neurons", neurons_for(cells or edges))
        if cells and "inhibitory" in cells.values:
            given["inhibitory"] = int(cells.values["inhibitory"].sum())

    @property
    def swept(self) -> list[str]:
        """The keys that have several values."""
        return [name for name, values in self.axes.items() if len(values) > 1]

    @property
    def sources(self) -> list[tuple[str, Source]]:
        """Each input file or object, with its key."""
        given = ((name, value) for name in self._keys_of_inputs() for value in self.axes[name])
        return [(name, value) for name, value in given if isinstance(value, Source)]

    def _keys_of_inputs(self) -> list[str]:
        return [name for base in READERS for name in self.axes if base_of(name) == base]

    def values_of(self, name: str) -> tuple[Any, ...]:
        return self.axes.get(name) or (key_of(name).default,)

    def unmeasured(self) -> list[Point]:
        """A point for each model and method whose step a run will choose by measurement."""
        parts = (part for point in self.distinct("model", "method") for part in point.parts)
        return [
            part
            for key, part in {(part.model, part.method): part for part in parts}.items()
            if set(modelled.open_steps(*key)) - self.axes.keys() and key not in self._measured
        ]


def latest_end_ms(sweep: Product) -> float:
    return float(max(sweep.values_of("transient_ms")) + max(sweep.values_of("duration_ms")))


def with_each_default_step(sweep: Product) -> Iterator[Point]:
    """A point for each. In a coupled circuit, the default step follows nearly every key."""
    if not (sweep.tables and sweep.tables.is_coupled) or "dt_ms" in sweep.axes:
        return
    seen = set()
    for point in sweep.distinct(*(key for key in sweep.swept if key not in SEED_KEYS)):
        if point.dt_ms not in seen:
            seen.add(point.dt_ms)
            yield point


def neurons_for(source: Source | None) -> int:
    """An edge list cannot tell of unconnected neurons, so it only ever raises the default."""
    default: Any = POINT_KEYS["neurons"].default
    return (source.neurons or max(default, source.highest_neuron + 1)) if source else int(default)
