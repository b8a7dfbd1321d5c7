"""The key `stimulus`: steps of current, for all neurons or for each."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.columns import Layout
from hhgpu.inputs.events import LAYOUT as EVENTS
from hhgpu.inputs.neurons import Names
from hhgpu.inputs.request import Request, settled
from hhgpu.inputs.source import Reading, Source, digest_of
from hhgpu.inputs.tables import columns_of, read_sheet

LAYOUT = Layout(
    "stimulus",
    ("time_ms", "current"),
    ("neuron",),
    indices=("neuron",),
    aliases=EVENTS.aliases,
    units={"time_ms": "ms", "current": "uA/cm^2"},
)
MAX_CURRENT = 1e6


@dataclass(frozen=True, eq=False, repr=False)
class Stimulus(Source):
    """Sorted by neuron, then time. Without `neuron`, all neurons get every row."""

    neuron: NDArray[np.int32] | None
    time_ms: NDArray[np.float64]
    current: NDArray[np.float64]

    @property
    def change_times_ms(self) -> NDArray[np.float64]:
        """Of the rows that give their neuron another current than it had."""
        before = np.r_[0, self.current[:-1]]
        if self.neuron is not None:
            before[1:][np.diff(self.neuron) != 0] = 0
        return self.time_ms[np.flatnonzero(self.current != before)]

    def numbered(self, names: Names | None) -> "Stimulus":
        """With the numbers that the neurons have in a network of these names."""
        if self.neuron is None or (numbers := self.numbers_in(names)) is None:
            return self
        order = np.argsort(neuron := numbers[self.neuron], kind="stable")
        time_ms, current = self.time_ms[order], self.current[order]
        return replace(self, neuron=neuron[order], time_ms=time_ms, current=current)


def read_stimulus(given: Any, folder: Path) -> Stimulus:
    if isinstance(given, Stimulus):
        return given
    return settled(_read, Request.of("stimulus", given, folder))


def _read(request: Request) -> Stimulus:
    columns = columns_of(read_sheet(request, LAYOUT), LAYOUT, request)
    time_ms = columns.numbers("time_ms", 0, 1e15, "is out of range; times count from 0")
    rule = "is out of range; give it in uA/cm^2"
    current = columns.numbers("current", -MAX_CURRENT, MAX_CURRENT, rule)
    if not len(time_ms):
        raise InputError(f"{request.place} has no rows; give at least one, or leave out stimulus")
    for_each = "neuron" in columns.values
    neuron = columns.indices("neuron") if for_each else np.zeros(len(time_ms), np.int32)
    order = np.lexsort((time_ms, neuron))
    is_new = np.ones(len(order), bool)
    is_new[order[1:]] = (np.diff(time_ms[order]) != 0) | (np.diff(neuron[order]) != 0)
    columns.require("time_ms", is_new, "has two currents for one neuron; keep one row")
    digest = digest_of(
        *([neuron[order]] if for_each else []), time_ms[order], current[order], names=columns.names
    )
    return Stimulus(
        columns.name or f"<stimulus {digest[:8]}>",
        digest,
        *(columns.highest(neuron) if for_each and not columns.names else (-1, "")),
        None,
        columns.names,
        Reading.of(request, columns, neuron),
        neuron[order] if for_each else None,
        time_ms[order],
        current[order],
    )
