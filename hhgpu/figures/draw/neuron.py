"""A single neuron."""

import pandas as pd
from matplotlib.figure import Figure

from hhgpu.plots.style import (
    COLUMN_IN,
    GREY,
    METHOD_COLOUR,
    VERMILION,
    label,
    lettered,
    plot_methods,
)


def spike(data: pd.DataFrame) -> Figure:
    figure, (voltage, currents) = lettered(2, 1, COLUMN_IN, 3.8, sharex=True)
    voltage.plot(data.time_ms, data.v, color="black")
    voltage.axhline(data.threshold.iloc[0], color=GREY, linestyle="--", label="threshold")
    currents.plot(data.time_ms, data.intrinsic, color="black", label="intrinsic")
    currents.plot(data.time_ms, data.input, color=VERMILION, label="input")
    voltage.axvspan(0, data.stiff_period_ms.iloc[0], color="0.9", label="stiff period")
    currents.axvspan(0, data.stiff_period_ms.iloc[0], color="0.9")
    voltage.set_ylabel(label("v"))
    currents.set(xlabel="Time from the spike (ms)", ylabel=label("current"))
    voltage.legend()
    currents.legend()
    return figure


def hopf(data: pd.DataFrame) -> Figure:
    figure, (rate, transient) = lettered(2, 1, COLUMN_IN, 4.2)
    near_onset = data[data.current >= 6].dropna(subset="transient_spikes")
    # Open markers of falling size, because the methods mostly agree.
    for method, size in zip(METHOD_COLOUR, (7, 5.5, 3.5, 1.5), strict=True):
        style = {"linestyle": "none", "markersize": size, "mfc": "none", "mew": 0.6}
        plot_methods(rate, data[data.method == method], "current", "firing_rate_hz", **style)
        own = near_onset[near_onset.method == method]
        plot_methods(transient, own, "current", "transient_spikes", **style)
    transient.set_ylim(bottom=0)
    rate.legend()
    return figure
