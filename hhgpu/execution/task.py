"""The unit of work: take some points forward until they finish or it is time to save them."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from hhgpu.backends.device import Device
from hhgpu.engine.batch import Batch
from hhgpu.engine.recorder import Table
from hhgpu.engine.snapshot import Snapshot
from hhgpu.execution.auto_correction import AutoCorrection
from hhgpu.execution.balance import balanced_order
from hhgpu.execution.pace import Pacer
from hhgpu.measurements.report import has_diverged, report
from hhgpu.sweep.keys import Measure, Point

# Far below the 2 s after which a display's watchdog ends a kernel, since a burst of spikes can
# make the next launch many times slower than the last.
LAUNCH_S = 0.04
MIN_HELD_BYTES = 2**23


@dataclass(frozen=True)
class Task:
    points: Sequence[Point]
    measure: Measure
    snapshots: Sequence[Snapshot] | None = None
    chosen: str | None = None  # by `--correction auto`, for these very points

    @property
    def step(self) -> int:
        return self.snapshots[0].step if self.snapshots else 0

    @property
    def wall_s(self) -> float:
        """What its points have taken so far."""
        return math.fsum(snapshot.wall_s for snapshot in self.snapshots or ())

    def subset(self, which: slice) -> "Task":
        return Task(self.points[which], self.measure, self.snapshots and self.snapshots[which])

    def order_on(self, device: Device) -> Sequence[int]:
        """Of its points in a batch, by the work that each has had so far."""
        if device.backend == "cpu":
            return range(len(self.points))
        costs = [float(each.slots["calls"].sum()) for each in self.snapshots or ()]
        orbits = 1 if self.measure.by_tangents else 1 + self.measure.lyapunov
        slots = orbits * max(point.neurons for point in self.points)
        return balanced_order(costs or [0.0] * len(self.points), slots, device.resident_teams)

    def halves(self) -> list["Task"]:
        """Alternate points, since neighbours in a sweep cost about the same."""
        return [self.subset(slice(first, None, 2)) for first in (0, 1)]


@dataclass
class Control:
    """What a running task shares with the thread that started it."""

    step: int = 0
    pause: bool = False
    min_steps: int = 1  # in a stretch, however slow the device is


@dataclass
class Outcome:
    rows: list[dict[str, Any]] = field(default_factory=list)  # of the points that finished
    closing: dict[str, list[Table]] = field(default_factory=dict)  # their other tables
    streamed: dict[str, Table] = field(default_factory=dict)  # all points' new spikes and traces
    rest: Task | None = None
    notice: tuple[int, str] | None = None  # for the log of the process that began the run


def advance(
    task: Task, device: Device, correction: str | None, seconds: float, control: Control
) -> Outcome:
    with device.in_use():
        started = time.perf_counter()
        order = task.order_on(device)
        states = task.snapshots and [task.snapshots[i] for i in order]
        batch = Batch([task.points[i] for i in order], task.measure, device, states)
        correction = task.chosen or correction or device.default_correction
        pacer: Pacer | AutoCorrection
        if correction == "auto":
            pacer = AutoCorrection(batch, LAUNCH_S, control.min_steps)
        else:
            pacer = Pacer(batch, correction, LAUNCH_S, control.min_steps)
        _integrate(batch, pacer, seconds, control, time.perf_counter() - started)
        outcome, chosen = Outcome(streamed=batch.recorder.tables()), task.chosen
        if isinstance(pacer, AutoCorrection):
            outcome.notice, chosen = pacer.notice, pacer.chosen
        by_place, finished = dict(zip(order, batch.snapshots(), strict=True)), batch.finished
        del batch, pacer  # so that the device gets its memory back

    unfinished = []
    for place, point in enumerate(task.points):
        snapshot = by_place[place]
        if finished or has_diverged(snapshot):
            row, tables = report(point, task.measure, snapshot)
            outcome.rows.append(row | {"backend": device.backend})
            for name, table in tables.items():
                outcome.closing.setdefault(name, []).append(table)
        else:
            unfinished.append((point, snapshot))
    if unfinished:
        points, states = zip(*unfinished, strict=True)
        outcome.rest = Task(points, task.measure, states, chosen)
    return outcome


def _integrate(
    batch: Batch, pacer: Pacer | AutoCorrection, seconds: float, control: Control, setup_s: float
) -> None:
    # A pause copies the state, so a large batch holds more output before it takes one.
    max_held = max(MIN_HELD_BYTES, 1000 * batch.slots)
    while True:
        counters = pacer.advance()
        control.step = batch.step
        stop = (
            batch.finished
            or control.pause
            or (isinstance(pacer, AutoCorrection) and pacer.notice)  # so that it is told now
            or batch.wall_s >= seconds
            or batch.recorder.held_bytes > max_held
            # Going on without the diverged points is worth it once set-up is a small share.
            or (counters["any_diverged"] and batch.wall_s > 5 * setup_s)
        )
        batch.drain(counters, everything=bool(stop))
        if stop:
            return
