"""What can be counted about the CUDA back end without a GPU. Needs the `test` extra."""

import re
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
from hhgpu.kernels.source import inlined
from tests.standin.nvrtc import compile_for

# One whole step of a scheme, with its synapse, through the core's own functions.
PROBE = """
using namespace hh;
extern "C" __global__ void probe(const Model model, State<double, 1>* x, double h) {
  const auto& p = model.neuron;
  const auto passive = passive_channel(p, h);
  const Drive<double> fixed = {passive, passive, passive};
  const auto drive = advance_synapses(model, p, fixed, model.half_dt, x->synapse);
  const auto first = slope(p, x->membrane, drive.start);
  RepairSingularities guard;
  const Equations<double, decltype(p), decltype(guard)> field{model, p, drive, nullptr, guard};
  x->membrane = SCHEME<double>(first, h)(x->membrane, first.value, field);
}"""


def step_operations() -> dict[str, int]:
    """Double-precision arithmetic in the PTX of a step, without the rare branches."""
    core = inlined("core/advance.h")
    for rare in ("__builtin_expect(any(near), 0)", "any(far)"):
        assert rare in core
        core = core.replace(rare, "false")
    counts = {}
    for scheme in ("rk4", "etd4rk"):
        ptx = compile_for(
            Kind(scheme, False), 80, core + PROBE.replace("SCHEME", scheme.title())
        ).ptx
        counts[scheme] = len(re.findall(r"\b(?:fma|mul|add|sub|div|rcp)\.rn\.f64", ptx))
    return counts


def registers() -> None:
    rows = {}
    for kind in PREBUILT:
        compiled = compile_for(kind, 80)
        rows[kind.label] = compiled.registers | {"spilled": sum(compiled.spilled_bytes.values())}
    show("Registers on sm_80, and spilled bytes of all kernels", pd.DataFrame(rows).T)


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
    run_chosen(registers, rounds)
