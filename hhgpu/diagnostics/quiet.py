"""Runs that a command makes on its own account, whose log and warnings are not the user's."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from hhgpu.errors import AccuracyWarning


@contextmanager
def quietly() -> Iterator[None]:
    log = logging.getLogger("hhgpu")
    level = log.level
    log.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            yield
    finally:
        log.setLevel(level)
