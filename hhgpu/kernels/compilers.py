"""The machine's C++ compiler and NVRTC, behind one interface."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol

from hhgpu.errors import SetupError
from hhgpu.kernels.source import Build

# These passes take a fifth of GCC's time, and make no AVX2 kernel faster. With AVX-512 they save
# spills, so it keeps them.
_IDLE_PASSES = (
    "tree-vrp gcse thread-jumps ipa-modref ipa-icf ipa-sra ipa-cp schedule-insns2 cse-follow-jumps "
    "rerun-cse-after-loop peephole2 tree-tail-merge"
)
# For GCC with AVX, by the version that brought them.
_GCC_AVX_OPTIONS = {
    0: (
        *("-fschedule-insns", "-fsched-pressure"),  # interleave the independent chains of a step
        "--param=sra-max-scalarization-size-Ospeed=4096",  # keep a neuron's state in registers
    ),
    12: ("-mmove-max=512", "-mstore-max=512"),  # a vector copied in halves stalls the next load
}


class NoCompiler(SetupError):
    """Its message is the cause and the fix."""


class Compiler(Protocol):
    @property
    def identity(self) -> str:
        """Its name and version."""

    def compile(self, build: Build) -> bytes:
        """What a loader takes. Raises SetupError."""


@dataclass(frozen=True)
class HostCompiler:
    command: tuple[str, ...]
    version: str
    gcc_major: int | None

    @property
    def identity(self) -> str:
        return f"{shlex.join(self.command)}: {self.version}"

    def compile(self, build: Build) -> bytes:
        options = build.options
        for since, tuning in _GCC_AVX_OPTIONS.items():
            if "-mavx2" in build.options and self.gcc_major and self.gcc_major >= since:
                options = tuning + options
        if self.gcc_major and build.target == "avx2":
            if self.gcc_major >= 12:
                options += tuple(f"-fno-{name}" for name in _IDLE_PASSES.split())
            # It speeds up only rk4 and tangents here, and takes a tenth of the compile time.
            if not re.search(r"^rk4|tangents", build.label):
                options += ("-fno-schedule-insns",)
        try:
            with tempfile.TemporaryDirectory(prefix="hhgpu-") as folder:
                output = Path(folder) / "built.so"
                command = [*self.command, *options, "-xc++", "-", "-o", str(output)]
                done = subprocess.run(command, input=build.source.encode(), capture_output=True)
                if done.returncode == 0:
                    return output.read_bytes()
            cause = first_error(done.stderr.decode(errors="replace") or f"exit {done.returncode}")
        except OSError as error:
            cause = str(error)
        raise SetupError(
            f"the {build.label} kernels did not compile with {self.command[0]} ({cause}); set CXX "
            "to GCC 9 or Clang 10 or later, and TMPDIR to a folder with room"
        )


def host_compiler() -> HostCompiler:
    return _host_compiler(os.environ.get("CXX", ""), os.environ.get("PATH", ""))


@cache
def _host_compiler(named: str, path: str) -> HostCompiler:
    fix = "install GCC or Clang, or set CXX to one"
    found = (shutil.which(name, path=path) for name in ("c++", "g++", "clang++"))
    try:
        if not (command := shlex.split(named) or [*filter(None, found)][:1]):
            raise NoCompiler(f"no C++ compiler was found; {fix}")
        ask = [*command, "-dM", "-E", "-xc++", os.devnull]
        answer = subprocess.run(ask, capture_output=True, check=True).stdout.decode(
            errors="replace"
        )
    except (OSError, ValueError, subprocess.CalledProcessError):
        raise NoCompiler(f"{f'CXX={named}' if named else 'c++'} does not run; {fix}") from None
    macros = dict(re.findall(r"#define (\w+) (.*)", answer))
    major = None if "__clang__" in macros else int(macros.get("__GNUC__", 0))
    return HostCompiler(tuple(command), macros.get("__VERSION__", "").strip('"'), major)


class Nvrtc:
    """Needs CuPy, but neither a GPU nor a driver."""

    INSTALL = "run `pip install '.[cuda12]'` (or cuda13, to suit the driver) in the checkout"

    def __init__(self) -> None:
        try:
            from cupy.cuda import nvrtc

            self.identity = "NVRTC {}.{}".format(*nvrtc.getVersion())
            self._architectures = nvrtc.getSupportedArchs()
        except Exception as error:  # a missing CUDA library surfaces as many kinds of error
            cause = first_error(error)
            raise NoCompiler(f"NVRTC does not load ({cause}); {self.INSTALL}") from None
        self._nvrtc = nvrtc

    def compile(self, build: Build) -> bytes:
        """Machine code, or for a GPU newer than NVRTC, PTX that its driver finishes."""
        nvrtc, newest = self._nvrtc, max(self._architectures)
        known = int(build.target.removeprefix("sm_")) <= newest
        target = build.target if known else f"compute_{newest}"
        program = nvrtc.createProgram(build.source, "kernels.cu", [], [])
        try:
            nvrtc.compileProgram(program, [*build.options, f"-arch={target}"])
            # CuPy leaves out the last byte of either, which is 0.
            return bytes(nvrtc.getCUBIN(program) if known else nvrtc.getPTX(program)) + b"\0"
        except nvrtc.NVRTCError as error:
            cause = first_error(nvrtc.getProgramLog(program) or error)
            raise SetupError(
                f"the {build.label} kernels did not compile ({cause}); {self.INSTALL}, noting "
                "that GPUs older than sm_75 need cuda12"
            ) from None
        finally:
            nvrtc.destroyProgram(program)


def first_error(log: object) -> str:
    lines = [line.strip() for line in str(log).splitlines() if line.strip(" =")]
    errors = [line for line in lines if "error" in line.lower()]
    return (errors or lines or [type(log).__name__])[0][:200]
