"""A single neuron."""

import numpy as np
import pandas as pd

import hhgpu
from hhgpu.figures.compute.lab import Lab
from hhgpu.sweep.methods import METHODS


def spike(lab: Lab) -> pd.DataFrame:
    """The first spike of a neuron under the paper's Poisson input, with time counted from it."""
    result = lab.run(
        neurons=1, method="rk4", dt_ms=2**-7, duration_ms=300, trace_ms=2**-6, spikes=True
    )
    point, times = result.table.iloc[0], result.spikes.time_ms
    trace = result.traces.assign(time_ms=result.traces.time_ms - times[times > 10].iloc[0])
    trace = trace[trace.time_ms.between(-5, 15)]
    return pd.concat([trace[["time_ms", "v"]], hhgpu.currents(trace)], axis=1).assign(
        threshold=point.threshold, stiff_period_ms=point.stiff_period_ms
    )


def hopf(lab: Lab) -> pd.DataFrame:
    """A neuron still firing in the last 50 ms fires for good; its rate is from the second half."""
    near_onset = np.arange(600, 630, lab.scaled(1, 2)) / 100
    currents = np.union1d(np.arange(41) / 2, near_onset)
    duration_ms = lab.scaled(4000, 1500)
    result = lab.run(
        neurons=1,
        poisson_rate_hz=0,
        current=currents,
        method=METHODS,
        duration_ms=duration_ms,
        spikes=True,
    )
    table = result.table.set_index("point")
    late = result.spikes[result.spikes.time_ms > duration_ms / 2].groupby("point").time_ms
    rate = (
        (1000 * (late.size() - 1) / (late.max() - late.min()))
        .where(late.max() > duration_ms - 50)
        .reindex(table.index)
    )
    return table[["method", "current"]].assign(
        firing_rate_hz=rate.fillna(0), transient_spikes=table.spike_count.where(rate.isna())
    )
