"""Everything that a point has reached, in a form that no batch or back end owns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.inputs.state import MEMBRANE, SYNAPTIC

# Between two steps, these rows of one side are the whole state of a slot.
SIDE_ROWS = (
    *MEMBRANE,
    *SYNAPTIC,
    *("stiff_end", "poisson_ms", "poisson_count", "event_ms", "event_count"),
)
SLOT = np.dtype([(name, "f8") for name in (*SIDE_ROWS, "calls")])


@dataclass(frozen=True)
class Snapshot:
    step: int
    wall_s: float
    slots: NDArray[Any]  # SLOT, by orbit and then neuron
    trains: NDArray[Any]  # Train, by neuron
    tally: NDArray[Any]  # one Tally
    growth: NDArray[Any]  # Growth, by exponent
