"""The functions of kernels/cpu/tools.cpp and probe.cpp. Arrays must be C-contiguous."""

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.kernels.libraries import common_set, instruction_set, library


def call(function: Any, *arguments: Any, returns: Any = None) -> Any:
    """Whole numbers go as 64 bits, and arrays and records by address."""
    function.restype = returns
    return function(*map(_as_c, arguments))


def _as_c(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a kernel needs a C-contiguous array")
        return ctypes.c_void_p(value.ctypes.data)
    if isinstance(value, int):
        return ctypes.c_uint64(value)
    return ctypes.c_double(value) if isinstance(value, float) else value


def _tool(name: str, *arguments: Any) -> None:
    call(getattr(library("tools", common_set()), name), *arguments)


def random_graph(
    key: int,
    probability: float,
    row_start: NDArray[np.int64],
    affected: NDArray[np.int32],
    neurons: int | None = None,
) -> None:
    """The targets are among so many `neurons`, by default the sources."""
    sizes = len(row_start) - 1, neurons or len(row_start) - 1
    _tool("random_graph", key, float(probability), *sizes, row_start, affected, len(affected))


def random_sources(key: int, neurons: int, count: int, targets: int = 0) -> NDArray[np.int32]:
    """By target. There are as many of those as `neurons`, by default."""
    sources = np.empty((targets := targets or neurons) * count, np.int32)
    _tool("draw_sources", key, neurons, targets, count, sources, np.full(neurons, -1, np.int32))
    return sources


def spread(key: int, neurons: int, of_current: bool) -> NDArray[np.float64]:
    _tool("draw_spread", key, int(of_current), values := np.empty(neurons), neurons)
    return values


def scale_lognormally(
    key: int,
    sigma: float,
    row_start: NDArray[np.int64],
    affected: NDArray[np.int32],
    weights: NDArray[np.float64],
) -> None:
    _tool("scale_lognormally", key, float(sigma), len(row_start) - 1, row_start, affected, weights)


def integrate_spikes(constants: bytes, rows: NDArray[np.float64]) -> None:
    _tool("integrate_spikes", constants, rows, len(rows))


def look_up(constants: bytes, table: bytes, rows: NDArray[np.float64]) -> None:
    _tool("look_up", constants, table, rows, len(rows))


def currents(
    constants: bytes, injected: float, states: NDArray[np.float64], results: NDArray[np.float64]
) -> None:
    _tool("currents", constants, float(injected), states, results, len(states))


def probe(name: str, arguments: Sequence[float], vectors: str | None = None) -> list[float]:
    """One of the core's primitives, in the vectors of an instruction set."""
    values = np.array([*arguments, *[0] * 16], np.float64)
    function = library("probe", vectors or instruction_set()).probe
    count = call(function, name.encode(), values, len(arguments), returns=ctypes.c_int64)
    if not count:
        raise ValueError(f"no such primitive: {name}")
    return list(values[:count].tolist())


def saturate_fma(repeats: int) -> float:
    """Does nothing but multiply-adds, for timing the CPU's peak. Returns how many."""
    function = library("probe", instruction_set()).saturate_fma
    return float(call(function, repeats, returns=ctypes.c_double))
