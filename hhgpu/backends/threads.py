"""Daemon threads, which let an interrupted run exit in the middle of a long step."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")


def in_background(job: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def work() -> None:
        try:
            future.set_result(job())
        except MemoryError as error:  # its traceback would keep a batch's memory from the retry
            future.set_exception(MemoryError(str(error)))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, name="hhgpu", daemon=True).start()
    return future


def in_threads(jobs: Sequence[Callable[[], None]]) -> None:
    """The first runs in this thread. All have ended when it returns or raises."""
    others = [in_background(job) for job in jobs[1:]]
    try:
        jobs[0]()
    finally:
        wait(others)
    for future in others:
        future.result()
