"""Real NVRTC, for every kernel and architecture."""

import re
from dataclasses import replace

import numpy as np
import pytest

from hhgpu.backends.device import SIGNATURES, check_launch, contiguous
from hhgpu.errors import SetupError
from hhgpu.kernels import records
from hhgpu.kernels.compilers import Nvrtc, host_compiler
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.source import cpu_build, cuda_build, inlined
from hhgpu.quantities import NEVER
from tests.circuits.cases import joined, mixed
from tests.helpers import METHODS, slow_except
from tests.standin.nvrtc import ARCHITECTURES, compile_for
from tests.standin.quiet_step import arithmetic_by_width


def inexact_instructions(ptx):
    """Anything approximate or narrower than a double, and any sum or product that may be fused."""
    return set(
        re.findall(r"\S*(?:\.approx|\.full|\.ftz|\.b?f16|\.f32)\S*|\b(?:add|sub|mul|mad)\.f64", ptx)
    )


@pytest.mark.parametrize(
    ("kind", "architecture"),
    slow_except(
        [(Kind(method, more, more), 80) for method in METHODS for more in (False, True)]
        + [(Kind("etd4rk", True), other) for other in ARCHITECTURES if other != 80],
        (Kind("etd4rk", True, True), 80),
    ),
    ids=lambda value: getattr(value, "label", value),
)
def test_every_kernel_compiles_to_exact_double_precision(kind, architecture):
    compiled = compile_for(kind, architecture)
    assert compiled.registers.keys() == SIGNATURES.keys()
    assert "fma.rn.f64" in compiled.ptx
    assert not inexact_instructions(compiled.ptx)
    if architecture == 80 and not kind.tangents:
        assert not any(compiled.spilled_bytes.values())


@pytest.mark.slow
@pytest.mark.parametrize("circuit", [mixed, joined])
def test_a_circuit_compiles(circuit):
    compiled = compile_for(Kind.of(next(iter(circuit()))), 80)
    assert compiled.registers.keys() == SIGNATURES.keys()
    # A delayed pulse's time may be rounded to a float, for the sake of single precision.
    assert all(
        "f32" in each and "approx" not in each for each in inexact_instructions(compiled.ptx)
    )


@pytest.mark.slow
def test_single_precision_has_no_approximate_or_fusable_arithmetic():
    ptx = compile_for(Kind("etd4rk", True, tangents=True, single=True), 80).ptx
    assert "fma.rn.ftz.f32" in ptx
    assert not re.findall(r"\.approx|\.full|\b(?:add|sub|mul|mad)(?:\.ftz)?\.f(?:32|64)", ptx)


@pytest.mark.parametrize("method", ["rk4", "etd4rk"])
def test_the_quiet_step_in_single_precision_has_hardly_any_double_arithmetic(method):
    counts = arithmetic_by_width(Kind(method, False, single=True))
    assert counts[32] > 200
    assert counts[64] <= 0.02 * counts.total()


def test_the_ptx_check_can_fail():
    source = 'extern "C" __global__ void k(double* x) { *x = __expf(*x); }'
    assert inexact_instructions(compile_for(Kind("rk4", False), 80, source).ptx)


@pytest.mark.parametrize("on_gpu", [True, False])
def test_the_compilers_lay_the_records_out_as_python_does(on_gpu):
    offset = "__INTADDR__(&((hh::{}*)0)->{})" if on_gpu else "__builtin_offsetof(hh::{}, {})"
    checks = [f"static_assert(hh::never == {NEVER});"]
    for name in records.record_bodies():
        layout = records.dtype(name)
        checks.append(f"static_assert(sizeof(hh::{name}) == {layout.itemsize});")
        for field, (_, at) in layout.fields.items():
            checks.append(f"static_assert({offset.format(name, field)} == {at});")
    kind = Kind("library", 1, tangents=True)
    declarations = inlined("core/tangent.h", None, kind)
    build = cuda_build(kind, 80) if on_gpu else cpu_build(kind, "baseline")
    compiler = Nvrtc() if on_gpu else host_compiler()
    assert compiler.compile(replace(build, source=declarations + "\n".join(checks)))
    with pytest.raises(SetupError, match=r"static.assert"):
        compiler.compile(replace(build, source=declarations + checks[1].replace("==", "!=")))


@pytest.mark.parametrize(("architecture", "nearest"), [(990, 121), (110, 103)])
def test_a_gpu_that_nvrtc_does_not_know_gets_ptx(architecture, nearest):
    build = replace(cuda_build(Kind("rk4", False), architecture), source="__global__ void k() {}")
    assert f".target sm_{nearest}\n".encode() in Nvrtc().compile(build)
    with pytest.raises(SetupError, match="sm_50 and later, and not for sm_35"):
        Nvrtc().compile(replace(build, target="sm_35"))


def test_launches_are_checked_because_cupy_checks_nothing():
    batch = records.record("Batch")
    check_launch("start", 1, (batch, 0))
    for tasks, arguments in [
        (0, (batch, 0)),
        (1, (batch,)),
        (1, (batch, 1.0)),
        (1, (batch, np.int32(1))),
        (1, (records.record("Round"), 1)),
    ]:
        with pytest.raises(TypeError):
            check_launch("start", tasks, arguments)
    for array in (np.zeros(4)[::2], np.zeros((2, 2), order="F"), np.zeros(0)):
        with pytest.raises(TypeError):
            contiguous(array)
