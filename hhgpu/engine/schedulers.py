"""Who does the spike-spike correction: the kernel, or the host. The results are the same."""

import numpy as np
from numpy.typing import NDArray

from hhgpu.engine.batch import Batch
from hhgpu.engine.spike_ordering import SpikeOrdering
from hhgpu.kernels import records

MAX_NETWORKS = records.constant("records.h", "max_networks_in_a_team")
MAX_SLOTS = records.constant("records.h", "max_slots_in_a_team")


def block_teams(batch: Batch) -> NDArray[np.int64]:
    """The first network of each team, and the end. They share only once the device is full."""
    count = len(batch.points)
    share = min(MAX_NETWORKS, -(-count // batch.device.resident_teams))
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
        first = batch.runs if batch.device.backend == "cpu" else block_teams(batch)
        self._count, self._first = len(first) - 1, batch.device.upload(first)
        self._teams = records.record("Teams", first=self._first.address)

    def advance(self, last_step: int) -> None:
        batch = self.batch
        arguments = batch.record, self._teams, batch.step, last_step
        batch.device.launch("fused", batch.kind, self._count, *arguments)
        batch.step = last_step


class LockstepScheduler:
    """The host orders the spikes of the whole batch, in rounds (kernels/cpu/spike_ordering.h).

    A round is one copy of the orders, one launch and one synchronisation. The state stays on the
    device, and only the spikes that have changed come back.
    """

    def __init__(self, batch: Batch) -> None:
        self.batch, self._ordering = batch, SpikeOrdering(batch, block_teams(batch))
        self._saved = batch.device.allocate(batch.cell_bytes)
        self._round = records.record(
            "Round",
            saved=self._saved.address,
            reports=self._ordering.reports.address,
            progress=self._ordering.progress.address,
        )
        self._ordering.counters.write(batch.buffers["counters"].read())
        self._reports = int(self._ordering.counters.read()["reports"][0])

    def advance(self, last_step: int) -> None:
        batch, device, ordering = self.batch, self.batch.device, self._ordering
        counters, size = batch.buffers["counters"], records.dtype("Counters").itemsize
        ordering.begin(batch.step, last_step)
        while teams := ordering.plan():
            self._round["orders"] = ordering.orders.address
            device.launch("lockstep", batch.kind, teams, batch.record, self._round)
            device.copy(ordering.counters, counters, size)
            device.wait()
            device.traffic.bytes += records.dtype("Progress").itemsize * len(
                batch.points
            )  # at most
        before, self._reports = self._reports, int(ordering.counters.read()["reports"][0])
        device.traffic.bytes += ordering.report_bytes * (self._reports - before)
        batch.step = last_step


SCHEDULERS: dict[str, type[FusedScheduler | LockstepScheduler]] = {
    "kernel": FusedScheduler,
    "host": LockstepScheduler,
}
