"""Divide a sweep among the jobs of an array. Every job finds the same division on its own."""

import heapq
import operator
from collections.abc import Mapping
from typing import Any

from hhgpu.errors import InputError
from hhgpu.execution.plan import step_cost
from hhgpu.sweep.keys import Point
from hhgpu.sweep.limits import MAX_POINTS, synapses
from hhgpu.sweep.steps import total_steps

Shard = tuple[int, int]

# About as many synapses as cost what their neuron does, at the paper's rates.
SYNAPSES_PER_NEURON = 60


def checked_shard(shard: Any) -> Shard:
    try:
        index, count = map(operator.index, shard)
    except (TypeError, ValueError):
        raise InputError(f"shard = {shard!r}; give two whole numbers, (K, N)") from None
    if not 0 <= index < count <= MAX_POINTS:
        raise InputError(
            f"there is no shard {index} of {count}; K counts from 0 to N - 1, as in "
            f"--array=0-{max(count, 1) - 1}, and N is from 1 to {MAX_POINTS:,}"
        )
    return index, count


def points_of_shard(points: Mapping[int, Point], shard: Shard) -> set[int]:
    """The most costly points go first, each to the shard with the least work so far.

    What a point's spikes will cost is not known, so those that fire alike are dealt out in a row,
    and each round of dealing goes the other way.
    """
    index, count = shard

    def order(identity: int) -> tuple[float, ...]:
        p = points[identity]
        return -costs[identity], p.current, p.poisson_rate_hz * p.input_strength, p.coupling

    costs = {identity: _cost(point) for identity, point in points.items()}
    loads = [(0, number, number) for number in range(min(count, len(points)))]
    own = set()
    for turn, identity in enumerate(sorted(points, key=order)):
        load, _, number = loads[0]
        heapq.heapreplace(loads, (load + costs[identity], -turn, number))
        if number == index:
            own.add(identity)
    return own


def _cost(point: Point) -> int:
    splits = point.order == 4 and point.stepping == "split"
    density = synapses(point) / point.neurons / SYNAPSES_PER_NEURON if splits else 0
    # The synapses' share is paid for each spike, not for each step.
    steps = total_steps(point) * (1 + density * min(1, 4 * point.dt_ms))
    return round(step_cost([point]) * steps)
