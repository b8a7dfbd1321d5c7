"""A point's constants for the kernels, and the model's currents for plots."""

from dataclasses import replace
from functools import lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from hhgpu.errors import InputError
from hhgpu.inputs.state import MEMBRANE
from hhgpu.kernels import records, tools
from hhgpu.models.model import cell_type_of
from hhgpu.sweep.circuit import SynapseType, circuit_of
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Point
from hhgpu.sweep.notes import announce
from hhgpu.sweep.sweep import Sweep

if TYPE_CHECKING:
    import pandas as pd


def constants_of(point: Point) -> bytes:
    """The point's Constants record. A circuit has one for each population."""
    if isinstance(point, CircuitPoint):
        return b"".join(_of_population(point, i) for i in range(len(point.parts)))
    circuit = circuit_of(point)
    own = tuple(map(point.value, circuit.cell_type.constants))
    return _constants(own, circuit.synapse_types, _shared(point))


def block_constants(point: CircuitPoint, population: int) -> list[float]:
    """They follow the model's, as kernels/core/cell_types/population.h says."""
    linked = (link.projection.synapse for link in point.links_of(population))
    blocked = [each for each in (*point.receptors_of(population), *linked) if each.block]
    return [*(each.reversal for each in blocked), *(v for b in blocked for _, v in b.constants)]


def _of_population(point: CircuitPoint, i: int) -> bytes:
    part = point.parts[i]
    types = tuple(
        SynapseType("", each.reversal, each.rise_ms or 0, each.decay_ms or 0)
        for each in point.receptors_of(i)
    )
    if point.couplings:  # each neuron has its own constants, capacitance and threshold
        return _constants((), types, (1, 0, *_shared(part)[2:]))
    own = (*map(part.value, cell_type_of(part.model).constants), *block_constants(point, i))
    return _constants(own, types, _shared(part))


_SHARED_KEYS = ("capacitance", "threshold", "stiff_period_ms", "dt_ms", "stiff_dt_ms")
_shared = attrgetter(*_SHARED_KEYS)


@lru_cache(maxsize=4096)
def _constants(own: tuple[float, ...], types: tuple[SynapseType, ...], shared: Any) -> bytes:
    given = dict(zip(_SHARED_KEYS, shared, strict=True))
    constants = records.record("Constants", **given, rise_ms=1, decay_ms=1)  # unused types too
    constants["neuron"][: len(own)] = own
    for i, each in enumerate(types):
        constants["reversal"][i] = each.reversal_mv
        constants["rise_ms"][i], constants["decay_ms"][i] = each.rise_ms, each.decay_ms
    return constants.tobytes()


def single_point(keys: dict[str, Any]) -> Point:
    sweep = Sweep(**keys)
    if len(sweep) != 1:
        raise InputError(f"{sweep.swept[0]} has several values; give one here")
    announce(sweep)
    return next(iter(sweep))


def classic_point(keys: dict[str, Any], what: str) -> Point:
    if not circuit_of(point := single_point(keys)).cell_type.is_tuned:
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
    tools.currents(constants_of(replace(point, inhibitory=1)), point.current, rows, values)
    return pd.DataFrame(values, index=states.index, columns=["intrinsic", "input"])
