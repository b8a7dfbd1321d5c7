"""Dask workers as a pool. Tasks carry their input and output, so no files are shared."""

import logging
from concurrent.futures import Future
from functools import cache
from typing import Any

import hhgpu
from hhgpu.backends.choose import choose_devices
from hhgpu.backends.device import Device
from hhgpu.engine.native import Kind
from hhgpu.engine.task import Control, Outcome, Task, advance
from hhgpu.errors import InputError, SetupError
from hhgpu.execution.plan import Capacity
from hhgpu.execution.pool import check_memory

log = logging.getLogger("hhgpu")

CONNECT_S, FIRST_WORKER_S = 10, 30
# A task on a worker reports no progress and cannot be paused, so it comes back sooner.
MOST_TASK_S = 15.0


class ClusterPool:
    can_pause = False

    def __init__(
        self,
        scheduler: Any,
        backend: str,
        kinds: frozenset[Kind],
        correction: str | None,
        seconds: float,
        largest_bytes: int,
    ) -> None:
        self._own_client = isinstance(scheduler, str)
        self._client = _connect(scheduler)
        self._settings = backend, kinds, correction, min(seconds, MOST_TASK_S)
        try:
            self.capacity = self._survey(backend, kinds)
            check_memory(largest_bytes, self.capacity.free_bytes, "a worker thread")
        except BaseException:
            self._close_client()
            raise
        self._executor = self._client.get_executor(pure=False)

    def workers(self) -> int:
        """Asked again and again, since workers come and go."""
        threads = self._reach(self._client.nthreads)
        return max(1, len(threads) if self.capacity.gpu else sum(threads.values()))

    def submit(self, task: Task, control: Control) -> Future[Outcome]:
        job = _on_worker, task, hhgpu.__version__, *self._settings
        future: Future[Outcome] = self._reach(self._executor.submit, *job)
        return future

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._close_client()

    def _close_client(self) -> None:
        if self._own_client:
            self._client.close()

    def _reach(self, call: Any, *arguments: Any) -> Any:
        try:
            return call(*arguments)
        except (OSError, RuntimeError) as error:
            raise SetupError(
                f"the Dask scheduler was lost ({error}); start it again and repeat the command"
            ) from None

    def _survey(self, backend: str, kinds: frozenset[Kind]) -> Capacity:
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_S)
        except TimeoutError:
            raise SetupError(
                f"no worker joined the Dask scheduler in {FIRST_WORKER_S} s; start one first"
            ) from None

        # Nested, so that it travels by value to a worker with another hhgpu or none.
        def installed_version() -> str:
            try:
                return str(__import__("hhgpu").__version__)
            except ImportError:
                return "not installed"

        for worker, version in self._client.run(installed_version).items():
            _check_version(f"the worker {worker}", version, hhgpu.__version__)
        found = self._client.run(_describe_worker, backend, kinds)
        log.info("Back end: Dask, %d workers", len(found))
        for description in sorted({description for _, description in found.values()}):
            log.info("  %s", description)
        capacities = [capacity for capacity, _ in found.values()]
        gpu = all(capacity.gpu for capacity in capacities)
        if gpu:  # a CPU worker that joins later could not run a GPU's batch
            self._settings = ("cuda", *self._settings[1:])
        return Capacity(gpu, min(capacity.free_bytes for capacity in capacities))


def _connect(scheduler: Any) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SetupError("a scheduler needs Dask; run `pip install '.[dask]'`") from None
    if isinstance(scheduler, Client):
        return scheduler
    if not isinstance(scheduler, str):
        raise InputError(f"scheduler must be an address or a distributed.Client, not {scheduler!r}")
    try:
        return Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SetupError(
            f"no Dask scheduler answers at {scheduler} ({error}); check the address, which "
            "`dask scheduler` prints as tcp://HOST:PORT"
        ) from None


def _check_version(who: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise SetupError(
            f"{who} has another hhgpu version ({theirs}) than this process ({ours}), so its "
            "results could differ; install the same version on every worker"
        )


@cache
def _worker_device(backend: str, kinds: frozenset[Kind]) -> tuple[Device, str]:
    devices, description = choose_devices(backend, kinds, threads=1, numbers=None)
    return devices[0], description


def _describe_worker(
    backend: str, kinds: frozenset[Kind], dask_worker: Any
) -> tuple[Capacity, str]:
    device, description = _worker_device(backend, kinds)
    free = min(device.free_bytes(), dask_worker.memory_manager.memory_limit or 2**62)
    return Capacity(device.backend == "cuda", free // dask_worker.state.nthreads), description


def _on_worker(
    task: Task,
    version: str,
    backend: str,
    kinds: frozenset[Kind],
    correction: str | None,
    seconds: float,
) -> Outcome:
    _check_version("a worker that joined later", hhgpu.__version__, version)
    return advance(task, _worker_device(backend, kinds)[0], correction, seconds, Control())
