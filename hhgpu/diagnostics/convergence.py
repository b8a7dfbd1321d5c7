"""`hhgpu check`: how far a sweep's rates are from those at finer steps."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hhgpu.diagnostics.quiet import quietly
from hhgpu.execution.model_steps import spelt, with_measured_steps
from hhgpu.execution.run import run
from hhgpu.execution.single_cells import GATE_TIMES
from hhgpu.models.model import Model, name_of
from hhgpu.sweep.keys import Point, base_of
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.modelled import physiology_of
from hhgpu.sweep.notes import announce
from hhgpu.sweep.steps import nearest_multiple
from hhgpu.sweep.sweep import Sweep
from hhgpu.sweep.values import READERS

TOLERANCE, EXPONENT_TOLERANCE = 0.01, 0.005
MAX_POINTS, HALVINGS = 5, 3
REFERENCE_DT_MS = 1 / 128
# A run takes about this many neurons times ms, between these durations.
WORK, SHORTEST_MS, LONGEST_MS = 300_000, 200, 3000
MAX_WORK = 20 * WORK  # where a slow gate asks for more
FEW_SPIKES = 2000


class Rate(NamedTuple):
    hz: float  # NaN if it diverged
    noise_hz: float  # what chaos adds, since runs at two steps then part
    by_intervals_hz: float | None = None  # a count of few spikes is too coarse for 1%
    exponent: float = math.nan
    exponent_noise: float = 0.0

    def error(self, true: "Rate") -> float:
        if self.by_intervals_hz and true.by_intervals_hz:
            return self.by_intervals_hz / true.by_intervals_hz - 1
        return (self.hz - true.hz) / (true.hz or self.hz or 1)

    def exponent_error(self, true: "Rate") -> float:
        """0 where it is within the tolerance and the noise, or there is no exponent."""
        error, noise = self.exponent - true.exponent, 2 * math.sqrt(2) * true.exponent_noise
        return error if abs(error) > EXPONENT_TOLERANCE + noise else 0.0


class _Solver(NamedTuple):
    """What the points of one table share."""

    model: Model
    method: str
    order: int
    stepping: str
    default_dt_ms: float | None  # None if the sweep gives the step

    @classmethod
    def of(cls, point: Point, sweep: Sweep) -> "_Solver":
        default = None if "dt_ms" in sweep.axes else point.dt_ms
        return cls(point.model, point.method, point.order, point.stepping, default)

    def title(self, sweep: Sweep, every: Iterable["_Solver"]) -> str:
        title = f"{self.method} at order {self.order}"
        if "stepping" in sweep.axes:
            title += f" with the {self.stepping} step"
        if "model" in sweep.axes:
            title += f" on {name_of(self.model)}"
        if sum(other[:-1] == self[:-1] for other in every) > 1:
            title += f", for the points whose default step is {self.default_dt_ms} ms"
        return title


def check_steps(sweep: Sweep, **options: Any) -> Iterator[tuple[pd.DataFrame, str]]:
    """For each model, method and default step, a table of errors and the step to use."""
    sweep = with_measured_steps(sweep)
    announce(sweep)
    middle = next(point for i, point in enumerate(sweep) if i == len(sweep) // 2)
    groups: dict[_Solver, list[Point]] = {}
    for point in sweep.extremes(["model", "method", "order", "stepping"]):
        groups.setdefault(_Solver.of(point, sweep), []).append(point)
    for solver, points in groups.items():
        chosen = [*points[:: len(points) // (MAX_POINTS - 1) | 1], points[-1]]
        # The points of a circuit can differ in their default steps, and cannot swap them.
        if _Solver.of(middle, sweep) == solver if sweep.tables else middle.model == solver.model:
            chosen.append(middle)
        own: dict[str, Any] = {n: getattr(solver, n) for n in ("method", "order", "stepping")}
        own |= {n: max(p.value(n) for p in points) for n in TRAITS[solver.method].step_keys}
        chosen = list(dict.fromkeys(replace(point, **own) for point in chosen))
        yield _compared(chosen, sweep, solver.title(sweep, groups), options)


def _compared(
    points: list[Point], sweep: Sweep, title: str, options: dict[str, Any]
) -> tuple[pd.DataFrame, str]:
    first = points[0]
    ladder = [
        {name: getattr(first, name) / 2**halvings for name in TRAITS[first.method].step_keys}
        for halvings in range(HALVINGS + 1)
    ]
    finest = min(REFERENCE_DT_MS, ladder[-1]["dt_ms"] / 2)
    if any(point.is_noisy for point in points):  # its step must be a multiple
        finest = first.dt_ms / 2 ** math.ceil(math.log2(first.dt_ms / finest))
    # The library method has a limit of its own, so it is held against another.
    reference: dict[str, Any] = {"dt_ms": finest, "stiff_dt_ms": finest, "order": 4}
    reference |= {"method": "rk4"} if first.method == "library" else {}
    shown = [key for key in sweep.swept if key not in (*reference, "method", "model", "stepping")]
    rows, excess, exponent_off = [], np.zeros(len(ladder)), np.zeros(len(ladder), bool)
    for point in points:
        true = _rate(point, sweep, reference, options)
        row = {key: point.columns().get(key) for key in shown} | {"rate_hz": true.hz}
        noise = 2 * math.sqrt(2) * true.noise_hz / (true.hz or 1)
        for i, steps in enumerate(ladder):
            found = _rate(point, sweep, steps, options)
            error = found.error(true)
            excess[i] = max(excess[i], np.nan_to_num(abs(error) - noise, nan=np.inf))
            cell = "diverged" if math.isnan(error) else f"{error:+z.2%}"
            if sweep.measure.lyapunov and (off := found.exponent_error(true)):
                exponent_off[i], cell = True, f"{cell}, exponent {off:+.2g}"
            row[f"at {steps['dt_ms']:g} ms"] = cell
        rows.append(row | {"chaos adds": f"±{noise:.1%}" if noise > 0 else ""})
    return pd.DataFrame(rows), f"{title}: {_verdict(ladder, excess, exponent_off)}{_unseen(points)}"


def _duration_ms(point: Point) -> float:
    usual = min(max(WORK / point.neurons, SHORTEST_MS), LONGEST_MS)
    slowest_ms = max(physiology_of(part).slowest_gate[1] for part in point.parts)
    for_gates = min(GATE_TIMES * slowest_ms, MAX_WORK / point.neurons)
    return min(max(usual, round(for_gates)), point.duration_ms)


def _unseen(points: list[Point]) -> str:
    for point in points:
        part, slowest_ms = max((physiology_of(p).slowest for p in point.parts), key=itemgetter(1))
        if (seen_ms := _duration_ms(point)) < min(slowest_ms, point.duration_ms):
            return f" That is for {seen_ms:,.0f} ms, but {part} takes {slowest_ms:,.0f} ms."
    return ""


def _verdict(ladder: list[dict[str, float]], excess: Any, exponent_off: Any) -> str:
    fine = (excess <= TOLERANCE) & ~exponent_off
    good = [i for i in range(len(ladder)) if fine[i:].all()]
    error = "the rate's error is over 1%"
    if (excess <= TOLERANCE).all():
        error = f"the exponent's error is over {EXPONENT_TOLERANCE}/ms"
    steps = ladder[good[0]] if good else {name: step / 2 for name, step in ladder[-1].items()}
    if not good:
        return f"{error} at the finest step here. Check {spelt(steps)}, or another method."
    if good[0] == 0:
        return f"the rate's error is within 1%, beyond what chaos adds. Keep {spelt(steps)}."
    return f"{error} at this step. Use {spelt(steps)}."


def _rate(point: Point, sweep: Sweep, steps: dict[str, Any], options: dict[str, Any]) -> Rate:
    duration_ms = _duration_ms(point)
    # The sweep's own inputs, since a point's have been renumbered.
    given = {
        name: axis[axis.index(point.value(name))]
        for name, axis in sweep.axes.items()
        if base_of(name) in READERS
    }
    given |= {name: point.value(name) for name in sweep.axes.keys() - given.keys()}
    given |= {"method": point.method, "dt_ms": point.dt_ms, "stiff_dt_ms": point.stiff_dt_ms}
    if point.is_noisy:
        key = "noise_step_ms"
        if sweep.tables:
            given = {name: value for name, value in given.items() if base_of(name) != key}
            key = f"{sweep.tables.names['populations'][0]}.{key}"
        given[key] = nearest_multiple(point.noise_step_ms, point.dt_ms)
    given |= {"duration_ms": duration_ms, "transient_ms": min(point.transient_ms, duration_ms)}
    with quietly():
        result = run(Sweep(**sweep.skeleton | given | steps, lyapunov=1, spikes=True), **options)
    row = result.table.iloc[0]
    chaotic = row.lyapunov_per_ms > np.nan_to_num(row.lyapunov_se_per_ms) + 5 / duration_ms
    noise_hz = float(np.nan_to_num(row.firing_rate_se_hz)) if chaotic else 0.0
    exponent_noise = np.nan_to_num(row.lyapunov_se_per_ms) if chaotic or row.neurons > 1 else 0.0
    rate = Rate(row.firing_rate_hz, noise_hz, None, row.lyapunov_per_ms, exponent_noise)
    trains = result.spikes.groupby("neuron").time_ms
    if not row.spike_count < FEW_SPIKES or trains.size().min() < 3 or trains.ngroups < row.neurons:
        return rate
    return rate._replace(by_intervals_hz=rates_by_intervals(trains).mean())


def rates_by_intervals(trains: Any) -> Any:
    """In Hz, for each group of spike times."""
    return 1000 * (trains.size() - 1) / (trains.max() - trains.min())
