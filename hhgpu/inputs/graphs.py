"""Edges from a NetworkX graph, or from a GraphML or GML file."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np

from hhgpu.errors import InputError, missing_extra
from hhgpu.inputs.columns import Columns, Layout, normalised
from hhgpu.inputs.files import parsed_as
from hhgpu.inputs.neurons import number_nodes
from hhgpu.inputs.request import Request
from hhgpu.inputs.roles import filter_titles
from hhgpu.inputs.sheet import Sheet, cell_text
from hhgpu.inputs.tables import columns_of
from hhgpu.inputs.text import read_utf8

GRAPH_FILES = (".graphml", ".gml")
_BOOKKEEPING = ("id", "key", "edge_id", "graphics")


def is_graph(given: Any) -> bool:
    return hasattr(given, "is_directed")


def from_graph(request: Request, layout: Layout) -> tuple[Columns, int, bool]:
    """The edges, the number of neurons, and whether the graph is directed."""
    request.refuse("a graph", "variable", "rows")
    graph, labels = _load(request) if request.is_file else (request.given, list(request.given))
    texts = [_node_text(label) for label in labels]
    if not texts or len(set(texts)) < len(texts):
        raise InputError(f"{request.place} needs at least one node, and no two of the same name")
    numbers, names = number_nodes(texts, request)
    number, text = dict(zip(graph, numbers, strict=True)), dict(zip(graph, texts, strict=True))

    edges = list(graph.edges(data=True))
    attributes, others = _attributes(edges, graph.graph.get("edge_default", {}), layout, request)
    ends = [np.array([number[edge[side]] for edge in edges], np.int64) for side in (0, 1)]
    sheet = Sheet(
        ["pre", "post", *attributes],
        [*ends, *attributes.values()],
        lambda i: f"{request.place}, {text[edges[i][0]]} -> {text[edges[i][1]]}",
        f"{request.place}, among the edges' attributes",
        extras=(*others, *_node_attributes(graph, labels)),
    )
    # The nodes are numbered already.
    options = request.options.model_copy(update={"names": None, "first_index": None})
    columns = columns_of(sheet, layout, replace(request, options=options))
    return replace(columns, names=names), len(texts), graph.is_directed()


def _node_text(node: Any) -> str:
    whole = isinstance(node, float) and node.is_integer() and abs(node) < 2**53
    return cell_text(int(node) if whole else node).strip()


def _attributes(
    edges: list[Any], defaults: dict[str, Any], layout: Layout, request: Request
) -> tuple[dict[str, list[Any]], list[str]]:
    """Those that are columns, and the names of the others."""
    keys = dict.fromkeys(key for *_, data in edges for key in data) | dict.fromkeys(defaults)
    # Beside the weight that NetworkX itself would use, other numbers are no rivals.
    has_weight, filters = (
        "weight" in keys and request.options.columns is None,
        filter_titles(request),
    )
    found, others = {}, []
    for key in keys:
        title, role = str(key), layout.role_of(str(key))
        if normalised(title) in _BOOKKEEPING:
            continue
        # As in NetworkX, an edge without `weight` has weight 1.
        default = defaults.get(key, 1.0 if key == "weight" else None)
        values = [data.get(key, default) for *_, data in edges]
        wanted = key == "weight" or role == "delay_ms" or normalised(title) in filters
        beside = has_weight or normalised(title) == "label"
        if role in layout.required or (beside and not wanted and not _are_words(values)):
            others.append(repr(title))
        else:
            found[title] = values
    return found, others


def _node_attributes(graph: Any, labels: list[Any]) -> list[str]:
    """Those that say more than a node's name or how it is drawn."""
    nodes = [data for _, data in graph.nodes(data=True)]
    return [
        f"the nodes' {key!r}"
        for key in dict.fromkeys(key for data in nodes for key in data)
        if normalised(str(key)) not in _BOOKKEEPING
        and [str(data.get(key)) for data in nodes] != list(map(str, labels))
    ]


def _are_words(values: list[Any]) -> bool:
    return any(
        isinstance(value, str) and re.search("[a-df-zA-DF-Z]", value) for value in values[:200]
    )


def _load(request: Request) -> tuple[Any, list[Any]]:
    """The graph, and what to call its nodes."""
    try:
        import networkx as nx
    except ImportError:
        raise missing_extra(f"reading {request.place}", "NetworkX", "graphs") from None
    text = read_utf8(request.path, request.notes).decode().lstrip()
    if request.suffix == ".gml":
        with parsed_as(request.path, "GML", "save it with networkx.write_gml"):
            # NetworkX refuses a repeated edge unless the file announces them.
            if not re.search(r"\bmultigraph\b", text):
                text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1", text, count=1)
            graph = nx.parse_gml(text, label=None)
        attribute: str | None = "label"
    else:
        with parsed_as(request.path, "GraphML", "save it with networkx.write_graphml"):
            if "<!ENTITY" in text:
                raise ValueError("it defines entities, which could unpack without limit")
            graph = nx.read_graphml(io.BytesIO(re.sub(r"^<\?xml.*?\?>", "", text).encode()))
        # igraph calls its nodes n0, n1 and so on, and keeps their names beside them.
        numbered = list(graph) == [f"n{i}" for i in range(len(graph))]
        attribute = "name" if numbered else None
    labels = [data.get(attribute) for _, data in graph.nodes(data=True)]
    if None in labels or len(set(map(str, labels))) < len(labels):
        return graph, list(range(len(graph))) if attribute == "name" else list(graph)
    request.notes.append(f"nodes by their {attribute}")
    return graph, labels
