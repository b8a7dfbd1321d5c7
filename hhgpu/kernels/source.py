"""What a compiler is given: one text with its headers inlined, and the options."""

import hashlib
import platform
import re
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from hhgpu.errors import SetupError
from hhgpu.kernels.kind import PREBUILT, Kind

if TYPE_CHECKING:
    from hhgpu.models.model import Header

BLOCK_THREADS = 128

# Only an explicit mul_add may fuse: every back end has to round alike.
_CUDA_OPTIONS = ("--std=c++17", "--fmad=false", "-ftz=true", f"-DHH_MOST_THREADS={BLOCK_THREADS}")
_CPU_OPTIONS = (
    *("-std=c++17", "-O2", "-fno-fast-math", "-fno-unsafe-math-optimizations"),
    *("-ffp-contract=off", "-fno-math-errno"),
    *("-fvisibility=hidden", "-shared", "-fPIC", "-Wno-psabi"),
)
_AVX2 = ("-mavx2", "-mfma")
INSTRUCTION_SETS = {
    "avx512": (*_AVX2, "-mavx512f", "-mavx512dq", "-mavx512vl"),
    "avx2": _AVX2,
    "neon": (),
    "baseline": (),
}
_MACHINE = platform.machine().lower()
# The one that nearly every machine of this architecture has.
COMMON_SET = {"x86_64": "avx2", "aarch64": "neon", "arm64": "neon"}.get(_MACHINE, "baseline")


@dataclass(frozen=True)
class Build:
    label: str
    target: str  # an instruction set, or a GPU's architecture
    source: str
    options: tuple[str, ...]
    # What its compiler must get right first, if the bits of this build matter.
    arithmetic_check: "Build | None" = None

    @property
    def stem(self) -> str:
        return f"{self.label}-{self.target}-{digest(_MACHINE, self.source, *self.options)}"


def digest(*texts: str | bytes) -> str:
    joined = b"\0".join(text if isinstance(text, bytes) else text.encode() for text in texts)
    return hashlib.blake2b(joined, digest_size=8).hexdigest()


@cache
def data_folder() -> Path:
    spec = find_spec("_hhgpu_kernels")
    if not spec or not spec.origin or not Path(spec.origin).with_name("built").is_dir():
        raise SetupError(
            "the compiled part of hhgpu is missing; run `pip install .` in the checkout"
        )
    return Path(spec.origin).parent


@cache
def inlined(entry: str, sources: Path | None = None, neuron: "Header | None" = None) -> str:
    """A file of kernels/, with every header in its place, so that one digest covers them all.

    `neuron` takes the place of the classic neuron's header.
    """
    seen: set[Path] = set()

    def text_of(path: Path) -> str:
        if (path := path.resolve()) in seen:
            return ""
        seen.add(path)
        text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
        if neuron and path.name == "classic.h":
            generated = text_of(path.with_name("generated.h"))
            return re.sub(
                r"MODEL_([A-Z_]+)", lambda m: str(getattr(neuron, m[1].lower())), generated
            )
        return re.sub(r'#include "(.+)"', lambda found: text_of(path.parent / found[1]), text)

    return text_of((sources or data_folder() / "kernels") / entry)


def cpu_build(what: Kind | str, instruction_set: str, sources: Path | None = None) -> Build:
    """A kind's kernels, or the library of that name in kernels/cpu."""
    options = _CPU_OPTIONS + INSTRUCTION_SETS[instruction_set]
    check = Build("arithmetic", "baseline", inlined("cpu/arithmetic.cpp", sources), _CPU_OPTIONS)
    if isinstance(what, str):
        source = inlined(f"cpu/{what}.cpp", sources)
        return Build(what, instruction_set, source, options + PREBUILT[0].macros, check)
    source = inlined("cpu/kernels.cpp", sources, what.model and what.model.header)
    return Build(what.label, instruction_set, source, options + what.macros, check)


def cuda_build(kind: Kind, architecture: int) -> Build:
    source = inlined("cuda/kernels.cu", None, kind.model and kind.model.header)
    return Build(kind.label, f"sm_{architecture}", source, _CUDA_OPTIONS + kind.macros)


def core_digest() -> str:
    """Changes whenever an equation does."""
    return digest(inlined("core/start.h"), inlined("core/correction.h"))
