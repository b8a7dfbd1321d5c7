"""The source and options that NVRTC compiles."""

import re
from functools import cache
from pathlib import Path

from hhgpu.engine import native

BLOCK_THREADS = 128


@cache
def cuda_source() -> str:
    """kernels.cu with its headers inlined: CuPy's cache would not notice a changed header."""
    seen: set[Path] = set()

    def inlined(path: Path) -> str:
        if (path := path.resolve()) in seen:
            return ""
        seen.add(path)
        text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"', lambda found: inlined(path.parent / found[1]), text)

    return inlined(native.DATA / "kernels" / "cuda" / "kernels.cu")


def compile_options(kind: native.Kind) -> tuple[str, ...]:
    return (
        "--std=c++17",
        "--fmad=false",  # only an explicit mul_add may fuse: every back end has to round alike
        f"-DHH_METHOD={kind.method}",
        f"-DHH_INHIBITION={str(kind.inhibition).lower()}",
        f"-DHH_MOST_THREADS={BLOCK_THREADS}",
    )


def cuda_version(number: int) -> str:
    """12090 as '12.9'."""
    return f"{number // 1000}.{number % 1000 // 10}"
