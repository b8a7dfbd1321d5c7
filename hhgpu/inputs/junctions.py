"""Gap junctions from any input of edges. A junction has no direction."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import counted
from hhgpu.inputs.columns import Columns
from hhgpu.inputs.edges import Edges, checked_edges, listed_edges
from hhgpu.inputs.request import Ambiguity, Request, settled
from hhgpu.inputs.source import Reading, digest_of


@dataclass(frozen=True, eq=False, repr=False)
class Junctions(Edges):
    """Each stands once."""

    is_mutual: bool = False  # whether they were read as those of one population

    @classmethod
    def of(cls, edges: Edges, is_mutual: bool) -> "Junctions":
        own = {each.name: getattr(edges, each.name) for each in fields(Edges)}
        return cls(**own, is_mutual=is_mutual)


def read_junctions(given: Any, folder: Path, bipartite: bool) -> Edges:
    if isinstance(given, Edges):
        return given
    request = replace(Request.of("edges", given, folder), bipartite=bipartite, electrical=True)
    return settled(_read, request)


def _read(request: Request) -> Edges:
    columns, neurons, _ = listed_edges(request)
    edges = checked_edges(columns, neurons, False, request)
    request.notes.remove("each edge from pre to post")
    request.notes.append("each edge is one junction")
    # Between two populations, an edge's reverse joins other neurons. The circuit refuses a delay.
    junctions = Junctions.of(edges, is_mutual=not request.bipartite)
    if request.bipartite or edges.delay_ms is not None:
        return junctions
    apart = _without_loops(edges, columns, request)
    pre, post, weight = _each_once(apart, columns, request)
    digest = digest_of(pre, post, weight, names=columns.names)
    return replace(
        junctions,
        name=columns.name or f"<edges {digest[:8]}>",
        digest=digest,
        reading=Reading.of(request, columns, pre, post),
        pre=pre,
        post=post,
        weight=weight,
        weighted=bool((weight != 1).any()),
    )


def _without_loops(edges: Edges, columns: Columns, request: Request) -> Edges:
    is_loop = edges.pre == edges.post
    if not (count := int(is_loop.sum())):
        return edges
    if not request.options.loops:
        neuron = edges.pre[is_loop][0]
        raise Ambiguity(
            f"{_place(columns, neuron, neuron)}: {_name(columns, neuron)} is joined to itself, "
            f"which passes no current ({counted(count, 'such junction')}); `loops` leaves them out",
            loops="drop",
        )
    request.notes.append(f"{counted(count, 'junction')} of a neuron with itself left out")
    kept = ~is_loop
    return replace(edges, pre=edges.pre[kept], post=edges.post[kept], weight=edges.weight[kept])


def _each_once(edges: Edges, columns: Columns, request: Request) -> tuple[NDArray[Any], ...]:
    low, high = np.minimum(edges.pre, edges.post), np.maximum(edges.pre, edges.post)
    order = np.lexsort((high, low))
    low, high, weight = low[order], high[order], edges.weight[order]
    twice = np.flatnonzero((low[1:] == low[:-1]) & (high[1:] == high[:-1]))
    if len(twice):
        request.notes.append(f"{len(twice):,} listed both ways")
    unequal = twice[~np.isclose(weight[twice], weight[twice + 1], rtol=1e-12, atol=0)]
    if len(unequal) and not request.options.unequal:
        a, b = low[i := unequal[0]], high[i]
        raise Ambiguity(
            f"{_place(columns, a, b)}: the junction of {_name(columns, a)} and {_name(columns, b)} "
            f"has the weight {weight[i]:g}, but {weight[i + 1]:g} in {_place(columns, b, a)} "
            f"({counted(len(unequal), 'such junction')}); `unequal` takes their mean, "
            "max, min or sum",
            unequal="mean",
        )
    if len(unequal):
        combine = getattr(np, how := str(request.options.unequal))
        weight[unequal] = combine([weight[unequal], weight[unequal + 1]], axis=0)
        request.notes.append(f"the {how} of two weights taken for {len(unequal):,}")
    return tuple(np.delete(each, twice + 1) for each in (low, high, weight))


def _name(columns: Columns, neuron: int) -> str:
    return columns.names[neuron] if columns.names else f"neuron {neuron}"


def _place(columns: Columns, pre: int, post: int) -> str:
    listed = (columns.indices("pre") == pre) & (columns.indices("post") == post)
    return columns.place(int(np.argmax(listed)))
