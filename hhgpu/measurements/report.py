"""Turn a point's last snapshot into its rows of the result tables."""

import math
from typing import Any, NamedTuple

import numpy as np

from hhgpu.engine.recorder import TRACED, Table
from hhgpu.engine.snapshot import Snapshot
from hhgpu.kernels.records import HEALTHY, VOLTAGE_LIMIT
from hhgpu.measurements import statistics
from hhgpu.measurements.columns import OF_A_NEURON, OF_A_POINT, Finished, values_of
from hhgpu.sweep.accuracy import step_cautions
from hhgpu.sweep.keys import Measure, Point

MOST_MISSED_SHARE = 0.01
MOST_SPOILT_SHARE = 0.02

FLAG_ADVICE = {
    "saturated": "the perturbation saturated; lower separation or renormalise_ms",
    "round-off": "the perturbation sank into round-off; raise separation or lower renormalise_ms",
    "too short": "no renormalisation fell in the measured time; raise duration_ms",
}


class Exponent(NamedTuple):
    value: float
    error: float | None


def has_diverged(snapshot: Snapshot) -> bool:
    return bool(snapshot.tally[0]["diverged_step"] != HEALTHY)


def report(
    point: Point, measure: Measure, snapshot: Snapshot
) -> tuple[dict[str, Any], dict[str, Table]]:
    """The point's row of the results, and its rows of the tables that are not streamed."""
    identity = point.id
    row = {"point": identity, **point.columns(), "wall_s": snapshot.wall_s}
    if has_diverged(snapshot):
        return row | {"status": "diverged", "message": _divergence(point, snapshot)}, {}

    run = Finished(point, measure, snapshot)
    row |= {"status": "ok", **values_of(OF_A_POINT, run)}
    tables: dict[str, Table] = {}
    if measure.lyapunov:
        exponents, flag = _exponents(snapshot)
        row |= _chaos(exponents) | {"lyapunov_flag": flag}
        tables["spectrum"] = _spectrum(exponents, flag, measure.lyapunov)
    if measure.final_state:
        state = snapshot.slots[: point.neurons]
        tables["final_state"] = {
            "neuron": np.arange(point.neurons),
            **{name: state[name] for name in TRACED},
            "stiff_left_ms": state["stiff_end"],
            "frozen": ((state["stiff_end"] > 0) & (point.method == "library")).astype(np.int64),
        }
    if measure.per_neuron:
        tables["neurons"] = values_of(OF_A_NEURON, run)
    for table in tables.values():
        table["point"] = np.full(len(next(iter(table.values()))), identity)
    return row | {"message": "; ".join(_cautions(point, row))}, tables


def _exponents(snapshot: Snapshot) -> tuple[list[Exponent], str]:
    """The exponents down to the first that cannot be trusted, and why that one cannot."""
    tally = snapshot.tally[0]
    times, tolerated = tally["block_ms"], MOST_SPOILT_SHARE * tally["intervals"]
    exponents, flag = [], "" if tally["intervals"] else "too short"
    # Orbits that disagreed twice in a row at the end had parted, not just missed by a moment.
    parted = tally["postponed"] if tally["postponed"] > 1 else 0
    for growth in snapshot.growth:
        if growth["saturated"] + parted > tolerated:
            flag = "saturated"
        elif growth["sunk"] > tolerated:
            flag = "round-off"
        if flag:
            break
        logs = growth["block_log"]
        value = math.fsum(logs.tolist()) / math.fsum(times.tolist())
        exponents.append(Exponent(value, statistics.standard_error(logs, times)))
    return sorted(exponents, key=lambda exponent: -exponent.value), flag


def _chaos(exponents: list[Exponent]) -> dict[str, Any]:
    if not exponents:
        return {}
    values = [exponent.value for exponent in exponents]
    return {
        "lyapunov_per_ms": values[0],
        "lyapunov_se_per_ms": exponents[0].error,
        "kaplan_yorke_dimension": statistics.kaplan_yorke_dimension(values),
        "lyapunov_positive_sum_per_ms": statistics.positive_sum(values),
    }


def _spectrum(exponents: list[Exponent], flag: str, count: int) -> Table:
    missing = count - len(exponents)
    values = np.array(exponents + [(None, None)] * missing, float)
    return {
        "index": np.arange(count),
        "lyapunov_per_ms": values[:, 0],
        "lyapunov_se_per_ms": values[:, 1],
        "lyapunov_flag": np.array([""] * len(exponents) + [flag] * missing),
    }


def _cautions(point: Point, row: dict[str, Any]) -> list[str]:
    cautions = []
    if row["library_misses"] > MOST_MISSED_SHARE * row["library_lookups"]:
        cautions.append(
            f"{row['library_misses'] / row['library_lookups']:.1%} of the library look-ups missed "
            "the table and were integrated directly: the point is outside the range that the "
            "library method is made for, so check it with etd4rk"
        )
    if flag := row.get("lyapunov_flag"):
        which = "the lower exponents are" if "lyapunov_per_ms" in row else "the exponent is"
        cautions.append(f"{which} null: {FLAG_ADVICE[flag]}")
    return cautions + step_cautions(point)


def _divergence(point: Point, snapshot: Snapshot) -> str:
    step = int(snapshot.tally[0]["diverged_step"])
    time_ms = min(step * point.dt_ms, point.transient_ms + point.duration_ms)
    if point.method == "rk4":
        remedy = f"use dt_ms = {min(1 / 32, point.dt_ms / 2)}, or etd4rk"
    elif point.method != "etd4rk" and point.stiff_dt_ms > 1 / 32:
        remedy = "use stiff_dt_ms = 0.03125, or etd4rk"
    else:
        remedy = f"use dt_ms = {min(1 / 8, point.dt_ms / 2)}"
    if abs(point.current) > 50:
        remedy += f"; current = {point.current} may itself drive the voltage that far"
    return (
        f"diverged at {time_ms:.6g} ms, when a voltage passed {VOLTAGE_LIMIT:g} mV in size: "
        f"{point.method} is unstable at dt_ms = {point.dt_ms}; {remedy}"
    )
