"""Workers that run tasks: this machine's cores or GPUs."""

import itertools
import queue
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Protocol

from hhgpu.backends.allowance import free_host_bytes
from hhgpu.backends.device import Device
from hhgpu.backends.threads import in_background
from hhgpu.errors import SetupError, in_bytes
from hhgpu.execution.plan import Capacity
from hhgpu.execution.task import Control, Outcome, Task, advance


class Pool(Protocol):
    capacity: Capacity
    can_pause: bool  # whether a running task sees its Control
    backlog: int  # how many tasks may wait in the pool's own queue

    def workers(self) -> int: ...

    def submit(self, task: Task, control: Control) -> Future[Outcome]: ...

    def close(self) -> None: ...


def check_memory(needed: int, free: int, where: str, advice: str = "") -> None:
    if needed > free:
        raise SetupError(
            f"the largest point needs about {in_bytes(needed)}, but {where} has {in_bytes(free)} "
            f"free; {advice or 'lower neurons, delay_ms, lyapunov or the number of synapses'}, or "
            "use a larger machine"
        )


class LocalPool:
    """One thread for each device. The kernels run without Python's lock.

    A GPU takes a second batch beside the first, since a small one leaves it mostly idle. That is
    backlog and no worker, so no batch is split for it.
    """

    can_pause = True

    def __init__(
        self, devices: Sequence[Device], correction: str | None, seconds: float, largest_bytes: int
    ) -> None:
        host_free, gpu = free_host_bytes(), devices[0].backend == "cuda"
        check_memory(largest_bytes, host_free, "this machine")
        devices = devices[: host_free // largest_bytes]
        free = host_free // len(devices)
        if gpu:
            device_free = min(device.free_bytes() for device in devices)
            check_memory(largest_bytes, device_free, "the GPU")
            free = min(free, device_free)
        streams = [devices]
        if gpu and 2 * largest_bytes <= free:
            streams.append([device.sibling() for device in devices])
        self.capacity = Capacity(gpu, free // len(streams))
        self.backlog = len(devices) * (len(streams) - 1)
        self._correction, self._seconds, self._workers = correction, seconds, len(devices)
        self._idle: queue.PriorityQueue[tuple[int, Device]] = queue.PriorityQueue()
        for entry in enumerate(itertools.chain(*streams)):
            self._idle.put(entry)

    def workers(self) -> int:
        return self._workers

    def submit(self, task: Task, control: Control) -> Future[Outcome]:
        def work() -> Outcome:
            rank, device = self._idle.get()
            try:
                return advance(task, device, self._correction, self._seconds, control)
            finally:
                self._idle.put((rank, device))

        return in_background(work)

    def close(self) -> None:
        """Nothing outlives the tasks."""
