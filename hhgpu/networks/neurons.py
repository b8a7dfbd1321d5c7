"""What each neuron of a point gets, from the keys, `cells` and the random spreads."""

import numpy as np
from numpy.typing import NDArray

from hhgpu.kernels import tools
from hhgpu.sweep.keys import Point

FARTHEST_START_MV = 200


def of_each(point: Point, key: str) -> NDArray[np.float64]:
    if point.cells and key in point.cells.values:
        return point.cells.values[key]
    return np.full(point.neurons, float(point.value(key)))


def currents_of(point: Point) -> NDArray[np.float64]:
    currents = of_each(point, "current")
    if not point.current_sd:
        return currents
    spread = tools.spread(point.random_key(point.graph_seed), point.neurons, of_current=True)
    return currents + point.current_sd * spread


def starting_voltages(point: Point) -> NDArray[np.float64]:
    voltages = of_each(point, "starting_voltage")
    if not point.starting_voltage_sd:
        return voltages
    spread = tools.spread(point.random_key(point.seed), point.neurons, of_current=False)
    voltages += point.starting_voltage_sd * spread
    return voltages.clip(-FARTHEST_START_MV, FARTHEST_START_MV)
