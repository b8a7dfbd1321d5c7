"""What is measured on each population of a point."""

import math
from typing import Any

import numpy as np

from hhgpu.engine.clock import synchrony_bins
from hhgpu.engine.recorder import Table
from hhgpu.measurements import statistics
from hhgpu.measurements.columns import Finished
from hhgpu.sweep.circuit import circuit_of

MEASURES = ("firing_rate_hz", "isi_cv", "synchrony")
# The writer adds the second, since only it has the whole field.
OF_THE_FIELD = ("voltage_synchrony", "peak_frequency_hz")
# Below this variance in mV^2, what is left of a voltage's changes is rounding error.
STILL = 1e-18


def populations_of(run: Finished) -> Table:
    circuit, rows = circuit_of(run.point), []
    members, bins = circuit.population_of_neurons(), synchrony_bins(run.point, run.measure)
    for i, population in enumerate(circuit.populations):
        if not population.size:
            continue
        trains, activity = run.trains[members == i], run.tally["activity"][i]
        spikes = int(trains["spikes"].sum())
        sums = run.tally if population.size == run.point.neurons else activity
        # A checkpoint of an earlier release has no sums for each population.
        is_whole = sums is not activity or activity["spikes"] == spikes
        rows.append(
            (
                population.name,
                spikes / population.size / run.seconds,
                statistics.interval_cv(trains),
                statistics.synchrony(trains, sums, bins) if is_whole else None,
                _voltage_synchrony(trains, activity) if run.measure.field_ms else None,
            )
        )
    names, *values = zip(*rows, strict=True)
    columns = zip((*MEASURES, "voltage_synchrony"), values, strict=True)
    return {"population": np.array(names, object)} | {n: np.array(v, float) for n, v in columns}


def _voltage_synchrony(trains: Any, activity: Any) -> float | None:
    """Golomb's chi: the root of the mean voltage's variance over a neuron's mean variance."""
    single = math.fsum(trains["voltage"]["scatter"].tolist())
    if single <= STILL * len(trains):
        return None
    return math.sqrt(activity["voltage"]["scatter"] / (len(trains) * single))
