"""The columns that a point's spikes give. The schema and the summaries follow from this list."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hhgpu.engine.clock import synchrony_bins
from hhgpu.engine.snapshot import Snapshot
from hhgpu.measurements import statistics
from hhgpu.sweep.circuit import POPULATIONS, circuit_of
from hhgpu.sweep.keys import Measure, Point


class Finished(NamedTuple):
    point: Point
    measure: Measure
    snapshot: Snapshot

    @property
    def trains(self) -> Any:
        return self.snapshot.trains

    @property
    def tally(self) -> Any:
        return self.snapshot.tally[0]

    @property
    def seconds(self) -> float:
        return self.point.duration_ms / 1000


class Column(NamedTuple):
    value: Callable[[Finished], Any]
    type: type = float
    averaged: bool = False  # over seeds


def _rate_hz(run: Finished, population: str | None = None) -> float | None:
    counts = run.trains["spikes"]
    if population:
        counts = counts[circuit_of(run.point).neurons_of(population)]
    return int(counts.sum()) / len(counts) / run.seconds if len(counts) else None


def _rate_error_hz(run: Finished) -> float | None:
    blocks = run.tally["block_spikes"]
    neuron_seconds = np.full(len(blocks), run.point.neurons * run.seconds / len(blocks))
    return statistics.standard_error(blocks, neuron_seconds)


def _synchrony(run: Finished) -> float | None:
    return statistics.synchrony(run.trains, run.tally, synchrony_bins(run.point, run.measure))


def _scheme_calls(run: Finished) -> float:
    return float(run.snapshot.slots["calls"][: run.point.neurons].sum()) / run.point.neurons


def _names(run: Finished) -> Any:
    return np.array(run.point.names or [None] * run.point.neurons, object)


OF_A_POINT = {
    "firing_rate_hz": Column(_rate_hz, averaged=True),
    **{
        f"{name}_rate_hz": Column(partial(_rate_hz, population=name), averaged=True)
        for name in POPULATIONS
    },
    "isi_cv": Column(lambda run: statistics.interval_cv(run.trains), averaged=True),
    "synchrony": Column(_synchrony, averaged=True),
    "firing_rate_se_hz": Column(_rate_error_hz),
    "spike_count": Column(lambda run: int(run.trains["spikes"].sum()), int),
    "scheme_calls": Column(_scheme_calls),
    "library_lookups": Column(lambda run: int(run.tally["library_lookups"]), int),
    "library_misses": Column(lambda run: int(run.tally["library_misses"]), int),
}
OF_A_NEURON = {
    "neuron": Column(lambda run: np.arange(run.point.neurons), int),
    "name": Column(_names, str),
    "firing_rate_hz": Column(lambda run: run.trains["spikes"] / run.seconds),
    "isi_cv": Column(lambda run: statistics.interval_cvs(run.trains)),
}


def values_of(columns: dict[str, Column], run: Finished) -> dict[str, Any]:
    return {name: column.value(run) for name, column in columns.items()}
