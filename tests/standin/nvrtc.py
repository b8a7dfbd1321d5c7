"""Real NVRTC on the product's source and options. It needs no GPU."""

import re
from dataclasses import dataclass

from hhgpu.kernels.source import cuda_build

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

    build = cuda_build(kind, architecture)
    program = nvrtc.createProgram(source or build.source, "kernels.cu", [], [])
    options = [*build.options, f"-arch={build.target}", "--ptxas-options=-v"]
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
