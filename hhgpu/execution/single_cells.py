"""What a step does to single cells of a model, over its whole f-I curve.

A cell that constant currents do not keep firing is also probed with pulses, and one with a slow
gate over a time that outlasts the gate.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.choose import open_gpus
from hhgpu.backends.cpu import CpuDevice
from hhgpu.backends.device import Device
from hhgpu.engine.recorder import Table
from hhgpu.errors import SetupError
from hhgpu.execution.task import Control, Task, advance
from hhgpu.kernels.compilers import NoCompiler
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.libraries import kernels_for
from hhgpu.models.file import STEPS
from hhgpu.sweep.keys import Affects, Measure, Point, keys_affecting
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.modelled import FINEST_DT_MS, physiology_of

# Over the capacitance, in mV/ms.
CURRENTS = (0.0, *(2 ** (k / 2) for k in range(-6, 15)))
RATE_MS, EXPONENT_MS, HIGHEST_RATE_HZ = 400.0, 4000.0, 450
# Of Poisson inputs, over the capacitance, each for PULSED_CELLS cells.
STRENGTHS, PULSED_CELLS, PULSED_MS = tuple(2 ** (k / 2) for k in range(-6, 11)), 16, 500.0
MIN_PULSED_SPIKES = 50
GATE_TIMES, MAX_LATE_STEPS, BURST_MS = 3, 500_000, 2000
CHAOTIC = 0.002  # an exponent in 1/ms, beyond which two steps give different spikes anyway

_MEASURE = Measure(lyapunov=1, spikes=True)


@dataclass(frozen=True)
class Probe:
    """One neuron of a point, without input."""

    point: Point

    @classmethod
    def of(cls, point: Point, current: float = 0.0) -> "Probe":
        own: dict[str, Any] = {name: getattr(point, name) for name in keys_affecting(Affects.CELL)}
        own["constants"] = point.constants
        # It changes nothing for one neuron, but the point's own kind spares a compilation.
        own["inhibitory"] = min(point.inhibitory, 1)
        return cls(Point(**own, neurons=1, poisson_rate_hz=0, current=current, duration_ms=RATE_MS))

    @property
    def kind(self) -> Kind:
        return Kind.of(self.point, _MEASURE)

    @property
    def steps(self) -> dict[str, float]:
        return {name: getattr(self.point, name) for name in TRAITS[self.point.method].step_keys}

    def at(self, **keys: Any) -> "Probe":
        return Probe(replace(self.point, **keys))

    def rate_error(self) -> float:
        """The largest, over the currents at which it fires countably, and all lower ones."""
        if self.point.dt_ms < FINEST_DT_MS:
            return 0.0
        found = _runs(self)
        errors = (_rate_error(found[i].times, times) for i, times in self._true_trains().items())
        error = max(errors, default=math.inf)
        return error if self._fires_on() else max(error, self._pulsed_error())

    def exponent_error(self) -> float:
        """A cell that fires periodically has the exponent 0."""
        if self.point.dt_ms < FINEST_DT_MS and self._finest().exponent_error() < CHAOTIC:
            return 0.0
        cell = self if self.point.dt_ms >= FINEST_DT_MS / 4 else self._finest(4)
        found = _runs(cell.at(transient_ms=RATE_MS, duration_ms=EXPONENT_MS))
        errors = [
            abs(run.exponent)
            for i, times in self._true_trains().items()
            if _is_periodic(times, RATE_MS) and _is_periodic((run := found[i]).times, EXPONENT_MS)
        ]
        return max(errors, default=0.0)

    @property
    def late_ms(self) -> float:
        """How long the probe of a slow gate runs. It is 0 if the others outlast every gate."""
        cell = physiology_of(self.point)
        # A pool can make bursts that are far slower than any one time constant.
        slowest_ms = max(cell.slowest_gate[1], BURST_MS if cell.equations.variables else 0)
        if slowest_ms < RATE_MS or self.point.dt_ms < FINEST_DT_MS:
            return 0.0
        return float(round(min(GATE_TIMES * slowest_ms, MAX_LATE_STEPS * self.point.dt_ms)))

    def late_errors(self) -> tuple[float, float]:
        """Of the rate and the exponent, against half the step, once a slow gate has moved."""
        if not self.late_ms:
            return 0.0, 0.0
        late = self.at(transient_ms=self.late_ms / 4, duration_ms=self.late_ms * 3 / 4)
        found = _runs(late)
        true = _runs(late.at(**{name: step / 2 for name, step in self.steps.items()}))
        rates, exponents = {}, [0.0]
        for i in self._true_trains():
            (times, exponent), (true_times, true_exponent) = found[i], true[i]
            if true_times is None or len(true_times) < 3 or true_exponent > CHAOTIC:
                continue
            rates[i] = _rate_error(times, true_times)
            if times is not None:
                rates[i] = min(rates[i], _count_error(len(times), len(true_times)))
                exponents.append(abs(exponent - true_exponent))
        # One current of the ladder may lie where a burst gains a spike.
        own, others = rates.pop(0, 0.0), sorted(rates.values())[:-1]
        return max([own, *others]), max(exponents)

    def fires(self) -> bool:
        """Whether any probe has spikes enough to measure."""
        return self._fires_on() or bool(self._true_counts())

    def _finest(self, finer: int = 1) -> "Probe":
        return self.at(**dict.fromkeys(STEPS, FINEST_DT_MS / finer))

    def _fires_on(self) -> bool:
        trains = self._true_trains().values()
        return any(len(times) > 2 and times[-1] > RATE_MS / 2 for times in trains)

    def _pulsed_error(self) -> float:
        found = _pulsed_runs(self)
        errors = (
            math.inf if (times := found[i].times) is None else _count_error(len(times), count)
            for i, count in self._true_counts().items()
        )
        return max(errors, default=0.0)

    def _true_counts(self) -> dict[int, int]:
        """From the weakest pulses that make it fire countably, up to four times their strength."""
        runs = enumerate(_pulsed_runs(self._finest()))
        counts = {i: len(t) for i, (t, _) in runs if t is not None and len(t) >= MIN_PULSED_SPIKES}
        return {i: count for i, count in counts.items() if i <= min(counts) + 4}

    def _true_trains(self) -> dict[int, NDArray[np.float64]]:
        runs = _runs(self._finest(2))
        most = min(HIGHEST_RATE_HZ / 1000, 1 / self.point.stiff_period_ms) * RATE_MS
        usable = {i: t for i, (t, _) in enumerate(runs) if t is not None and len(t) < most}
        last = max((i for i, times in usable.items() if len(times) > 2), default=len(runs) // 2)
        return {i: times for i, times in usable.items() if i <= last}


class _Run(NamedTuple):
    times: NDArray[np.float64] | None  # None if it diverged
    exponent: float


def _is_periodic(times: NDArray[np.float64] | None, until_ms: float) -> bool:
    if times is None or len(times) < 5:
        return False
    intervals = np.diff(times[-4:])
    return bool(
        np.ptp(intervals) < 0.05 * intervals[-1] and times[-1] + 2 * intervals[-1] > until_ms
    )


def _rate_error(found: NDArray[np.float64] | None, true: NDArray[np.float64]) -> float:
    if found is None:
        return math.inf
    common, surplus = min(len(found), len(true)), abs(len(found) - len(true))
    if common < 2 or surplus > 1 + 0.05 * len(true):
        return surplus / max(len(true), len(found)) if surplus > 1 else 0.0
    return float(abs((found[common - 1] - found[0]) / (true[common - 1] - true[0]) - 1))


def _count_error(found: int, true: int) -> float:
    """One spike may fall on either side of the end."""
    return max(0, abs(found - true) - 1) / true


@lru_cache(maxsize=256)
def _runs(cell: Probe) -> list[_Run]:
    """At its own current, and then at each of CURRENTS."""
    currents = [cell.point.current, *(current * cell.point.capacitance for current in CURRENTS)]
    return _run_all([replace(cell.point, current=current) for current in currents])


@lru_cache(maxsize=64)
def _pulsed_runs(cell: Probe) -> list[_Run]:
    """At each of STRENGTHS."""
    uncoupled = replace(cell.point, neurons=PULSED_CELLS, connection_probability=0.0)
    fed = replace(uncoupled, poisson_rate_hz=Point().poisson_rate_hz, duration_ms=PULSED_MS)
    return _run_all([replace(fed, input_strength=each * fed.capacitance) for each in STRENGTHS])


def _run_all(points: list[Point]) -> list[_Run]:
    task: Task | None = Task(list(dict.fromkeys(points)), _MEASURE)
    device = _device_for(Kind.of(points[0], _MEASURE))
    rows: dict[int, dict[str, Any]] = {}
    chunks: list[Table] = []
    while task:
        outcome = advance(task, device, "kernel", math.inf, Control())
        chunks += filter(None, [outcome.streamed.get("spikes")])
        rows |= {row["point"]: row for row in outcome.rows}
        task = outcome.rest

    def run_of(identity: int) -> _Run:
        times = np.concatenate([[], *(c["time_ms"][c["point"] == identity] for c in chunks)])
        row = rows[identity]
        return _Run(times if row["status"] == "ok" else None, row.get("lyapunov_per_ms", math.inf))

    return [run_of(point.id) for point in points]


def _device_for(kind: Kind) -> Device:
    """All give the same bits, and a GPU node may have no C++ compiler."""
    try:
        kernels_for(kind)
    except NoCompiler as error:
        try:
            return open_gpus([kind])[0]
        except SetupError:
            raise error from None
    return CpuDevice()
