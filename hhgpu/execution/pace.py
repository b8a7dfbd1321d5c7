"""How many steps to take between two looks at the clock, and by which scheduler."""

import logging
import time
from dataclasses import dataclass
from typing import Any

from hhgpu.engine.batch import Batch
from hhgpu.engine.schedulers import SCHEDULERS, FusedScheduler, LockstepScheduler

log = logging.getLogger("hhgpu")

CORRECTIONS = (*SCHEDULERS, "auto")
MAX_STEPS_PER_LAUNCH = 2**16
# The networks of a lockstep batch wait for each other at the end of a stretch, and its launches
# are short anyway.
LOCKSTEP_STRETCH = 5
TRIAL_S = 0.25


@dataclass
class _Runner:
    name: str
    scheduler: FusedScheduler | LockstepScheduler
    steps: int = 1
    spent_s: float = 0.0
    step_s: float = 0.0  # in its last stretch


class Pacer:
    """With "auto", the schedulers take turns on the batch, until each has had its trial."""

    def __init__(
        self, batch: Batch, correction: str, launch_s: float, least_steps: int = 1
    ) -> None:
        self._batch, self._launch_s, self._least_steps = batch, launch_s, least_steps
        names = list(SCHEDULERS) if correction == "auto" else [correction]
        self._runners = [_Runner(name, SCHEDULERS[name](batch)) for name in names]

    def advance(self) -> Any:
        """Take one stretch of steps. Returns the batch's counters."""
        batch, runner = self._batch, min(self._runners, key=lambda each: each.spent_s)
        wanted = min(batch.step + max(runner.steps, self._least_steps), int(batch.clock["steps"]))
        last = int(min(wanted, batch.recorder.last_safe_step(batch.step)))
        steps, started = last - batch.step, time.perf_counter()
        runner.scheduler.advance(last)
        counters = batch.counters()
        took = time.perf_counter() - started
        batch.wall_s += took
        runner.spent_s += took
        runner.step_s = took / steps
        alone = len(self._runners) == 1
        stretch_s = self._launch_s * (LOCKSTEP_STRETCH if alone and runner.name == "host" else 1)
        runner.steps = int(min(max(1, stretch_s / runner.step_s), 2 * steps, MAX_STEPS_PER_LAUNCH))
        if not alone and all(each.spent_s >= TRIAL_S for each in self._runners):
            self._keep_the_faster()
        return counters

    def _keep_the_faster(self) -> None:
        faster, slower = sorted(self._runners, key=lambda each: each.step_s)
        self._runners = [faster]
        log.info(
            "Correction for %d %s points: %s, %.2g times as fast as %s",
            *(len(self._batch.points), self._batch.kind.label, faster.name),
            *(slower.step_s / faster.step_s, slower.name),
        )
