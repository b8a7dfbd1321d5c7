"""What can be counted about the CUDA back end without a GPU. Needs the `test` extra."""

import time
from dataclasses import asdict
from typing import Any

import pandas as pd

import hhgpu
from benchmarks.harness import paper_networks, run_chosen, show
from hhgpu.backends.cpu import CpuDevice
from hhgpu.engine.batch import Batch
from hhgpu.engine.schedulers import LockstepScheduler
from hhgpu.kernels.kind import PREBUILT, Kind
from tests.standin.nvrtc import compile_for
from tests.standin.quiet_step import arithmetic_by_width


def registers() -> None:
    rows = {}
    for kind in PREBUILT:
        compiled = compile_for(kind, 80)
        rows[kind.label] = compiled.registers | {"spilled": sum(compiled.spilled_bytes.values())}
    show("Registers on sm_80, and spilled bytes of all kernels", pd.DataFrame(rows).T)


def single_precision() -> None:
    counts = {m: arithmetic_by_width(Kind(m, False, single=True)) for m in ("rk4", "etd4rk")}
    show("Arithmetic instructions of the quiet step, by their bits", pd.DataFrame(counts))


class _TimedCpu(CpuDevice):
    """Shares its networks among teams as a GPU with 108 multiprocessors would."""

    resident_teams, kernels_s = 216, 0.0

    def launch(self, *arguments: Any) -> None:
        started = time.perf_counter()
        super().launch(*arguments)
        self.kernels_s += time.perf_counter() - started


def rounds() -> None:
    """The host's code is the same on both back ends, so the CPU stands in for the kernels."""
    batches = {
        "41": {"coupling": paper_networks(41)},
        "2,048": {"coupling": paper_networks(2048)},
        "3 large": {
            "coupling": paper_networks(3),
            "neurons": 4000,
            "connection_probability": 1 / 400,
        },
    }
    rows = {}
    for name, keys in batches.items():
        sweep, device = hhgpu.Sweep(**keys, lyapunov=0, duration_ms=1000), _TimedCpu()
        scheduler = LockstepScheduler(Batch(list(sweep), sweep.measure, device))
        device.traffic.__init__()
        device.kernels_s, started = 0, time.perf_counter()
        scheduler.advance(4000)
        host_s = time.perf_counter() - started - device.kernels_s
        rows[name] = asdict(device.traffic) | {"the host's seconds": host_s}
    show("In the first simulated second of etd4rk, by networks", pd.DataFrame(rows).T)


if __name__ == "__main__":
    run_chosen(registers, single_precision, rounds)
