"""What can be counted about the CUDA back end without a GPU. Needs the `test` extra."""

import math
import re
from dataclasses import asdict
from unittest import mock

import numpy as np
import pandas as pd
from hhgpu.backends.cuda_source import cuda_source

import hhgpu
from benchmarks.harness import paper_networks, run_chosen, show, simulate
from hhgpu.backends.cpu import CpuDevice
from hhgpu.execution import task
from hhgpu.kernels.kind import Kind
from hhgpu.sweep.methods import METHODS
from tests.standin.nvrtc import ARCHITECTURES, compile_for

# One whole step of a scheme, with its synapse, through the core's own functions.
PROBE = """
using namespace hh;
extern "C" __global__ void probe(const Model model, State<double, 1>* x, double h) {
  const auto drive = advance_synapses(model, passive_channel(model, h), model.half_dt, x->synapse);
  x->membrane = SCHEME_step(model, x->membrane, slope(model, x->membrane, drive.start), drive, h);
}"""


def step_operations() -> dict[str, int]:
    """Double-precision arithmetic in the PTX of a step, without the rare branches."""
    core = cuda_source().partition("using Compiled")[0]
    for rare in ("__builtin_expect(any(near), 0)", "any(far)"):
        assert rare in core
        core = core.replace(rare, "false")
    counts = {}
    for scheme in ("rk4", "etd4rk"):
        ptx = compile_for(Kind(scheme, False), 80, core + PROBE.replace("SCHEME", scheme)).ptx
        counts[scheme] = len(re.findall(r"\b(?:fma|mul|add|sub|div|rcp)\.rn\.f64", ptx))
    return counts


def arithmetic() -> None:
    show("Double-precision operations in a step", pd.Series(step_operations()))
    result = simulate(
        coupling=paper_networks(11), duration_ms=1000, method="library", trace_ms=0.25
    )
    stiff = (
        result.traces.sort_values(["time_ms", "point", "neuron"])
        .v.isna()
        .to_numpy()
        .reshape(4001, -1)
    )
    warps = stiff[:, : stiff.shape[1] // 32 * 32].reshape(-1, 32)
    shares = {
        "threads": stiff.mean(),
        "warps with both kinds": np.mean(warps.any(1) & ~warps.all(1)),
    }
    show("Share in a stiff period, in the trial kernel", pd.Series(shares))


def registers() -> None:
    rows = {}
    for method in METHODS:
        for inhibition in (False, True):
            compiled = {a: compile_for(Kind(method, inhibition), a) for a in ARCHITECTURES}
            spills = {
                f"spilled, sm_{a}": sum(c.spilled_bytes.values()) for a, c in compiled.items()
            }
            rows[method, inhibition] = compiled[80].registers | spills
    show("Registers on sm_80, and spilled bytes of all kernels", pd.DataFrame(rows).T)


def traffic() -> None:
    """The host's code is the same on both back ends, so the CPU extension stands in for speed."""

    def counted(networks: int, correction: str, duration_ms: float) -> pd.Series:
        sweep = hhgpu.Sweep(coupling=paper_networks(networks), lyapunov=0, duration_ms=duration_ms)
        device = CpuDevice()
        with mock.patch.object(task, "LAUNCH_S", math.inf):  # as on a device of any speed
            task.advance(
                task.Task(list(sweep), sweep.measure), device, correction, math.inf, task.Control()
            )
        return pd.Series(asdict(device.traffic))

    rows = {}
    for networks in (41, 2048):
        one_step = counted(networks, "kernel", 0.25)
        for correction in ("host", "kernel"):
            rows[networks, correction] = counted(networks, correction, 1000.25) - one_step
    show(
        "In the first simulated second of etd4rk, without set-up and results", pd.DataFrame(rows).T
    )


if __name__ == "__main__":
    run_chosen(arithmetic, registers, traffic)
