"""One CPU thread as a device."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.allowance import free_host_bytes, usable_cores
from hhgpu.backends.device import Buffer, HostBuffer, Traffic, check_launch
from hhgpu.engine import native

__all__ = ["CpuDevice", "describe_cpu", "free_host_bytes", "usable_cores"]


class CpuDevice:
    backend = "cpu"
    default_correction = "kernel"

    def __init__(self) -> None:
        self.traffic = Traffic()
        self._kernels = native.simd()

    def in_use(self) -> AbstractContextManager[None]:
        return nullcontext()

    def free_bytes(self) -> int:
        return free_host_bytes()

    def upload(self, array: NDArray[Any]) -> Buffer:
        return HostBuffer(array, self.traffic, synchronises=True)

    def shared(self, count: int, dtype: np.dtype[Any]) -> Buffer:
        return HostBuffer(np.empty(count, dtype), self.traffic, synchronises=False)

    def launch(self, kernel: str, kind: native.Kind, tasks: int, *arguments: Any) -> None:
        check_launch(kernel, tasks, arguments)
        self.traffic.launches += 1
        values = (value if isinstance(value, int) else value.tobytes() for value in arguments)
        getattr(self._kernels, kernel)(*kind.arguments, tasks, *values)


def describe_cpu() -> str:
    return f"{native.instruction_set()}, {native.simd().LANES} doubles a vector"
