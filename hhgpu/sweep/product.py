"""The points of a sweep: the product of the values of all keys."""

import itertools
import math
from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

from hhgpu.inputs.source import Source
from hhgpu.sweep import modelled
from hhgpu.sweep.keys import (
    POINT_KEYS,
    Point,
    is_numeric,
)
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


class Product:
    def __init__(self, keys: dict[str, Any], models: Models) -> None:
        self.models = models
        self.points: Linked | None = keys.get("points")
        self.constants = own_constants(self.models)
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
                self.axes[name] = axis_of(name, keys[name], Path())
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
        axes = [f.rows if set(f.keys) & set(names) else f.rows[:1] for f in self._factors]
        if math.prod(map(len, axes)) > QUICKLY_CHECKED:
            yield from self._points([rows[:: max(1, len(rows) - 1)] for rows in axes])
        yield from self._points(axes)

    def extremes(self, every: Sequence[str], ends: Sequence[str] | None = None) -> list[Point]:
        """Points with `every` value of some keys, and the `ends` of others (by default all)."""
        axes = []
        for factor in self._factors:
            rows = list(factor.rows[:1])
            for i, name in enumerate(factor.keys):
                if name in every:
                    rows += {row[i]: row for row in reversed(factor.rows)}.values()
                elif is_numeric(name) and (ends is None or name in ends):
                    own = [end(factor.rows, key=itemgetter(i)) for end in (min, max)]
                    rows = own if len(factor.keys) == 1 else rows + own
            axes.append(tuple(dict.fromkeys(rows)))
        count = math.prod(map(len, axes))
        # An odd stride reaches both ends of every axis.
        chosen = {*range(0, count, count // MAX_EXTREMES | 1), count - 1}
        return [p for i, p in enumerate(self._points(axes)) if i in chosen]

    def _points(self, axes: list[tuple[tuple[Any, ...], ...]]) -> Iterator[Point]:
        names = [name for each in self._factors for name in each.keys]
        for rows in itertools.product(*axes):
            given = dict(zip(names, itertools.chain(*rows), strict=True))
            given.setdefault("graph_seed", given.get("seed", 0))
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
        given = ((name, value) for name in READERS for value in self.axes.get(name, ()))
        return [(name, value) for name, value in given if isinstance(value, Source)]

    def values_of(self, name: str) -> tuple[Any, ...]:
        return self.axes.get(name) or (POINT_KEYS[name].default,)

    def unmeasured(self) -> list[Point]:
        """A point for each model and method whose step a run will choose by measurement."""
        return [
            point
            for point in self.distinct("model", "method")
            if set(modelled.open_steps(point.model, point.method)) - self.axes.keys()
            and (point.model, point.method) not in self._measured
        ]


def neurons_for(source: Source | None) -> int:
    """An edge list cannot tell of unconnected neurons, so it only ever raises the default."""
    default: Any = POINT_KEYS["neurons"].default
    return (source.neurons or max(default, source.highest_neuron + 1)) if source else int(default)
