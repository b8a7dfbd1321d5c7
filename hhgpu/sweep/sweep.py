"""A sweep: a product of values, with what to measure, checked as a whole."""

import copy
import inspect
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hhgpu.display import Card, shown_values
from hhgpu.errors import InputError, counted
from hhgpu.models.cell_types import CLASSIC
from hhgpu.sweep import modelled
from hhgpu.sweep.circuit import POPULATIONS
from hhgpu.sweep.circuit_checks import check_circuit, check_constants
from hhgpu.sweep.circuit_point import circuits
from hhgpu.sweep.circuit_tables import TABLES, Tables, is_circuit, read_tables
from hhgpu.sweep.consistency import check_cells, check_point, check_traces
from hhgpu.sweep.file import SweepFile
from hhgpu.sweep.key_help import keys_docstring, keys_signature
from hhgpu.sweep.keys import (
    MEASURE_KEYS,
    Affects,
    Measure,
    key_of,
    keys_affecting,
)
from hhgpu.sweep.limits import check_field, check_samples, check_sizes
from hhgpu.sweep.linked import read_points
from hhgpu.sweep.noise import check_noise_step
from hhgpu.sweep.precision import check_slow_variables
from hhgpu.sweep.product import Product, neurons_for, with_each_default_step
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


class Sweep(Product):
    """What to simulate. The keywords are the keys of a sweep file.

    Any key outside [measure] can be a list, an array or a range, and a number may carry a unit.
    Everything is checked here, and input files are read here, so a Sweep that exists can be run.

    >>> len(Sweep(coupling={"start": 0, "stop": 0.1, "num": 41}, method=["rk4", "library"]))
    82
    """

    def __init__(self, /, **keys: Any) -> None:
        keys, models, tables = _with_inputs_read(keys, Path())
        super().__init__(keys, models, tables)
        self._settings = {
            name: setting_of(name, keys[name]) for name in MEASURE_KEYS if name in keys
        }
        self.measure = Measure(**_implied_method(self._settings) | self._settings)
        check_traces(self.measure, self.models, tables)
        if not tables:
            self._check_models()
        self._check_points()

    def _check_models(self) -> None:
        modelled.check_constants_exist(self.models, self.axes)
        check_cells(self.axes.get("cells", ()), self.swept, self.models)
        for point in self.extremes(["model", "cells"], [*modelled.MODEL_KEYS, *self.constants]):
            modelled.check_with_constants(point)

    def _check_points(self) -> None:
        check_samples(self.trace_samples())
        if every_ms := self.measure.field_ms:
            populations = len(self.tables.names["populations"] if self.tables else POPULATIONS)
            check_field(len(self) * populations * max(self.values_of("duration_ms")) / every_ms)
        check_sizes(self.distinct(*keys_affecting(Affects.SIZE)), self.measure)
        # Whether samples fall on steps is known once the steps are.
        is_open = bool(self.unmeasured())
        measure = replace(self.measure, trace_ms=None, field_ms=None) if is_open else self.measure
        check = self._check_circuits if self.tables else self._check_networks
        check(measure, steps_are_known=not is_open)

    def _check_networks(self, measure: Measure, steps_are_known: bool) -> None:
        for point in self.distinct(*keys_affecting(Affects.CHECKS)):
            check_point(point, measure)
            if steps_are_known:
                check_noise_step(point)
        if steps_are_known and "single" in self.values_of("precision"):
            for point in self.extremes(["model", "method", "cells", "precision"]):
                for cell in modelled.extreme_cells(point).values():
                    check_slow_variables(cell)

    def _check_circuits(self, measure: Measure, steps_are_known: bool) -> None:
        for point in circuits(self.extremes(["model", "cells", "precision", "edges"])):
            check_constants(point, self.swept, steps_are_known)
        for point in circuits(self.distinct(*keys_affecting(Affects.CHECKS))):
            check_circuit(point, measure, steps_are_known)
        for point in circuits(with_each_default_step(self) if steps_are_known else ()):
            check_sizes([point], measure)
            check_circuit(point, measure, steps_are_known)

    @classmethod
    def from_file(cls, /, path: str | os.PathLike[str], **overrides: Any) -> "Sweep":
        """Read a TOML sweep file. Keywords replace its values; paths are relative to the file."""
        file = SweepFile.read(Path(path))
        try:
            keys, _, tables = _with_inputs_read(file.values() | overrides, file.path.parent)
            return cls(**(tables.skeleton() if tables else {}), **keys)
        except BadKey as error:
            if error.key.lower() in map(str.lower, overrides):
                raise
            raise InputError(f"{file.place_of(error.key)}: {error}") from None

    def replace(self, /, **keys: Any) -> "Sweep":
        """This sweep with some keys changed. None returns a key to its default."""
        linked = self.points.keys if self.points else ()
        own = {name: values for name, values in self.axes.items() if name not in linked}
        if self.tables:  # a table that is given anew takes the place of all its keys
            gone = {name for table in keys.keys() & TABLES for name in self.tables.names[table]}
            own = {key: value for key, value in own.items() if key.rpartition(".")[0] not in gone}
        return Sweep(**self.skeleton | own | {"points": self.points} | self._settings | keys)

    @property
    def skeleton(self) -> dict[str, Any]:
        """The keywords that give a circuit's names, without their values."""
        return self.tables.skeleton() if self.tables else {}

    def continuing(self, lyapunov_method: Any) -> "Sweep":
        """This sweep with a folder's way of measuring exponents, unless it names its own."""
        if self._settings.keys() & {"lyapunov_method", "separation"}:
            return self
        adapted = copy.copy(self)
        adapted.measure = replace(self.measure, lyapunov_method=lyapunov_method)
        adapted._check_points()
        return adapted

    def with_steps(self, measured: modelled.Measured) -> "Sweep":
        stepped = copy.copy(self)
        stepped._measured = {**self._measured, **measured}
        stepped._check_points()
        return stepped

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()

    def _card(self) -> Card:
        """The keys that were given, with the swept ones first."""
        swept = "".join(f", {len(self.axes[name])} {name}" for name in self.swept)
        given = {name: self.axes[name] for name in (*self.swept, *self.axes)}
        given |= {name: (value,) for name, value in self._settings.items()}
        rows = [(n, shown_values(own, key_of(n).metadata["unit"])) for n, own in given.items()]
        return Card(f"Sweep of {counted(len(self), 'point')}{swept}", rows)

    def trace_samples(self) -> int:
        """At most this many, from the axes alone."""
        if not (every_ms := self.measure.trace_ms):
            return 0
        if self.tables:
            neurons = max(point.neurons for point in self.extremes(["cells", "edges"], []))
            samples: float = max(self.values_of("duration_ms")) // every_ms + 1
            return round(len(self) * samples * len(self.measure.trace_neurons or range(neurons)))
        shares: dict[str, Callable[[Any], Any]] = {
            "duration_ms": lambda ms: np.floor(np.divide(ms, every_ms)) + 1
        }
        total = float(len(self) * len(self.measure.trace_neurons or [0]))
        if not self.measure.trace_neurons:
            sizing = "cells" if "cells" in self.axes else "edges"
            by_input = {sizing: lambda sources: np.array([*map(neurons_for, sources)])}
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
        return resolved(self, self.measure)


Sweep.__doc__ = f"{inspect.getdoc(Sweep)}\n{keys_docstring()}"
vars(Sweep.__init__)["__signature__"] = keys_signature("self")
vars(Sweep.replace)["__signature__"] = keys_signature("self")


def _with_inputs_read(
    keys: dict[str, Any], folder: Path
) -> tuple[dict[str, Any], Models, Tables | None]:
    """Also the sweep's models and a circuit's tables, which say what keys and columns there are."""
    if is_circuit(keys):
        tables, given, own = read_tables(keys, folder)
        return given, own, tables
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
    return given, models, None


def _implied_method(settings: dict[str, Any]) -> dict[str, Any]:
    if "separation" in settings and settings.get("lyapunov_method") == "tangent":
        raise BadKey(
            "separation", 'separation has no effect with lyapunov_method = "tangent"; leave one out'
        )
    return {"lyapunov_method": "separation"} if "separation" in settings else {}
