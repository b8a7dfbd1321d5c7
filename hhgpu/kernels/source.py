"""What a compiler is given: one text with its headers inlined, and the options."""

import hashlib
import platform
import re
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from hhgpu.errors import SetupError
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.rows import Rows
from hhgpu.kernels.wiring import wiring_struct
from hhgpu.models.cell_types import CellType

BLOCK_THREADS = 128
# The kernels of each file in kernels/cuda. A run can begin before the second is compiled.
CUDA_FILES = {"lockstep": ("start", "lockstep"), "fused": ("fused",)}
# What the libraries that belong to no batch are compiled for.
PLAIN = Kind("etd4rk", extra_synapse_types=1)

# Only an explicit mul_add may fuse: every back end has to round alike.
_CUDA_OPTIONS = (
    *("--std=c++17", "--fmad=false", "-ftz=true", f"-DHH_MAX_THREADS={BLOCK_THREADS}"),
    "-default-device",  # NVRTC would take a generic lambda for host code
)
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
    gains_by_scheduling: bool = False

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
def inlined(entry: str, sources: Path | None = None, kind: Kind = PLAIN) -> str:
    """A file of kernels/, with every header in its place, so that one digest covers them all."""
    root, seen = sources or data_folder() / "kernels", set()
    headers = {f"{macro}_HEADER": f"core/{a}/{b}.h" for macro, (a, b) in kind.structs.items()}
    rows = ", ".join(f"{name} = {row}" for name, row in Rows(kind).enumerators().items())

    def text_of(path: Path) -> str:
        if (path := path.resolve()) in seen:
            return ""
        seen.add(path)

        def included(found: re.Match[str]) -> str:
            return text_of(path.parent / found[1] if found[1] else root / headers[found[2]])

        text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(r'#include (?:"(.+)"|(HH_\w+))', included, text)

    def model_text(cell_type: CellType, name: str) -> str:
        """Several models may come from one header."""
        seen.discard(path := (root / "core" / "cell_types" / f"{cell_type.struct}.h").resolve())
        return _filled(text_of(path), cell_type, name)

    text = text_of(root / entry).replace("{ HH_ROWS }", f"{{ {rows} }}")
    if not (wirings := kind.cell_type.wirings):
        return _filled(text, kind.cell_type, kind.cell_type.struct)
    models = dict.fromkeys(own for each in wirings for own in (each.cell_type, *each.graded))
    names = {own: f"model_{i}" if own.header else own.struct for i, own in enumerate(models)}
    joined = "Coupled" if kind.coupled else "InPopulation"
    populations = (f"{joined}<{names[w.cell_type]}, wiring_{i}>" for i, w in enumerate(wirings))
    parts = {
        "MODELS": "".join(model_text(own, name) for own, name in names.items()),
        "WIRINGS": "".join(wiring_struct(i, each, names) for i, each in enumerate(wirings)),
        "POPULATIONS": ", ".join(populations),
    }
    return re.sub(r"CIRCUIT_([A-Z]+)", lambda found: parts[found[1]], text)


def _filled(text: str, cell_type: CellType, name: str) -> str:
    """With what stands for each MODEL_ name."""
    if not (header := cell_type.header):
        return text
    values = header._asdict() | {"name": name}
    return re.sub(r"MODEL_([A-Z_]+)", lambda found: str(values[found[1].lower()]), text)


def _entry(backend: str, kind: Kind, file: str) -> str:
    return f"{backend}/coupled/{file}" if kind.coupled else f"{backend}/{file}"


def cpu_build(what: Kind | str, instruction_set: str, sources: Path | None = None) -> Build:
    """A kind's kernels, or the library of that name in kernels/cpu."""
    if isinstance(what, str):
        kind, label, entry = PLAIN, what, f"cpu/{what}.cpp"
    else:
        kind, label, entry = what, what.label, _entry("cpu", what, "kernels.cpp")
    options = _CPU_OPTIONS + INSTRUCTION_SETS[instruction_set] + kind.macros
    check = Build("arithmetic", "baseline", inlined("cpu/arithmetic.cpp", sources), _CPU_OPTIONS)
    source = inlined(entry, sources, kind)
    return Build(label, instruction_set, source, options, check, kind.gains_by_scheduling)


def cuda_build(kind: Kind, architecture: int, file: str = "kernels") -> Build:
    """One of CUDA_FILES, or by default all kernels together."""
    source = inlined(_entry("cuda", kind, f"{file}.cu"), None, kind)
    label = f"{kind.label}+fused" if file == "fused" else kind.label
    return Build(label, f"sm_{architecture}", source, _CUDA_OPTIONS + kind.macros)


def core_digest() -> str:
    """Changes whenever an equation of the library's table does."""
    return digest(inlined("cpu/tools.cpp"))
