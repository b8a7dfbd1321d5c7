"""How times in ms become step numbers."""

import math

from hhgpu.sweep.keys import Measure, Point


def whole_steps(time_ms: float, dt_ms: float) -> int | None:
    """The steps in a time, if they are a whole number but for rounding."""
    steps = round(time_ms / dt_ms)
    return steps if math.isclose(steps * dt_ms, time_ms, rel_tol=1e-12) else None


def nearest_multiple(time_ms: float, dt_ms: float) -> float:
    return float(f"{max(1, round(time_ms / dt_ms)) * dt_ms:.15g}")


def steps_to_reach(time_ms: float, dt_ms: float) -> int:
    return whole_steps(time_ms, dt_ms) or math.ceil(time_ms / dt_ms)


def total_steps(point: Point) -> int:
    return steps_to_reach(point.end_ms, point.dt_ms)


def traced_steps(point: Point, measure: Measure) -> range:
    return sampled_steps(point, measure.trace_ms)


def sampled_steps(point: Point, every_ms: float | None) -> range:
    """The steps at whose start the state is sampled: multiples of every_ms in the measured time."""
    if not every_ms:
        return range(0)
    every = steps_to_reach(every_ms, point.dt_ms)
    last = whole_steps(point.end_ms, point.dt_ms) or total_steps(point) - 1
    first = every * math.ceil(steps_to_reach(point.transient_ms, point.dt_ms) / every)
    return range(first, last + 1, every)


def traced_neurons(point: Point, measure: Measure) -> range | tuple[int, ...]:
    return (measure.trace_neurons or range(point.neurons)) if measure.trace_ms else range(0)


def followed_exponents(point: Point, measure: Measure) -> int:
    """The library replaces each spike by a table, so its lower exponents would mean nothing."""
    return min(measure.lyapunov, 1) if point.method == "library" else measure.lyapunov


def max_delayed_spikes(point: Point) -> int:
    """The most spikes of one neuron that can be under way. The margin is for rounding."""
    if not (delay_ms := point.longest_delay_ms):
        return 0
    return math.floor((delay_ms + 1e-5 * point.dt_ms) / point.stiff_period_ms * (1 + 1e-3)) + 1
