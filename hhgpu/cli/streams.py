"""Output that cannot harm: no control characters, and no error that would end a run."""

import logging
import os
import sys
import warnings
from contextlib import suppress
from typing import Any, TextIO, cast

from hhgpu.errors import AccuracyWarning, printable


def say(text: object = "", error: bool = False) -> None:
    lines = "\n".join(map(printable, str(text).split("\n")))
    print(lines, file=sys.stderr if error else sys.stdout, flush=True)


class _ToStderr(logging.Handler):
    """Looks sys.stderr up for each line, since a progress bar redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        if not hasattr(record, "in_summary"):
            say(record.getMessage(), error=True)


def show_log_and_warnings() -> None:
    log = logging.getLogger("hhgpu")
    log.handlers, log.propagate = [_ToStderr()], False
    log.setLevel(logging.INFO)
    warnings.simplefilter("always", AccuracyWarning)
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", error=True)


class _Forgiving:
    """A closed pipe or a full disk loses the lines, and not the work that they report."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()


def forgive_failed_output() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or open(os.devnull, "w")  # noqa: SIM115
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
        setattr(sys, name, cast(TextIO, _Forgiving(stream)))
