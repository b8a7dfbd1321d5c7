"""The slots of a batch on the host, in the grouped layout of kernels/core/batch.h."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hhgpu.engine.coupling import Coupling
from hhgpu.engine.layout import final_columns, rows_of, shown_columns
from hhgpu.engine.snapshot import slot_type
from hhgpu.engine.timetables import event_table, stimulus_table
from hhgpu.kernels.records import GROUP_SIZE, aligned_zeros
from hhgpu.kernels.rows import Rows
from hhgpu.models.model import constant_names
from hhgpu.networks.model import block_constants
from hhgpu.networks.neurons import currents_of, noise_rows, of_each, starting_voltages
from hhgpu.quantities import NEVER, QUEUE, of_stream
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Point

PLAIN = Rows()


class Cells:
    """`places` say where the slots lie, unless they fill the memory in order. The rest is 0."""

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
            memory = aligned_zeros(int(np.prod(shape)))
        self.memory = memory
        self._grouped = memory.reshape(shape)

    def copy_of_memory(self) -> NDArray[np.float64]:
        copy = aligned_zeros(self.memory.size)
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
        for i in range(self.rows.kind.streams):
            first, count = (self.get(of_stream(n, i), step) for n in ("first_event", "event_count"))
            self.set(of_stream("event_ms", i), events[(first + count).astype(np.int64)], step)

    def _row(self, name: str | int, step: int) -> NDArray[Any]:
        row = self.rows.of(name, step) if isinstance(name, str) else name
        if self.rows.is_narrow(row):
            return self._grouped.view(np.float32)[:, row, :GROUP_SIZE]
        return self._grouped[:, row]


def make_cells(
    points: Sequence[Point],
    orbits: int,
    first_slot: NDArray[np.int64] | None = None,
    rows: Rows = PLAIN,
    coupling: Coupling | None = None,
) -> tuple[Cells, NDArray[np.float64]]:
    """Cells with all that never changes, and the table of events that they point into."""
    orbit_sizes = np.repeat([point.neurons for point in points], orbits)
    cells = Cells(int(orbit_sizes.sum()), rows=rows)
    if coupling:
        cells = Cells(coupling.places.total, places=coupling.places.of_slots, rows=rows)
    elif first_slot is not None and first_slot[-1] > cells.slots:
        sizes = orbit_sizes[::orbits] * orbits
        gaps = np.repeat(first_slot[:-1] - (np.cumsum(sizes) - sizes), sizes)
        cells = Cells(int(first_slot[-1]), places=np.arange(cells.slots) + gaps, rows=rows)

    def in_orbits(by_part: Iterable[NDArray[Any]]) -> NDArray[Any]:
        """Of each part of each point."""
        given = iter(by_part)
        by_point = ([next(given) for _ in point.parts] for point in points)
        return np.concatenate([values for each in by_point for values in each * orbits])

    parts = [part for point in points for part in point.parts]

    def own(key: str, of: Sequence[Point] = parts) -> NDArray[Any]:
        return in_orbits(of_each(part, key) for part in of)

    def keys(of: Sequence[Point]) -> NDArray[Any]:
        seeds = (np.full(part.neurons, part.random_key(part.seed), np.uint64) for part in of)
        return in_orbits(seeds).view(np.float64)

    for quantity in rows.own:
        if quantity.start:
            cells.set(quantity.name, quantity.start)
    cells.set("current", in_orbits(map(currents_of, parts)))
    cells.set("key", keys(parts))
    cells.set("orbit", np.repeat(np.arange(len(orbit_sizes)), orbit_sizes))
    cells.set("neuron", in_orbits(np.arange(part.neurons) for part in parts))
    by_stream = zip(*(point.streams for point in points), strict=True)
    streams = [[part for each in stream for part in each] for stream in by_stream]
    events, first_events = event_table([part for stream in streams for part in stream])
    for i, fed in enumerate(streams):
        rates = own("poisson_rate_hz", fed)
        interval = np.where(rates > 1e-200, 1000 / rates.clip(1e-200), NEVER)
        cells.set(of_stream("poisson_interval", i), interval)
        cells.set(of_stream("input_strength", i), own("input_strength", fed))
        cells.set(of_stream("first_event", i), in_orbits(first_events[i * len(parts) :]))
        if rows.kind.circuit:
            cells.set(of_stream("input_key", i), keys(fed))
    if rows.kind.circuit:
        numbers = (np.full(p.neurons, i) for point in points for i, p in enumerate(point.parts))
        cells.set("population", in_orbits(numbers))
    if rows.kind.thresholds:
        cells.set("threshold", own("threshold"))
    if rows.kind.sinusoid:
        cells.set("amplitude", own("current_amplitude"))
        cells.set("frequency", own("current_frequency_hz") / 1000)
    if rows.kind.delays:
        cells.set(rows.first_queue + QUEUE.index("due_ms"), NEVER)
    if rows.kind.noise:
        noises = list(map(noise_rows, parts))
        for name in noises[0]:
            cells.set(name, in_orbits(each[name] for each in noises))
    if rows.kind.cells:
        given = list(_given_constants(points, rows, coupling))
        for row in range(rows.count - rows.first_given):
            cells.set(rows.first_given + row, in_orbits(each[row] for each in given))
    if rows.kind.stimulus:
        cells.stimulus, first_edges = stimulus_table(parts)
        cells.set("first_edge", first := in_orbits(first_edges))
        cells.set("edge_ms", cells.stimulus[first, 0])
    return cells, events


def _given_constants(
    points: Sequence[Point], rows: Rows, coupling: Coupling | None
) -> Iterator[NDArray[np.float64]]:
    """For each part, its rows from `rows.first_given` on."""
    for network, point in enumerate(points):
        for i, part in enumerate(point.parts):
            columns = part.cells.values if part.cells else {}
            keys = "capacitance", *constant_names(part.model)
            own = [columns[key] if key in columns else part.value(key) for key in keys]
            own += block_constants(point, i) if isinstance(point, CircuitPoint) else []
            own += coupling.constants(network, i) if coupling else []
            given = np.zeros((rows.count - rows.first_given, part.neurons))
            for row, values in zip(given, own, strict=False):
                row[:] = values
            yield given


def starting_state(point: Point, orbits: int, rows: Rows | None = None) -> NDArray[Any]:
    """Without an initial state, the kernel `start` sets the gates."""
    rows = rows or rows_of(point)
    state = np.zeros(point.neurons, slot_type(rows.fields.values()))
    for quantity in rows.state:
        if quantity.start and quantity.name in rows.fields:
            state[quantity.field] = quantity.start
    fields = list(final_columns(rows).values())
    by_part = np.split(state, np.cumsum([part.neurons for part in point.parts])[:-1])
    for i, (part, shown) in enumerate(zip(point.parts, shown_columns(point), strict=True)):
        given: dict[str, Any] = {"v": starting_voltages(part)}
        for synapse in point.graded_of(i) if isinstance(point, CircuitPoint) else ():
            assert synapse.kinetics
            starts = synapse.kinetics.starts(dict(synapse.constants))
            given |= zip(synapse.columns, starts, strict=True)
        given |= part.initial_state.values if part.initial_state else {}
        for column, place in (*shown, ("stiff_left_ms", -1)):
            by_part[i][fields[place]] = given.get(column, 0)
    return np.tile(state, orbits)
