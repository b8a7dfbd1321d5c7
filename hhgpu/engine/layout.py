"""The rows of a point's neurons, and the columns that show them to users."""

from functools import lru_cache

from hhgpu.kernels.kind import Kind
from hhgpu.kernels.rows import Rows
from hhgpu.quantities import REFRACTORY_END
from hhgpu.sweep.circuit import circuit_of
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


def final_columns(rows: Rows) -> dict[str, str]:
    """Each column of `final_state` and `initial_state`, with its field in a snapshot."""
    fields = [rows.fields[each.name] for each in (*rows.variables, REFRACTORY_END)]
    return dict(zip((*trace_columns(rows), "stiff_left_ms"), fields, strict=True))
