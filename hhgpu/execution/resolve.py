"""All that a run needs of its sweep. Nothing further down goes back to the Sweep."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hhgpu.errors import InputError
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.notes import drive
from hhgpu.sweep.sweep import Sweep


@dataclass(frozen=True)
class ResolvedSweep:
    measure: Measure
    trace_samples: int
    manifest: dict[str, Any]  # as the folder stores it
    inputs: dict[str, tuple[Any, ...]]  # the values of each key that has a file or an object
    drive: str  # in words
    # By id. They are listed on demand, so that a hopeless job is refused before a million are.
    list_points: Callable[[], dict[int, Point]]

    @classmethod
    def of(cls, sweep: Sweep) -> "ResolvedSweep":
        """Its steps must have been measured."""

        def list_points() -> dict[int, Point]:
            points = {point.id: point for point in sweep}
            if len(points) < len(sweep):
                raise InputError(
                    "two points of this sweep have the same id by chance; change the seed"
                )
            return points

        inputs = {key: sweep.axes[key] for key, _ in sweep.sources}
        samples = sweep.trace_samples()
        return cls(sweep.measure, samples, sweep.resolved(), inputs, drive(sweep), list_points)
