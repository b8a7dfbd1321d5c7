"""One CPU thread as a device."""

import os
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from hhgpu.backends.device import Buffer, HostBuffer, Traffic, check_launch
from hhgpu.engine import native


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


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def free_host_bytes() -> int:
    """The available memory, or a container's or batch job's limit if that is lower."""
    free = int(psutil.virtual_memory().available)
    root = Path("/sys/fs/cgroup")
    limits = [root / "memory.max", root / "memory" / "memory.limit_in_bytes"]
    with suppress(OSError):
        own = Path("/proc/self/cgroup").read_text().strip().rpartition("::/")[2]
        limits += [root / group / "memory.max" for group in (Path(own), *Path(own).parents)]
    for limit in limits:
        with suppress(OSError, ValueError):
            free = min(free, int(limit.read_text()))
    return free


def describe_cpu() -> str:
    return f"{native.instruction_set()}, {native.simd().LANES} doubles a vector"
