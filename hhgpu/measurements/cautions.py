"""The column `message` of a point that finished: which of its numbers need care, and why."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hhgpu.engine.layout import part_of_neurons, rows_of
from hhgpu.measurements.columns import Finished
from hhgpu.measurements.exponents import FLAG_ADVICE
from hhgpu.sweep.accuracy import step_cautions
from hhgpu.sweep.circuit_point import CircuitPoint

MAX_MISSED_SHARE = 0.01
STRAINS = {
    "gap_strain": "the gap junctions that the graph gave some neuron are",
    "pulse_strain": "the pulses or the stimulus that reached some neuron within one step were",
}


def cautions_of(run: Finished, row: dict[str, Any]) -> list[str]:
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
