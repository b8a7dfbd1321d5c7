"""Input events at given times."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.inputs.columns import Layout
from hhgpu.inputs.source import Source, digest_of
from hhgpu.inputs.tables import read_table

LAYOUT = Layout("events", ("neuron", "time_ms"), (), indices=("neuron",))


@dataclass(frozen=True, eq=False, repr=False)
class Events(Source):
    """Sorted by neuron, then time. A repeated row is two inputs at once."""

    neuron: NDArray[np.int32]
    time_ms: NDArray[np.float64]


def read_events(given: Any, folder: Path) -> Events:
    if isinstance(given, Events):
        return given
    columns = read_table(given, folder, LAYOUT)
    neuron = columns.indices("neuron")
    time_ms = columns.numbers("time_ms", 0, 1e15, "is out of range; times count from 0")
    order = np.lexsort((time_ms, neuron))
    digest = digest_of(neuron[order], time_ms[order])
    name = columns.name or f"<events {digest[:8]}>"
    return Events(name, digest, *columns.highest(neuron), None, neuron[order], time_ms[order])
