"""What each neuron of a point gets, from the keys, `cells` and the random spreads."""

import math
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from hhgpu.kernels import tools
from hhgpu.sweep.keys import Point

FARTHEST_START_MV = 200
MAX_REARM_MV = 10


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
    return (voltages + point.starting_voltage_sd * spread).clip(
        -FARTHEST_START_MV, FARTHEST_START_MV
    )


def noise_rows(point: Point) -> dict[str, NDArray[np.float64]]:
    """As kernels/core/noise.h reads them."""
    white, sd = of_each(point, "white_noise"), of_each(point, "ou_sd")
    # Unlike a C library's, this exponential has the same bits on every machine.
    keep = Context(40).exp(Decimal(max(-point.noise_step_ms / point.ou_tau_ms, -700)))
    wobble_mv = (white + sd) / of_each(point, "capacitance")  # within 1 ms
    return {
        "white_sd": white / math.sqrt(point.noise_step_ms),
        "ou_sd": sd,
        "ou_keep": np.full(point.neurons, float(keep)),
        "ou_kick": sd * math.sqrt(float(1 - Fraction(keep) ** 2)),
        "rearm_mv": (3 * wobble_mv).clip(0, MAX_REARM_MV),
    }
