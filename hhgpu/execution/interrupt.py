"""A signal is a request to save and stop. A second one stops at once."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# A queue warns with one of the first two, and a closed terminal sends the third.
WARNINGS = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGHUP)
# A signal to a whole job arrives twice if a script also passes it on.
ECHO_S = 0.1


class Interrupted(KeyboardInterrupt):
    """Raised by a run that had started. Finished points and checkpoints are on disk."""

    def __init__(self, all_saved: bool) -> None:
        super().__init__(all_saved)
        self.all_saved = all_saved

    def __str__(self) -> str:
        if self.all_saved:
            return "The work is saved"
        return "Running batches lose their work since the last checkpoint; the rest is saved"


class Interrupt:
    def __init__(self) -> None:
        self._since: float | None = None

    @property
    def requested(self) -> bool:
        return self._since is not None

    def request(self, number: int = 0, *_: object) -> None:
        if self._since is None:
            self._since = time.monotonic()
        elif number != signal.SIGHUP and time.monotonic() > self._since + ECHO_S:
            raise Interrupted(all_saved=False)  # safe anywhere, since every write is atomic

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Only the main thread can catch signals; in any other this does nothing."""
        main = threading.current_thread() is threading.main_thread()
        before = {n: signal.signal(n, self.request) for n in (stop_signals() if main else ())}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)


def stop_signals() -> list[signal.Signals]:
    """A warning that nohup ignores, or that the program handles itself, is left alone."""
    unhandled = (signal.SIG_DFL, signal.default_int_handler)
    return [
        signal.SIGINT,
        signal.SIGTERM,
        *(n for n in WARNINGS if signal.getsignal(n) in unhandled),
    ]
