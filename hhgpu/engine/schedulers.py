"""Who does the spike-spike correction: the kernel, or the host. The results are the same."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import waiting_on_failure
from hhgpu.backends.threads import in_threads
from hhgpu.engine.batch import Batch
from hhgpu.engine.phases import PhaseScheduler
from hhgpu.engine.places import MAX_SLOTS
from hhgpu.engine.spike_ordering import SpikeOrdering
from hhgpu.kernels import records

MAX_NETWORKS = records.constant("records.h", "max_networks_in_a_team")
# With fewer slots or more threads, a round would be mostly Python, which has one lock.
SLOTS_A_THREAD, MAX_THREADS = 10_000, 16


def networks_in_a_block(networks: int, slots: int, resident_teams: int) -> int:
    """Of equal networks with so many slots. They share only once the device is full."""
    return max(1, min(MAX_NETWORKS, MAX_SLOTS // slots, -(-networks // resident_teams)))


def block_teams(batch: Batch) -> NDArray[np.int64]:
    """The first network of each team, and the end."""
    count = len(batch.points)
    share = networks_in_a_block(count, 1, batch.device.resident_teams)
    starts, first_slot, runs = [0], batch.first_slot.tolist(), set(batch.runs.tolist())
    for i in range(1, count):
        first = starts[-1]
        if i - first == share or first_slot[i + 1] - first_slot[first] > MAX_SLOTS or i in runs:
            starts.append(i)
    return np.array([*starts, count])


class FusedScheduler:
    """The kernel takes many steps in one launch (kernels/cpu/fused.h, kernels/cuda/fused.h)."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        first = (
            batch.runs if batch.device.backend == "cpu" or batch.coupling else block_teams(batch)
        )
        self._count, self._first = len(first) - 1, batch.device.upload(first)
        self._teams = records.record("Teams", first=self._first.address)

    def advance(self, last_step: int) -> None:
        batch = self.batch
        arguments = batch.record, self._teams, batch.step, last_step
        batch.device.launch("fused", batch.kind, self._count, *arguments)
        batch.step = last_step


class LockstepScheduler:
    """The host orders the spikes, in rounds (kernels/cpu/spike_ordering.h).

    A round is one copy of the orders, one launch and one synchronisation. The state stays on the
    device, and only the spikes that have changed come back. The teams are dealt out to parts, each
    with its own stream and rounds, so that the device works on one while the host serves another.
    """

    def __init__(self, batch: Batch) -> None:
        self.batch, device, first = batch, batch.device, block_teams(batch)
        teams = np.column_stack([first[:-1], first[1:]])
        self._threads = min(device.host_threads, max(1, batch.slots // SLOTS_A_THREAD), MAX_THREADS)
        count = min(len(teams), max(self._threads, device.streams))
        self._saved = device.allocate(batch.cell_bytes)
        self._progress = device.shared(len(batch.points), records.dtype("Progress"))
        shared = {"saved": self._saved.address, "progress": self._progress.address}
        self._parts = [
            SpikeOrdering(batch, teams[i::count], device.stream(i), shared) for i in range(count)
        ]

    def advance(self, last_step: int) -> None:
        if len(self._parts) > 1:
            self.batch.device.wait()  # the other streams do not wait for this one
        count = min(self._threads, len(self._parts))
        in_threads([partial(_take_rounds, self._parts[i::count], last_step) for i in range(count)])
        self.batch.step = last_step


def _take_rounds(parts: list[SpikeOrdering], last_step: int) -> None:
    with parts[0].device.in_use(), waiting_on_failure([part.device for part in parts]):
        for part in parts:
            part.begin(last_step)
        running = deque(part for part in parts if part.launch_round())
        while running:
            (part := running.popleft()).device.wait()
            if part.launch_round():
                running.append(part)


def _by_host(batch: Batch) -> LockstepScheduler | PhaseScheduler:
    return PhaseScheduler(batch) if batch.coupling else LockstepScheduler(batch)


SCHEDULERS: dict[str, Callable[[Batch], FusedScheduler | LockstepScheduler | PhaseScheduler]] = {
    "kernel": FusedScheduler,
    "host": _by_host,
}
