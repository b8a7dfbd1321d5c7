"""A neuron model: its gates, a spike, its f-I curve and its variables."""

from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hhgpu.models.curves import OFF_ROUND_MV, steady_and_tau, steady_values
from hhgpu.models.model import NeuronModel
from hhgpu.plots.style import BLUE, GREY, PAGE_IN, as_text, label, lettered

if TYPE_CHECKING:
    from hhgpu.result import Result

VOLTAGES = np.arange(-100 - OFF_ROUND_MV, 50, 0.25, dtype=np.float64)


def draw(
    model: NeuronModel, run: "Result", curve: pd.DataFrame, slow: "Result | None" = None
) -> Figure:
    """`slow` is a long run, for a model with variables."""
    rows = 3 if slow else 2
    figure, (steady, tau, spike, rates, *more) = lettered(rows, 2, PAGE_IN, 2.3 * rows)
    if slow:
        _draw_variables(model, slow, *more)
    at_start = steady_values(model.equations, model.equations.constants, VOLTAGES)
    figure.suptitle(as_text(model.name))
    for i, gate in enumerate(model.equations.gates):
        values, times = steady_and_tau(gate, at_start, VOLTAGES)
        name = gate.title
        steady.plot(VOLTAGES, values, **_style(i), label=name)
        if not gate.instant:
            tau.semilogy(VOLTAGES, times, **_style(i))
    steady.set(xlabel=label("v"), ylabel="Steady state")
    tau.set(xlabel=label("v"), ylabel="Time constant (ms)")
    if model.equations.gates:
        steady.legend(**_crowded(len(model.equations.gates)))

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


def _draw_variables(model: NeuronModel, run: "Result", voltage: Any, others: Any) -> None:
    trace, names = run.traces, [each.name for each in model.equations.variables]
    voltage.plot(trace.time_ms, trace.v, color=BLUE, linewidth=0.5)
    voltage.set(xlabel=label("time_ms"), ylabel=label("v"))
    voltage.set_title(f"at {run.table.current[0]:.3g} µA/cm²", loc="right")
    for i, name in enumerate(names):
        largest = abs(trace[name]).max() if len(names) > 1 and trace[name].any() else 1
        title = f"{name} / {largest:.3g}"
        others.plot(trace.time_ms, trace[name] / largest, **_style(i), label=title)
    others.set(xlabel=label("time_ms"), ylabel=names[0])
    if len(names) > 1:
        others.set_ylabel("Share of its largest value")
        others.legend(**_crowded(len(names)))


def _style(i: int) -> dict[str, Any]:
    """The colours repeat, and then the line changes."""
    colours = len(mpl.rcParams["axes.prop_cycle"])
    return {"color": f"C{i}", "linestyle": ("-", "--", ":", "-.")[i // colours % 4]}


def _crowded(entries: int) -> dict[str, Any]:
    if entries <= 6:
        return {}
    outside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2}
    return outside | {"fontsize": 5.5, "ncols": 1 + (entries - 1) // 16, "labelspacing": 0.2}
