"""What each method costs: counted calls of a scheme, the paper's formulas for them, and time."""

import numpy as np
import pandas as pd

import hhgpu
from hhgpu.figures.compute.lab import Lab
from hhgpu.sweep.methods import METHODS

STEPS_MS = [0.354, 0.25, 0.125, 0.0625, 0.03125]


def calls(lab: Lab) -> pd.DataFrame:
    couplings = np.linspace(0, 0.1, lab.scaled(11, 6)).round(6)
    rows, edges = [], hhgpu.connectivity()
    for coupling in couplings:
        # One sweep for each coupling, since a batch's time is shared among its points.
        result = lab.run(
            keep=True,
            coupling=coupling,
            method=METHODS,
            duration_ms=lab.scaled(50_000, 2000),
            spikes=True,
        )
        for _, point in result.table.iterrows():
            stiff_share = _stiff_share(point, result.of_point("spikes", point.point), edges)
            rows.append(
                {
                    **point[["method", "coupling", "firing_rate_hz", "scheme_calls", "wall_s"]],
                    "stiff_share": stiff_share,
                    "formula_calls": expected_calls(point, stiff_share),
                }
            )
    table = pd.DataFrame(rows)
    return table.assign(
        formula_error=abs(table.formula_calls / table.scheme_calls - 1),
        speedup_by_calls=_speedup(table, table[table.method == "rk4"], "scheme_calls"),
        speedup_by_time=_speedup(table, table[table.method == "rk4"], "wall_s"),
    )


def efficiency(lab: Lab) -> pd.DataFrame:
    shared = {"coupling": lab.couplings(11, 6), "duration_ms": lab.scaled(50_000, 2000)}
    regular = lab.run(keep=True, **shared, method="rk4").table
    table = lab.run(keep=True, **shared, method=METHODS[1:], dt_ms=STEPS_MS).table
    return table[["method", "coupling", "dt_ms", "firing_rate_hz", "scheme_calls"]].assign(
        speedup_by_calls=_speedup(table, regular, "scheme_calls")
    )


def expected_calls(point: pd.Series, stiff_share: float) -> float:
    """The paper's three formulas. `stiff_share` is its p."""
    dt, duration = point.dt_ms, point.duration_ms
    rate, input_rate = point.firing_rate_hz / 1000, point.poisson_rate_hz / 1000
    arriving = point.connection_probability * point.neurons * rate
    per_step, per_spike = 1 + input_rate * dt, 2 + input_rate * dt
    if point.method == "library":
        awake = 1 - point.stiff_period_ms * rate
        corrected = rate + arriving * (1 - stiff_share)
        return float(duration * (awake * per_step / dt + per_spike * corrected))
    expected = duration * (per_step / dt + per_spike * (rate + arriving))
    if point.method == "adaptive":
        stiff_ms = rate * point.stiff_period_ms + arriving * stiff_share * dt
        expected += duration * stiff_ms / point.stiff_dt_ms
    return float(expected)


def _stiff_share(point: pd.Series, spikes: pd.DataFrame, edges: pd.DataFrame) -> float:
    """The share of pulses that reach a neuron within its stiff period."""
    trains = {neuron: own.to_numpy() for neuron, own in spikes.groupby("neuron").time_ms}
    stiff = arrived = 0
    for pre, post in zip(edges.pre, edges.post, strict=True):
        pulses = trains.get(pre, np.empty(0))
        own = np.r_[-np.inf, trains.get(post, [])]
        stiff += int((pulses - own[np.searchsorted(own, pulses) - 1] < point.stiff_period_ms).sum())
        arrived += len(pulses)
    return stiff / max(arrived, 1)


def _speedup(table: pd.DataFrame, regular: pd.DataFrame, cost: str) -> pd.Series:
    return table.coupling.map(regular.set_index("coupling")[cost]) / table[cost]
