"""Turn a point's last snapshot into its rows of the result tables."""

from collections.abc import Iterator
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
from hhgpu.measurements.columns import OF_A_NEURON, OF_A_POINT, Finished, values_of
from hhgpu.measurements.divergence import divergence
from hhgpu.measurements.exponents import FLAG_ADVICE, Exponent, chaos
from hhgpu.measurements.populations import populations_of
from hhgpu.sweep.accuracy import step_cautions
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.methods import TRAITS

MAX_MISSED_SHARE = 0.01
STRAINS = {
    "gap_strain": "the gap junctions that the graph gave some neuron are",
    "pulse_strain": "the pulses or the stimulus that reached some neuron within one step were",
}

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
    for name in (
        tables.keys() & {"final_state", "neurons"} if isinstance(point, CircuitPoint) else ()
    ):
        tables[name]["population"] = np.array(population_names(point), object)[
            part_of_neurons(point)
        ]
    for table in tables.values():
        table["point"] = np.full(len(next(iter(table.values()))), identity)
    return row | {"message": "; ".join(_cautions(run, row))}, tables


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


def _cautions(run: Finished, row: dict[str, Any]) -> list[str]:
    cautions, point = [], run.point
    if row["library_misses"] > MAX_MISSED_SHARE * row["library_lookups"]:
        cautions.append(
            f"{row['library_misses'] / row['library_lookups']:.1%} of the library look-ups missed "
            "the table and were integrated directly: the point is outside the range that the "
            "library method is made for, so check it with etd4rk"
        )
    if flag := row.get("lyapunov_flag"):
        which = "the lower exponents are" if "lyapunov_per_ms" in row else "the exponent is"
        rough = flag == "too short" and "lyapunov_per_ms" in row
        cautions.append(
            f"{'the exponent is rough' if rough else f'{which} null'}: {FLAG_ADVICE[flag]}"
        )
    if (hidden := run.snapshot.slots["hidden"][: point.neurons]).any():
        part = int(part_of_neurons(point)[np.argmax(hidden)])
        whose = f"{point.populations[part].name}." if isinstance(point, CircuitPoint) else ""
        cautions.append(
            f"a neuron crossed the threshold again within {whose}stiff_period_ms = "
            f"{point.parts[part].stiff_period_ms}, and that spike was not counted: shorten the "
            "stiff period"
        )
    if run.measure.final_state and (count := _spikes_under_way(run)):
        cautions.append(
            f"final_state cannot carry the delayed pulses of the {count:,} spikes that are under "
            "way, so a run that starts from it lacks them: raise duration_ms instead"
        )
    return [*cautions, *_strains(run), *step_cautions(point)]


def _strains(run: Finished) -> Iterator[str]:
    optional = [each.name for each in rows_of(run.point, run.measure).optional]
    for name, cause in STRAINS.items():
        if name in optional:
            column = optional.index(name) - len(optional)
            if run.snapshot.slots["carried"][: run.point.neurons, column].any():
                dt_ms = run.point.dt_ms
                yield f"{cause} too strong for dt_ms = {dt_ms}: use dt_ms = {dt_ms / 2}, or less"


def _spikes_under_way(run: Finished) -> int:
    if not (rows := rows_of(run.point, run.measure)).max_delayed:
        return 0
    entries = np.isin(rows.carried(0), rows.delayed_entries)
    return int(np.count_nonzero(run.snapshot.slots["carried"][: run.point.neurons, entries]))
