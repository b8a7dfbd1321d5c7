"""A batch: networks with the same kernels and clock, in the memory of one device."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Device
from hhgpu.engine.cells import Cells, make_cells, starting_state
from hhgpu.engine.clock import clock_of, renormalise_ms
from hhgpu.engine.coupling import Coupling
from hhgpu.engine.layout import rows_of, shown_columns
from hhgpu.engine.networks import Networks
from hhgpu.engine.places import coupled_teams
from hhgpu.engine.recorder import Recorder
from hhgpu.engine.snapshot import Snapshot
from hhgpu.kernels import records
from hhgpu.kernels.kind import Kind
from hhgpu.networks.model import constants_of
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.noise import noise_steps
from hhgpu.sweep.steps import followed_exponents, max_delayed_spikes


def batch_key(point: Point, measure: Measure) -> Hashable:
    """Equal for points that can advance in lockstep."""
    times = point.dt_ms, point.transient_ms, point.duration_ms, renormalise_ms(point, measure)
    return (
        Kind.of(point, measure),
        point.order,
        times,
        max_delayed_spikes(point),
        noise_steps(point),
        shown_columns(point),
    )


class Batch:
    """Starts the points at time 0, or where their snapshots are, which must be at one step."""

    def __init__(
        self,
        points: Sequence[Point],
        measure: Measure,
        device: Device,
        snapshots: Sequence[Snapshot] | None = None,
    ) -> None:
        self.points, self.device = points, device
        self.kind = Kind.of(points[0], measure)
        self.exponents = followed_exponents(points[0], measure)
        self.rows = rows_of(points[0], measure)
        self.orbits = 1 + self.exponents - self.rows.vectors
        self.step = snapshots[0].step if snapshots else 0
        self.clock = clock_of(points[0], measure)
        self.first_train = np.cumsum([0, *(point.neurons for point in points)])
        constants = list(map(constants_of, points))
        self.coupling: Coupling | None = None
        if self.kind.coupled:
            self.runs = coupled_teams(points, self.orbits, constants, device)
            self.first_slot = self.first_train * self.orbits
            self.coupling = Coupling(points, self.orbits, self.runs, self.rows, device)
        else:
            shared_by_lanes = constants if device.backend == "cpu" else [b""] * len(points)
            self.runs, self.first_slot = _laid_out(points, self.orbits, shared_by_lanes)
        self.slots = int(self.first_slot[-1])
        self._earlier_wall_s = [s.wall_s for s in snapshots] if snapshots else [0.0] * len(points)
        self.wall_s = 0.0

        cells, events = make_cells(points, self.orbits, self.first_slot, self.rows, self.coupling)
        self._places, self.cell_bytes = cells.places, cells.memory.nbytes
        self.recorder = Recorder(points, measure, self.first_slot, self.step, bool(snapshots))
        self.networks = Networks(points, measure, device, constants, self.coupling)
        networks = self.networks.records
        networks["first_slot"], networks["first_train"] = (
            self.first_slot[:-1],
            self.first_train[:-1],
        )
        arrays = {
            "cells": cells.memory,
            "events": events,
            "stimulus": cells.stimulus,
            "network": networks,
            "counters": np.zeros(1, records.dtype("Counters")),
            **self.recorder.arrays(),
            **(_resumed(cells, snapshots) if snapshots else self._fresh(cells)),
        }
        cells.find_next_events(events, self.step)
        if self.kind.whole:
            arrays |= {
                "shadow": cells.copy_of_memory(),
                "fired": records.zeros("Spike", self.slots),
            }
        self.record = records.record(
            "Batch",
            clock=self.clock,
            order=points[0].order,
            networks=len(points),
            slots=self.slots,
            orbits_per_network=self.orbits,
            has_events=len(events) > 1,
            in_single=self.kind.single,
            rows=self.rows.count,
            vectors=self.rows.vectors,
            first_vector_row=self.rows.first_vector,
            vector_rows=self.rows.of_a_vector,
            max_delayed=self.rows.max_delayed,
            first_queue_row=self.rows.first_queue,
            first_constant_row=self.rows.first_constant,
            separation=measure.separation,
            **self.recorder.fields(),
        )
        if self.coupling:
            self.record["coupling"] = self.coupling.record()
        self.buffers = {name: device.upload(array) for name, array in arrays.items() if array.size}
        for name, buffer in self.buffers.items():
            self.record[name] = buffer.address
        device.launch("start", self.kind, len(points), self.record, self.step)

    @property
    def finished(self) -> bool:
        return self.step == int(self.clock["steps"])

    def counters(self) -> Any:
        return self.buffers["counters"].read()[0]

    def drain(self, counters: Any, everything: bool = False) -> None:
        self.recorder.drain(self.buffers, self.step, counters, everything)
        for field, value in self.recorder.fields().items():
            self.record[field] = value

    def snapshots(self) -> list[Snapshot]:
        count = self.coupling.places.total if self.coupling else self.slots
        state = Cells(count, self.buffers["cells"].read(), self._places, self.rows).state(self.step)
        trains, tallies = self.buffers["trains"].read(), self.buffers["tallies"].read()
        growth = self.buffers["growth"].read() if self.exponents else records.zeros("Growth", 0)
        shares = np.diff(self.first_train) / self.first_train[-1]
        first = self.first_train * self.orbits
        return [
            Snapshot(
                self.step,
                self._earlier_wall_s[i] + self.wall_s * float(shares[i]),
                state[first[i] : first[i + 1]],
                trains[self.first_train[i] : self.first_train[i + 1]],
                tallies[i : i + 1],
                growth[i * self.exponents : (i + 1) * self.exponents],
            )
            for i in range(len(self.points))
        ]

    def _fresh(self, cells: Cells) -> dict[str, NDArray[Any]]:
        state = np.concatenate(
            [starting_state(point, self.orbits, self.rows) for point in self.points]
        )
        cells.set_state(state, 0)
        tallies = records.zeros("Tally", len(self.points))
        tallies["diverged_step"] = records.HEALTHY
        return {
            "trains": records.zeros("Train", int(self.first_train[-1])),
            "tallies": tallies,
            "growth": records.zeros("Growth", len(self.points) * self.exponents),
        }


def _laid_out(
    points: Sequence[Point], orbits: int, constants: Sequence[bytes]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first network of each run, and the first slot of each network, both with their ends.

    The lanes of a CPU vector share their constants, so there a run of equal constants begins
    a group of slots. GPU threads read their own, so there the batch is one run.
    """
    runs, first_slot = [0], [0]
    for i, point in enumerate(points):
        if i and constants[i] != constants[i - 1]:
            runs.append(i)
            first_slot[i] += -first_slot[i] % records.GROUP_SIZE
        first_slot.append(first_slot[i] + point.neurons * orbits)
    return np.array([*runs, len(points)]), np.array(first_slot)


def _resumed(cells: Cells, snapshots: Sequence[Snapshot]) -> dict[str, NDArray[Any]]:
    cells.set_state(np.concatenate([s.slots for s in snapshots]), snapshots[0].step)
    return {
        "trains": records.joined("Train", [s.trains for s in snapshots]),
        "tallies": records.joined("Tally", [s.tally for s in snapshots]),
        "growth": records.joined("Growth", [s.growth for s in snapshots]),
    }
