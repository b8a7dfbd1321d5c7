"""A point's constants for the kernels, and the model's currents for plots."""

from typing import TYPE_CHECKING, Any

import numpy as np

from hhgpu.errors import InputError
from hhgpu.inputs.state import MEMBRANE
from hhgpu.kernels import records, tools
from hhgpu.models.model import CLASSIC, constant_names
from hhgpu.sweep.keys import Point
from hhgpu.sweep.notes import announce
from hhgpu.sweep.sweep import Sweep

if TYPE_CHECKING:
    import pandas as pd


def constants_of(point: Point) -> bytes:
    """The point's Constants record."""
    shared = (records.dtype("Constants").names or ())[1:]
    constants = records.record("Constants", **{name: getattr(point, name) for name in shared})
    own = list(map(point.value, constant_names(point.model)))
    constants["neuron"][: len(own)] = own
    return constants.tobytes()


def single_point(keys: dict[str, Any]) -> Point:
    sweep = Sweep(**keys)
    if len(sweep) != 1:
        raise InputError(f"{sweep.swept[0]} has several values; give one here")
    announce(sweep)
    return next(iter(sweep))


def classic_point(keys: dict[str, Any], what: str) -> Point:
    if (point := single_point(keys)).model != CLASSIC:
        raise InputError(f"{what} serves the built-in neuron only; leave out `model`")
    return point


def currents(states: "pd.DataFrame", **keys: float) -> "pd.DataFrame":
    """The intrinsic (ionic and leak) and input currents, in uA/cm^2, for rows of a trace.

    `keys` are the point's `current` and [neuron] constants, where they are not the defaults.
    """
    import pandas as pd

    point = classic_point(keys, "currents")
    rows = np.ascontiguousarray(states[[*MEMBRANE, "g_excitatory", "g_inhibitory"]], np.float64)
    values = np.empty((len(rows), 2))
    tools.currents(constants_of(point), point.current, rows, values)
    return pd.DataFrame(values, index=states.index, columns=["intrinsic", "input"])
