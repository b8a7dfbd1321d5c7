"""Dask workers as a pool. Tasks carry their input and output, so no files are shared."""

import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from functools import cache, partial
from typing import Any

import hhgpu
from hhgpu.backends.choose import choose_devices
from hhgpu.backends.device import Device
from hhgpu.errors import InputError, SetupError, missing_extra
from hhgpu.execution.plan import Capacity
from hhgpu.execution.pool import check_memory
from hhgpu.execution.shipping import packed, sources_of, unpacked
from hhgpu.execution.task import Control, Outcome, Task, advance
from hhgpu.inputs.source import Source
from hhgpu.kernels.kind import Kind

log = logging.getLogger("hhgpu")

CONNECT_S, CLOSE_S, COUNT_EVERY_S, REMIND_S = 10, 1.0, 0.5, 60
# A task on a worker reports no progress and cannot be paused, so it comes back sooner.
MAX_TASK_S = 15.0
# An adaptive cluster grows with the tasks that wait in its scheduler. So all are sent, up to a
# bound, and a few more are made than there are threads.
MAX_BACKLOG, SPARE_CPU_TASKS = 1000, 7
NOT_INSTALLED = "not installed"


class ClusterPool:
    """Once it is open, no call waits for the scheduler, so a frozen one cannot hold up a signal."""

    can_pause = False
    backlog = MAX_BACKLOG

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
        self._settings = backend, kinds, correction, min(seconds, MAX_TASK_S)
        self._closed, self._lost = threading.Event(), ""
        self._shipped: dict[int, tuple[Source, Any]] = {}
        self._sent: set[Any] = set()
        try:
            self.capacity = self._reach(self._survey, backend, kinds)
            check_memory(largest_bytes, self.capacity.free_bytes, "a worker thread")
            self._threads = self._reach(self._client.nthreads)
        except BaseException:
            self.close()
            raise
        threading.Thread(target=self._keep_counting, name="hhgpu-dask", daemon=True).start()

    def workers(self) -> int:
        if self._lost:
            raise _scheduler_lost(self._lost)
        if self.capacity.gpu:  # which is slower on smaller batches
            return len(self._threads) + 1
        threads = int(sum(self._threads.values()))
        return threads + max(threads, SPARE_CPU_TASKS)

    def submit(self, task: Task, control: Control) -> Future[Outcome]:
        sources = sources_of(task)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shipped = [self._reach(self._ship, source) for source in sources]
            job = _on_worker, packed(task, sources), hhgpu.__version__, *self._settings, *shipped
            # A batch that has begun goes first, so that few are under way at a time.
            submit = partial(self._client.submit, pure=False, priority=int(task.step > 0))
            sent = self._reach(submit, *job)
        self._sent.add(sent)
        future: Future[Outcome] = Future()

        def unpack(done: Any) -> None:
            try:
                future.set_result(unpacked(done.result(), sources))
            except (CancelledError, Exception) as error:
                future.set_exception(error)
            self._sent.discard(done)

        sent.add_done_callback(unpack)
        return future

    def close(self) -> None:
        def close() -> None:
            with suppress(Exception):  # nothing depends on it, and the scheduler may be gone
                self._client.cancel(list(self._sent))
            if self._own_client:
                self._client.close()

        self._closed.set()
        self._shipped.clear()
        closing = threading.Thread(target=close, name="hhgpu-dask", daemon=True)
        closing.start()
        closing.join(CLOSE_S)

    def _ship(self, source: Source) -> Any:
        """Unlike scattered data, a task's result is made again if its workers die."""
        if id(source) not in self._shipped:
            copy = self._client.submit(pickle.loads, pickle.dumps(source), pure=False, priority=2)
            self._shipped[id(source)] = source, copy
        return self._shipped[id(source)][1]

    def _keep_counting(self) -> None:
        """Workers come and go."""
        while not self._closed.wait(COUNT_EVERY_S):
            try:
                before, self._threads = self._threads, self._client.nthreads()
            except (CancelledError, Exception) as error:
                self._lost = str(error) or type(error).__name__
                return
            if before and not self._threads and not self._closed.is_set():
                log.info(_WAITING)

    def _reach(self, call: Any, *arguments: Any) -> Any:
        try:
            return call(*arguments)
        except SetupError:
            raise
        except (OSError, RuntimeError, CancelledError) as error:
            raise _scheduler_lost(error) from None

    def _survey(self, backend: str, kinds: frozenset[Kind]) -> Capacity:
        probe = _version_probe()
        if self._client.run_on_scheduler(probe) == NOT_INSTALLED:
            raise SetupError(
                "the Dask scheduler cannot import hhgpu, which it needs to pass tasks on; "
                "install hhgpu in its environment too"
            )
        found: list[tuple[Capacity, str]] = []
        while not found:
            self._demand = self._wait_for_a_worker(probe)
            for worker, version in self._client.run(probe).items():
                _check_version(f"the worker {worker}", version, hhgpu.__version__)
            found = self._describe_workers(backend, kinds)
        log.info("Back end: Dask, %d workers", len(found))
        for description in sorted({description for _, description in found}):
            log.info("  %s", description)
        capacities = [capacity for capacity, _ in found]
        gpu = all(capacity.gpu for capacity in capacities)
        if gpu:  # a CPU worker that joins later could not run a GPU's batch
            self._settings = ("cuda", *self._settings[1:])
        return Capacity(gpu, min(capacity.free_bytes for capacity in capacities))

    def _describe_workers(self, backend: str, kinds: frozenset[Kind]) -> list[tuple[Capacity, str]]:
        """In tasks, since a worker that compiled on its event loop would be taken for dead."""
        submit = partial(self._client.submit, pure=False, priority=3, allow_other_workers=True)
        sent = [
            submit(_describe_worker, backend, kinds, workers=[w]) for w in self._client.nthreads()
        ]
        return list(self._client.gather(sent))

    def _wait_for_a_worker(self, probe: Callable[[], str]) -> Any:
        """Returns a task. An adaptive cluster starts a worker for it, and keeps that one."""
        demand, due = self._client.submit(probe, pure=False), 0.0
        while not self._client.nthreads():
            if time.monotonic() > due:
                log.warning(_WAITING)
                due = time.monotonic() + REMIND_S
            time.sleep(COUNT_EVERY_S)
        return demand


_WAITING = "Waiting for a Dask worker; one that is in a queue can take a while"


def _scheduler_lost(cause: object) -> SetupError:
    return SetupError(
        f"the Dask scheduler was lost ({cause}); start it again and repeat the command"
    )


def _version_probe() -> Callable[[], str]:
    # Nested, so that it travels by value to a process with another hhgpu or none.
    def installed_version(missing: str = NOT_INSTALLED) -> str:
        try:
            return str(__import__("hhgpu").__version__)
        except (ImportError, AttributeError):
            return missing

    return installed_version


def _connect(scheduler: Any) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("a scheduler", "Dask", "dask") from None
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


_of_this_thread = threading.local()


@cache
def _worker_device(backend: str, kinds: frozenset[Kind]) -> tuple[Device, str]:
    devices, description = choose_devices(backend, kinds, threads=1, numbers=None)
    return devices[0], description


def _describe_worker(backend: str, kinds: frozenset[Kind]) -> tuple[Capacity, str]:
    from distributed import get_worker

    dask_worker = get_worker()
    device, description = _worker_device(backend, kinds)
    free = min(device.free_bytes(), dask_worker.memory_manager.memory_limit or 2**62)
    return Capacity(device.backend == "cuda", free // dask_worker.state.nthreads), description


def _on_worker(
    task: bytes,
    version: str,
    backend: str,
    kinds: frozenset[Kind],
    correction: str | None,
    seconds: float,
    *sources: Source,
) -> bytes:
    _check_version("a worker that joined later", hhgpu.__version__, version)
    if (backend, kinds) not in (own := vars(_of_this_thread).setdefault("devices", {})):
        own[backend, kinds] = _worker_device(backend, kinds)[0].sibling()
    device = own[backend, kinds]
    return packed(advance(unpacked(task, sources), device, correction, seconds, Control()), sources)
