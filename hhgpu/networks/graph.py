"""Graphs in the kernels' form: for each neuron, itself and then its targets."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.edges import Edges
from hhgpu.kernels import tools
from hhgpu.networks.links import links_key
from hhgpu.networks.model import single_point
from hhgpu.networks.projections import (
    Synapses,
    circuit_graph,
    circuit_key,
    first_neurons,
    random_rows,
    synapses_of,
)
from hhgpu.sweep.circuit import circuit_of
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Point
from hhgpu.sweep.limits import MAX_SYNAPSES, synapses

if TYPE_CHECKING:
    import pandas as pd


class Graph(NamedTuple):
    row_start: NDArray[np.int64]
    affected: NDArray[np.int32]
    weights: NDArray[np.float64] | None
    delays: NDArray[np.float64] | None = None  # in ms, besides the point's own
    pulses: NDArray[np.int32] | None = None  # of a circuit

    @property
    def sources(self) -> NDArray[np.int64]:
        """Of each entry."""
        return np.repeat(np.arange(len(self.row_start) - 1), np.diff(self.row_start))

    @property
    def all_weights(self) -> NDArray[np.float64]:
        if self.weights is not None:
            return self.weights
        weights = np.ones(len(self.affected))
        weights[self.row_start[:-1]] = 0
        return weights


def graph_key(point: Point) -> Hashable:
    """Equal for points that share their graph."""
    if isinstance(point, CircuitPoint):
        return circuit_key(point), links_key(point)
    key, circuit = point.random_key(point.graph_seed), circuit_of(point)
    given = point.edges and (point.edges, point.cells, point.delay_ms > 0)
    return (
        point.neurons,
        given or (key, point.connection_probability, point.in_degree),
        point.weights == "lognormal" and (key, point.weight_sigma),
        circuit.projections and (circuit.projections, circuit.membership),
    )


def build_graph(point: Point) -> Graph:
    if isinstance(point, CircuitPoint):
        return Graph(*circuit_graph(point))
    graph, circuit = _unscaled(point), circuit_of(point)
    if not circuit.projections:
        return graph
    scales = np.ones((len(circuit.populations),) * 2)
    for projection in circuit.projections:
        scales[projection.source, projection.target] = projection.scale
    population = circuit.population_of_neurons()
    by_entry = scales[population[graph.sources], population[graph.affected]]
    return graph._replace(weights=graph.all_weights * by_entry)


def _unscaled(point: Point) -> Graph:
    key = point.random_key(point.graph_seed)
    if point.edges:
        graph = _given(point.edges, point)
    else:
        graph = _random(point, key) if point.in_degree is None else _of_in_degree(point, key)
    if point.weights == "constant":
        return graph
    weights = graph.all_weights
    tools.scale_lognormally(key, point.weight_sigma, graph.row_start, graph.affected, weights)
    return graph._replace(weights=weights)


def connectivity(**keys: Any) -> "pd.DataFrame":
    """The synapses (pre, post, weight) of the one point that these sweep keys describe.

    Neurons that have names also get `pre_name` and `post_name`, and delays give `delay_ms`.
    A circuit's have `projection`, `delay_ms`, and `conductance`, which includes the weight.
    A gap junction stands once.

    >>> connectivity(neurons=2, connection_probability=1).to_numpy().tolist()
    [[0.0, 1.0, 1.0], [1.0, 0.0, 1.0]]
    """
    import pandas as pd

    point = single_point(keys)
    if isinstance(point, CircuitPoint):
        return _of_circuit(point)
    graph = _unscaled(point)
    post, weight = graph.affected.astype(np.int64), graph.all_weights
    edges = pd.DataFrame({"pre": graph.sources, "post": post, "weight": weight})
    if point.longest_delay_ms:
        edges["delay_ms"] = point.delay_ms + (0 if graph.delays is None else graph.delays)
    edges = edges[edges.weight > 0].reset_index(drop=True)
    if point.names:
        names = np.array(point.names, object)
        edges = edges.assign(pre_name=names[edges.pre], post_name=names[edges.post])
    return edges


def _of_circuit(point: CircuitPoint) -> "pd.DataFrame":
    import pandas as pd

    if (count := round(sum(each.synapses for each in point.all_projections))) > MAX_SYNAPSES:
        raise InputError(
            f"the table would have {count:,} synapses, over the limit of {MAX_SYNAPSES:,}; list "
            "those of a circuit with fewer neurons"
        )
    first, tables = first_neurons(point), []
    for own in (*point.projections, *point.couplings):
        table = pd.DataFrame(synapses_of(point, own)._asdict())
        pre, post = own.ends
        ends = {"pre": table.pre + first[pre], "post": table.post + first[post]}
        tables.append(
            table.assign(**ends, conductance=table.weight * own.conductance, projection=own.name)
        )
    columns = [*Synapses._fields, "conductance", "projection"]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


def _random(point: Point, key: int) -> Graph:
    sizes = point.neurons, point.neurons, synapses(point)
    return Graph(*random_rows(key, point.connection_probability, *sizes), None)


def _of_in_degree(point: Point, key: int) -> Graph:
    count = point.in_degree or 0
    pre = tools.random_sources(key, point.neurons, count)
    post = np.argsort(pre, kind="stable") // max(count, 1)
    return _with_selves(pre, post, point.neurons)[0]


def _given(edges: Edges, point: Point) -> Graph:
    """A self-connection without delay is the neuron's own entry."""
    own = (edges.pre == edges.post) & (point.delay_ms == 0)
    others: Any = ~own
    if edges.delay_ms is not None:
        own &= edges.delay_ms == 0
        order = np.lexsort((edges.delay_ms, edges.pre))
        others = order[~own[order]]
    graph, is_target = _with_selves(edges.pre[others], edges.post[others], point.neurons)

    def by_entry(values: NDArray[np.float64]) -> NDArray[np.float64]:
        spread = np.zeros(len(is_target))
        spread[is_target] = values[others]
        spread[graph.row_start[edges.pre[own]]] = values[own]
        return spread

    return graph._replace(
        weights=by_entry(edges.weight) if edges.needs_weights else None,
        delays=None if edges.delay_ms is None else by_entry(edges.delay_ms),
    )


def _with_selves(
    pre: NDArray[np.int32], targets: NDArray[Any], neurons: int
) -> tuple[Graph, NDArray[np.bool_]]:
    """`targets` are in the order of their sources. Also says which entries they became."""
    row_start = np.zeros(neurons + 1, np.int64)
    np.cumsum(np.bincount(pre, minlength=neurons) + 1, out=row_start[1:])
    is_target = np.ones(row_start[-1], bool)
    is_target[row_start[:-1]] = False
    affected = np.empty(row_start[-1], np.int32)
    affected[row_start[:-1]] = np.arange(neurons)
    affected[is_target] = targets
    return Graph(row_start, affected, None), is_target
