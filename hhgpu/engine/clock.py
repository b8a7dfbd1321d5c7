"""The steps of a run, and when it measures."""

from typing import Any

from numpy.typing import NDArray

from hhgpu.kernels import records
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.noise import noise_steps
from hhgpu.sweep.steps import sampled_steps, steps_to_reach, total_steps, traced_steps, whole_steps


def renormalise_ms(point: Point, measure: Measure) -> float:
    """More exponents reach into directions that shrink faster: by e^-37 in 1 ms of a spike."""
    if measure.renormalise_ms:
        return measure.renormalise_ms
    if measure.by_tangents:
        return 4.0 if measure.lyapunov <= point.neurons else 0.25
    return 4.0 if measure.lyapunov == 1 else 1.0 if measure.lyapunov <= point.neurons else 0.125


def synchrony_bins(point: Point, measure: Measure) -> int:
    return max(1, round(point.duration_ms / measure.synchrony_bin_ms))


def clock_of(point: Point, measure: Measure) -> NDArray[Any]:
    dt_ms, end_ms, steps = point.dt_ms, point.end_ms, total_steps(point)
    traced, field = traced_steps(point, measure), sampled_steps(point, measure.field_ms)
    renormalise_every = max(1, round(renormalise_ms(point, measure) / dt_ms))
    return records.record(
        "Clock",
        dt_ms=dt_ms,
        last_dt_ms=dt_ms if whole_steps(end_ms, dt_ms) else end_ms - (steps - 1) * dt_ms,
        transient_ms=point.transient_ms,
        duration_ms=point.duration_ms,
        steps=steps,
        transient_steps=steps_to_reach(point.transient_ms, dt_ms),
        renormalise_every=renormalise_every if measure.lyapunov else 0,
        trace_every=traced.step if traced else 0,
        trace_first=traced.start,
        trace_last=traced.stop - 1,
        field_every=field.step if field else 0,
        field_first=field.start,
        field_last=field.stop - 1,
        synchrony_bins=synchrony_bins(point, measure),
        noise_every=noise_steps(point),
    )


def measurement_due(clock: Any, step: int) -> bool:
    """It holds at least where its namesake in kernels/core/measure/schedule.h does."""
    since = step - int(clock["transient_steps"])
    periods = ((step, "trace_every"), (step, "field_every"), (since, "renormalise_every"))
    is_due = any(clock[every] and steps % int(clock[every]) == 0 for steps, every in periods)
    return bool(is_due or step == clock["steps"])
