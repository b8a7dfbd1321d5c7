"""A neuron model: its gates, a spike and its f-I curve."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hhgpu.models.curves import steady_and_tau
from hhgpu.models.model import NeuronModel
from hhgpu.plots.style import BLUE, GREY, PAGE_IN, as_text, label, lettered
from hhgpu.result import Result

VOLTAGES = np.arange(-100.0137, 50, 0.25, dtype=np.float64)  # off the round ones, which may be 0/0


def draw(model: NeuronModel, run: Result, curve: pd.DataFrame) -> Figure:
    figure, (steady, tau, spike, rates) = lettered(2, 2, PAGE_IN, 4.6)
    figure.suptitle(as_text(model.name))
    for i, gate in enumerate(model.equations.gates):
        values, times = steady_and_tau(gate, model.equations.constants, VOLTAGES)
        name = gate.title
        steady.plot(VOLTAGES, values, color=f"C{i}", label=name)
        if not gate.instant:
            tau.semilogy(VOLTAGES, times, color=f"C{i}")
    steady.set(xlabel=label("v"), ylabel="Steady state")
    tau.set(xlabel=label("v"), ylabel="Time constant (ms)")
    if model.equations.gates:
        steady.legend()

    trace, point = run.traces, run.table.iloc[0]
    if len(run.spikes):
        shown, period = run.spikes.time_ms.iloc[len(run.spikes) // 2], point.stiff_period_ms
        trace = trace[trace.time_ms.between(shown - 2 * period, shown + 4 * period)]
        spike.axvspan(shown, shown + period, color=GREY, alpha=0.15, lw=0, label="stiff period")
    spike.plot(trace.time_ms, trace.v, color=BLUE, label=f"at {point.current:.3g} µA/cm²")
    spike.axhline(point.threshold, color=GREY, linestyle=":", label="threshold")
    spike.set(xlabel=label("time_ms"), ylabel=label("v"))
    spike.legend(loc="upper right")
    rates.plot(curve.current, curve.firing_rate_hz, color=BLUE, marker="o")
    rates.set(xlabel=label("current"), ylabel=label("firing_rate_hz"))
    return figure
