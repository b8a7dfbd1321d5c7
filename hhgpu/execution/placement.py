"""Where and how a sweep runs: the options of a run, checked, and the pool that they ask for."""

import logging
import operator
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from hhgpu.backends.allowance import free_host_bytes, usable_cores
from hhgpu.backends.choose import BACKENDS, choose_devices, cpu_devices
from hhgpu.backends.device import Device
from hhgpu.backends.threads import in_background
from hhgpu.errors import AccuracyWarning, InputError, check_choice, in_bytes
from hhgpu.execution.pace import CORRECTIONS
from hhgpu.execution.pool import LocalPool, Pool, check_memory
from hhgpu.execution.race import gpu_advantage
from hhgpu.execution.watchdog import watchdog_cautions
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.libraries import kernels_for
from hhgpu.sweep import limits
from hhgpu.sweep.keys import Measure, Point

log = logging.getLogger("hhgpu")

MAX_THREADS = 4096


@dataclass(frozen=True)
class Placement:
    backend: str
    correction: str | None
    threads: int | None
    devices: Sequence[int] | None
    scheduler: Any
    checkpoint_s: float

    def __post_init__(self) -> None:
        check_choice("backend", self.backend, BACKENDS)
        if self.correction is not None:
            check_choice("correction", self.correction, CORRECTIONS)
        if self.threads is not None and not _is_whole(self.threads, 1, MAX_THREADS):
            raise InputError(f"threads = {self.threads!r}; give a whole number, 1 to {MAX_THREADS}")
        if not self.checkpoint_s > 0:
            raise InputError(f"checkpoint_s = {self.checkpoint_s}; give a positive number")
        if (devices := self.devices) is not None:
            numbers = isinstance(devices, Sequence) and all(_is_whole(d, 0, 1023) for d in devices)
            if not numbers or not devices or len(set(devices)) < len(devices):
                raise InputError(f"devices = {devices!r}; list each GPU's number once, as in 0,1")
            if self.backend == "cpu":
                raise InputError("devices names GPUs, but the backend is cpu; leave out one")
        if self.scheduler is not None and (self.threads or self.devices):
            raise InputError("Dask workers choose their own threads and devices; leave those out")

    def check_fits(self, points: Iterable[Point], measure: Measure) -> None:
        """On this machine. It needs no kernel, so it can come before any is compiled."""
        if self.scheduler is None:
            point = _largest(points, measure)
            needed, advice = (
                limits.memory_bytes(point, measure),
                limits.memory_advice(point, measure),
            )
            check_memory(needed, free_host_bytes(), "this machine", advice)

    def compile_ahead(self, points: Iterable[Point], measure: Measure) -> None:
        """The first point's CPU kernels, on a second core. A failure shows when they are needed."""
        if (
            self.scheduler is None
            and self.backend != "cuda"
            and (self.threads or usable_cores()) > 1
        ):
            in_background(partial(kernels_for, Kind.of(next(iter(points)), measure)))

    def open_pool(self, points: Sequence[Point], measure: Measure) -> Pool:
        kinds = frozenset(Kind.of(point, measure) for point in points)
        largest_point = _largest(points, measure)
        largest = limits.memory_bytes(largest_point, measure)
        if self.scheduler is not None:
            from hhgpu.execution.cluster import ClusterPool

            return ClusterPool(
                self.scheduler, self.backend, kinds, self.correction, self.checkpoint_s, largest
            )
        self.check_fits([largest_point], measure)
        devices, description = choose_devices(
            self.backend, kinds, self.threads, self.devices, largest
        )
        for caution in watchdog_cautions(devices, points, measure, self.correction):
            warnings.warn(caution, AccuracyWarning, stacklevel=4)
        if self.backend == "auto" and not self.devices and devices[0].backend == "cuda":
            wins, why = self._gpu_wins(points, measure, devices, largest)
            description += f", {why}"
            if not wins:
                devices, description = cpu_devices(kinds, self.threads, f", because {why}")
        log.info("Back end: %s", description)
        return LocalPool(devices, self.correction, self.checkpoint_s, largest)

    def _gpu_wins(
        self, points: Sequence[Point], measure: Measure, gpus: Sequence[Device], largest: int
    ) -> tuple[bool, str]:
        if largest > (free := min(gpus[0].free_bytes(), free_host_bytes())):
            return False, f"a point needs {in_bytes(largest)}, and the GPU has {in_bytes(free)}"
        threads = self.threads or usable_cores()
        try:
            gain = gpu_advantage(points, measure, gpus, threads, self.correction, free)
        except MemoryError:
            return False, "the GPU ran out of memory"
        return gain > 1, f"the GPU is {gain:.2g} times as fast as the CPU on this sweep"


def _largest(points: Iterable[Point], measure: Measure) -> Point:
    return max(points, key=lambda point: limits.memory_bytes(point, measure))


def _is_whole(value: Any, low: int, high: int) -> bool:
    return hasattr(value, "__index__") and low <= operator.index(value) <= high
