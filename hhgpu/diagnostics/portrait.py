"""`hhgpu model`: what a model file says, and what its neuron does."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hhgpu.diagnostics.quiet import quietly
from hhgpu.execution.model_steps import model_step_cautions, with_measured_steps
from hhgpu.execution.run import run
from hhgpu.execution.single_cells import CURRENTS, GATE_TIMES
from hhgpu.inputs.request import path_of
from hhgpu.models.curves import singularities
from hhgpu.models.file import shipped_model
from hhgpu.models.model import NeuronModel, described
from hhgpu.models.rewriting import curves_in
from hhgpu.plots import model as picture
from hhgpu.plots.style import save, styled
from hhgpu.sweep import notes
from hhgpu.sweep.modelled import physiology_of
from hhgpu.sweep.sweep import Sweep

SETTLING_MS, MAX_SETTLING_MS, MEASURED_MS = 1000, 60_000, 1000
_TRACED = {"transient_ms": 0, "duration_ms": 300}
CURVE_POINTS = 48
SHOWN_MS, SHOWN_SAMPLES = 4000, 40_000


def portrait_lines(given: str, out: Path | None) -> Iterator[str]:
    sweep = Sweep(model=given, neurons=1, poisson_rate_hz=0, spikes=True)
    (model,) = sweep.models
    file = model if isinstance(model, NeuronModel) else shipped_model(model)
    constants = file.equations.constants
    yield f"{file.name}: {described(file)}"
    yield "Constants: " + ", ".join(f"{name} = {value:g}" for name, value in constants.items())
    for path, node in file.equations.expressions():
        for found in (
            each for c in curves_in(node, constants) for each in singularities(c, constants)
        ):
            if found.limit is not None:
                yield f"{'.'.join(path)} is 0/0 at {found.v:.4g} mV; its limit is {found.limit:.4g}"
    (point,) = sweep = with_measured_steps(sweep)
    yield from (
        f"Warning: {caution}" for caution in (*notes.cautions(sweep), *model_step_cautions(sweep))
    )
    cell = physiology_of(point)
    if cell.jump:
        place = (
            "may jump with the state" if cell.jump.v is None else f"jumps at {cell.jump.v:.0f} mV"
        )
        yield f"Warning: {cell.jump.curve} {place}, so it has no exponents"
    part, slowest_ms = cell.slowest
    settling_ms = round(min(max(SETTLING_MS, GATE_TIMES * slowest_ms), MAX_SETTLING_MS))
    if settling_ms < 2 * slowest_ms:
        yield (
            f"Warning: its rates are those after {settling_ms:,} ms, but {part} takes "
            f"{slowest_ms:,.0f} ms to move"
        )

    measured_ms = SHOWN_MS if file.equations.variables else MEASURED_MS
    times = {"transient_ms": settling_ms, "duration_ms": max(measured_ms, settling_ms // 2)}
    sweep = sweep.replace(dt_ms=point.dt_ms, **times)
    ladder = _rates(sweep, point.capacitance * np.array(CURRENTS))
    firing = ladder[(ladder.firing_rate_hz > 0) & ~ladder.hidden]
    top = firing.current.max() if len(firing) else ladder.current.median()
    curve = _rates(sweep, top * np.linspace(0, 1, CURVE_POINTS) ** 2) if top else ladder
    firing = curve[curve.firing_rate_hz > 0]
    if len(firing):
        onset, fastest = firing.current.min(), firing.firing_rate_hz.max()
        yield f"It fires from about {onset:.2g} uA/cm^2, at up to {fastest:.0f} Hz"
    else:
        yield (
            "Warning: no constant current makes it fire on; unless the cell is phasic, check "
            "`threshold` and the channels"
        )
    if out:
        current = float(firing.current.iloc[len(firing) // 5] if len(firing) else top)
        fine = min(point.dt_ms, 1 / 32)
        trace = _run(sweep, current=current, dt_ms=fine, trace_ms=fine, **_TRACED)
        slow = None
        if file.equations.variables:  # at the lowest current that makes it fire
            lowest = float(firing.current.iloc[0]) if len(firing) else 0.0
            shown_ms = max(SHOWN_MS, settling_ms)
            every_ms = point.dt_ms * math.ceil(shown_ms / point.dt_ms / SHOWN_SAMPLES)
            slow = _run(
                sweep, current=lowest, transient_ms=0, duration_ms=shown_ms, trace_ms=every_ms
            )
        with styled():
            figure = picture.draw(file, trace, curve, slow)
            yield f"Wrote {save(figure, path_of(out) / 'model.png')}"


def _run(sweep: Sweep, **keys: Any) -> Any:
    with quietly():
        return run(sweep.replace(**keys), backend="cpu")


def _rates(sweep: Sweep, currents: Any) -> pd.DataFrame:
    """After adaptation, from the mean interval."""
    result = _run(sweep, current=currents)
    rates = {
        point: _rate_hz(own.to_numpy()) for point, own in result.spikes.groupby("point").time_ms
    }
    table = result.table[result.table.status == "ok"]
    return table[["current"]].assign(
        firing_rate_hz=table.point.map(rates).fillna(0),
        hidden=table.message.str.contains("stiff_period_ms"),
    )


def _rate_hz(times: Any) -> float:
    """A burster's is that of whole bursts, from the start of one to the start of another."""
    intervals = np.diff(times)
    if not len(intervals):
        return 0.0
    starts = 1 + np.flatnonzero(intervals > max(3 * np.median(intervals), intervals.max() / 2))
    first, last = starts[[0, -1]] if len(starts) > 1 else (0, len(intervals))
    return float(1000 * (last - first) / (times[last] - times[first]))
