"""The sources of each neuron in the projections that couple continuously."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.networks.projections import synapses_of
from hhgpu.sweep.circuit_point import CircuitPoint, Link


class Sources(NamedTuple):
    """As the record Link in kernels/core/records.h has them. All are None for a total."""

    row_start: NDArray[np.int64] | None
    sources: NDArray[np.int32] | None
    weights: NDArray[np.float64] | None


def links_key(point: CircuitPoint) -> Hashable:
    """Equal for points that share the sources of all their neurons."""
    unset: dict[str, Any] = {"conductance": 0}
    couplings = tuple(each._replace(synapse=each.synapse.name, **unset) for each in point.couplings)  # type: ignore[arg-type]
    neurons = tuple((each.point.neurons, each.names) for each in point.populations)
    return any(each.is_random for each in point.couplings) and point.graph_seed, neurons, couplings


def sources_of(point: CircuitPoint, population: int, link: Link) -> tuple[Sources, NDArray[Any]]:
    """Also the sum of each neuron's weights."""
    own, targets = link.projection, point.parts[population].neurons
    if point.is_total(own):
        others = point.parts[link.source].neurons - own.is_recurrent
        return Sources(None, None, None), np.full(targets, float(others))
    pre, post, weight, _ = synapses_of(point, own)
    if own.is_mutual:
        pre, post, weight = np.r_[pre, post], np.r_[post, pre], np.r_[weight, weight]
    elif link.is_reversed:
        pre, post = post, pre
    order = np.lexsort((pre, post))
    post, weight = post[order], weight[order]
    row_start = np.searchsorted(post, np.arange(targets + 1))
    sources = pre[order].astype(np.int32) if len(pre) else None
    listed = Sources(row_start, sources, weight if (weight != 1).any() else None)
    return listed, np.bincount(post, weight, minlength=targets)


def signal_of(point: CircuitPoint, link: Link) -> int:
    own = link.projection
    return 0 if own.is_gap else 1 + point.graded_of(link.source).index(own.synapse)
