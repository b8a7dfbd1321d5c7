"""A batch's buffers for spikes, traces and the field. No launch is long enough to overflow them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Buffer
from hhgpu.engine.layout import by_column, population_names, rows_of, shown_columns
from hhgpu.engine.samples import Samples
from hhgpu.kernels import records
from hhgpu.sweep.circuit import circuit_of
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.steps import sampled_steps, traced_neurons, traced_steps

Table = dict[str, NDArray[Any]]

SPIKES_PER_NEURON = 32
MIN_SPIKES = 2**16


class Recorder:
    def __init__(
        self,
        points: Sequence[Point],
        measure: Measure,
        first_slot: NDArray[np.int64],
        step: int,
        resumed: bool,
    ) -> None:
        kept = measure.trace_variables
        self._shown = [
            [(name, place) for name, place in own if not kept or name.lower() in kept]
            for own in shown_columns(points[0])
        ]
        self._ids = np.array([point.id for point in points])
        self._first_slot, self._dt_ms = first_slot, points[0].dt_ms
        self._chunks: dict[str, list[Table]] = {"spikes": [], "traces": [], "field": []}
        self.held_bytes = 0

        # A neuron fires at most once a refractory period, which bounds the spikes of a launch.
        self._neurons = sum(point.neurons for point in points) if measure.spikes else 0
        self._spikes_per_step = self._dt_ms / min(point.stiff_period_ms for point in points)
        per_neuron = SPIKES_PER_NEURON + 4 * math.ceil(self._spikes_per_step)
        self._spike_room = max(self._neurons * per_neuron, MIN_SPIKES) if measure.spikes else 0
        self._spikes = 0

        self._names = np.array(population_names(points[0]), object)
        self._is_circuit = isinstance(points[0], CircuitPoint)
        self._sizes = np.array([[p.size for p in circuit_of(each).populations] for each in points])
        traced = [np.array(traced_neurons(point, measure), np.int64) for point in points]
        self._traced_neuron = np.concatenate(traced)
        self._traced_network = np.repeat(np.arange(len(points)), [len(each) for each in traced])
        taken_at, values = step if resumed else None, len(rows_of(points[0]).variables)
        shape = len(self._traced_neuron), values
        self._traces = Samples(traced_steps(points[0], measure), shape, taken_at)
        self._field_ms, shape = measure.field_ms or 0, (self._sizes.size, 2)
        self._field = Samples(sampled_steps(points[0], measure.field_ms), shape, taken_at)

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {
            "spikes": np.zeros(self._spike_room, records.dtype("Spike")),
            "traces": np.zeros(self._traces.shape),
            "field": np.zeros(self._field.shape),
        }

    def fields(self) -> dict[str, int]:
        return {
            "traced_count": len(self._traced_neuron),
            "first_sample": self._traces.first,
            "populations": len(self._names),
            "first_field_sample": self._field.first,
        }

    def last_safe_step(self, step: int) -> float:
        """How far the batch can run from `step` with room for everything that it might record."""
        last = math.inf
        if self._neurons:
            per_neuron = (self._spike_room - self._spikes) // self._neurons
            last = step + math.floor((per_neuron - 2) / self._spikes_per_step)
        return min(last, self._traces.last_safe_step, self._field.last_safe_step)

    def drain(
        self, buffers: Mapping[str, Buffer], step: int, counters: Any, everything: bool
    ) -> None:
        """Empty the buffers that are half full. That changes `fields`."""
        self._spikes = int(counters["spikes"])
        if self._spikes > (0 if everything else self._spike_room // 2):
            self._drain_spikes(buffers, counters)
        if self._traces.is_due(step, everything):
            self._hold_traces(*self._traces.drain(buffers["traces"], step))
        if self._field.is_due(step, everything):
            self._hold_field(*self._field.drain(buffers["field"], step))

    def tables(self) -> dict[str, Table]:
        """All that has been drained, by point, time and neuron."""
        tables = {}
        for name, chunks in self._chunks.items():
            if chunks:
                table = {key: np.concatenate([c[key] for c in chunks]) for key in chunks[0]}
                chunks.clear()
                order = np.lexsort([table[k] for k in ("neuron", "time_ms", "point") if k in table])
                tables[name] = {key: table.pop(key)[order] for key in list(table)}
        return tables

    def _drain_spikes(self, buffers: Mapping[str, Buffer], counters: Any) -> None:
        spikes = buffers["spikes"].read(self._spikes)
        network = np.searchsorted(self._first_slot, spikes["slot"], side="right") - 1
        neuron = spikes["slot"] - self._first_slot[network]
        self._hold("spikes", **self._identified(network, neuron), time_ms=spikes["time"].copy())
        counters["spikes"] = self._spikes = 0
        buffers["counters"].write(np.array([counters]))

    def _hold_traces(self, steps: NDArray[np.int64], values: NDArray[np.float64]) -> None:
        network, neuron = (
            np.tile(a, len(steps)) for a in (self._traced_network, self._traced_neuron)
        )
        self._hold(
            "traces",
            **self._identified(network, neuron),
            time_ms=np.repeat(steps * self._dt_ms, len(self._traced_neuron)),
            **by_column(self._shown, list(values.T), self._part_of(network, neuron)),
        )

    def _hold_field(self, steps: NDArray[np.int64], values: NDArray[np.float64]) -> None:
        sizes = np.tile(self._sizes.ravel(), len(steps))
        table = {
            "point": np.tile(np.repeat(self._ids, len(self._names)), len(steps)),
            "population": np.tile(self._names, len(steps) * len(self._ids)),
            "time_ms": np.repeat(steps * self._dt_ms, self._sizes.size),
            "mean_v": values[:, 0] / sizes.clip(1),
            "rate_hz": values[:, 1] / sizes.clip(1) * (1000 / self._field_ms),
        }
        self._hold("field", **{name: column[sizes > 0] for name, column in table.items()})

    def _part_of(self, network: NDArray[Any], neuron: NDArray[Any]) -> NDArray[Any]:
        part = np.zeros(len(neuron), np.int8)
        for ends in self._sizes.cumsum(axis=1).T[:-1] if self._is_circuit else ():
            part += neuron >= ends[network]
        return part

    def _identified(self, network: NDArray[Any], neuron: NDArray[Any]) -> Table:
        table = {"point": self._ids[network], "neuron": neuron}
        if self._is_circuit:
            table["population"] = self._names[self._part_of(network, neuron)]
        return table

    def _hold(self, name: str, /, **table: NDArray[Any]) -> None:
        self._chunks[name].append(table)
        self.held_bytes += sum(column.nbytes for column in table.values())
