"""Real NVRTC, for every kernel and architecture."""

import re

import numpy as np
import pytest

from hhgpu.backends.cuda_source import cuda_source
from hhgpu.backends.device import SIGNATURES, check_launch, contiguous
from hhgpu.engine import native
from tests.helpers import METHODS
from tests.standin.nvrtc import ARCHITECTURES, compile_for


def inexact_instructions(ptx):
    """Anything approximate or narrower than a double, and any sum or product that may be fused."""
    return set(
        re.findall(r"\S*(?:\.approx|\.full|\.ftz|\.b?f16|\.f32)\S*|\b(?:add|sub|mul|mad)\.f64", ptx)
    )


@pytest.mark.parametrize("inhibition", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_kernel_compiles_to_exact_double_precision(architecture, method, inhibition):
    compiled = compile_for(native.Kind(method, inhibition), architecture)
    assert compiled.registers.keys() == SIGNATURES.keys()
    assert "fma.rn.f64" in compiled.ptx
    assert not inexact_instructions(compiled.ptx)
    if architecture == 80:
        assert not any(compiled.spilled_bytes.values())


def test_the_ptx_check_can_fail():
    source = 'extern "C" __global__ void k(double* x) { *x = __expf(*x); }'
    assert inexact_instructions(compile_for(native.Kind("rk4", False), 80, source).ptx)


def test_nvrtc_lays_the_records_out_as_python_does():
    checks = []
    for name, (size, fields) in native.host.record_layouts().items():
        checks.append(f"static_assert(sizeof(hh::{name}) == {size});")
        for field, offset, *_ in fields:
            checks.append(f"static_assert(__INTADDR__(&((hh::{name}*)0)->{field}) == {offset});")
    declarations = cuda_source().partition("using Compiled")[0]
    kind = native.Kind("rk4", False)
    compile_for(kind, 80, declarations + "\n".join(checks))
    with pytest.raises(AssertionError, match="static assertion failed"):
        compile_for(kind, 80, declarations + checks[1].replace("==", "!="))


def test_launches_are_checked_because_cupy_checks_nothing():
    batch = native.record("Batch")
    check_launch("fused", 1, (batch, 0, 1))
    for tasks, arguments in [
        (0, (batch, 0, 1)),
        (1, (batch, 0)),
        (1, (batch, 0, 1.0)),
        (1, (batch, 0, np.int32(1))),
        (1, (native.record("Round"), 0, 1)),
    ]:
        with pytest.raises(TypeError):
            check_launch("fused", tasks, arguments)
    for array in (np.zeros(4)[::2], np.zeros((2, 2), order="F"), np.zeros(0)):
        with pytest.raises(TypeError):
            contiguous(array)
