"""Who does the spike-spike correction: the kernel, or the host. The results are the same."""

import numpy as np

from hhgpu.engine.batch import Batch
from hhgpu.kernels import records
from hhgpu.networks.model import constants_of


class FusedScheduler:
    """The kernel takes many steps in one launch (kernels/cpu/fused.h, kernels/cuda/kernels.cu)."""

    def __init__(self, batch: Batch) -> None:
        if batch.device.backend == "cpu" and len(set(map(constants_of, batch.points))) > 1:
            raise TypeError("the networks of a CPU tile must share their constants")
        self.batch = batch

    def advance(self, last_step: int) -> None:
        batch = self.batch
        batch.device.launch(
            "fused", batch.kind, len(batch.points), batch.record, batch.step, last_step
        )
        batch.step = last_step


class LockstepScheduler:
    """All networks take a trial step together, and the host corrects the whole batch in rounds.

    A round is one launch and one synchronisation. The state stays on the device: only candidate
    spikes come back, and only the chosen ones go out, through host memory that kernels can reach.
    """

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        device, spike = batch.device, records.dtype("Spike")
        self._starts = device.shared(len(batch.points) * batch.orbits + 1, np.dtype(np.int64))
        self._chosen = device.shared(batch.slots, spike)
        self._candidates = device.shared(batch.slots, spike)
        self._round = records.record(
            "Round",
            starts=self._starts.address,
            spikes=self._chosen.address,
            candidates=self._candidates.address,
        )

    def advance(self, last_step: int) -> None:
        batch = self.batch
        while batch.step < last_step:
            candidates = self._launch_round("trial", batch.slots)
            while candidates:
                candidates = self._launch_round("correct", self._choose_earliest(candidates))
            batch.step += 1
            if self._measurement_due():
                self._launch("measure", len(batch.points))

    def _measurement_due(self) -> bool:
        clock, step = self.batch.clock, self.batch.step
        every = clock["renormalise_every"], clock["trace_every"]
        return bool(
            self.batch.finished
            or (every[0] and (step - clock["transient_steps"]) % every[0] == 0)
            or (every[1] and step % every[1] == 0)
        )

    def _choose_earliest(self, count: int) -> int:
        """Order each orbit's earliest spike to be accepted. Returns the number of orbits."""
        candidates = self._candidates.read(count)
        orbit = self.batch.orbit_of_slot[candidates["slot"]]
        order = np.lexsort((candidates["slot"], candidates["time"], orbit))
        starts = np.flatnonzero(np.diff(orbit[order], prepend=-1, append=-1))
        # At order 2 no spike changes another, so all of them go out at once.
        if self.batch.points[0].order == 4:
            order, starts = order[starts[:-1]], np.arange(len(starts))
        self._chosen.write(candidates[order])
        self._starts.write(starts)
        return len(starts) - 1

    def _launch_round(self, kernel: str, tasks: int) -> int:
        """Returns the number of candidate spikes that the kernel left."""
        self._launch(kernel, tasks)
        before, reported = int(self._round["reported"]), int(self.batch.counters()["candidates"])
        self._round["reported"] = reported
        return reported - before

    def _launch(self, kernel: str, tasks: int) -> None:
        batch = self.batch
        batch.device.launch(kernel, batch.kind, tasks, batch.record, self._round, batch.step)


SCHEDULERS: dict[str, type[FusedScheduler | LockstepScheduler]] = {
    "kernel": FusedScheduler,
    "host": LockstepScheduler,
}
