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
from hhgpu.diagnostics.selftest_cases import CASES, NETWORKS
from hhgpu.engine.schedulers import SCHEDULERS
from hhgpu.errors import SetupError
from hhgpu.execution.task import Control, Task, advance
from hhgpu.kernels.kind import Kind
from hhgpu.sweep.sweep import Sweep

STRETCH = 16  # steps, so that a race between two steps shows on a slow device too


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
