"""NumPy types for the records of kernels/core/records.h.

They are read from the header, so that each is declared once and needs no compiler.
"""

import re
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.kernels.source import data_folder

_SCALARS = {"double": "f8", "i64": "i8", "u64": "u8"}
CACHE_LINE = 64
POINTER = np.dtype("u8", metadata={"pointer": True})


def _header(name: str) -> str:
    text = (data_folder() / "kernels" / "core" / name).read_text(encoding="utf-8")
    return re.sub("//.*", "", text)


@cache
def constant(header: str, name: str) -> Any:
    """A number that a header of the core defines."""
    (text,) = re.findall(rf"constexpr \w+ {name} = ([-+.\de]+);", _header(header))
    return int(text) if text.isdecimal() else float(text)


@cache
def record_bodies() -> dict[str, str]:
    return dict(re.findall(r"struct (\w+) \{(.*?)\};", _header("records.h"), re.DOTALL))


@cache
def dtype(name: str) -> np.dtype[Any]:
    """Every field is a multiple of 8 bytes, so no compiler pads a record."""
    fields: list[tuple[Any, ...]] = []
    for kind, star, names in re.findall(r"(\w+)(\*?) ([\w\s,\[\]]+);", _unqualified(name)):
        item = POINTER if star else np.dtype(_SCALARS[kind]) if kind in _SCALARS else dtype(kind)
        for field, count in re.findall(r"(\w+)(?:\[(\w+)\])?", names):
            length = count and (int(count) if count.isdecimal() else constant("records.h", count))
            fields.append((field, item, (length,)) if length else (field, item))
    return np.dtype(fields)


def _unqualified(name: str) -> str:
    return record_bodies()[name].replace("const ", "")


def record(name: str, **values: Any) -> NDArray[Any]:
    """One record. The fields that are not given are 0."""
    result = np.zeros((), dtype(name))
    for field, value in values.items():
        result[field] = value
    return result


def zeros(name: str, count: int) -> NDArray[Any]:
    return np.zeros(count, dtype(name))


def aligned_zeros(size: int) -> NDArray[np.float64]:
    """They begin a cache line."""
    padded = np.zeros(size + CACHE_LINE // 8)
    return padded[-padded.ctypes.data % CACHE_LINE // 8 :][:size]


def joined(name: str, pieces: list[NDArray[Any]]) -> NDArray[Any]:
    """Fields go by name, so that a checkpoint's records may lack the later ones."""
    stored = np.concatenate(pieces)
    result = zeros(name, len(stored))
    for field in stored.dtype.names or ():
        result[field] = stored[field]
    return result


HEALTHY: int = constant("records.h", "healthy")
VOLTAGE_LIMIT: float = constant("neuron.h", "voltage_limit")
SUM_LANES: int = constant("team.h", "sum_lanes")
GROUP_SIZE: int = constant("batch.h", "group_size")
