"""A sweep: the product of the values of all keys."""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hhgpu.errors import InputError
from hhgpu.inputs.source import Source
from hhgpu.sweep.consistency import check_point
from hhgpu.sweep.file import SweepFile
from hhgpu.sweep.keys import MEASURE_KEYS, POINT_KEYS, Measure, Point
from hhgpu.sweep.limits import check_point_count, check_sizes
from hhgpu.sweep.values import READERS, BadKey, axis_of, check_known, setting_of

RK4_DT_MS = 1 / 32


class Sweep:
    """What to simulate. The keywords are the keys of the sweep file (docs/sweep-file.md).

    Any key outside [measure] can be a list, an array or a range. Everything is checked here,
    and input files are read here, so a Sweep that exists can be run.

    >>> len(Sweep(coupling={"start": 0, "stop": 0.1, "num": 41}, method=["rk4", "library"]))
    82
    """

    def __init__(self, **keys: Any) -> None:
        for name in keys:
            check_known(name)
        keys = {name: value for name, value in keys.items() if value is not None}
        self.axes: dict[str, tuple[Any, ...]] = {
            name: axis_of(name, keys[name], Path()) for name in POINT_KEYS if name in keys
        }
        self.measure = Measure(
            **{name: setting_of(name, keys[name]) for name in MEASURE_KEYS if name in keys}
        )
        if self.measure.trace_neurons and not self.measure.trace_ms:
            raise BadKey("trace_neurons", "trace_neurons needs trace_ms, the time between samples")
        check_point_count({name: len(values) for name, values in self.axes.items()})
        for point in self:
            check_point(point, self.measure)
        check_sizes(self, self.measure)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **overrides: Any) -> "Sweep":
        """Read a TOML sweep file. Keywords replace its values; paths are relative to the file."""
        file = SweepFile.read(Path(path))
        try:
            keys = file.values() | overrides
            for name in READERS.keys() & keys.keys():
                keys[name] = axis_of(name, keys[name], file.path.parent)
            return cls(**keys)
        except BadKey as error:
            if error.key in overrides:
                raise
            raise InputError(f"{file.place_of(error.key)}: {error}") from None

    def replace(self, **keys: Any) -> "Sweep":
        """This sweep with some keys changed. None returns a key to its default."""
        return Sweep(**self.axes | asdict(self.measure) | keys)

    def __len__(self) -> int:
        return math.prod(len(values) for values in self.axes.values())

    def __iter__(self) -> Iterator[Point]:
        for values in itertools.product(*self.axes.values()):
            given = dict(zip(self.axes, values, strict=True))
            if given.get("method") == "rk4":
                given.setdefault("dt_ms", RK4_DT_MS)
            if (edges := given.get("edges")) and edges.neurons:
                given.setdefault("neurons", edges.neurons)
            given.setdefault("graph_seed", given.get("seed", 0))
            yield Point(**given)

    def __repr__(self) -> str:
        swept = (f", {len(self.axes[name])} {name}" for name in self.swept)
        return f"<Sweep of {len(self)} points{''.join(swept)}>"

    @property
    def swept(self) -> list[str]:
        """The keys that have several values."""
        return [name for name, values in self.axes.items() if len(values) > 1]

    def resolved(self) -> dict[str, Any]:
        """All keys with their values, defaults included, as JSON can hold them."""
        found: dict[str, dict[Any, None]] = {name: {} for name in POINT_KEYS}
        following = [name for name in ("neurons", "dt_ms", "graph_seed") if name not in self.axes]
        for point in self:
            for name in following:
                found[name][getattr(point, name)] = None
        axes = {
            name: [
                {"name": value.name, "digest": value.digest} if isinstance(value, Source) else value
                for value in self.axes.get(name) or found[name] or [entry.default]
            ]
            for name, entry in POINT_KEYS.items()
        }
        measure = asdict(self.measure)
        if self.measure.trace_neurons:
            measure["trace_neurons"] = list(self.measure.trace_neurons)
        return {"axes": axes, "swept": self.swept, "measure": measure}
