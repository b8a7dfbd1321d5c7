"""Given events and stimuli, as the tables that a batch's slots point into."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from hhgpu.quantities import NEVER
from hhgpu.sweep.keys import Point

# The table, and for each point the row at which each of its neurons starts.
Timetable = tuple[NDArray[np.float64], list[NDArray[np.int64]]]
_Part = tuple[NDArray[np.float64], NDArray[np.int64]]


def event_table(points: Sequence[Point]) -> Timetable:
    """Each neuron's event times followed by NEVER."""
    return _joined(points, "events", np.array([NEVER]), _events)


def stimulus_table(points: Sequence[Point]) -> Timetable:
    """Each neuron's rows of an edge's time and the current up to it, the last at NEVER."""
    return _joined(points, "stimulus", np.array([[NEVER, 0]]), _stimulus)


def _joined(
    points: Sequence[Point],
    key: str,
    nothing: NDArray[np.float64],
    part_of: Callable[[Point], _Part],
) -> Timetable:
    def numbering(point: Point) -> Hashable:
        """Names reach other indices in each network."""
        source = getattr(point, key)
        return source, point.neurons, source and source.names and id(source)

    parts, size = [nothing], len(nothing)
    starts: dict[Hashable, NDArray[np.int64]] = {}
    for point in points:
        if numbering(point) in starts:
            continue
        first = np.zeros(point.neurons, np.int64)
        if getattr(point, key):
            rows, first = part_of(point)
            first, size = first + size, size + len(rows)
            parts.append(rows)
        starts[numbering(point)] = first
    return np.concatenate(parts), [starts[numbering(point)] for point in points]


def _bounds(neuron: NDArray[np.int32], neurons: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each neuron's rows begin and end, before any is given a last row."""
    bounds = np.searchsorted(neuron, np.arange(neurons + 1))
    return bounds[:-1], bounds[1:]


def _events(point: Point) -> _Part:
    """An event at the very end belongs to the run that continues this one."""
    assert point.events
    starts, ends = _bounds(point.events.neuron, point.neurons)
    in_time = point.events.time_ms < point.end_ms
    times = np.insert(np.where(in_time, point.events.time_ms, NEVER), ends, NEVER)
    return times, starts + np.arange(point.neurons)


def _stimulus(point: Point) -> _Part:
    assert point.stimulus
    times, currents, neuron = point.stimulus.time_ms, point.stimulus.current, point.stimulus.neuron
    if neuron is None:
        return np.c_[np.r_[times, NEVER], np.r_[0, currents]], np.zeros(point.neurons, np.int64)
    starts, ends = _bounds(neuron, point.neurons)
    rows = np.c_[np.insert(times, ends, NEVER), np.insert(currents, starts, 0)]
    return rows, starts + np.arange(point.neurons)
