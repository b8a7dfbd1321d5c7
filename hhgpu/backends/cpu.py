"""One CPU thread as a device."""

import ctypes
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.allowance import free_host_bytes, usable_cores
from hhgpu.backends.device import Buffer, HostBuffer, Traffic, check_launch
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.libraries import LANES, instruction_set, kernels_for
from hhgpu.kernels.tools import call

__all__ = ["CpuDevice", "describe_cpu", "free_host_bytes", "usable_cores"]


class CpuDevice:
    backend = "cpu"
    default_correction = "kernel"
    resident_teams = streams = host_threads = 1
    has_watchdog = False

    def __init__(self) -> None:
        self.traffic = Traffic()

    def in_use(self) -> AbstractContextManager[None]:
        return nullcontext()

    def sibling(self) -> "CpuDevice":
        return CpuDevice()

    def stream(self, number: int) -> "CpuDevice":
        return self

    def prepare_fused(self, kind: Kind) -> Future[None]:
        """One library holds all its kernels."""
        ready: Future[None] = Future()
        ready.set_result(None)
        return ready

    def free_bytes(self) -> int:
        return free_host_bytes()

    def upload(self, array: NDArray[Any]) -> Buffer:
        return HostBuffer(array, self.traffic, synchronises=True)

    def shared(self, count: int, dtype: np.dtype[Any]) -> Buffer:
        return HostBuffer(np.empty(count, dtype), self.traffic, synchronises=False)

    def allocate(self, size: int) -> Buffer:
        return self.upload(np.empty(-(-size // 8)))

    def copy(self, target: Buffer, source: Buffer, size: int) -> None:
        ctypes.memmove(target.address, source.address, size)
        self.traffic.bytes += size

    def wait(self) -> None:
        self.traffic.synchronisations += 1

    def launch(self, kernel: str, kind: Kind, tasks: int, *arguments: Any) -> None:
        check_launch(kernel, tasks, arguments)
        self.traffic.launches += 1
        function = getattr(kernels_for(kind)[0], kernel)
        if not call(function, tasks, *arguments, returns=ctypes.c_int64):
            raise MemoryError(f"in the kernel {kernel}")


def describe_cpu(kinds: Collection[Kind] = ()) -> str:
    """Given kinds, it has them compiled, and names the vectors that they got."""
    with ThreadPoolExecutor(usable_cores()) as pool:
        names = {name for _, name in pool.map(kernels_for, kinds)} or {instruction_set()}
    return " or ".join(f"{name}, {LANES[name]} doubles a vector" for name in sorted(names))
