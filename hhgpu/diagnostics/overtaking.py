"""`hhgpu bench --sizes`: both corrections on a GPU beside the CPU, over batch and network size."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hhgpu.backends.allowance import usable_cores
from hhgpu.backends.choose import choose_devices
from hhgpu.backends.cpu import CpuDevice, describe_cpu
from hhgpu.diagnostics.bench import speed
from hhgpu.engine.schedulers import SCHEDULERS
from hhgpu.execution.plan import TILE_SLOTS
from hhgpu.kernels.kind import Kind
from hhgpu.sweep.sweep import Sweep

# For each number of neurons, the numbers of networks.
SIZES = {100: (1, 8, 41, 256, 2048, 8192), 4000: (1, 8, 64), 100_000: (1, 8)}
SYNAPSES = 10


def overtaking_lines(seconds: float) -> Iterator[str]:
    kind, cores = Kind.of(next(iter(_sweep(100, 1)))), usable_cores()
    (gpu, *_), description = choose_devices("cuda", [kind], threads=None, numbers=None)
    yield f"Back ends: {description}; cpu: {cores} x {describe_cpu([kind])}"
    yield f"etd4rk, S from 0 to 0.1, {SYNAPSES} synapses a neuron, no exponent"
    yield "Seconds of one network's time per second of wall time:"
    yield "".join(f"{title:>12}" for title in ("neurons", "networks", "cpu", *SCHEDULERS))
    verdicts = []
    for neurons, counts in SIZES.items():
        verdict = f"With {neurons:,} neurons the GPU never overtakes the CPU"
        for networks in counts:
            cpu = _on_all_cores(neurons, networks, cores, seconds)
            own = {c: speed(_sweep(neurons, networks), gpu, c, seconds) for c in SCHEDULERS}
            yield f"{neurons:12}{networks:12}" + "".join(f"{s:12.3g}" for s in (cpu, *own.values()))
            if max(own.values()) > cpu and "never" in verdict:
                verdict = (
                    f"With {neurons:,} neurons the GPU overtakes the CPU at {networks:,} networks, "
                    f"with --correction {max(own, key=own.__getitem__)}"
                )
        verdicts.append(verdict)
    yield from verdicts


def _sweep(neurons: int, networks: int) -> Sweep:
    return Sweep(
        neurons=neurons,
        connection_probability=SYNAPSES / neurons,
        coupling=np.linspace(0, 0.1, networks) if networks > 1 else 0.05,
        lyapunov=0,
        duration_ms=1e9,
    )


def _on_all_cores(neurons: int, networks: int, cores: int, seconds: float) -> float:
    """Each thread that has work takes one tile."""
    threads = min(cores, networks)
    tile = _sweep(neurons, max(1, min(networks // threads, TILE_SLOTS // neurons)))
    with ThreadPoolExecutor(threads) as pool:
        return sum(pool.map(lambda _: speed(tile, CpuDevice(), "kernel", seconds), range(threads)))
