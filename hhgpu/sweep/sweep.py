"""A sweep: the product of the values of all keys."""

import copy
import itertools
import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from hhgpu.errors import InputError
from hhgpu.inputs.source import Source
from hhgpu.models.model import CLASSIC
from hhgpu.sweep import modelled
from hhgpu.sweep.consistency import CHECKED_KEYS, check_cells, check_point
from hhgpu.sweep.file import SweepFile
from hhgpu.sweep.keys import MEASURE_KEYS, POINT_KEYS, Measure, Point, is_numeric
from hhgpu.sweep.limits import SIZE_KEYS, check_point_count, check_samples, check_sizes
from hhgpu.sweep.linked import Linked, read_points
from hhgpu.sweep.precision import check_slow_variables
from hhgpu.sweep.resolution import resolved
from hhgpu.sweep.values import (
    READERS,
    BadKey,
    Models,
    axis_of,
    check_known,
    own_constants,
    setting_of,
)

QUICKLY_CHECKED, MOST_EXTREMES = 10_000, 64


class Sweep:
    """What to simulate. The keywords are the keys of the sweep file (docs/sweep-file.md).

    Any key outside [measure] can be a list, an array or a range. Everything is checked here,
    and input files are read here, so a Sweep that exists can be run.

    >>> len(Sweep(coupling={"start": 0, "stop": 0.1, "num": 41}, method=["rk4", "library"]))
    82
    """

    def __init__(self, /, **keys: Any) -> None:
        keys, self.models = _with_inputs_read(keys, Path())
        self.points: Linked | None = keys.get("points")
        self.constants = own_constants(self.models)
        self.axes: dict[str, tuple[Any, ...]] = {}
        self._factors: list[Linked] = []
        for name in (*POINT_KEYS, *self.constants):
            if self.points and name in self.points.keys:
                if name in keys:
                    raise BadKey(name, f"{name} is also a column of points; give it in one place")
                self.axes[name] = self.points.axis(name)
                self._factors += [self.points] * (name == self.points.keys[0])
            elif name in keys:
                self.axes[name] = axis_of(name, keys[name], Path())
                self._factors.append(Linked((name,), tuple(zip(self.axes[name]))))
        self._settings = {
            name: setting_of(name, keys[name]) for name in MEASURE_KEYS if name in keys
        }
        self.measure = Measure(**_implied_method(self._settings) | self._settings)
        if self.measure.trace_neurons and not self.measure.trace_ms:
            raise BadKey("trace_neurons", "trace_neurons needs trace_ms, the time between samples")
        check_point_count({"/".join(each.keys): len(each.rows) for each in self._factors})
        self._numbered: dict[tuple[Source | None, ...], Source] = {}
        self._measured: modelled.Measured = {}
        modelled.check_constants_exist(self.models, self.axes)
        check_cells(self.axes.get("cells", ()), self.swept, self.models)
        for point in self.extremes(["model", "cells"], [*modelled.MODEL_KEYS, *self.constants]):
            modelled.check_with_constants(point)
        self._check_points()

    def _check_points(self) -> None:
        check_samples(self.trace_samples())
        check_sizes(self.distinct(*SIZE_KEYS), self.measure)
        # Whether samples fall on steps is known once the steps are.
        measure = replace(self.measure, trace_ms=None) if self.unmeasured() else self.measure
        for point in self.distinct(*CHECKED_KEYS):
            check_point(point, measure)
        if "single" in self.values_of("precision") and not self.unmeasured():
            for point in self.extremes(["model", "method", "cells", "precision"]):
                for cell in modelled.extreme_cells(point).values():
                    check_slow_variables(cell)

    @classmethod
    def from_file(cls, /, path: str | os.PathLike[str], **overrides: Any) -> "Sweep":
        """Read a TOML sweep file. Keywords replace its values; paths are relative to the file."""
        file = SweepFile.read(Path(path))
        try:
            return cls(**_with_inputs_read(file.values() | overrides, file.path.parent)[0])
        except BadKey as error:
            if error.key in overrides:
                raise
            raise InputError(f"{file.place_of(error.key)}: {error}") from None

    def replace(self, /, **keys: Any) -> "Sweep":
        """This sweep with some keys changed. None returns a key to its default."""
        linked = self.points.keys if self.points else ()
        own = {name: values for name, values in self.axes.items() if name not in linked}
        return Sweep(**own | {"points": self.points} | self._settings | keys)

    def continuing(self, lyapunov_method: Any) -> "Sweep":
        """This sweep with a folder's way of measuring exponents, unless it names its own."""
        if self._settings.keys() & {"lyapunov_method", "separation"}:
            return self
        adapted = copy.copy(self)
        adapted.measure = replace(self.measure, lyapunov_method=lyapunov_method)
        adapted._check_points()
        return adapted

    def unmeasured(self) -> list[Point]:
        """A point for each model and method whose step a run will choose by measurement."""
        return [
            point
            for point in self.distinct("model", "method")
            if set(modelled.open_steps(point.model, point.method)) - self.axes.keys()
            and (point.model, point.method) not in self._measured
        ]

    def with_steps(self, measured: modelled.Measured) -> "Sweep":
        stepped = copy.copy(self)
        stepped._measured = {**self._measured, **measured}
        stepped._check_points()
        return stepped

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
        chosen = {*range(0, count, count // MOST_EXTREMES | 1), count - 1}
        return [p for i, p in enumerate(self._points(axes)) if i in chosen]

    def _points(self, axes: list[tuple[tuple[Any, ...], ...]]) -> Iterator[Point]:
        names = [name for each in self._factors for name in each.keys]
        for rows in itertools.product(*axes):
            given = dict(zip(names, itertools.chain(*rows), strict=True))
            given.setdefault("graph_seed", given.get("seed", 0))
            if given.keys() & READERS.keys():
                self._apply_inputs(given)
            yield Point(**modelled.with_model_defaults(given, self._measured))

    def _apply_inputs(self, given: dict[str, Any]) -> None:
        """Give all inputs one numbering, and let the keys that follow them do so."""
        edges, cells = given.get("edges"), given.get("cells")
        names = (cells and cells.names) or (edges and edges.names)
        for name in ("edges", "events", "stimulus", "initial_state"):
            if source := given.get(name):
                if (key := (source, edges, cells)) not in self._numbered:
                    self._numbered[key] = source.numbered(names)
                given[name] = self._numbered[key]
        given.setdefault("neurons", _neurons_for(cells or edges))
        if cells and "inhibitory" in cells.values:
            given["inhibitory"] = int(cells.values["inhibitory"].sum())

    def __repr__(self) -> str:
        swept = (f", {len(self.axes[name])} {name}" for name in self.swept)
        return f"<Sweep of {len(self)} points{''.join(swept)}>"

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

    def trace_samples(self) -> int:
        """At most this many, from the axes alone."""
        if not (every_ms := self.measure.trace_ms):
            return 0
        shares: dict[str, Callable[[Any], Any]] = {
            "duration_ms": lambda ms: np.floor(np.divide(ms, every_ms)) + 1
        }
        total = float(len(self) * len(self.measure.trace_neurons or [0]))
        if not self.measure.trace_neurons:
            sizing = "cells" if "cells" in self.axes else "edges"
            by_input = {sizing: lambda sources: np.array([*map(_neurons_for, sources)])}
            shares |= {"neurons": np.array} if "neurons" in self.axes else by_input
        for name in shares.keys() - self.axes.keys():
            total *= shares[name](self.values_of(name))[0]
        for factor in self._factors:
            own = [
                shares[name]([row[i] for row in factor.rows])
                for i, name in enumerate(factor.keys)
                if name in shares
            ]
            total *= np.prod(own, axis=0).mean()
        return round(min(total, 1e30))

    def resolved(self) -> dict[str, Any]:
        """All keys with their values, defaults included, as JSON can hold them."""
        return resolved(self)


def _with_inputs_read(keys: dict[str, Any], folder: Path) -> tuple[dict[str, Any], Models]:
    """Also the sweep's models, which say what keys and columns there are."""
    given = {name: value for name, value in keys.items() if value is not None}
    models = axis_of("model", given.get("model", CLASSIC), folder)
    if "points" in given:
        points = given["points"] = read_points(given["points"], folder, models)
        models = points.axis("model") if "model" in points.keys and "model" not in given else models
    for name in keys:
        if name.lower() in own_constants(models) and name in given:  # as its file may spell it
            given[name.lower()] = given.pop(name)
        elif name.lower() not in own_constants(models):
            check_known(name, models)
    for name in READERS:
        if name in given:
            given[name] = axis_of(name, given[name], folder, models)
    return given, models


def _implied_method(settings: dict[str, Any]) -> dict[str, Any]:
    if "separation" in settings and settings.get("lyapunov_method") == "tangent":
        raise BadKey(
            "separation", 'separation has no effect with lyapunov_method = "tangent"; leave one out'
        )
    return {"lyapunov_method": "separation"} if "separation" in settings else {}


def _neurons_for(source: Source | None) -> int:
    """An edge list cannot tell of unconnected neurons, so it only ever raises the default."""
    default: Any = POINT_KEYS["neurons"].default
    return (source.neurons or max(default, source.highest_neuron + 1)) if source else int(default)
