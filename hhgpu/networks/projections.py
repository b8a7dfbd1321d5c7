"""The graph of a circuit: all its projections, in the order in which a spike reaches them."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.kernels import records, tools
from hhgpu.sweep.circuit_point import CircuitPoint, ProjectionSpec
from hhgpu.sweep.keys import seed_for

MAX_PROJECTIONS = records.constant("records.h", "max_projections")


class Synapses(NamedTuple):
    """Those of one projection. Each population counts its neurons from 0."""

    pre: NDArray[Any]
    post: NDArray[Any]
    weight: NDArray[np.float64]
    delay_ms: NDArray[np.float64]


def circuit_key(point: CircuitPoint) -> Hashable:
    """Equal for points that share their graph."""
    neurons = tuple((each.point.neurons, each.names) for each in point.populations)
    # The graph does not hold what a synapse is, or how strong.
    unset: dict[str, Any] = {"synapse": None, "conductance": 0}
    seed = any(each.is_random for each in point.projections) and point.graph_seed
    return seed, neurons, tuple(each._replace(**unset) for each in point.projections)


def first_neurons(point: CircuitPoint) -> NDArray[np.int64]:
    return np.cumsum([0, *(part.neurons for part in point.parts)])


def synapses_of(point: CircuitPoint, own: ProjectionSpec) -> Synapses:
    key = seed_for(point.graph_seed, own.name)
    sources, targets = (point.parts[end].neurons for end in own.ends)
    if own.edges:
        order = np.argsort(own.edges.pre, kind="stable")
        pre, post, weight = own.edges.pre[order], own.edges.post[order], own.edges.weight[order]
        delay_ms = np.zeros(len(pre)) if own.edges.delay_ms is None else own.edges.delay_ms[order]
    else:
        draw = _by_probability if own.in_degree is None else _by_in_degree
        pre, post = draw(key, own, sources, targets)
        if own.is_mutual:  # a pair is drawn once
            pre, post = pre[pre < post], post[pre < post]
        weight, delay_ms = np.ones(len(pre)), np.zeros(len(pre))
    if own.weights == "lognormal":
        row_start = np.searchsorted(pre, np.arange(sources + 1))
        tools.scale_lognormally(key, own.weight_sigma, row_start, post.astype(np.int32), weight)
    return Synapses(pre, post, weight, own.delay_ms + delay_ms)


def random_rows(
    key: int, probability: float, sources: int, targets: int, expected: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Where each source's row starts, and the rows: each has its source, and then its targets."""
    row_start = np.empty(sources + 1, np.int64)
    room = sources + expected + 4 * math.isqrt(expected)
    while True:
        affected = np.empty(room, np.int32)
        tools.random_graph(key, probability, row_start, affected, targets)
        if row_start[-1] <= room:
            return row_start, affected[: row_start[-1]]
        room = int(row_start[-1])


# The generators leave out a neuron's own number. Between two populations they are given one neuron
# more, and that gap is then closed.
def _by_probability(key: int, own: ProjectionSpec, sources: int, targets: int) -> tuple[Any, Any]:
    is_apart = not own.is_recurrent
    drawn = key, own.probability or 0, sources, targets + is_apart, round(own.synapses)
    row_start, affected = random_rows(*drawn)
    pre = np.repeat(np.arange(sources, dtype=np.int32), np.diff(row_start) - 1)
    post = np.delete(affected, row_start[:-1])
    return pre, post - (is_apart & (post > pre))


def _by_in_degree(key: int, own: ProjectionSpec, sources: int, targets: int) -> tuple[Any, Any]:
    is_apart, count = not own.is_recurrent, own.in_degree or 0
    pre = tools.random_sources(key, sources + is_apart, count, targets)
    post = np.repeat(np.arange(targets, dtype=np.int32), count)
    pre = pre - (is_apart & (pre > post))
    order = np.argsort(pre, kind="stable")
    return pre[order], post[order]


def circuit_graph(point: CircuitPoint) -> tuple[Any, ...]:
    """The fields of a Graph. Each neuron's entries begin with itself, which has the number -1."""
    first, selves = first_neurons(point), np.arange(point.neurons, dtype=np.int32)
    parts = [Synapses(selves, selves, np.zeros(point.neurons), np.zeros(point.neurons))]
    for own in point.projections:
        drawn = synapses_of(point, own)
        shifts = [np.int32(first[end]) for end in own.ends]
        parts.append(drawn._replace(pre=drawn.pre + shifts[0], post=drawn.post + shifts[1]))
    number = np.repeat(np.arange(-1, len(parts) - 1, dtype=np.int8), [len(p.pre) for p in parts])
    pre, post, weight, delay_ms = map(np.concatenate, zip(*parts, strict=True))
    del parts
    order = np.lexsort((post, number, delay_ms, pre))
    pre, post, weight, delay_ms, number = (a[order] for a in (pre, post, weight, delay_ms, number))
    row_start = np.searchsorted(pre, np.arange(point.neurons + 1))
    is_weighted = (weight != (number >= 0)).any()
    pulses = _pulses(row_start, pre, post, delay_ms, number)
    return (
        row_start,
        post,
        weight if is_weighted else None,
        delay_ms if delay_ms.any() else None,
        pulses,
    )


def _pulses(row_start: Any, pre: Any, post: Any, delay_ms: Any, number: Any) -> NDArray[np.int32]:
    """As kernels/core/records.h says. A spike's own entry joins its first pulse, unless that is
    delayed or reaches the neuron itself."""
    begins = np.r_[True, (number[1:] != number[:-1]) | (delay_ms[1:] != delay_ms[:-1])]
    begins[row_start[:-1]] = True
    pulse = np.cumsum(begins) - 1
    is_looped = np.zeros(pulse[-1] + 1, bool)
    is_looped[pulse[pre == post]] = True
    second = row_start[:-1][np.diff(row_start) > 1] + 1
    second = second[(delay_ms[second] == 0) & ~is_looped[pulse[second]]]
    begins[second], number[second - 1] = False, number[second]
    ends = np.r_[np.flatnonzero(begins)[1:], len(pre)][np.cumsum(begins) - 1] - row_start[pre]
    packed: NDArray[np.int32] = (ends * MAX_PROJECTIONS + number.clip(0)).astype(np.int32)
    return packed
