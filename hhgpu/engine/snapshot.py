"""Everything that a point has reached, in a form that no batch or back end owns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.inputs.state import MEMBRANE, SYNAPTIC


def slot_type(membrane: tuple[str, ...], carried: int = 0) -> np.dtype[Any]:
    """Between two steps, these rows are the whole state of a slot."""
    inputs = ("poisson_ms", "poisson_count", "event_ms", "event_count")
    named = (*membrane, *SYNAPTIC, "stiff_end", *inputs, "calls", "hidden")
    fields: list[tuple[Any, ...]] = [(name, "f8") for name in named]
    return np.dtype(fields + [("carried", "f8", (carried,))] * bool(carried))


SLOT = slot_type(MEMBRANE)  # a released name


@dataclass(frozen=True)
class Snapshot:
    step: int
    wall_s: float
    slots: NDArray[Any]  # of `slot_type`, by orbit and then neuron
    trains: NDArray[Any]  # Train, by neuron
    tally: NDArray[Any]  # one Tally
    growth: NDArray[Any]  # Growth, by exponent
