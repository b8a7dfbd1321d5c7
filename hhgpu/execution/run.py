"""hhgpu.run: from a sweep to its results."""

import logging
import operator
import os
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hhgpu.backends.choose import BACKENDS, choose_devices
from hhgpu.backends.cpu import free_host_bytes
from hhgpu.engine.native import Kind
from hhgpu.engine.schedulers import SCHEDULERS
from hhgpu.errors import AccuracyWarning, InputError, SetupError, check_choice, in_bytes
from hhgpu.execution.driver import Driver, Progress
from hhgpu.execution.interrupt import Interrupt
from hhgpu.execution.plan import plan
from hhgpu.execution.pool import LocalPool, Pool
from hhgpu.result import Result
from hhgpu.storage.folder import claim, explained_disk_errors, locked
from hhgpu.storage.writer import Writer
from hhgpu.sweep import limits
from hhgpu.sweep.keys import Point
from hhgpu.sweep.notes import announce
from hhgpu.sweep.sweep import Sweep

log = logging.getLogger("hhgpu")

MOST_THREADS = 4096


def run(
    sweep: Sweep,
    out: str | os.PathLike[str] | None = None,
    *,
    backend: str = "auto",
    correction: str | None = None,
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    checkpoint_s: float = 60.0,
    progress: Progress | None = None,
) -> Result:
    """Simulate every point of a sweep. No argument but `sweep` changes a bit of the results.

    Args:
        out: The result folder. Running into it again computes only what is missing.
            Without one, the results are kept in memory.
        backend: "cuda", "cpu", or "auto" for CUDA where it works.
        correction: Where the spike-spike correction runs: "host" (the default on CUDA)
            or "kernel" (the default on the CPU).
        threads: CPU threads; by default one for each core.
        devices: The GPUs to use; by default the first.
        scheduler: A Dask scheduler's address, or a `distributed.Client`.
        overwrite: Discard the results that `out` holds.
        checkpoint_s: Seconds between the checkpoints of a running batch.
        progress: Called often with the fraction of this call's work that is done.

    Raises:
        KeyboardInterrupt: On Ctrl-C or SIGTERM, after saving to `out`.
    """
    if not isinstance(sweep, Sweep):
        raise InputError("run takes a Sweep; make one with Sweep(...) or Sweep.from_file(path)")
    placement = Placement(backend, correction, threads, devices, scheduler, checkpoint_s)
    announce(sweep)
    if out is None:
        _check_room_for_traces(sweep, free_host_bytes() // 3, "memory (give `out` to use the disk)")
        with tempfile.TemporaryDirectory(prefix="hhgpu-") as scratch:
            _fill(Path(scratch), sweep, placement, False, progress, durable=False)
            result = Result(scratch).in_memory()
    else:
        _fill(Path(out), sweep, placement, overwrite, progress, durable=True)
        result = Result(out)
    if cautions := result.cautions():
        others = f" (and {len(cautions) - 1} more: see `message`)" if len(cautions) > 1 else ""
        warnings.warn(cautions[0] + others, AccuracyWarning, stacklevel=2)
    return result


@dataclass(frozen=True)
class Placement:
    """Where and how a sweep runs."""

    backend: str
    correction: str | None
    threads: int | None
    devices: Sequence[int] | None
    scheduler: Any
    checkpoint_s: float

    def __post_init__(self) -> None:
        check_choice("backend", self.backend, BACKENDS)
        if self.correction is not None:
            check_choice("correction", self.correction, SCHEDULERS)
        if self.threads is not None and not _is_whole(self.threads, 1, MOST_THREADS):
            raise InputError(
                f"threads = {self.threads!r}; give a whole number, 1 to {MOST_THREADS}"
            )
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

    def open_pool(self, sweep: Sweep) -> Pool:
        kinds = frozenset(map(Kind.of, sweep))
        largest = max(limits.memory_bytes(point, sweep.measure) for point in sweep)
        if self.scheduler is not None:
            from hhgpu.execution.cluster import ClusterPool

            return ClusterPool(
                self.scheduler, self.backend, kinds, self.correction, self.checkpoint_s, largest
            )
        devices, description = choose_devices(self.backend, kinds, self.threads, self.devices)
        log.info("Back end: %s", description)
        return LocalPool(devices, self.correction, self.checkpoint_s, largest)


def _is_whole(value: Any, low: int, high: int) -> bool:
    return hasattr(value, "__index__") and low <= operator.index(value) <= high


def _fill(
    folder: Path,
    sweep: Sweep,
    placement: Placement,
    overwrite: bool,
    progress: Progress | None,
    durable: bool,
) -> None:
    points: dict[int, Point] = {point.id: point for point in sweep}
    if len(points) < len(sweep):
        raise InputError("two points of this sweep have the same id by chance; change the seed")
    position = {identity: i for i, identity in enumerate(points)}
    interrupt = Interrupt()
    # The pool comes first: a run that cannot start must not overwrite anything.
    with closing(placement.open_pool(sweep)) as pool, locked(folder):
        with explained_disk_errors(folder):
            for identity in claim(folder, sweep.resolved(), set(points), overwrite):
                del points[identity]
            writer = Writer(folder, sweep.measure, position, durable, interrupt.check_deadline)
            snapshots = writer.checkpoints.restore(set(points))
        if len(points) < len(sweep) or snapshots:
            done = len(sweep) - len(points)
            log.info("%d of %d points are done, %d under way", done, len(sweep), len(snapshots))
        elif durable:
            _check_room_for_traces(sweep, shutil.disk_usage(folder).free, f"the disk of {folder}")
        history_of = writer.checkpoints.history_of
        driver = Driver(
            plan(points, sweep.measure, snapshots, history_of, pool.capacity),
            pool,
            writer,
            interrupt,
        )
        del snapshots
        with interrupt.catching_signals():
            driver.run(progress or (lambda fraction: None))


def _check_room_for_traces(sweep: Sweep, free: int, where: str) -> None:
    samples = sweep.trace_samples()
    if (size := samples * limits.SAMPLE_BYTES) > free:
        raise SetupError(
            f"the traces hold {samples:,} samples, about {in_bytes(size)}, "
            f"but there is room for {in_bytes(free)} in {where}; raise trace_ms, or pick fewer "
            "trace_neurons"
        )
