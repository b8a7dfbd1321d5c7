"""Spike trains for Neo and Elephant."""

from typing import Any

import numpy as np
import pandas as pd

from hhgpu.analysis.membership import population_of_neurons
from hhgpu.errors import InputError, missing_extra


def to_neo(row: pd.Series, spikes: pd.DataFrame) -> list[Any]:
    """One train for each neuron, silent ones included, over the measured time."""
    try:
        from neo import SpikeTrain
    except ImportError:
        raise missing_extra("to_neo", "Neo", "neo") from None
    if row.status != "ok":
        raise InputError(f"point {row.point} has no spikes: {row.message}")
    start, stop = row.transient_ms, row.transient_ms + row.duration_ms
    ordered = spikes.sort_values(["neuron", "time_ms"])
    # The last step's end can exceed the stop by rounding, which Neo would refuse.
    times = np.minimum(ordered.time_ms.to_numpy(), stop)
    trains = np.split(times, np.searchsorted(ordered.neuron, np.arange(1, row.neurons)))
    populations = population_of_neurons(row)
    return [
        SpikeTrain(
            train,
            units="ms",
            t_start=start,
            t_stop=stop,
            neuron=neuron,
            population=populations[neuron],
        )
        for neuron, train in enumerate(trains)
    ]
