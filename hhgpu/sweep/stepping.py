"""When to suggest the whole step. The rate is unknown before a run, so a low one is assumed."""

from hhgpu.sweep.keys import Point
from hhgpu.sweep.limits import synapses
from hhgpu.sweep.sweep import Sweep

ASSUMED_RATE_HZ = 10
# From this many pulses for a neuron in a step, the whole step is about twice as fast.
MANY_PULSES = 0.3
DECIDING = ("neurons", "connection_probability", "in_degree", "poisson_rate_hz", "dt_ms")


def stepping_advice(sweep: Sweep) -> str | None:
    """Nothing for a user who has chosen a stepping."""
    if "stepping" in sweep.axes or sweep.tables:
        return None
    ends = sweep.extremes(["method", "order", "edges", "events", "cells"], DECIDING)
    could = [p for p in ends if p.order == 4 and p.dt_ms <= p.stiff_period_ms / 2]
    if (most := max(map(pulses_a_step, could), default=0)) < MANY_PULSES:
        return None
    return (
        f"At {ASSUMED_RATE_HZ} Hz a neuron gets up to {most:.2g} pulses a step, and each splits "
        'the step: stepping = "whole" should be twice as fast or more, at the same order'
    )


def pulses_a_step(point: Point) -> float:
    own_rates = point.cells.values.get("poisson_rate_hz") if point.cells else None
    rate_hz = point.poisson_rate_hz if own_rates is None else float(own_rates.mean())
    rate_hz += ASSUMED_RATE_HZ * synapses(point) / point.neurons
    if point.events:
        events = int((point.events.time_ms < point.end_ms).sum())
        rate_hz += 1000 * events / point.neurons / point.end_ms
    return rate_hz * point.dt_ms / 1000
