"""Progress with the time left: a bar on a terminal, and plain lines in a log file."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

FIRST_LINE_S, LONGEST_SILENCE_S = 2.0, 120.0


class _Estimate:
    """Counts from the first report, which leaves compilation out."""

    def __init__(self) -> None:
        self._started: float | None = None

    @property
    def elapsed_s(self) -> float:
        self._started = self._started or time.monotonic()
        return time.monotonic() - self._started

    def text(self, fraction: float) -> str:
        elapsed_s = self.elapsed_s
        if fraction <= 0:
            return "0% done"
        left_s = min(elapsed_s * max(0, 1 - fraction) / fraction, 1e12)
        return f"{fraction:.0%} done, {timedelta(seconds=round(left_s))} left"


@contextmanager
def shown_progress() -> Iterator[Callable[[float], None]]:
    estimate = _Estimate()
    if not sys.stderr.isatty():
        due_s = FIRST_LINE_S

        def log_line(fraction: float) -> None:
            nonlocal due_s
            if estimate.elapsed_s > due_s:
                due_s += min(due_s, LONGEST_SILENCE_S)
                print(estimate.text(fraction), file=sys.stderr, flush=True)

        yield log_line
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress

    console = Console(stderr=True, soft_wrap=True)
    with Progress(BarColumn(), "{task.description}", console=console, transient=True) as bar:
        task = bar.add_task("starting", total=1)

        def show_activity(record: logging.LogRecord) -> bool:
            if activity := getattr(record, "activity", None):
                bar.update(task, description=activity)
            return not activity

        log = logging.getLogger("hhgpu")
        log.addFilter(show_activity)
        try:
            yield lambda done: bar.update(task, completed=done, description=estimate.text(done))
        finally:
            log.removeFilter(show_activity)
