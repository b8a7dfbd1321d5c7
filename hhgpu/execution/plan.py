"""Divide points into batches."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from hhgpu.engine.batch import batch_key
from hhgpu.engine.places import cpu_share
from hhgpu.engine.snapshot import Snapshot
from hhgpu.execution.task import Task
from hhgpu.kernels.kind import Kind
from hhgpu.networks.graph import graph_key
from hhgpu.networks.library import library_key
from hhgpu.networks.model import constants_of
from hhgpu.sweep import limits
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.steps import total_steps

# A CPU tile is large enough to fill vectors in the correction, and small enough for the L2 cache.
TILE_SLOTS, TILE_POINTS = 2400, 512
GPU_SLOTS, GPU_POINTS = 2**20, 2**13


@dataclass(frozen=True)
class Capacity:
    """What one worker can take."""

    gpu: bool
    free_bytes: int

    @property
    def usable_bytes(self) -> float:
        return 0.7 * self.free_bytes


def step_cost(points: Sequence[Point]) -> float:
    return TRAITS[points[0].method].step_cost * sum(point.neurons for point in points)


def remaining_cost(task: Task, step: int) -> float:
    return step_cost(task.points) * (total_steps(task.points[0]) - max(step, task.step))


def plan(
    points: dict[int, Point],
    measure: Measure,
    snapshots: dict[int, Snapshot],
    history_of: Callable[[int], Hashable],
    capacity: Capacity,
) -> list[Task]:
    """Batches for the points, by id; the most costly come first."""
    groups: dict[Hashable, list[int]] = {}
    for identity, point in points.items():
        key = batch_key(point, measure), history_of(identity)
        groups.setdefault(key, []).append(identity)

    tasks = []
    for ids in groups.values():
        if not capacity.gpu:  # only networks with equal constants can share a vector
            rank: dict[Hashable, int] = {}
            if Kind.of(points[ids[0]]).coupled:  # and only those of one graph a pass over it
                ids.sort(key=lambda i: rank.setdefault(graph_key(points[i]), len(rank)))
            ids.sort(key=lambda i: rank.setdefault(constants_of(points[i]), len(rank)))
        states = [snapshots[identity] for identity in ids] if ids[0] in snapshots else None
        whole = Task([points[identity] for identity in ids], measure, states)
        tasks += [whole.subset(part) for part in _cuts(whole.points, measure, capacity)]
    return sorted(tasks, key=lambda task: -remaining_cost(task, 0))


def _cuts(points: Sequence[Point], measure: Measure, capacity: Capacity) -> list[slice]:
    max_slots, max_points = (GPU_SLOTS, GPU_POINTS) if capacity.gpu else (TILE_SLOTS, TILE_POINTS)
    orbits = 1 + measure.lyapunov
    # Even batches, so that the last is not a small remainder.
    all_slots = orbits * sum(point.neurons for point in points)
    batches = math.ceil(max(all_slots / max_slots, len(points) / max_points))
    # Coupled networks share their vectors, in teams of a certain size.
    team = cpu_share(points) if Kind.of(points[0]).coupled and not capacity.gpu else 1

    cuts, first, slots, size = [], 0, 0, 0
    shared: dict[Hashable, int] = {}
    for i, point in enumerate(points):
        full = slots >= all_slots / batches or i - first >= max_points
        full &= (i - first) % team == 0
        if i > first and (
            full or size + limits.memory_bytes(point, measure) > capacity.usable_bytes
        ):
            cuts.append(slice(first, i))
            first, slots, size, shared = i, 0, 0, {}
        needs = {graph_key(point): limits.graph_bytes(point)}
        if point.method == "library":
            needs[library_key(point)] = limits.LIBRARY_BYTES
        size += limits.state_bytes(point, measure)
        size += sum(need for key, need in needs.items() if key not in shared)
        slots += orbits * point.neurons
        shared |= needs
    return [*cuts, slice(first, len(points))]
