"""Keep a pool's workers busy, and commit each outcome exactly once."""

import logging
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field

from hhgpu.errors import AccuracyWarning, HHGPUError, SetupError
from hhgpu.execution.interrupt import Interrupt, Interrupted
from hhgpu.execution.plan import remaining_cost
from hhgpu.execution.pool import Pool
from hhgpu.execution.task import Control, Outcome, Task
from hhgpu.execution.writer import Writer

log = logging.getLogger("hhgpu")

POLL_S = 0.05
# Splitting a batch costs a checkpoint, so one with less time left is not worth it.
MIN_SPLIT_S = 0.2

Progress = Callable[[float], None]


@dataclass
class _Running:
    task: Task
    max_at_once: int
    control: Control = field(default_factory=Control)
    started: float = field(default_factory=time.perf_counter)

    @property
    def cost_left(self) -> float:
        return remaining_cost(self.task, self.control.step)

    @property
    def seconds_left(self) -> float:
        done = remaining_cost(self.task, 0) - self.cost_left
        return (time.perf_counter() - self.started) * self.cost_left / done if done else 0.0


class Driver:
    def __init__(self, tasks: list[Task], pool: Pool, writer: Writer, interrupt: Interrupt) -> None:
        self._pool, self._writer, self._interrupt = pool, writer, interrupt
        self._waiting = deque(tasks)
        self._running: dict[Future[Outcome], _Running] = {}
        self._total_cost = sum(remaining_cost(task, 0) for task in tasks)
        self._unsaved_cost = self._total_cost
        self._stopping, self._may_save = False, True
        self._told: set[str] = set()
        self._max_at_once = sys.maxsize  # until memory runs out

    def run(self, progress: Progress) -> None:
        try:
            self._start_tasks()
            while self._running and not self._interrupt.requested:
                self._commit_outcomes()
                progress(self._fraction_done())
        except KeyboardInterrupt:
            raise
        except BaseException:
            with suppress(HHGPUError):  # the first error is the one to tell
                self._save()
            raise
        finally:
            self._pause_all()
        if self._running and self._pool.can_pause:
            log.info("Saving; a second signal stops without waiting")
        self._save()
        if self._waiting or self._running:
            raise Interrupted(all_saved=not self._running)

    def _commit_outcomes(self) -> None:
        done, _ = wait(self._running, POLL_S, FIRST_COMPLETED)
        for future in done:
            outcome = self._collect(future)
            # Workers go on while the main thread writes. If that fails, what they bring must not
            # be saved either: it would lack the spikes in between.
            self._may_save = False
            self._start_tasks()
            if outcome:
                self._writer.commit(outcome)
            self._may_save = True
        self._start_tasks()
        self._writer.flush_if_due()

    def _save(self) -> None:
        """Takes as long as it takes. A kernel that outlived the interpreter would crash it."""
        self._stopping = True
        self._pause_all()
        try:
            self._writer.flush()
            while self._running and self._pool.can_pause and self._may_save:
                self._commit_outcomes()
            self._writer.flush()
        except Exception:
            self._may_save = False
            raise
        finally:
            if self._pool.can_pause and not self._may_save and not self._interrupt.requested:
                wait(self._running)

    def _collect(self, future: Future[Outcome]) -> Outcome | None:
        running = self._running.pop(future)
        task = running.task
        try:
            outcome = future.result()
        except MemoryError as error:
            if len(task.points) == 1 and running.max_at_once > 1 and self._pool.can_pause:
                log.info("Out of memory beside other batches; running fewer at once")
                self._max_at_once = min(self._max_at_once, running.max_at_once // 2)
                self._waiting.appendleft(task)
                return None
            if len(task.points) == 1:
                raise SetupError(
                    f"a single point ran out of memory ({error}); free some, or lower neurons, "
                    "connection_probability or lyapunov"
                ) from None
            log.info("Out of memory with %d points in a batch; halving it", len(task.points))
            self._waiting.extendleft(task.halves())
            return None
        except (CancelledError, Exception) as error:
            if isinstance(error, CancelledError) or type(error).__module__.startswith(
                "distributed"
            ):
                raise SetupError(
                    f"the cluster lost a batch ({error!r}); check the workers' logs and memory, "
                    "and repeat the command to go on"
                ) from None
            raise
        if outcome.notice:
            self._tell(*outcome.notice)
        self._unsaved_cost -= remaining_cost(task, 0)
        if outcome.rest:
            self._unsaved_cost += remaining_cost(outcome.rest, 0)
            self._waiting.appendleft(outcome.rest)
        return outcome

    def _tell(self, level: int, line: str) -> None:
        if line in self._told:
            return
        self._told.add(line)
        if level >= logging.WARNING:
            warnings.warn(line, AccuracyWarning, stacklevel=2)
        else:
            log.info("%s", line)

    def _start_tasks(self) -> None:
        if self._stopping or self._interrupt.requested:
            return
        workers = self._pool.workers()
        at_once = min(workers + self._pool.backlog, self._max_at_once)
        idle = min(workers, at_once) - len(self._running)
        while len(self._waiting) < idle and self._split_a_waiting_task():
            pass
        while len(self._running) < at_once and self._waiting:
            running = _Running(self._waiting.popleft(), at_once)
            self._running[self._pool.submit(running.task, running.control)] = running
            idle -= 1
        if idle > 0 and self._pool.can_pause:
            self._recall_the_longest()

    def _split_a_waiting_task(self) -> bool:
        divisible = [i for i, task in enumerate(self._waiting) if len(task.points) > 1]
        if not divisible:
            return False
        largest = max(divisible, key=lambda i: remaining_cost(self._waiting[i], 0))
        self._waiting[largest], second = self._waiting[largest].halves()
        self._waiting.append(second)
        return True

    def _recall_the_longest(self) -> None:
        """A paused batch comes back to the queue, where it is split for the idle worker."""
        divisible = [each for each in self._running.values() if len(each.task.points) > 1]
        if divisible and not any(each.control.pause for each in divisible):
            longest = max(divisible, key=lambda each: each.seconds_left)
            longest.control.pause = longest.seconds_left > MIN_SPLIT_S

    def _pause_all(self) -> None:
        for each in self._running.values():
            each.control.pause = True

    def _fraction_done(self) -> float:
        ahead = sum(remaining_cost(r.task, 0) - r.cost_left for r in self._running.values())
        return 1 - (self._unsaved_cost - ahead) / self._total_cost
