"""The range and the errors of the library method."""

from typing import Any

import numpy as np
import pandas as pd

import hhgpu
from hhgpu.figures.compute.lab import REGIMES, Lab

AT_THRESHOLD = ("current", "m", "h", "n")
INTERPOLATIONS = ["linear", "cubic"]


def threshold_ranges(lab: Lab) -> pd.DataFrame:
    """Each spike's (I, m, h, n), interpolated in time between the two steps around it."""
    dt_ms, pieces = 2**-5, []
    for coupling in [0, *REGIMES, 0.1]:
        result = lab.run(
            coupling=coupling,
            method="rk4",
            duration_ms=lab.scaled(1000, 200),
            trace_ms=dt_ms,
            trace_neurons=range(0, 100, 2),
            spikes=True,
        )
        for neuron, trace in result.traces.groupby("neuron"):
            times = result.spikes.time_ms[result.spikes.neuron == neuron]
            trace = trace.assign(current=hhgpu.currents(trace).input)
            values = {name: np.interp(times, trace.time_ms, trace[name]) for name in AT_THRESHOLD}
            pieces.append(pd.DataFrame({"coupling": coupling, **values}))
    limits: dict[str, float] = {}
    for name, (first, last, _) in zip(AT_THRESHOLD, hhgpu.Library.PAPER_GRID, strict=True):
        limits |= {f"{name}_first": first, f"{name}_last": last}
    return pd.concat(pieces).assign(**limits)


def interpolation(lab: Lab) -> pd.DataFrame:
    """Rows with a `spacing` are reset errors; rows with a `time_ms` follow a driven neuron."""
    rng = np.random.default_rng(0)
    paper_spacing = np.array([(b - a) / (nodes - 1) for a, b, nodes in hhgpu.Library.PAPER_GRID])
    typical = np.array([10.0, 0.17, 0.45, 0.39])
    # The same places in the middle cell of ever finer grids, so only the spacing changes.
    places = rng.uniform(-0.5, 0.5, (200, 4))
    rows = []
    for spacing in 2.0 ** np.arange(-4, 1):
        reach = 1.5 * spacing * paper_spacing
        library = hhgpu.Library(
            [(a, b, 4) for a, b in zip(typical - reach, typical + reach, strict=True)]
        )
        spikes = typical + places * spacing * paper_spacing
        for kind in INTERPOLATIONS:
            error = abs(library.look_up(spikes, kind) - library.integrate(spikes))[:, 0].mean()
            rows.append({"interpolation": kind, "spacing": spacing, "error_mv": error})
    drive = {"poisson_rate_hz": 0, "current": 10, "duration_ms": 100}
    traces = [_trace_error(lab, drive, dt_ms=2**-8, interpolation=kind) for kind in INTERPOLATIONS]
    return pd.concat([pd.DataFrame(rows), *traces])


def error(lab: Lab) -> pd.DataFrame:
    drive = {"duration_ms": lab.scaled(2000, 600)}
    return pd.concat(
        _trace_error(lab, drive, dt_ms=dt_ms, interpolation=kind)
        for dt_ms in (2**-2, 2**-8)
        for kind in INTERPOLATIONS
    )


def _trace_error(lab: Lab, drive: dict[str, Any], **solver: Any) -> pd.DataFrame:
    """The library's voltage against that of RK4 at a fine step. It is null while frozen."""
    shared = {"neurons": 1, "trace_ms": 0.25, **drive}
    exact = lab.run(**shared, method="rk4", dt_ms=2**-10).traces
    trace = lab.run(**shared, method="library", **solver).traces
    return pd.DataFrame({**solver, "time_ms": trace.time_ms, "error_mv": abs(trace.v - exact.v)})
