"""Graphs in the kernels' form: for each neuron, itself and then its targets."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.inputs.edges import Edges
from hhgpu.kernels import tools
from hhgpu.networks.model import single_point
from hhgpu.sweep.keys import Point
from hhgpu.sweep.limits import synapses

if TYPE_CHECKING:
    import pandas as pd


class Graph(NamedTuple):
    row_start: NDArray[np.int64]
    affected: NDArray[np.int32]
    weights: NDArray[np.float64] | None


def graph_key(point: Point) -> Hashable:
    """Equal for points that share their graph."""
    key = point.random_key(point.graph_seed)
    shape = point.edges or (key, point.connection_probability)
    return point.neurons, shape, point.weights == "lognormal" and (key, point.weight_sigma)


def build_graph(point: Point) -> Graph:
    key = point.random_key(point.graph_seed)
    graph = _given(point.edges, point.neurons) if point.edges else _random(point, key)
    if point.weights == "constant":
        return graph
    row_start, affected, weights = graph
    if weights is None:
        weights = np.ones(len(affected))
        weights[row_start[:-1]] = 0
    tools.scale_lognormally(key, point.weight_sigma, row_start, affected, weights)
    return Graph(row_start, affected, weights)


def connectivity(**keys: Any) -> "pd.DataFrame":
    """The synapses (pre, post, weight) of the one point that these sweep keys describe.

    Neurons that have names also get `pre_name` and `post_name`.

    >>> connectivity(neurons=2, connection_probability=1).to_numpy().tolist()
    [[0.0, 1.0, 1.0], [1.0, 0.0, 1.0]]
    """
    import pandas as pd

    point = single_point(keys)
    row_start, affected, weights = build_graph(point)
    pre = np.repeat(np.arange(point.neurons), np.diff(row_start))
    weight = (pre != affected).astype(float) if weights is None else weights
    edges = pd.DataFrame({"pre": pre, "post": affected.astype(np.int64), "weight": weight})
    edges = edges[edges.weight > 0].reset_index(drop=True)
    if point.edges and point.edges.names:
        names = np.array(point.edges.names, object)
        edges = edges.assign(pre_name=names[edges.pre], post_name=names[edges.post])
    return edges


def _random(point: Point, key: int) -> Graph:
    row_start = np.empty(point.neurons + 1, np.int64)
    room = point.neurons + synapses(point) + 4 * math.isqrt(synapses(point))
    while True:
        affected = np.empty(room, np.int32)
        tools.random_graph(key, point.connection_probability, row_start, affected)
        if row_start[-1] <= room:
            return Graph(row_start, affected[: row_start[-1]], None)
        room = int(row_start[-1])


def _given(edges: Edges, neurons: int) -> Graph:
    other = edges.pre != edges.post
    row_start = np.zeros(neurons + 1, np.int64)
    np.cumsum(np.bincount(edges.pre[other], minlength=neurons) + 1, out=row_start[1:])
    is_target = np.ones(row_start[-1], bool)
    is_target[row_start[:-1]] = False
    affected = np.empty(row_start[-1], np.int32)
    affected[row_start[:-1]] = np.arange(neurons)
    affected[is_target] = edges.post[other]
    if not edges.needs_weights:
        return Graph(row_start, affected, None)
    weights = np.zeros(row_start[-1])
    weights[is_target] = edges.weight[other]
    weights[row_start[edges.pre[~other]]] = edges.weight[~other]
    return Graph(row_start, affected, weights)
