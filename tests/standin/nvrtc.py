"""Real NVRTC on the product's source and options. It needs no GPU."""

import re
from dataclasses import dataclass

from hhgpu.backends.cuda_source import compile_options, cuda_source

ARCHITECTURES = (75, 80, 89, 90)
_USAGE = re.compile(
    r"Function properties for (\w+)\n.*?(\d+) bytes stack frame, (\d+) bytes spill stores, "
    r"(\d+) bytes spill loads\n.*?Used (\d+) registers"
)


@dataclass
class Compiled:
    ptx: str
    registers: dict
    spilled_bytes: dict


def compile_for(kind, architecture, source=None):
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(source or cuda_source(), "kernels.cu", [], [])
    # CuPy adds -ftz=true to every compilation.
    options = [
        *compile_options(kind),
        "-ftz=true",
        f"-arch=sm_{architecture}",
        "--ptxas-options=-v",
    ]
    try:
        nvrtc.compileProgram(program, options)
        usage = _USAGE.findall(nvrtc.getProgramLog(program))
        ptx = nvrtc.getPTX(program).decode()
    except nvrtc.NVRTCError:
        raise AssertionError(nvrtc.getProgramLog(program)) from None
    finally:
        nvrtc.destroyProgram(program)
    return Compiled(
        ptx,
        {name: int(registers) for name, *_, registers in usage},
        {name: int(stores) + int(loads) for name, _, stores, loads, _ in usage},
    )
