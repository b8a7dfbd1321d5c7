"""hhgpu.run: from a sweep to its results."""

import logging
import os
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hhgpu.backends.allowance import free_host_bytes
from hhgpu.errors import AccuracyWarning, InputError, PointWarning, SetupError, in_bytes
from hhgpu.execution.driver import Driver, Progress
from hhgpu.execution.interrupt import Interrupt
from hhgpu.execution.model_steps import model_step_cautions, with_measured_steps
from hhgpu.execution.placement import Placement
from hhgpu.execution.plan import plan
from hhgpu.execution.resolve import ResolvedSweep
from hhgpu.execution.shards import Shard, checked_shard, points_of_shard
from hhgpu.execution.writer import Writer
from hhgpu.inputs.request import path_of
from hhgpu.inputs.source import Source
from hhgpu.inputs.units import in_unit
from hhgpu.result import Result
from hhgpu.storage.checkpoints import Checkpoints
from hhgpu.storage.folder import Claim, explained_disk_errors, locked
from hhgpu.storage.manifest import read_manifest
from hhgpu.sweep import limits
from hhgpu.sweep.keys import Affects, keys_affecting
from hhgpu.sweep.notes import announce
from hhgpu.sweep.sweep import Sweep

log = logging.getLogger("hhgpu")

MAX_COMPRESSION = 30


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
    shard: tuple[int, int] | None = None,
) -> Result:
    """Simulate every point of a sweep. No argument but `sweep` changes a bit of the results.

    Args:
        out: The result folder. Running into it again computes only what is missing.
            Without one, the results are kept in memory.
        backend: "cuda", "cpu", or "auto" for the faster of the two.
        correction: Where the spike-spike correction runs: "host", "kernel" (the default on the
            CPU), or "auto" (the default on CUDA), which starts on the host and moves a batch to
            the kernel if that is faster and gives the same bits.
        threads: CPU threads, which with a GPU order the spikes; by default one for each core.
        devices: The GPUs to use; by default the first that is free.
        scheduler: A Dask scheduler's address, or a `distributed.Client`.
        overwrite: Discard the results that `out` holds.
        checkpoint_s: Seconds between the checkpoints of a running batch.
        progress: Called often with the fraction of this call's work that is done.
        shard: (K, N) runs part K of N, from 0, for a job array. `hhgpu.merge` joins the folders.

    Raises:
        KeyboardInterrupt: On Ctrl-C, SIGTERM, SIGHUP, SIGUSR1 or SIGUSR2, after saving to `out`.
    """
    if not isinstance(sweep, Sweep):
        raise InputError("run takes a Sweep; make one with Sweep(...) or Sweep.from_file(path)")
    checkpoint_s = in_unit(checkpoint_s, "s", "checkpoint_s")
    placement = Placement(backend, correction, threads, devices, scheduler, checkpoint_s)
    folder = None if out is None else path_of(out)
    stored = read_manifest(folder) if folder and not overwrite else None
    if stored and stored["measure"]["lyapunov"]:
        sweep = sweep.continuing(stored["measure"]["lyapunov_method"])
    if not stored and shard is None:  # before measuring a step compiles anything
        sizes = sweep.extremes(["model", "edges", "cells"])
        placement.check_fits(sizes, sweep.measure)
    if sweep.unmeasured():
        placement.compile_ahead(sweep.distinct(*keys_affecting(Affects.KIND)), sweep.measure)
    sweep = with_measured_steps(sweep)
    own_shard = None if shard is None else checked_shard(shard)
    job = _Job(ResolvedSweep.of(sweep), placement, own_shard, progress)
    if folder is None:
        job.check_room(free_host_bytes() // 3, "memory (give `out` to use the disk)")
    announce(sweep)
    for caution in model_step_cautions(sweep):
        warnings.warn(caution, AccuracyWarning, stacklevel=2)
    if folder is None:
        with tempfile.TemporaryDirectory(prefix="hhgpu-") as scratch:
            job.fill(Path(scratch), overwrite=False, durable=False)
            result = Result(scratch).in_memory()
    else:
        job.fill(folder, overwrite, durable=True)
        result = Result(folder)
    if cautions := result.cautions():
        others = f" (and {len(cautions) - 1} more: see `message`)" if len(cautions) > 1 else ""
        warnings.warn(cautions[0] + others, PointWarning, stacklevel=2)
    return result


@dataclass(frozen=True)
class _Job:
    sweep: ResolvedSweep
    placement: Placement
    shard: Shard | None
    progress: Progress | None

    def fill(self, folder: Path, overwrite: bool, durable: bool) -> None:
        with locked(folder), ExitStack() as cleanup:
            if self.sweep.measure.trace_ms:  # hopeless cases go before a million points are listed
                held = sum(path.stat().st_size for path in folder.glob("*/*.parquet"))
                free = shutil.disk_usage(folder).free
                self.check_room(free, f"the disk of {folder}", saved=MAX_COMPRESSION * held)
            points = self.sweep.list_points()
            position = {identity: i for i, identity in enumerate(points)}
            with explained_disk_errors(folder):
                claim = Claim(folder, self.sweep.manifest, set(points), overwrite)
                own = points_of_shard(points, self.shard) if self.shard else set(points)
                todo = {i: point for i, point in points.items() if i in own and i not in claim.done}
                checkpoints = Checkpoints(folder, durable, claim.manifest["measure"])
                snapshots = {} if overwrite else checkpoints.restore(set(todo), claim.done)
                fresh = (len(todo) - len(snapshots)) / len(points)
                self.check_room(claim.free_bytes(), f"the disk of {folder}", fresh)
            if self.shard:
                log.info("Shard %d/%d has %d of %d points", *self.shard, len(own), len(points))
            self._tell(
                len(own), len(todo), len(snapshots), checkpoints.points - set(points), folder
            )
            pool = None
            if todo:
                pool = self.placement.open_pool(list(todo.values()), self.sweep.measure)
                cleanup.callback(pool.close)
                log.info("%s", self.sweep.drive, extra={"in_summary": True})

            # Nothing has changed so far, and nothing is left to refuse.
            interrupt = Interrupt()
            cleanup.enter_context(interrupt.catching_signals())
            with explained_disk_errors(folder):
                claim.take(will_write=bool(todo))
                checkpoints.tidy(complete=False)
            if pool:
                gather_s = self.placement.checkpoint_s
                writer = Writer(
                    claim, checkpoints, position, self._labels(claim), durable, gather_s
                )
                tasks = plan(
                    todo, self.sweep.measure, snapshots, checkpoints.history_of, pool.capacity
                )
                driver = Driver(tasks, pool, writer, interrupt)
                del snapshots, tasks
                driver.run(self.progress or (lambda fraction: None))
            if durable:
                with explained_disk_errors(folder):
                    claim.finish(complete=True)
                    checkpoints.tidy(complete=True)

    def check_room(self, free: int, where: str, share: float | None = None, saved: int = 0) -> None:
        share = 1 / (self.shard[1] if self.shard else 1) if share is None else share
        samples = round(share * self.sweep.trace_samples)
        if (size := samples * limits.SAMPLE_BYTES) > free + saved:
            raise SetupError(
                f"the traces hold {samples:,} samples, about {in_bytes(size)}, "
                f"but there is room for {in_bytes(free)} in {where}; raise trace_ms, or pick fewer "
                "trace_neurons"
            )

    def _labels(self, claim: Claim) -> dict[tuple[str, str], str]:
        """For each input that the folder knows by another name, that name."""
        labels = {}
        for key, sources in self.sweep.inputs.items():
            for source, stored in zip(sources, claim.manifest["axes"][key], strict=True):
                if isinstance(source, Source) and source.name != stored["name"]:
                    log.info("%s keeps its label %s in this folder", source.name, stored["name"])
                    labels[key, source.name] = stored["name"]
        return labels

    def _tell(self, own: int, todo: int, started: int, dropped: set[int], folder: Path) -> None:
        if todo < own or started:
            log.info("%d of %d points are done, %d under way", own - todo, own, started)
        if dropped:
            log.info(
                "%s keeps the checkpoints of %d unfinished points that this sweep has dropped",
                folder / "checkpoints",
                len(dropped),
            )
