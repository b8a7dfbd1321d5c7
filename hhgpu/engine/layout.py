"""The rows of a point's neurons, and the columns that show them to users."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.inputs.state import synaptic_columns
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.rows import Rows
from hhgpu.models.model import cell_type_of
from hhgpu.quantities import REFRACTORY_END
from hhgpu.sweep.circuit import circuit_of
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.steps import followed_exponents, max_delayed_spikes

_shared_rows = lru_cache(maxsize=64)(Rows)


def rows_of(point: Point, measure: Measure | None = None) -> Rows:
    vectors = followed_exponents(point, measure) if measure and measure.by_tangents else 0
    names = tuple(each.name for each in circuit_of(point).synapse_types)
    return _shared_rows(Kind.of(point, measure), vectors, max_delayed_spikes(point), names)


def trace_columns(rows: Rows) -> tuple[str, ...]:
    """One for each of `rows.variables`."""
    synaptic = rows.variables[len(rows.membrane) :]
    return *rows.kind.cell_type.names, *(each.name for each in synaptic)


def shown_columns(point: Point) -> tuple[tuple[tuple[str, int], ...], ...]:
    """For each of its parts: the columns of its traces, with their places in `rows.variables`."""
    rows = rows_of(point)
    if not isinstance(point, CircuitPoint):
        return (tuple((name, i) for i, name in enumerate(trace_columns(rows))),)
    shown = []
    for i, part in enumerate(point.parts):
        synaptic = synaptic_columns([each.name for each in point.receptors_of(i)])
        graded = (column for each in point.graded_of(i) for column in each.columns)
        places = (
            *enumerate((*cell_type_of(part.model).names, *graded)),
            *enumerate(synaptic, len(rows.membrane)),
        )
        shown.append(tuple((name, place) for place, name in places))
    return tuple(shown)


def by_column(
    shown: Sequence[Sequence[tuple[str, int]]], values: Sequence[NDArray[Any]], part: NDArray[Any]
) -> dict[str, NDArray[Any]]:
    """`values` are by place and then by neuron. A neuron has NaN for what its `part` lacks."""
    if len(shown) == 1:
        return {name: values[place].copy() for name, place in shown[0]}
    columns: dict[str, NDArray[Any]] = {}
    for i, own in enumerate(shown):
        is_own = part == i
        for name, place in own:
            if name not in columns:
                columns[name] = np.full(len(part), np.nan)
            np.copyto(columns[name], values[place], where=is_own)
    return columns


def part_of_neurons(point: Point) -> NDArray[np.int8]:
    return np.repeat(np.arange(len(point.parts), dtype=np.int8), [p.neurons for p in point.parts])


def population_names(point: Point) -> tuple[str, ...]:
    return tuple(each.name for each in circuit_of(point).populations)


def final_columns(rows: Rows) -> dict[str, str]:
    """Each column of `final_state` and `initial_state`, with its field in a snapshot."""
    fields = [rows.fields[each.name] for each in (*rows.variables, REFRACTORY_END)]
    return dict(zip((*trace_columns(rows), "stiff_left_ms"), fields, strict=True))
