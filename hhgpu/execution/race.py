"""Time a sweep's own work on a GPU and on the CPU, for `--backend auto`. The work is discarded."""

import math
from collections.abc import Hashable, Sequence

from hhgpu.backends.cpu import CpuDevice
from hhgpu.backends.device import Device
from hhgpu.engine.batch import batch_key
from hhgpu.execution.plan import TILE_SLOTS, Capacity, plan, remaining_cost
from hhgpu.execution.task import Control, Task, advance
from hhgpu.execution.watchdog import is_too_large_to_fuse
from hhgpu.kernels.kind import Kind
from hhgpu.sweep.keys import Measure, Point

WARM_UP_S, TIMED_S = 0.2, 0.3
MAX_RACES = 4
WORTH_COMPILING_S = 20


def gpu_advantage(
    points: Sequence[Point],
    measure: Measure,
    gpus: Sequence[Device],
    threads: int,
    correction: str | None,
    free_bytes: int,
) -> float:
    """The sweep's time on the CPU over that on the GPUs, from its most costly kinds of batch."""
    tasks = plan(dict(enumerate(points)), measure, {}, lambda _: None, Capacity(True, free_bytes))
    alike: dict[Hashable, list[Task]] = {}
    for task in tasks:
        alike.setdefault(batch_key(task.points[0], measure), []).append(task)
    is_auto = (correction or gpus[0].default_correction) == "auto"
    first = "host" if is_auto else correction
    on_cpu, on_gpu, timed = 0.0, 0.0, []
    for group in list(alike.values())[:MAX_RACES]:
        cost = sum(remaining_cost(task, 0) for task in group)
        # The networks start at rest, where a step is cheaper than it is once they fire.
        warm = advance(group[0], gpus[0], first, WARM_UP_S, Control()).rest or group[0]
        tile = warm.subset(slice(None, None, _stride(warm)))
        on_cpu += cost * _seconds_a_cost(tile, CpuDevice(), None) / min(threads, len(points))
        share = cost / min(len(gpus), len(points))
        timed.append((warm, share, pace := _seconds_a_cost(warm, gpus[0], first)))
        on_gpu += share * pace
    if is_auto and WORTH_COMPILING_S < on_cpu < on_gpu:  # the fused kernel may yet win
        on_gpu = sum(share * min(pace, _fused(warm, gpus[0])) for warm, share, pace in timed)
    return on_cpu / on_gpu


def _fused(task: Task, gpu: Device) -> float:
    neurons = max(point.neurons for point in task.points)
    if gpu.has_watchdog and is_too_large_to_fuse(neurons, task.measure.lyapunov):
        return math.inf
    if gpu.prepare_fused(Kind.of(task.points[0], task.measure)).exception():
        return math.inf
    return _seconds_a_cost(task, gpu, "kernel")


def _stride(task: Task) -> int:
    return max(1, sum(point.neurons for point in task.points) // TILE_SLOTS)


def _seconds_a_cost(task: Task, device: Device, correction: str | None) -> float:
    outcome = advance(task, device, correction, TIMED_S, control := Control())
    unfinished_s = outcome.rest.wall_s if outcome.rest else 0
    spent_s = sum(row["wall_s"] for row in outcome.rows) + unfinished_s - task.wall_s
    return float(spent_s) / (remaining_cost(task, 0) - remaining_cost(task, control.step))
