"""Which population a neuron is in, from its point's row of the results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.sweep.circuit import POPULATIONS
from hhgpu.sweep.keys import ORDER_KEY


def population_sizes(row: Mapping[str, Any]) -> dict[str, int] | None:
    """In the order of their neurons. With `cells`, the row may not say which are inhibitory."""
    if ORDER_KEY in row:
        return {name: int(row[f"{name}.neurons"]) for name in row[ORDER_KEY].split(", ")}
    neurons, inhibitory = int(row["neurons"]), int(row["inhibitory"])
    if isinstance(row.get("cells"), str) and 0 < inhibitory < neurons:
        return None
    sizes = zip(POPULATIONS, (neurons - inhibitory, inhibitory), strict=True)
    return {name: size for name, size in sizes if size}


def population_of_neurons(row: Mapping[str, Any]) -> NDArray[Any]:
    """None where the row does not say."""
    sizes: dict[Any, int] = population_sizes(row) or {None: int(row["neurons"])}
    return np.repeat(np.array(list(sizes), object), list(sizes.values()))
