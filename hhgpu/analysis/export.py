"""Spike trains for Neo and Elephant."""

from typing import Any

import numpy as np
import pandas as pd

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
    return [
        SpikeTrain(
            train,
            units="ms",
            t_start=start,
            t_stop=stop,
            neuron=neuron,
            population=_population(row, neuron),
        )
        for neuron, train in enumerate(trains)
    ]


def _population(row: pd.Series, neuron: int) -> str | None:
    """With `cells`, the results do not say which neurons are inhibitory."""
    if isinstance(row.get("cells"), str) and 0 < row.inhibitory < row.neurons:
        return None
    return "inhibitory" if neuron >= row.neurons - row.inhibitory else "excitatory"
