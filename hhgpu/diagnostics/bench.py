"""The speed of each method and scheduler, on the paper's network."""

from collections.abc import Iterator

import numpy as np

from hhgpu.backends.choose import choose_devices
from hhgpu.backends.device import Device
from hhgpu.engine.schedulers import SCHEDULERS
from hhgpu.execution.task import Control, Task, advance
from hhgpu.kernels.kind import Kind
from hhgpu.sweep.methods import METHODS
from hhgpu.sweep.sweep import Sweep

NETWORKS = {"cpu": 24, "cuda": 2048}
# The networks start at rest, where a step is cheaper than it is once they fire.
WARM_UP_MS = 30


def speed(sweep: Sweep, device: Device, correction: str, seconds: float) -> float:
    """Seconds of one network's time per second of wall time, for the sweep as one batch."""
    points = list(sweep)
    warm = Task(points, sweep.measure)
    while warm.step * points[0].dt_ms < WARM_UP_MS:
        warm = _continued(warm, device, device.default_correction, 0.02)
    timed = _continued(warm, device, correction, seconds)
    simulated_s = (timed.step - warm.step) * points[0].dt_ms / 1000
    return len(points) * simulated_s / (timed.wall_s - warm.wall_s)


def bench_lines(backend: str, networks: int | None, seconds: float) -> Iterator[str]:
    kinds = [Kind(method) for method in METHODS]
    (device, *_), description = choose_devices(backend, kinds, threads=1, numbers=None)
    networks = networks or NETWORKS[device.backend]
    yield f"Back end: {description}"
    yield f"{networks} networks of 100 neurons, S from 0 to 0.1, no exponent"
    yield "Seconds of one network's time per second of wall time:"
    yield f"{'method':<10}{'dt_ms':>9}" + "".join(f"{f'--correction {c}':>21}" for c in SCHEDULERS)
    for method in METHODS:
        couplings = np.linspace(0, 0.1, networks)
        sweep = Sweep(coupling=couplings, method=method, lyapunov=0, duration_ms=1e9)
        speeds = "".join(f"{speed(sweep, device, c, seconds):21.3g}" for c in SCHEDULERS)
        yield f"{method:<10}{next(iter(sweep)).dt_ms:>9}{speeds}"


def _continued(task: Task, device: Device, correction: str, seconds: float) -> Task:
    rest = advance(task, device, correction, seconds, Control()).rest
    assert rest is not None, "a timed sweep must outlast its time"
    return rest
