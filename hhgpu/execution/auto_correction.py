"""`--correction auto`. A batch starts with the host's correction, and moves to the fused kernel
only if that takes the same stretch faster, and to the same bits."""

import logging
from concurrent.futures import Future
from typing import Any

from hhgpu.engine.batch import Batch
from hhgpu.engine.snapshot import Snapshot
from hhgpu.errors import SetupError, counted
from hhgpu.execution.pace import Pacer
from hhgpu.execution.watchdog import is_too_large_to_fuse
from hhgpu.measurements.report import has_diverged

# Each has about this long for the stretch. A batch with less than the other time left has no trial.
TRIAL_S, MIN_LEFT_S = 0.25, 2.0
# All that a step changes and a later one reads.
STATE = ("cells", "trains", "tallies", "growth", "counters")


class AutoCorrection:
    def __init__(self, batch: Batch, launch_s: float, min_steps: int = 1) -> None:
        self._batch, self._pace = batch, (launch_s, min_steps)
        self._pacer = Pacer(batch, "host", *self._pace)
        self._compiled: Future[None] | None = None
        self.chosen: str | None = None
        self.notice: tuple[int, str] | None = None  # a level of `logging`, and a line

    def advance(self) -> Any:
        """Take one stretch of steps. Returns the batch's counters."""
        counters = self._trial() if self._is_time_for_trial() else None
        counters = self._pacer.advance() if counters is None else counters
        if self._batch.finished and not self.chosen:
            self._choose("host", "since the batch was too short for a trial of the fused kernel")
        return counters

    def _is_time_for_trial(self) -> bool:
        batch = self._batch
        left_s = self._pacer.step_s * (int(batch.clock["steps"]) - batch.step)
        if self.chosen or batch.wall_s < TRIAL_S or left_s < MIN_LEFT_S:
            return False
        neurons = max(point.neurons for point in batch.points)
        if batch.device.has_watchdog and is_too_large_to_fuse(neurons, batch.exponents):
            self._choose("host", "since the display could end a step of the fused kernel")
            return False
        self._compiled = self._compiled or batch.device.prepare_fused(batch.kind)
        return self._compiled.done()

    def _trial(self) -> Any:
        """The batch goes on from the host's result. None if there could be no trial."""
        batch, first = self._batch, self._batch.step
        try:
            assert self._compiled
            self._compiled.result()
            fused = Pacer(batch, "kernel", *self._pace)
            before = {name: batch.buffers[name].read() for name in STATE if name in batch.buffers}
        except (SetupError, MemoryError) as error:
            self._choose("host", f"since the fused kernel is not at hand: {error}", logging.WARNING)
            return None

        # Its launches grow from one step, since it may be far slower than the host.
        end = first + max(1, round(TRIAL_S / self._pacer.step_s))
        end = int(min(end, int(batch.clock["steps"]), batch.recorder.last_safe_step(first)))
        started_s = batch.wall_s
        while batch.step < end and batch.wall_s - started_s < TRIAL_S:
            fused.advance(end)
        fused_s, end, found = batch.wall_s - started_s, batch.step, batch.snapshots()

        batch.step = first
        for name, values in before.items():
            batch.buffers[name].write(values)
        self._pacer.steps, started_s = end - first, batch.wall_s
        counters = self._pacer.advance(end)
        gain = (batch.wall_s - started_s) / fused_s

        if differing := sum(map(_differ, found, batch.snapshots())):
            self._choose(
                "host",
                f"since the fused kernel gave other bits for {counted(differing, 'point')} between "
                f"the steps {first} and {end}. One of the two is wrong on this device: run `hhgpu "
                "selftest`, and report its output",
                logging.WARNING,
            )
        elif gain > 1:
            self._pacer = fused
            self._choose("kernel", f"{gain:.2g} times as fast as host, with the same bits")
        else:
            self._choose("host", f"{1 / gain:.2g} times as fast as kernel, with the same bits")
        return counters

    def _choose(self, correction: str, why: str, level: int = logging.INFO) -> None:
        points = counted(len(self._batch.points), f"{self._batch.kind.label} point")
        self.chosen, self.notice = (
            correction,
            (level, f"Correction for {points}: {correction}, {why}"),
        )


def _differ(a: Snapshot, b: Snapshot) -> bool:
    """After it has diverged, a point's state means nothing."""
    if has_diverged(a) and has_diverged(b):
        return bool(a.tally["diverged_step"] != b.tally["diverged_step"])
    parts = ("slots", "trains", "tally", "growth")
    return any(getattr(a, part).tobytes() != getattr(b, part).tobytes() for part in parts)
