"""The speed of each method and scheduler, on sparse and dense networks."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hhgpu.atomic import atomic_file
from hhgpu.backends.choose import choose_devices, cpu_devices
from hhgpu.backends.device import Device
from hhgpu.diagnostics.info import describe_machine
from hhgpu.engine.schedulers import SCHEDULERS
from hhgpu.errors import SetupError
from hhgpu.execution.task import Control, Task, advance
from hhgpu.kernels.compilers import NoCompiler
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.libraries import kernels_for
from hhgpu.sweep.methods import METHODS
from hhgpu.sweep.sweep import Sweep

NETWORKS = {"cpu": 24, "cuda": 2048}
DENSE: dict[str, Any] = {"neurons": 1000, "connection_probability": 1}
# The networks start at rest, where a step is cheaper than it is once they fire.
WARM_UP_MS = 30


def speed(sweep: Sweep, device: Device, correction: str, seconds: float) -> float:
    """Seconds of one network's time per second of wall time, for the sweep as one batch."""
    points = list(sweep)
    warm = Task(points, sweep.measure)
    while warm.step * points[0].dt_ms < WARM_UP_MS:
        warm = _continued(warm, device, device.default_correction, 0.02)
    warm = _continued(warm, device, correction, 0)  # which compiles its kernel
    timed = _continued(warm, device, correction, seconds)
    simulated_s = (timed.step - warm.step) * points[0].dt_ms / 1000
    return len(points) * simulated_s / (timed.wall_s - warm.wall_s)


def bench_lines(backend: str, networks: int | None, seconds: float) -> Iterator[str]:
    kinds = [Kind(method) for method in METHODS]
    (device, *_), description = choose_devices(backend, kinds, threads=None, numbers=None)
    networks = networks or NETWORKS[device.backend]
    if device.backend == "cpu":
        description = cpu_devices(kinds, 1, "")[1]
    yield f"Back end: {description}"
    yield "Seconds of one network's time per second of wall time, without an exponent"
    sparse: dict[str, Any] = {"coupling": np.linspace(0, 0.1, networks)}
    dense = {"coupling": np.linspace(0, 0.001, max(1, networks // 10)), **DENSE}
    steppings = [("etd4rk", "split"), ("etd4rk", "whole")]
    for title, keys, solvers in (
        (
            f"{len(dense['coupling'])} all-to-all networks of {DENSE['neurons']} neurons",
            dense,
            steppings,
        ),
        (
            f"{networks} of the paper's networks",
            sparse,
            [steppings[1], *((m, "split") for m in METHODS)],
        ),
    ):
        yield f"{title}:"
        corrections = "".join(f"{f'--correction {c}':>21}" for c in SCHEDULERS)
        yield f"{'method':<10}{'stepping':<10}{'dt_ms':>9}{corrections}"
        for method, stepping in solvers:
            sweep = Sweep(**keys, method=method, stepping=stepping, lyapunov=0, duration_ms=1e9)
            if device.backend == "cuda" or stepping == "split" or _has_whole_step():
                speeds = "".join(f"{speed(sweep, device, c, seconds):21.3g}" for c in SCHEDULERS)
            else:
                speeds = "   needs a C++ compiler"
            yield f"{method:<10}{stepping:<10}{next(iter(sweep)).dt_ms:>9}{speeds}"


def _has_whole_step() -> bool:
    try:
        kernels_for(Kind("etd4rk", whole=True))
    except NoCompiler:
        return False
    return True


def write_report(path: Path, lines: Iterable[str]) -> None:
    """The figures under a description of the machine, to attach to a report."""
    text = "".join(f"{line}\n" for line in (*describe_machine(), "", *lines))
    try:
        with atomic_file(path) as file:
            file.write(text.encode())
    except OSError as error:
        raise SetupError(
            f"{path} cannot be written ({error.strerror}); give another --out"
        ) from None


def _continued(task: Task, device: Device, correction: str, seconds: float) -> Task:
    rest = advance(task, device, correction, seconds, Control()).rest
    assert rest is not None, "a timed sweep must outlast its time"
    return rest
