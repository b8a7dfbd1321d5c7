"""How many steps to take between two looks at the clock."""

import time
from typing import Any

from hhgpu.engine.batch import Batch
from hhgpu.engine.schedulers import SCHEDULERS

CORRECTIONS = (*SCHEDULERS, "auto")
MAX_STEPS_PER_LAUNCH = 2**16
# The networks of a lockstep batch wait for each other at the end of a stretch, and its launches
# are short anyway.
LOCKSTEP_STRETCH = 5


class Pacer:
    """Takes a batch forward with one of SCHEDULERS."""

    def __init__(self, batch: Batch, correction: str, launch_s: float, min_steps: int = 1) -> None:
        self._batch, self._scheduler = batch, SCHEDULERS[correction](batch)
        self._stretch_s = launch_s * (LOCKSTEP_STRETCH if correction == "host" else 1)
        self._min_steps, self.steps = min_steps, 1  # of the next stretch
        self.step_s = 0.0  # in the last stretch

    def advance(self, until: int | None = None) -> Any:
        """Take one stretch of steps, which ends by that step. Returns the batch's counters."""
        batch = self._batch
        wanted = batch.step + max(self.steps, self._min_steps)
        end = int(batch.clock["steps"]) if until is None else until
        last = int(min(wanted, end, batch.recorder.last_safe_step(batch.step)))
        steps, started = last - batch.step, time.perf_counter()
        self._scheduler.advance(last)
        counters = batch.counters()
        took = time.perf_counter() - started
        batch.wall_s += took
        self.step_s = took / steps
        self.steps = int(
            min(max(1, self._stretch_s / self.step_s), 2 * steps, MAX_STEPS_PER_LAUNCH)
        )
        return counters
