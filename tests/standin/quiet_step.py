"""The PTX of a CUDA thread's step when nothing happens to its neuron."""

import re
from collections import Counter

from hhgpu.kernels.source import inlined
from tests.standin.nvrtc import compile_for

# Each of these conditions is still computed, but ends the thread if it holds.
RARE = (
    "__builtin_expect(any(near), 0)",
    "any(far)",
    "any(crossed)",
    "any(expecting_input(batch, step, cell))",
    "any(moving & (length != params.dt))",
    "step.index % 1024 == 0",
    "batch.order == 2",
)
LEAVE = """
__device__ __forceinline__ bool leave_if(bool rare) {
  if (rare) { asm volatile("exit;"); __builtin_unreachable(); }
  return false;
}"""
PROBE = """
extern "C" __global__ void probe(const hh::Batch batch, hh::i64 index, int* classes) {
  const hh::Step step = step_at(batch.clock, index);
  const hh::Cell cell = cell_at(batch, threadIdx.x);
  classes[threadIdx.x] = class_of(batch, step, cell);
  hh::trial_step<Neuron>(batch, step, cell);
}"""


def arithmetic_by_width(kind):
    """Comparisons and conversions count too, as double if either side is."""
    core = inlined("cuda/lockstep.cu", None, kind)
    core = core[: core.index("// Asking for just one resident block")]
    for condition in RARE:
        assert condition in core, condition
        core = core.replace(condition, f"leave_if({condition})")
    core = core.replace("Method::has_stiff_scheme && any(stiff)", "leave_if(any(stiff))")
    ptx = compile_for(kind, 80, LEAVE + core + PROBE).ptx
    operations = r"\b(?:fma|mul|add|sub|div|rcp|sqrt|neg|abs|min|max|setp|cvt)\.\S*f(?:32|64)\S*"
    return Counter(64 if "f64" in each else 32 for each in re.findall(operations, ptx))
