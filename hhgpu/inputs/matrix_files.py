"""The formats that hold a bare matrix: .npy, .npz, .mtx and .mat."""

import io
import re
import struct
import zlib
from typing import Any

import numpy as np

from hhgpu.errors import InputError, listed
from hhgpu.inputs.files import check_unpacked, parsed_as, read_archive, read_bytes
from hhgpu.inputs.neurons import MAX_NEURONS
from hhgpu.inputs.request import Ambiguity, Request, chosen_variable
from hhgpu.inputs.text import read_utf8


def check_shape(shape: tuple[int, ...], request: Request) -> None:
    if len(shape) != 2 or not min(shape) or (shape[0] != shape[1] and not request.bipartite):
        raise InputError(
            f"{request.place} has the shape {shape}, but a matrix must be square; "
            "give an edge list as a table with the columns pre and post"
        )
    if max(shape) > MAX_NEURONS:
        raise InputError(
            f"{request.place} is for {max(shape):,} neurons, over the limit of {MAX_NEURONS:,}; "
            "use a part of it"
        )


def _npy(request: Request) -> Any:
    with parsed_as(request.path, "a matrix", "save it with numpy.save"):
        if request.path.suffix.lower() == ".gz":
            return np.load(io.BytesIO(read_bytes(request.path)))
        return np.load(request.path, mmap_mode="r")


def _npz(request: Request) -> Any:
    from scipy.sparse import load_npz

    with parsed_as(request.path, "a matrix", "save it with scipy.sparse.save_npz or numpy.savez"):
        archive = read_archive(request.path)
        stored = np.load(archive)
        if "format" not in stored:
            return stored[chosen_variable(stored.files, "array", request)]
        request.refuse("a sparse matrix", "variable")
        check_shape(tuple(stored["shape"].tolist()), request)
        return _whole(load_npz(io.BytesIO(archive.getvalue())))


def _mtx(request: Request) -> Any:
    from scipy.io import mminfo, mmread

    data = read_utf8(request.path, request.notes).strip() + b"\n"
    with parsed_as(request.path, "a Matrix Market file", "save it with scipy.io.mmwrite"):
        rows, columns, entries, *_ = mminfo(io.BytesIO(data))
        check_shape((rows, columns), request)
        if entries > len(data):  # SciPy would allocate them first
            raise ValueError(f"it is too short for its {entries:,} entries")
        # SciPy reads 1,5 as 1.
        if found := re.search(rb"(?m)^(?!\s*%).*?[^-+.\deE\s].*", data):
            raise ValueError(f"line {data.count(10, 0, found.end()) + 1} holds more than numbers")
        return mmread(io.BytesIO(data))


def _mat(request: Request) -> Any:
    from scipy.io import loadmat, whosmat

    data = read_bytes(request.path)
    with parsed_as(request.path, "a MATLAB file", "save it with save -v7"):
        check_unpacked(request.path, _unpacked_size(data), len(data))
        variables = whosmat(io.BytesIO(data))
        shapes = {
            name: (shape, kind)
            for name, shape, kind in variables
            if kind not in ("char", "cell", "struct", "object")
        }
        square = [n for n, (shape, _) in shapes.items() if shape == shape[:1] * 2 != (1, 1)]
        if request.bipartite:
            square = [n for n, (shape, _) in shapes.items() if shape != (1, 1)]
        name = chosen_variable(square or list(shapes), "matrix", request)
        if not request.options.variable and (others := [n for n, *_ in variables if n != name]):
            cause = f"{request.place}: hhgpu reads {name}, and not {listed(others)}"
            request.unread.append(Ambiguity(cause, variable=name))
        shape, kind = shapes[name]
        check_shape(shape, request)
        matrix = loadmat(io.BytesIO(data), variable_names=[name])[name]
        return _whole(matrix) if kind == "sparse" else matrix


def _unpacked_size(data: bytes) -> int:
    """The largest variable of a version 5 .mat file: each packed one starts with its true size."""
    order, start, largest = "<II" if data[126:128] == b"IM" else ">II", 128, 0
    while data.startswith(b"MATLAB 5") and start + 8 <= len(data):
        kind, size = struct.unpack_from(order, data, start)
        if kind == 15:  # miCOMPRESSED
            tag = zlib.decompressobj().decompress(data[start + 8 : start + 1032], 8)
            largest = max(largest, struct.unpack(order, tag)[1])
        start += 8 + size
    return largest


def _whole(sparse: Any) -> Any:
    """SciPy trusts a compressed matrix's indices, and would crash on damaged ones."""
    if hasattr(sparse, "check_format"):
        sparse.check_format(full_check=True)
    return sparse


LOADERS = {".npy": _npy, ".npz": _npz, ".mtx": _mtx, ".mat": _mat}
