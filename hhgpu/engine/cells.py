"""The slots of a batch on the host, in the grouped layout of kernels/core/batch.h."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hhgpu.engine.snapshot import slot_type
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.records import GROUP_SIZE, NEVER
from hhgpu.kernels.rows import Rows
from hhgpu.models.model import gates_of
from hhgpu.sweep.keys import Point

CACHE_LINE = 64
PLAIN = Rows()


class Cells:
    """`places` are the slots that are in use, if not all are. The others hold zeros."""

    def __init__(
        self,
        slots: int,
        memory: NDArray[np.float64] | None = None,
        places: NDArray[np.int64] | None = None,
        rows: Rows = PLAIN,
    ) -> None:
        self.rows = rows
        self.places, self.slots = places, slots if places is None else len(places)
        self._used = slice(slots) if places is None else places
        shape = (-(-slots // GROUP_SIZE), rows.count, GROUP_SIZE)
        if memory is None:
            size = int(np.prod(shape))
            padded = np.zeros(size + CACHE_LINE // 8)
            memory = padded[-padded.ctypes.data % CACHE_LINE // 8 :][:size]
        self.memory = memory
        self._grouped = memory.reshape(shape)

    def get(self, name: str | int, step: int = 0) -> NDArray[np.float64]:
        return self._row(name, step).reshape(-1)[self._used]

    def set(self, name: str | int, values: ArrayLike, step: int = 0) -> None:
        row = self._row(name, step)
        flat = np.zeros(row.size)
        flat[self._used] = values
        row[:] = flat.reshape(row.shape)

    def state(self, step: int) -> NDArray[Any]:
        carried = self.rows.carried(step)
        state = np.empty(self.slots, slot_type(self.rows.membrane, len(carried)))
        for name in state.dtype.names or ():
            if name != "carried":
                state[name] = self.get(name, step)
        for i, row in enumerate(carried):
            state["carried"][:, i] = self.get(row)
        return state

    def set_state(self, state: NDArray[Any], step: int) -> None:
        for name in state.dtype.names or ():
            if name != "carried":
                self.set(name, state[name], step)
                continue
            for i, row in enumerate(self.rows.carried(step)):
                self.set(row, state["carried"][:, i])

    def find_next_events(self, events: NDArray[np.float64], step: int) -> None:
        position = self.get("first_event") + self.get("event_count", step)
        self.set("event_ms", events[position.astype(np.int64)], step)

    def _row(self, name: str | int, step: int) -> NDArray[np.float64]:
        return self._grouped[:, self.rows.of(name, step) if isinstance(name, str) else name]


def make_cells(
    points: Sequence[Point],
    orbits: int,
    first_slot: NDArray[np.int64] | None = None,
    rows: Rows = PLAIN,
) -> tuple[Cells, NDArray[np.float64]]:
    """Cells with all that never changes, and the table of events that they point into."""
    orbit_sizes = np.repeat([point.neurons for point in points], orbits)
    cells = Cells(int(orbit_sizes.sum()), rows=rows)
    if first_slot is not None and first_slot[-1] > cells.slots:
        sizes = orbit_sizes[::orbits] * orbits
        gaps = np.repeat(first_slot[:-1] - (np.cumsum(sizes) - sizes), sizes)
        cells = Cells(int(first_slot[-1]), places=np.arange(cells.slots) + gaps, rows=rows)

    def by_slot(values: ArrayLike) -> NDArray[Any]:
        return np.repeat(values, [point.neurons * orbits for point in points])

    rates = [point.poisson_rate_hz for point in points]
    keys = np.array([point.random_key(point.seed) for point in points], np.uint64)
    orbit = np.repeat(np.arange(len(orbit_sizes)), orbit_sizes)
    neuron = np.arange(cells.slots) - (np.cumsum(orbit_sizes) - orbit_sizes)[orbit]
    events, first_events = _event_table(points)
    cells.set("spike", NEVER)
    cells.set("current", by_slot([point.current for point in points]))
    cells.set("input_strength", by_slot([point.input_strength for point in points]))
    cells.set("poisson_interval", by_slot([1000 / r if r > 1e-200 else NEVER for r in rates]))
    cells.set("key", by_slot(keys).view(np.float64))
    cells.set("orbit", orbit)
    cells.set("neuron", neuron)
    cells.set("first_event", np.concatenate([np.tile(first, orbits) for first in first_events]))
    return cells, events


def starting_state(point: Point, orbits: int) -> NDArray[Any]:
    """Without an initial state, the kernel `start` sets the gates."""
    membrane = Rows(Kind.of(point)).membrane
    state = np.zeros(point.neurons, slot_type(membrane))
    state["v"] = point.starting_voltage
    rows = dict(zip(gates_of(point.model), membrane[1:], strict=True), stiff_left_ms="stiff_end")
    for name, values in point.initial_state.values.items() if point.initial_state else ():
        state[rows.get(name, name)] = values
    return np.tile(state, orbits)


def _event_table(points: Sequence[Point]) -> tuple[NDArray[np.float64], list[NDArray[np.int64]]]:
    """Each neuron's event times followed by NEVER, and where each point's neurons start in it.

    An event at the very end belongs to the run that continues this one.
    """
    parts = [np.array([NEVER])]
    size = 1
    starts: dict[Any, NDArray[np.int64]] = {}
    for point in points:
        if _numbering(point) in starts:
            continue
        first = np.zeros(point.neurons, np.int64)
        if events := point.events:
            neurons = np.arange(point.neurons)
            first = size + np.searchsorted(events.neuron, neurons) + neurons
            ends = np.searchsorted(events.neuron, neurons, side="right")
            in_time = events.time_ms < point.transient_ms + point.duration_ms
            parts.append(np.insert(np.where(in_time, events.time_ms, NEVER), ends, NEVER))
            size += len(parts[-1])
        starts[_numbering(point)] = first
    return np.concatenate(parts), [starts[_numbering(point)] for point in points]


def _numbering(point: Point) -> Hashable:
    """Events by name reach other indices in each graph."""
    return point.events, point.neurons, point.events and point.events.names and point.edges
