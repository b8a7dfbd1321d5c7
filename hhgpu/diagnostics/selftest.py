"""Run each method, feature and scheduler on a GPU, and compare every bit with the CPU's."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hhgpu.backends.choose import gpu_count, open_gpus
from hhgpu.backends.cpu import CpuDevice
from hhgpu.backends.device import Device
from hhgpu.diagnostics.info import describe_machine
from hhgpu.engine.schedulers import SCHEDULERS
from hhgpu.errors import SetupError
from hhgpu.execution.task import Control, Task, advance
from hhgpu.kernels.kind import Kind
from hhgpu.sweep.methods import METHODS
from hhgpu.sweep.sweep import Sweep

# The three regimes, with more neurons and orbits than a block has threads.
NETWORKS: dict[str, Any] = {
    "coupling": [0.02, 0.05, 0.08],
    "duration_ms": 40,
    "lyapunov": 1,
    "spikes": True,
    "final_state": True,
    "trace_ms": 5,
}
VARIED: dict[str, Any] = {
    "cells": {"neuron": range(40), "inhibitory": [0, 0, 0, 1] * 10, "g_leak": [0.1, 0.12] * 20},
    "delay_ms": 0.05,
    "current_amplitude": 2,
    "current_frequency_hz": 40,
    "stimulus": {"time_ms": [1.01, 9.9], "current": [8, 4]},
    "starting_voltage_sd": 3,
}
_ONTO = {"synapse": "slow", "total_conductance": 0.1, "probability": 0.3}
CIRCUIT: dict[str, Any] = {
    "coupling": None,
    "dt_ms": 0.0625,
    "duration_ms": 20,
    "field_ms": 1,
    "populations": {
        "a": {"neurons": 41, "current": [8, 12], "starting_voltage_sd": 3},
        "b": {"neurons": 10, "model": "wang-buzsaki", "current": 2},
    },
    "synapses": {
        "slow": {
            "reversal": 0,
            "rise_ms": 1,
            "decay_ms": 20,
            "block": "1 / (1 + exp(-v_post / 16))",
        },
        "sudden": {"reversal": -75, "decay_ms": 6},
    },
    "projections": {
        "aa": {"pre": "a", "post": "a", **_ONTO},
        "ab": {"pre": "a", "post": "b", **_ONTO},
        "ba": {"pre": "b", "post": "a", **_ONTO, "synapse": "sudden", "delay_ms": 0.3},
        "drive": {"poisson_rate_hz": 500, "post": "b", "synapse": "sudden", "conductance": 0.01},
    },
}
_RELEASE = "1 / (1 + exp(-(v_pre + 10) / 4))"
_ALL = {"total_conductance": 0.1, "probability": 1}
# Both continuous couplings in all their forms, beside pulses with and without a delay.
COUPLED: dict[str, Any] = {
    "coupling": None,
    "dt_ms": 0.0625,
    "duration_ms": 6,
    "trace_ms": 1,
    "populations": {
        "a": {"neurons": 35, "current": [15, 20], "current_sd": 2, "starting_voltage_sd": 3},
        "b": {"neurons": 3, "model": "wang-buzsaki", "current": 6, "current_sd": 1},
    },
    "synapses": {
        "staged": {
            "reversal": 0,
            "constants": {"closing": 0.05, "half": 16},
            "definitions": {"bound": "x * (1 - s)"},
            "gates": {"x": {"alpha": f"8 * {_RELEASE}", "beta": 0.5}},
            "variables": {"s": {"start": 0.1, "change": "0.6 * bound - closing * s"}},
            "open": "s^2",
            "block": "1 / (1 + exp(-v_post / half))",
        },
        "instant": {"reversal": -70, "open": _RELEASE},
        "pulsed": {"reversal": -10, "rise_ms": 0.5, "decay_ms": 3},
    },
    "projections": {
        "aa": {"pre": "a", "post": "a", "synapse": "staged", **_ALL},
        "ab": {"pre": "a", "post": "b", **_ONTO, "synapse": "instant", "weights": "lognormal"},
        "bb": {"pre": "b", "post": "b", "synapse": "staged", "conductance": 0.1}
        | {"edges": {"pre": [0, 0], "post": [0, 1]}},
        "within": {"pre": "a", "post": "a", **_ONTO, "synapse": "gap"},
        "between": {"pre": "b", "post": "a", "synapse": "gap", **_ALL, "total_conductance": 0.01},
        "now": {"pre": "a", "post": "a", **_ONTO, "synapse": "pulsed"},
        "later": {"pre": "b", "post": "a", **_ONTO, "synapse": "pulsed", "delay_ms": 0.3},
        "drive": {"poisson_rate_hz": 500, "post": "b", "synapse": "pulsed", "conductance": 0.01},
    },
}
STRETCH = 16  # steps, so that a race between two steps shows on a slow device too
CASES: list[dict[str, Any]] = [
    *(
        {"method": method, "inhibitory": count, "lyapunov_method": way}
        for method in METHODS
        for count in (0, 20)
        for way in ("tangent", "separation")
    ),
    *({"method": method, "precision": "single"} for method in METHODS),
    *({"method": method, "stepping": "whole", "inhibitory": 20} for method in METHODS),
    {"stepping": "whole", "delay_ms": 0.1, "synapse": "exponential", "precision": "single"},
    {"stepping": "whole", "neurons": 1100, "connection_probability": 0.2, "coupling": 0.003}
    | {"poisson_rate_hz": 1000, "duration_ms": 15, "inhibitory": 20},
    {"model": "prinz", "dt_ms": 0.0625, "white_noise": 1, "ou_sd": 1, "current": 2, "neurons": 40},
    CIRCUIT,
    COUPLED,
    {"method": "library", "order": 2, "weights": "lognormal"},
    {"delay_ms": 1.1, "synapse": "exponential", "order": 2},
    {"model": "pospischil", "dt_ms": 0.0625, "duration_ms": 20, **VARIED},
    # Two that many blocks share, and many that share a block.
    {"neurons": 1100, "connection_probability": 0.01, "coupling": 0.05, "duration_ms": 25}
    | {"delay_ms": 0.1},
    {"neurons": 1500, "connection_probability": 0.007, "coupling": 0.05, "duration_ms": 15},
    {"neurons": 4, "connection_probability": 0.5, "seed": range(200), "duration_ms": 15},
]


def run_selftest(numbers: Sequence[int] | None, say: Callable[[str], None]) -> bool:
    """Returns whether all comparisons passed. Raises SetupError if there is no GPU to test."""
    started = time.perf_counter()
    for line in describe_machine():
        say(line)
    try:
        gpu_count()
    except SetupError as error:
        raise SetupError(f"selftest needs a GPU, but {error}") from None
    passed = True
    for case in CASES:
        sweep = Sweep(**NETWORKS | case)
        task = Task(list(sweep), sweep.measure)
        expected = _numbers_of(task, CpuDevice(), "kernel")
        label = ", ".join(
            key if isinstance(value, dict) else f"{key} = {value}" for key, value in case.items()
        )
        for gpu in open_gpus([Kind.of(task.points[0], task.measure)], numbers):
            for correction in SCHEDULERS:
                problem = difference(expected, _numbers_of(task, gpu, correction))
                passed &= not problem
                verdict = f"FAILED: {problem}" if problem else "same bits as the CPU"
                say(f"GPU {gpu.number}, correction = {correction}, {label}: {verdict}")
    verdict = "Passed" if passed else "FAILED; please report all of the above. Finished"
    say(f"{verdict} in {time.perf_counter() - started:.0f} s.")
    return passed


def difference(expected: dict[str, Any], found: dict[str, Any]) -> str:
    """The first column that differs, and by how much; empty if none does."""
    for name, wanted in expected.items():
        got = found.get(name, np.empty(0))
        if got.shape != wanted.shape:
            return f"{name} has {got.size} values, but {wanted.size} on the CPU"
        if wanted.dtype != object and not np.array_equal(got, wanted, equal_nan=True):
            return f"{name} differs by up to {np.max(np.nan_to_num(abs(got - wanted))):.3g}"
    return ""


def _numbers_of(task: Task, device: Device, correction: str) -> dict[str, Any]:
    """The run is stopped after its first step, and resumed from its snapshots."""
    rest = advance(task, device, correction, 0, Control()).rest
    assert rest is not None, "a case must outlast one step"
    outcome = advance(rest, device, correction, math.inf, Control(min_steps=STRETCH))
    numbers = {
        name: np.array([row.get(name) for row in outcome.rows], float)
        for name in ("spike_count", "lyapunov_per_ms", "scheme_calls", "synchrony")
    }
    tables = [*outcome.streamed.items()]
    tables += [(f"state {i}", t) for i, t in enumerate(outcome.closing.get("final_state", []))]
    for title, table in tables:
        numbers |= {f"{title}: {name}": column for name, column in table.items()}
    return numbers
