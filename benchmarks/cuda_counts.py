"""What can be counted about the CUDA back end without a GPU. Needs the `test` extra."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import pandas as pd

import hhgpu
from benchmarks.harness import paper_networks, run_chosen, show
from hhgpu.backends.cpu import CpuDevice
from hhgpu.backends.device import Traffic
from hhgpu.engine.batch import Batch
from hhgpu.engine.schedulers import LockstepScheduler
from hhgpu.kernels.kind import PREBUILT, Kind
from tests.standin.nvrtc import compile_for
from tests.standin.quiet_step import arithmetic_by_width


def registers() -> None:
    rows = {}
    for kind in (*PREBUILT, Kind("etd4rk", whole=True), Kind("etd4rk", tangents=True, whole=True)):
        compiled = compile_for(kind, 80)
        rows[kind.label] = compiled.registers | {"spilled": sum(compiled.spilled_bytes.values())}
    show("Registers on sm_80, and spilled bytes of all kernels", pd.DataFrame(rows).T)


def single_precision() -> None:
    counts = {m: arithmetic_by_width(Kind(m, False, single=True)) for m in ("rk4", "etd4rk")}
    show("Arithmetic instructions of the quiet step, by their bits", pd.DataFrame(counts))


class _TimedCpu(CpuDevice):
    """Shares out its networks as a GPU with 108 multiprocessors would."""

    resident_teams, streams = 216, 2

    def __init__(self, threads: int) -> None:
        super().__init__()
        self.host_threads, self.host_s = threads, defaultdict(float)  # by thread

    @contextmanager
    def in_use(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.host_s[threading.get_ident()] += time.perf_counter() - started

    def launch(self, *arguments: Any) -> None:
        started = time.perf_counter()
        super().launch(*arguments)
        self.host_s[threading.get_ident()] -= time.perf_counter() - started


def _rounds_of(threads: int, **keys: Any) -> dict[str, float]:
    sweep, device = hhgpu.Sweep(**keys, lyapunov=0, duration_ms=60), _TimedCpu(threads)
    scheduler = LockstepScheduler(Batch(list(sweep), sweep.measure, device))
    device.traffic = Traffic()
    device.host_s.clear()
    scheduler.advance(240)
    return asdict(device.traffic) | {"the host's seconds": max(device.host_s.values())}


def rounds() -> None:
    """The host's code is the same on both back ends, so the CPU stands in for the kernels."""
    many = {"coupling": paper_networks(2048)}
    large = {"coupling": paper_networks(3), "neurons": 4000, "connection_probability": 1 / 400}
    rows = {
        "41": _rounds_of(1, coupling=paper_networks(41)),
        "2,048": _rounds_of(1, **many),
        "2,048 on two threads": _rounds_of(2, **many),
        "2,048 with the whole step": _rounds_of(1, **many, stepping="whole"),
        "3 large": _rounds_of(1, **large),
    }
    show("In the first 60 ms of etd4rk, by networks", pd.DataFrame(rows).T)


if __name__ == "__main__":
    run_chosen(registers, single_precision, rounds)
