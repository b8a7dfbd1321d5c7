"""Connectivity from edge lists, matrices ([post, pre], as in the paper) and NetworkX graphs."""

import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.columns import Columns, Layout
from hhgpu.inputs.source import Source, digest_of
from hhgpu.inputs.tables import is_path, is_table, path_of, read_table
from hhgpu.inputs.text import unreadable

LAYOUT = Layout("edges", ("pre", "post"), ("weight",), indices=("pre", "post"))


@dataclass(frozen=True, eq=False, repr=False)
class Edges(Source):
    """Sorted by pre, then post. An edge of weight 0 is no edge, as in a matrix."""

    pre: NDArray[np.int32]
    post: NDArray[np.int32]
    weight: NDArray[np.float64]
    weighted: bool
    needs_weights: bool  # the kernels keep a self-connection as a weight too


def read_edges(given: Any, folder: Path) -> Edges:
    if isinstance(given, Edges):
        return given
    if is_path(given) and Path(given).suffix.lower() in (".npy", ".npz"):
        path = path_of(given, folder)
        return _checked(*_from_matrix(_load_matrix(path), os.fspath(given), str(path)))
    if isinstance(given, np.ndarray) or hasattr(given, "tocoo"):
        return _checked(*_from_matrix(given, None, "edges"))
    if hasattr(given, "is_directed"):
        return _checked(*_from_networkx(given))
    if is_path(given) or is_table(given):
        return _checked(read_table(given, folder, LAYOUT), None)
    raise InputError(
        f"edges cannot be a {type(given).__name__} (a list sweeps over several graphs); give a "
        "file name, a DataFrame or dict with the columns pre and post, a NumPy or SciPy matrix "
        "[post, pre], or a NetworkX graph"
    )


def _checked(columns: Columns, neurons: int | None) -> Edges:
    pre, post = columns.indices("pre"), columns.indices("post")
    weight = np.ones(len(pre))
    if "weight" in columns.values:
        rule = "is negative; weights are sizes, and the key `inhibitory` makes neurons inhibit"
        weight = columns.numbers("weight", 0, np.inf, rule)
    highest = columns.highest(np.maximum(pre, post))
    pair = pre.astype(np.int64) << 32 | post
    order = np.argsort(pair, kind="stable")
    repeats = np.flatnonzero(np.diff(pair[order]) == 0)
    if repeats.size:
        first, again = order[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{columns.place(again)}: the edge {pre[first]} -> {post[first]} is repeated from "
            f"{columns.place(first)}; keep one, with the weight that you mean"
        )
    order = order[weight[order] > 0]
    pre, post, weight = pre[order], post[order], weight[order]
    digest, weighted = digest_of(pre, post, weight), bool((weight != 1).any())
    name = columns.name or f"<edges {digest[:8]}>"
    needs_weights = weighted or bool((pre == post).any())
    return Edges(name, digest, *highest, neurons, pre, post, weight, weighted, needs_weights)


def _load_matrix(path: Path) -> Any:
    try:
        if path.suffix.lower() == ".npy":
            return np.load(path, mmap_mode="r")
        from scipy.sparse import load_npz

        with path.open("rb") as file:
            return load_npz(file)
    except OSError as error:
        raise unreadable(path, error) from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{path} holds no matrix that can be read; save a .npy with numpy.save, "
            "or a .npz with scipy.sparse.save_npz"
        ) from None


def _from_matrix(matrix: Any, name: str | None, place: str) -> tuple[Columns, int]:
    shape: tuple[int, ...] = getattr(matrix, "shape", ())
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(
            f"{place} has the shape {shape}, but a matrix [post, pre] must be square; "
            "give an edge list as a table with the columns pre and post"
        )
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{place} has the type {matrix.dtype}; give real numbers")
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        post, pre, weight = sparse.row, sparse.col, sparse.data
    else:
        dense = np.asarray(np.ma.filled(matrix, 0))
        post, pre = np.nonzero(dense)
        weight = dense[post, pre]
    values = _as_columns(pre, post, weight)
    return Columns(name, values, lambda i: f"{place}, entry [{post[i]}, {pre[i]}]"), shape[0]


def _from_networkx(graph: Any) -> tuple[Columns, int]:
    if not len(graph) or set(graph) != set(range(len(graph))):
        raise InputError(
            "the nodes of the edges graph must be 0 to N - 1; "
            "use networkx.convert_node_labels_to_integers"
        )
    directed = graph if graph.is_directed() else graph.to_directed()
    try:
        rows = np.array(list(directed.edges(data="weight", default=1.0)), float).reshape(-1, 3)
    except (TypeError, ValueError):
        raise InputError("the edges graph has a weight that is no number; correct it") from None
    values = _as_columns(*rows.T)
    return Columns(None, values, lambda i: f"edges, {rows[i, 0]:g} -> {rows[i, 1]:g}"), len(graph)


def _as_columns(*arrays: NDArray[Any]) -> dict[str, NDArray[np.float64]]:
    names = LAYOUT.required + LAYOUT.optional
    return {name: array.astype(np.float64) for name, array in zip(names, arrays, strict=True)}
