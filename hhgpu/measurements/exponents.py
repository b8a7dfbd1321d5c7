"""A point's Lyapunov exponents, each with the reason why it cannot be trusted, if there is one."""

import math
from typing import Any, NamedTuple

import numpy as np

from hhgpu.engine.recorder import Table
from hhgpu.measurements import statistics
from hhgpu.measurements.columns import Finished
from hhgpu.models.model import NeuronModel
from hhgpu.sweep.accuracy import CHOSEN_EXPONENT, resolved_rate
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.coupling import response_of
from hhgpu.sweep.effects import is_autonomous
from hhgpu.sweep.keys import Point
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.modelled import physiology_of, steps_in_file

MAX_UNUSABLE_SHARE = 0.02
# A run's start and end move the logarithm of a slow direction's length by about this much.
END_EFFECT = 10
# What the classic neuron's default steps make of an exponent that is exactly 0, in 1/ms.
STEP_EFFECT = 2e-3
MIN_DURATION_MS = 100

FLAG_ADVICE = {
    "saturated": "the perturbation saturated; lower renormalise_ms, or any separation",
    "round-off": "it sank into round-off; lower renormalise_ms, or raise any separation",
    "step": "they are too fast for the step; lower dt_ms",
    "method": "the library method skips each spike, and so its lower exponents; use another method",
    "jump": "an expression jumps at some voltage, or has a `where` on the state, which no "
    "perturbation follows; spread the jump, as with tanh, or write a kink with min or max",
    "too short": "the run is too short for an error bar; raise duration_ms",
}


class Exponent(NamedTuple):
    value: float
    error: float | None


def exponents_of(run: Finished) -> tuple[list[Exponent], str]:
    """The exponents down to the first that has no meaning, and why that one has none."""
    times, intervals = run.tally["block_ms"], run.tally["intervals"]
    is_active = run.trains["spikes"].any() or not is_autonomous(run.point)
    parts = (part for part in run.point.parts if isinstance(part.model, NeuronModel))
    jumps = [physiology_of(part).jump for part in parts]
    if isinstance(run.point, CircuitPoint):
        jumps += [response_of(each.synapse).jump for each in run.point.couplings if not each.is_gap]
    if is_active and any(jumps):
        return [], "jump"
    exponents, flag = [], "" if intervals else "too short"
    # Orbits that disagreed twice in a row at the end had parted, not just missed by a moment.
    parted = run.tally["postponed"] if run.tally["postponed"] > 1 else 0
    for growth in run.snapshot.growth:
        if growth["saturated"] + parted > MAX_UNUSABLE_SHARE * intervals:
            flag = "saturated"
        elif growth["sunk"] > MAX_UNUSABLE_SHARE * intervals:
            flag = "round-off"
        if flag:
            break
        logs = growth["block_log"]
        value = math.fsum(logs.tolist()) / math.fsum(times.tolist())
        exponents.append(Exponent(value, statistics.standard_error(logs, times)))
    exponents.sort(key=lambda exponent: -exponent.value)
    fastest = resolved_rate(run.point, fires=run.trains["spikes"].any())
    resolved = [each for each in exponents if -each.value <= fastest]
    if len(resolved) < len(exponents):
        return resolved, "step"
    if not flag and len(exponents) < run.measure.lyapunov:
        flag = "method"
    return exponents, flag


def chaos(run: Finished) -> tuple[dict[str, Any], Table]:
    """The point's columns, and its rows of the spectrum."""
    exponents, flag = exponents_of(run)
    short = any(each.error is None for each in exponents) or run.point.duration_ms < MIN_DURATION_MS
    missing = run.measure.lyapunov - len(exponents)
    flags = ["too short" if short else ""] * len(exponents) + [flag] * missing
    values = np.array(exponents + [(None, None)] * missing, float)
    spectrum = {
        "index": np.arange(len(flags)),
        "lyapunov_per_ms": values[:, 0],
        "lyapunov_se_per_ms": values[:, 1],
        "lyapunov_flag": np.array(flags),
    }
    columns: dict[str, Any] = {"lyapunov_flag": flags[0] or flag}
    if exponents:
        columns |= {"lyapunov_per_ms": exponents[0].value, "lyapunov_se_per_ms": exponents[0].error}
    if exponents and not short:
        settled = _settled([each.value for each in exponents], run)
        columns["kaplan_yorke_dimension"] = statistics.kaplan_yorke_dimension(settled)
        columns["lyapunov_positive_sum_per_ms"] = statistics.positive_sum(settled)
    return columns, spectrum


def _settled(exponents: list[float], run: Finished) -> list[float]:
    """Firing under constant drive has an exponent of exactly 0, whose sign is only error.

    There is at most one for each neuron that fires on. Spikes that have ceased leave none.
    """
    if not is_autonomous(run.point) or not run.trains["spikes"].any():
        return exponents
    reach = max(map(_step_effect, run.point.parts)) + END_EFFECT / run.point.duration_ms
    near = sorted(
        (i for i, x in enumerate(exponents) if abs(x) < reach), key=lambda i: abs(exponents[i])
    )
    if not (firing := _still_firing(run)):
        return [-abs(x) if i in near else x for i, x in enumerate(exponents)]
    return [0.0 if i in near[:firing] else x for i, x in enumerate(exponents)]


def _step_effect(part: Point) -> float:
    if not isinstance(part.model, NeuronModel):
        return STEP_EFFECT
    if steps_in_file(part.model, "etd4rk").get("dt_ms", 0) <= TRAITS["etd4rk"].dt_ms:
        return CHOSEN_EXPONENT
    # A slow cell's exponents, and their errors, are smaller as its spikes are longer.
    return STEP_EFFECT * min(1, Point().stiff_period_ms / part.stiff_period_ms)


def _still_firing(run: Finished) -> int:
    """The neurons whose last pause is no longer than their others allow."""
    trains = run.trains[run.trains["spikes"] > 1]
    longest = trains["interval_mean"] + np.sqrt(trains["interval_scatter"])
    pause = run.point.end_ms - trains["last_ms"]
    return int((pause <= 1.5 * longest).sum())
