"""The compiled modules, and NumPy types for the records that they share with Python."""

import hashlib
import os
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import SetupError
from hhgpu.sweep.keys import Method, Point

try:
    host: Any = import_module("_hhgpu_kernels.host")
except ImportError as error:
    raise SetupError(
        f"the compiled part of hhgpu is missing ({error}); run `pip install .` in the checkout"
    ) from None

DATA = Path(host.__file__).parent
METHODS: tuple[Method, ...] = get_args(Method)
ROW: dict[str, int] = host.row_numbers()


class Kind(NamedTuple):
    """What a kernel is compiled for."""

    method: Method
    inhibition: bool

    @classmethod
    def of(cls, point: Point) -> "Kind":
        return cls(point.method, point.inhibitory > 0)

    @property
    def arguments(self) -> tuple[int, bool]:
        return METHODS.index(self.method), self.inhibition


@cache
def dtype(name: str) -> np.dtype[Any]:
    """A record of kernels/core/batch.h, laid out as the compiler does it."""
    layouts = host.record_layouts()
    itemsize, fields = layouts[name]
    names, offsets, formats = [], [], []
    for field, offset, size, code in fields:
        item = dtype(code) if code in layouts else np.dtype(code or f"V{size}")
        names.append(field)
        offsets.append(offset)
        formats.append(item if size == item.itemsize else np.dtype((item, size // item.itemsize)))
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": itemsize})


def record(name: str, **values: Any) -> NDArray[Any]:
    """One record. The fields that are not given are 0."""
    result = np.zeros((), dtype(name))
    for field, value in values.items():
        result[field] = value
    return result


def instruction_set() -> str:
    """The widest that this CPU has, unless HHGPU_INSTRUCTION_SET names another."""
    available: list[str] = host.instruction_sets()
    chosen = os.environ.get("HHGPU_INSTRUCTION_SET") or available[0]
    if chosen not in available:
        raise SetupError(
            f"HHGPU_INSTRUCTION_SET is {chosen!r}, but this CPU has {', '.join(available)}; "
            "name one of them, or unset it"
        )
    return chosen


def simd() -> Any:
    return import_module(f"_hhgpu_kernels.{instruction_set()}")


@cache
def core_digest() -> str:
    """Changes whenever an equation does."""
    digest = hashlib.blake2b(digest_size=8)
    for header in sorted((DATA / "kernels" / "core").rglob("*.h")):
        digest.update(header.read_bytes())
    return digest.hexdigest()
