"""A batch's buffers for spikes and traces. No launch is long enough to overflow them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Buffer
from hhgpu.engine.layout import rows_of, trace_columns
from hhgpu.kernels import records
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.steps import traced_neurons, traced_steps

Table = dict[str, NDArray[Any]]

SPIKES_PER_NEURON = 32
MIN_SPIKES = 2**16
TRACE_BYTES = 2**22


def variables_of(point: Point) -> tuple[str, ...]:
    return trace_columns(rows_of(point))


class Recorder:
    def __init__(
        self,
        points: Sequence[Point],
        measure: Measure,
        first_slot: NDArray[np.int64],
        step: int,
        resumed: bool,
    ) -> None:
        self._variables = variables_of(points[0])
        self._kept = measure.trace_variables or self._variables
        self._ids = np.array([point.id for point in points])
        self._first_slot, self._dt_ms = first_slot, points[0].dt_ms
        self._chunks: dict[str, list[Table]] = {"spikes": [], "traces": []}
        self.held_bytes = 0

        # A neuron fires at most once a refractory period, which bounds the spikes of a launch.
        self._neurons = sum(point.neurons for point in points) if measure.spikes else 0
        self._spikes_per_step = self._dt_ms / min(point.stiff_period_ms for point in points)
        per_neuron = SPIKES_PER_NEURON + 4 * math.ceil(self._spikes_per_step)
        self._spike_room = max(self._neurons * per_neuron, MIN_SPIKES) if measure.spikes else 0
        self._spikes = 0

        traced = [traced_neurons(point, measure) for point in points]
        self._traced_neuron = np.concatenate([np.array(each, np.int64) for each in traced])
        self._traced_point = np.repeat(self._ids, [len(each) for each in traced])
        # The sampled steps that have not been drained. A snapshot's own step has been.
        self._samples = traced_steps(points[0], measure)
        if resumed:
            self._samples = self._samples[self._sampled_by(step) :]
        sample_bytes = max(1, len(self._traced_neuron)) * len(self._variables) * 8
        self._sample_room = min(max(2, TRACE_BYTES // sample_bytes), len(self._samples))

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {
            "spikes": np.zeros(self._spike_room, records.dtype("Spike")),
            "traces": np.zeros((self._sample_room, len(self._traced_neuron), len(self._variables))),
        }

    def fields(self) -> dict[str, int]:
        first_sample = self._samples.start // self._samples.step
        return {"traced_count": len(self._traced_neuron), "first_sample": first_sample}

    def last_safe_step(self, step: int) -> float:
        """How far the batch can run from `step` with room for everything that it might record."""
        last = math.inf
        if self._neurons:
            per_neuron = (self._spike_room - self._spikes) // self._neurons
            last = step + math.floor((per_neuron - 2) / self._spikes_per_step)
        if len(self._samples) > self._sample_room:
            last = min(last, self._samples[self._sample_room - 1])
        return last

    def drain(
        self, buffers: Mapping[str, Buffer], step: int, counters: Any, everything: bool
    ) -> None:
        """Empty the buffers that are half full. That changes `fields`."""
        self._spikes = int(counters["spikes"])
        if self._spikes > (0 if everything else self._spike_room // 2):
            self._drain_spikes(buffers, counters)
        samples = self._sampled_by(step)
        if samples > (0 if everything else self._sample_room // 2):
            self._drain_traces(buffers["traces"], samples)

    def tables(self) -> dict[str, Table]:
        """All that has been drained, by point, time and neuron."""
        tables = {}
        for name, chunks in self._chunks.items():
            if chunks:
                table = {key: np.concatenate([c[key] for c in chunks]) for key in chunks[0]}
                chunks.clear()
                order = np.lexsort((table["neuron"], table["time_ms"], table["point"]))
                tables[name] = {key: table.pop(key)[order] for key in list(table)}
        return tables

    def _sampled_by(self, step: int) -> int:
        samples = self._samples
        return len(range(samples.start, min(samples.stop, step + 1), samples.step))

    def _drain_spikes(self, buffers: Mapping[str, Buffer], counters: Any) -> None:
        spikes = buffers["spikes"].read(self._spikes)
        network = np.searchsorted(self._first_slot, spikes["slot"], side="right") - 1
        neuron = spikes["slot"] - self._first_slot[network]
        self._hold("spikes", point=self._ids[network], neuron=neuron, time_ms=spikes["time"].copy())
        counters["spikes"] = self._spikes = 0
        buffers["counters"].write(np.array([counters]))

    def _drain_traces(self, traces: Buffer, samples: int) -> None:
        values = traces.read(samples).reshape(-1, len(self._variables))
        times = np.array(self._samples[:samples]) * self._dt_ms
        columns = zip(self._variables, values.T, strict=True)
        self._hold(
            "traces",
            point=np.tile(self._traced_point, samples),
            neuron=np.tile(self._traced_neuron, samples),
            time_ms=np.repeat(times, len(self._traced_neuron)),
            **{name: column.copy() for name, column in columns if name in self._kept},
        )
        self._samples = self._samples[samples:]

    def _hold(self, name: str, /, **table: NDArray[Any]) -> None:
        self._chunks[name].append(table)
        self.held_bytes += sum(column.nbytes for column in table.values())
