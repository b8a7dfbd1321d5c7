"""Turn a point's last snapshot into its rows of the result tables."""

from typing import Any

import numpy as np

from hhgpu.engine.layout import (
    by_column,
    final_columns,
    part_of_neurons,
    population_names,
    rows_of,
    shown_columns,
)
from hhgpu.engine.recorder import Table
from hhgpu.engine.snapshot import Snapshot
from hhgpu.kernels.records import HEALTHY
from hhgpu.measurements.cautions import cautions_of
from hhgpu.measurements.columns import OF_A_NEURON, OF_A_POINT, Finished, values_of
from hhgpu.measurements.divergence import divergence
from hhgpu.measurements.exponents import Exponent, chaos
from hhgpu.measurements.populations import populations_of
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.methods import TRAITS

__all__ = ["Exponent", "has_diverged", "report"]


def has_diverged(snapshot: Snapshot) -> bool:
    return bool(snapshot.tally[0]["diverged_step"] != HEALTHY)


def report(
    point: Point, measure: Measure, snapshot: Snapshot
) -> tuple[dict[str, Any], dict[str, Table]]:
    """The point's row of the results, and its rows of the tables that are not streamed."""
    identity = point.id
    row = {"point": identity, **point.columns(), "wall_s": snapshot.wall_s}
    if has_diverged(snapshot):
        return row | {"status": "diverged", "message": divergence(point, snapshot)}, {}

    run = Finished(point, measure, snapshot)
    row |= {"status": "ok", **values_of(OF_A_POINT, run)}
    tables: dict[str, Table] = {"populations": populations_of(run)}
    if measure.lyapunov:
        columns, tables["spectrum"] = chaos(run)
        row |= columns
    if measure.final_state:
        tables["final_state"] = _final_state(run)
    if measure.per_neuron:
        tables["neurons"] = values_of(OF_A_NEURON, run)
    if isinstance(point, CircuitPoint):
        names = np.array(population_names(point), object)
        for name in tables.keys() & {"final_state", "neurons"}:
            tables[name]["population"] = names[part_of_neurons(point)]
    for table in tables.values():
        table["point"] = np.full(len(next(iter(table.values()))), identity)
    return row | {"message": "; ".join(cautions_of(run, row))}, tables


def _final_state(run: Finished) -> Table:
    state = run.snapshot.slots[: run.point.neurons]
    *values, left = (state[field] for field in final_columns(rows_of(run.point)).values())
    table = by_column(shown_columns(run.point), values, part_of_neurons(run.point))
    table["stiff_left_ms"] = left
    is_frozen = (table["stiff_left_ms"] > 0) & TRAITS[run.point.method].freezes
    return table | {
        "neuron": np.arange(run.point.neurons),
        "frozen": is_frozen.astype(np.int64),
        "neuron_name": OF_A_NEURON["name"].value(run),
    }
