"""Connectivity from edge lists, matrices and graphs."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs import matrices
from hhgpu.inputs.columns import Columns, Layout
from hhgpu.inputs.graphs import GRAPH_FILES, from_graph, is_graph
from hhgpu.inputs.matrix_files import LOADERS
from hhgpu.inputs.neurons import Names
from hhgpu.inputs.request import Ambiguity, Request, settled
from hhgpu.inputs.source import Reading, Source, digest_of, guess_counts_from_1
from hhgpu.inputs.tables import columns_of, is_table, read_sheet

LAYOUT = Layout(
    "edges",
    ("pre", "post"),
    ("weight", "delay_ms"),
    indices=("pre", "post"),
    aliases={
        "pre": "source src from origin presynaptic pre_neuron pre_id source_id source_node_id "
        "pre_root_id pre_pt_root_id bodyid_pre body_pre fromnodeid",
        "post": "target dst to destination postsynaptic post_neuron post_id target_id "
        "target_node_id post_root_id post_pt_root_id bodyid_post body_post tonodeid",
        "weight": "weights w value strength synapses syn_count synapse_count n_synapses count",
    },
    units={"delay_ms": "ms"},
)
MAX_DELAY_MS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Edges(Source):
    """Sorted by pre, post and delay. An edge of weight 0 is no edge, as in a matrix."""

    pre: NDArray[np.int32]
    post: NDArray[np.int32]
    weight: NDArray[np.float64]
    weighted: bool
    needs_weights: bool  # the kernels keep a self-connection as a weight too
    delay_ms: NDArray[np.float64] | None = None  # None if all are 0
    longest_delay_ms: float = 0.0

    def numbered(self, names: Names | None) -> "Edges":
        """With the numbers that the neurons have in `cells`, if that names them."""
        if not names or self.names == names or (numbers := self.numbers_in(names)) is None:
            return self
        pre, post, order = _sorted(numbers[self.pre], numbers[self.post], len(names))
        delay_ms = None if self.delay_ms is None else self.delay_ms[order]
        moved: dict[str, Any] = {"pre": pre, "post": post, "weight": self.weight[order]}
        return replace(self, **moved, delay_ms=delay_ms, names=names, neurons=len(names))


def read_edges(given: Any, folder: Path, bipartite: bool = False) -> Edges:
    if isinstance(given, Edges):
        return given
    return settled(_read, replace(Request.of("edges", given, folder), bipartite=bipartite))


def _read(request: Request) -> Edges:
    return checked_edges(*listed_edges(request), request)


def listed_edges(request: Request) -> tuple[Columns, int | None, bool]:
    """Also the number of neurons if the input fixes it, and whether each edge goes both ways."""
    given, both_ways = request.given, bool(request.options.undirected)
    neurons: int | None
    if request.suffix in LOADERS or matrices.is_array(given):
        columns, neurons = matrices.from_array(request)
    elif request.suffix in GRAPH_FILES or is_graph(given):
        columns, neurons, directed = from_graph(request, LAYOUT)
        both_ways |= not directed
    elif not (request.is_file or is_table(given)):
        raise InputError(
            f"edges cannot be a {type(given).__name__} (a list sweeps over several graphs); give a "
            "file name, a DataFrame or dict with the columns pre and post, a NumPy or SciPy matrix "
            "[post, pre], or a NetworkX graph"
        )
    elif matrices.is_matrix(sheet := read_sheet(request, LAYOUT), LAYOUT, request):
        columns, neurons = matrices.from_sheet(sheet, request)
    else:
        columns = columns_of(sheet, LAYOUT, request)
        neurons = len(columns.names) if columns.names else None
    return columns, neurons, both_ways


def checked_edges(
    columns: Columns, neurons: int | None, both_ways: bool, request: Request
) -> Edges:
    if both_ways and request.bipartite:
        raise InputError(
            f"{request.place} is undirected, but its projection goes from one population to "
            "another; give directed edges, and a second projection for the way back"
        )
    pre, post = columns.indices("pre"), columns.indices("post")
    rule = "is negative; weights are sizes, and the key `inhibitory` makes neurons inhibit"
    weighs = "weight" in columns.values
    weight = columns.numbers("weight", 0, np.inf, rule) if weighs else np.ones(len(pre))
    delay = None
    if "delay_ms" in columns.values:
        rule = f"is negative or over the limit; give a delay from 0 to {MAX_DELAY_MS:,} ms"
        delay = columns.numbers("delay_ms", 0, MAX_DELAY_MS, rule)
    highest = columns.highest(np.maximum(pre, post))
    if neurons is None and len(pre) and min(pre.min(), post.min()) == 1:
        guess_counts_from_1(request, "has a neuron 1 but no neuron 0")
    request.notes.append("each edge goes both ways" if both_ways else "each edge from pre to post")

    listed = len(pre)
    back = np.flatnonzero(pre != post) if both_ways else None
    if back is not None:
        pre, post = np.concatenate([pre, post[back]]), np.concatenate([post, pre[back]])
    pre, post, row = _sorted(pre, post, highest[0])
    if back is not None:
        row = np.concatenate([np.arange(listed), back])[row]
    same = (pre[1:] == pre[:-1]) & (post[1:] == post[:-1])
    if delay is not None:  # edges that differ in it are separate synapses
        row = row[np.lexsort((delay[row], np.cumsum(np.r_[0, ~same])))] if same.any() else row
        delay = delay[row]
        same &= delay[1:] == delay[:-1]
    weight = weight[row]
    if len(repeats := np.flatnonzero(same)):
        if not request.options.repeated:
            i = repeats[0]
            a, b = (columns.names[n] if columns.names else n for n in (pre[i], post[i]))
            first, again = sorted(row[i : i + 2])
            why = " (each goes both ways)" if both_ways else ""
            raise Ambiguity(
                f"{columns.place(again)}: the edge {a} -> {b} is repeated from "
                f"{columns.place(first)}{why}; keep one, or let "
                "`repeated` add their weights",
                repeated="sum",
            )
        request.notes.append(f"{len(repeats):,} repeated edges added up")
        pre, post, weight = _summed(pre, post, weight, repeats + 1)
        delay = None if delay is None else np.delete(delay, repeats + 1)

    if not (real := weight > 0).all():
        request.notes.append(f"{int((~real).sum()):,} edges of weight 0 left out")
        pre, post, weight = pre[real], post[real], weight[real]
        delay = None if delay is None else delay[real]
    if not len(pre) and neurons is None and request.is_file:
        request.cautions.append(f"{request.place} holds no synapse; check that it is complete")
    delays = [delay] if delay is not None and delay.any() else []
    digest = digest_of(pre, post, weight, *delays, names=columns.names)
    weighted = bool((weight != 1).any())
    return Edges(
        columns.name or f"<edges {digest[:8]}>",
        digest,
        *highest,
        neurons,
        columns.names,
        Reading.of(request, columns, pre, post),
        pre,
        post,
        weight,
        weighted,
        needs_weights=weighted or bool((pre == post).any()),
        delay_ms=delays[0] if delays else None,
        longest_delay_ms=float(delays[0].max()) if delays else 0.0,
    )


def _sorted(
    pre: NDArray[np.int32], post: NDArray[np.int32], highest: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.intp]]:
    """Also the position that each edge had."""
    neuron_bits, row_bits = highest.bit_length(), len(pre).bit_length()
    key = pre.astype(np.int64)
    key <<= neuron_bits
    key |= post
    if 2 * neuron_bits + row_bits > 63:
        order = np.argsort(key, kind="stable")
        return pre[order], post[order], order
    # Sorting numbers that carry their position is several times as fast as argsort.
    key <<= row_bits
    key |= np.arange(len(key), dtype=np.uint32)
    key.sort()
    order = key & (2**row_bits - 1)
    key >>= row_bits
    post = key.astype(np.int32) & np.int32(2**neuron_bits - 1)
    key >>= neuron_bits
    return key.astype(np.int32), post, order


def _summed(
    pre: NDArray[np.int32], post: NDArray[np.int32], weight: NDArray[Any], repeats: NDArray[Any]
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    is_first = np.ones(len(pre), bool)
    is_first[repeats] = False
    if (weight != np.floor(weight)).any():  # rounding must not depend on the order of the rows
        weight = weight[np.lexsort((weight, np.cumsum(is_first)))]
    return pre[is_first], post[is_first], np.add.reduceat(weight, np.flatnonzero(is_first))
