"""What experimenters measure of a population: its spectrum, its coherence and its bursts."""

from typing import Any

import numpy as np
import pandas as pd

from hhgpu.analysis.membership import population_sizes
from hhgpu.errors import InputError
from hhgpu.measurements.power import Welch


def power_spectrum(field: pd.DataFrame, every_ms: float) -> pd.DataFrame:
    tables = []
    for (point, population), mean_v in field.groupby(["point", "population"], sort=False).mean_v:
        (welch := Welch(every_ms)).add(mean_v.to_numpy())
        frequency_hz, power = welch.spectrum()
        columns = {"point": point, "population": population, "frequency_hz": frequency_hz}
        tables.append(pd.DataFrame(columns | {"power": power}))
    if not tables:
        return pd.DataFrame(columns=["point", "population", "frequency_hz", "power"])
    return pd.concat(tables, ignore_index=True)


def coherence(table: pd.DataFrame, spikes: pd.DataFrame, bin_ms: float) -> pd.DataFrame:
    rows, places = [], spikes.groupby("point").indices
    for row in table[table.status == "ok"].to_dict("records"):
        if (sizes := population_sizes(row)) is None:
            raise InputError(
                "the results do not say which neurons `cells` made inhibitory; write the network "
                "as a circuit, or put those neurons last and give `inhibitory`"
            )
        own = spikes.iloc[places.get(row["point"], [])]
        neuron, first = own.neuron.to_numpy(), 0
        bins = ((own.time_ms.to_numpy() - row["transient_ms"]) // bin_ms).astype(np.int64)
        for name, size in sizes.items():
            is_own = (first <= neuron) & (neuron < first + size)
            rows.append((row["point"], name, _kappa(neuron[is_own], bins[is_own], size)))
            first += size
    return pd.DataFrame(rows, columns=["point", "population", "coherence"])


def _kappa(neuron: Any, bins: Any, size: int) -> float:
    """The mean over all pairs of sum(X Y) / sqrt(sum(X) sum(Y)), which is 0 for a silent neuron.

    With each train scaled to length 1, the pairs' sum follows from the square of the trains' sum.
    """
    if size < 2:
        return np.nan
    neuron, bins = np.unique(np.c_[neuron, bins], axis=0).T
    counts = np.bincount(neuron)
    total = np.bincount(np.unique(bins, return_inverse=True)[1], counts[neuron] ** -0.5)
    return max(0.0, float(total @ total - np.count_nonzero(counts)) / (size * (size - 1)))


def bursts(spikes: pd.DataFrame, gap_ms: float) -> pd.DataFrame:
    rank = pd.factorize(spikes.point)[0]
    order = np.lexsort((spikes.time_ms, spikes.neuron, rank))
    own, times = spikes.iloc[order], spikes.time_ms.to_numpy()[order]
    begins = np.ones(len(own), bool)
    begins[1:] = (
        (np.diff(times) > gap_ms) | (np.diff(own.neuron) != 0) | (np.diff(rank[order]) != 0)
    )
    first = np.flatnonzero(begins)
    counts = np.diff(first, append=len(own))
    table = own.iloc[first].drop(columns="time_ms").reset_index(drop=True)
    return table.assign(start_ms=times[first], end_ms=times[first + counts - 1], spikes=counts)
