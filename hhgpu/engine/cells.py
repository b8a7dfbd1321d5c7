"""The slots of a batch on the host, in the grouped layout of kernels/core/batch.h."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hhgpu.engine.layout import final_columns, rows_of
from hhgpu.engine.snapshot import slot_type
from hhgpu.engine.timetables import event_table, stimulus_table
from hhgpu.kernels.records import GROUP_SIZE
from hhgpu.kernels.rows import Rows
from hhgpu.networks.neurons import currents_of, noise_rows, of_each, starting_voltages
from hhgpu.quantities import NEVER, QUEUE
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
        self.rows, self.stimulus = rows, np.zeros(0)
        self.places, self.slots = places, slots if places is None else len(places)
        self._used = slice(slots) if places is None else places
        shape = (-(-slots // GROUP_SIZE), rows.count, GROUP_SIZE)
        if memory is None:
            memory = _aligned_zeros(int(np.prod(shape)))
        self.memory = memory
        self._grouped = memory.reshape(shape)

    def copy_of_memory(self) -> NDArray[np.float64]:
        copy = _aligned_zeros(self.memory.size)
        copy[:] = self.memory
        return copy

    def get(self, name: str | int, step: int = 0) -> NDArray[np.float64]:
        return self._row(name, step).reshape(-1)[self._used].astype(np.float64, copy=False)

    def set(self, name: str | int, values: ArrayLike, step: int = 0) -> None:
        row = self._row(name, step)
        flat = np.zeros(row.size)
        flat[self._used] = values
        with np.errstate(over="ignore"):  # NEVER is infinite in single precision
            row[:] = flat.reshape(row.shape)

    def state(self, step: int) -> NDArray[Any]:
        carried = self.rows.carried(step)
        state = np.empty(self.slots, slot_type(self.rows.fields.values(), len(carried)))
        for name, field in self.rows.fields.items():
            state[field] = self.get(name, step)
        state["calls"] += self.get("earlier_calls")
        for i, row in enumerate(carried):
            state["carried"][:, i] = self.get(row)
        return state

    def set_state(self, state: NDArray[Any], step: int) -> None:
        """An older release's state may have an unused synapse type, or lack a newer quantity."""
        saved = state.dtype.names or ()
        for name, field in self.rows.fields.items():
            if field in saved:
                self.set("earlier_calls" if name == "calls" else name, state[field], step)
        if "carried" in saved:
            for i, row in enumerate(self.rows.carried(step)):
                self.set(row, state["carried"][:, i])

    def find_next_events(self, events: NDArray[np.float64], step: int) -> None:
        position = self.get("first_event") + self.get("event_count", step)
        self.set("event_ms", events[position.astype(np.int64)], step)

    def _row(self, name: str | int, step: int) -> NDArray[Any]:
        row = self.rows.of(name, step) if isinstance(name, str) else name
        if self.rows.is_narrow(row):
            return self._grouped.view(np.float32)[:, row, :GROUP_SIZE]
        return self._grouped[:, row]


def _aligned_zeros(size: int) -> NDArray[np.float64]:
    padded = np.zeros(size + CACHE_LINE // 8)
    return padded[-padded.ctypes.data % CACHE_LINE // 8 :][:size]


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

    def in_orbits(by_point: Iterable[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([values for values in by_point for _ in range(orbits)])

    def own(key: str) -> NDArray[Any]:
        return in_orbits(of_each(point, key) for point in points)

    rates = own("poisson_rate_hz")
    keys = np.array([point.random_key(point.seed) for point in points], np.uint64)
    orbit = np.repeat(np.arange(len(orbit_sizes)), orbit_sizes)
    neuron = np.arange(cells.slots) - (np.cumsum(orbit_sizes) - orbit_sizes)[orbit]
    events, first_events = event_table(points)
    for quantity in rows.own:
        if quantity.start:
            cells.set(quantity.name, quantity.start)
    cells.set("current", in_orbits(map(currents_of, points)))
    cells.set("input_strength", own("input_strength"))
    cells.set("poisson_interval", np.where(rates > 1e-200, 1000 / rates.clip(1e-200), NEVER))
    cells.set("key", by_slot(keys).view(np.float64))
    cells.set("orbit", orbit)
    cells.set("neuron", neuron)
    cells.set("first_event", in_orbits(first_events))
    if rows.kind.sinusoid:
        cells.set("amplitude", own("current_amplitude"))
        cells.set("frequency", own("current_frequency_hz") / 1000)
    if rows.kind.delays:
        cells.set(rows.first_queue + QUEUE.index("due_ms"), NEVER)
    if rows.kind.noise:
        noises = list(map(noise_rows, points))
        for name in noises[0]:
            cells.set(name, in_orbits(each[name] for each in noises))
    if rows.kind.cells:
        cells.set("threshold", own("threshold"))
        for row, key in enumerate(("capacitance", *rows.kind.cell_type.constants)):
            cells.set(rows.first_given + row, own(key))
    if rows.kind.stimulus:
        cells.stimulus, first_edges = stimulus_table(points)
        cells.set("first_edge", first := in_orbits(first_edges))
        cells.set("edge_ms", cells.stimulus[first, 0])
    return cells, events


def starting_state(point: Point, orbits: int, rows: Rows | None = None) -> NDArray[Any]:
    """Without an initial state, the kernel `start` sets the gates."""
    rows = rows or rows_of(point)
    state = np.zeros(point.neurons, slot_type(rows.fields.values()))
    for quantity in rows.state:
        if quantity.start and quantity.name in rows.fields:
            state[quantity.field] = quantity.start
    state["v"] = starting_voltages(point)
    if point.initial_state:
        for column, field in final_columns(rows).items():
            state[field] = point.initial_state.values.get(column, 0)
    return np.tile(state, orbits)
