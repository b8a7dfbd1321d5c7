"""Everything that a point has reached, in a form that no batch or back end owns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


def slot_type(fields: Iterable[str], carried: int = 0) -> np.dtype[Any]:
    """Between two steps, `Rows.fields` and `Rows.carried` are the whole state of a slot."""
    layout: list[tuple[Any, ...]] = [(name, "f8") for name in fields]
    if carried:
        layout.append(("carried", "f8", (carried,)))
    return np.dtype(layout)


@dataclass(frozen=True)
class Snapshot:
    step: int
    wall_s: float
    slots: NDArray[Any]  # of `slot_type`, by orbit and then neuron
    trains: NDArray[Any]  # Train, by neuron
    tally: NDArray[Any]  # one Tally
    growth: NDArray[Any]  # Growth, by exponent
