"""Where and at what scale the figures' sweeps run."""

import hashlib
import json
import logging
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import hhgpu

T = TypeVar("T")

REGIMES = [0.02, 0.05, 0.08]


@dataclass(frozen=True)
class Lab:
    quick: bool
    folder: Path
    overwrite: bool
    placement: dict[str, Any]

    def scaled(self, paper: T, quick: T) -> T:
        return quick if self.quick else paper

    def couplings(self, paper: int, quick: int) -> dict[str, float]:
        return {"start": 0, "stop": 0.1, "num": self.scaled(paper, quick)}

    def run(self, keep: bool = False, **keys: Any) -> hhgpu.Result:
        """A sweep, by default without exponent. A kept one survives an interruption."""
        sweep = hhgpu.Sweep(**{"lyapunov": 0} | keys)
        digest = hashlib.blake2b(json.dumps(sweep.resolved()).encode(), digest_size=6).hexdigest()
        log = logging.getLogger("hhgpu")
        log.addFilter(_once)
        try:
            with warnings.catch_warnings():
                # The figures probe the methods' limits on purpose.
                warnings.simplefilter("ignore", hhgpu.AccuracyWarning)
                out = self.folder / digest if keep else None
                return hhgpu.run(sweep, out, overwrite=self.overwrite, **self.placement)
        finally:
            log.removeFilter(_once)


_said: set[str] = set()


def _once(record: logging.LogRecord) -> bool:
    """Every sweep names its back end, and a figure takes many sweeps."""
    new = record.getMessage() not in _said
    _said.add(record.getMessage())
    return new
