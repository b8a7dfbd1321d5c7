"""Ctrl-C and SIGTERM as a request to save and stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# How long running batches get to pause and be saved. A later exit would look like a hang.
GRACE_S = 1.2


class Interrupt:
    def __init__(self) -> None:
        self._deadline: float | None = None

    @property
    def requested(self) -> bool:
        return self._deadline is not None

    def request(self, *_: object) -> None:
        self._deadline = self._deadline or time.monotonic() + GRACE_S

    def check_deadline(self) -> None:
        if self._deadline and time.monotonic() > self._deadline:
            raise KeyboardInterrupt

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Only the main thread can catch signals; in any other this does nothing."""
        main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
        before = {number: signal.signal(number, self.request) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
