"""Lists and helpers of earlier releases, worked out from the declarations that replaced them."""

import numpy as np
from numpy.typing import NDArray

from hhgpu.engine.layout import rows_of, trace_columns
from hhgpu.engine.snapshot import slot_type
from hhgpu.models.cell_types import BUILT_IN, CLASSIC
from hhgpu.networks.graph import Graph, build_graph
from hhgpu.quantities import COMMON, DELAYED_SPIKE, QUEUE, Role
from hhgpu.sweep.circuit import circuit_of
from hhgpu.sweep.keys import POINT_KEYS, Affects, Point, keys_affecting

KIND_KEYS = tuple(keys_affecting(Affects.KIND))
SIZE_KEYS = tuple(keys_affecting(Affects.SIZE))
CHECKED_KEYS = tuple(keys_affecting(Affects.CHECKS))
FOLLOWED = {n: key.metadata["follows"] for n, key in POINT_KEYS.items() if key.metadata["follows"]}

GRAPH_FIELDS = Graph._fields
CLASSIC_DERIVED = BUILT_IN[CLASSIC].derived_constants

_ROWS = rows_of(Point(inhibitory=1))
SLOT = slot_type(_ROWS.fields.values())
SLOT_ROWS = [each.name for each in _ROWS.own]
STATE_ROWS = [each.name for each in _ROWS.state]
STIMULUS_ROWS = [q.name for q in COMMON if q.needs == "stimulus" and q.role is Role.STATE]
WIDE_ROWS = {each.name for each in COMMON if each.wide}


def row_names(enum: str, header: str = "") -> list[str]:
    names = {"SlotRow": SLOT_ROWS, "StateRow": STATE_ROWS, "StimulusRow": STIMULUS_ROWS}
    return (names | {"RingRow": list(QUEUE), "FlightRow": list(DELAYED_SPIKE)})[enum]


def delays_of(point: Point) -> NDArray[np.float64] | None:
    return build_graph(point).delays


def is_inhibitory(point: Point) -> NDArray[np.bool_]:
    return circuit_of(point).neurons_of("inhibitory")


def variables_of(point: Point) -> tuple[str, ...]:
    return trace_columns(rows_of(point))
