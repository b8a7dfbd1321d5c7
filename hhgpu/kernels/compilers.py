"""The machine's C++ compiler and NVRTC, behind one interface."""

import os
import re
import shlex
import shutil
import subprocess
import sys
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
MIN_GCC, MIN_CLANG = 9, 10
_ASK_LIBERTY = """
import ctypes, sys
ask = ctypes.CDLL(sys.argv[1]).liberty_taken
ask.restype = ctypes.c_char_p
print(ask().decode())
"""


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
    own_options: tuple[str, ...] = ()

    @property
    def identity(self) -> str:
        return f"{shlex.join(self.command)}: {self.version}"

    def compile(self, build: Build) -> bytes:
        if build.arithmetic_check:
            _check_arithmetic(self, build.arithmetic_check)
        options = self.own_options + build.options
        for since, tuning in _GCC_AVX_OPTIONS.items():
            if "-mavx2" in build.options and self.gcc_major and self.gcc_major >= since:
                options = tuning + options
        if self.gcc_major and build.target == "avx2":
            if self.gcc_major >= 12:
                options += tuple(f"-fno-{name}" for name in _IDLE_PASSES.split())
            if not build.gains_by_scheduling:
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
            f"to GCC {MIN_GCC} or Clang {MIN_CLANG} or later, and TMPDIR to a folder with room"
        )


@cache
def _check_arithmetic(compiler: HostCompiler, check: Build) -> None:
    """In another process, since loading what fast-math has built can change this one's rounding."""
    with tempfile.TemporaryDirectory(prefix="hhgpu-", dir=_runnable_folder()) as folder:
        (path := Path(folder) / "check.so").write_bytes(compiler.compile(check))
        ask = [sys.executable, "-I", "-S", "-c", _ASK_LIBERTY, str(path)]
        done = subprocess.run(ask, capture_output=True, text=True)
    name = shlex.join(compiler.command)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit {done.returncode}"
        raise SetupError(f"what {name} compiles does not load ({cause}); {loading_fix(cause)}")
    if liberty := done.stdout.strip():
        raise SetupError(
            f"{name} {liberty}, whatever its options say, and would give wrong results; set CXX "
            "to a plain GCC or Clang"
        )


def _runnable_folder() -> str | None:
    """None for the usual temporary folder, unless its mount forbids programs."""
    others = (os.environ.get("HHGPU_CACHE_DIR", ""), "~/.cache", "~", ".")
    for folder in map(os.path.expanduser, (tempfile.gettempdir(), *others)):
        usable = os.path.isdir(folder) and os.access(folder, os.W_OK)
        if usable and not os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0):
            return folder
    return None


def loading_fix(cause: object) -> str:
    """For what the system's loader says."""
    if re.search(r"GLIBCXX|CXXABI|libstdc\+\+", str(cause)):
        return (
            "the C++ library here is older than the compiler's: put the compiler's libstdc++ on "
            "LD_LIBRARY_PATH, or set CXX to a compiler of this machine"
        )
    if "cannot open shared object" in str(cause):
        return "put the compiler's own libraries on LD_LIBRARY_PATH"
    if "GLIBC_" in str(cause):
        return "it was built on a newer system: compile or install hhgpu on this one"
    if re.search("failed to map|not permitted", str(cause)):
        return "its folder is mounted noexec: set HHGPU_CACHE_DIR to one that allows programs"
    return "set HHGPU_CACHE_DIR to a folder of your own that has room and allows programs to run"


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
    version = macros.get("__VERSION__", "").strip('"')
    if (major or MIN_GCC) < MIN_GCC or int(macros.get("__clang_major__", 99)) < MIN_CLANG:
        raise NoCompiler(
            f"{command[0]} is {'GCC ' if major else ''}{version}, which is too old; install GCC "
            f"{MIN_GCC} or Clang {MIN_CLANG} or later, and set CXX to it"
        )
    # Intel's compiler takes liberties unasked, and flushes small numbers.
    own = ("-fp-model=precise", "-no-ftz") if "__INTEL_LLVM_COMPILER" in macros else ()
    return HostCompiler(tuple(command), version, major, own)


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
        """Machine code, or for a GPU that NVRTC does not know, PTX that its driver finishes."""
        nvrtc, wanted = self._nvrtc, int(build.target.removeprefix("sm_"))
        if not (older := [each for each in self._architectures if each <= wanted]):
            raise SetupError(
                f"{self.identity} compiles for sm_{min(self._architectures)} and later, and not "
                f"for {build.target}; the extra cuda12 reaches back to sm_50"
            )
        known = wanted in older
        target = build.target if known else f"compute_{max(older)}"
        program = nvrtc.createProgram(build.source, "kernels.cu", [], [])
        try:
            nvrtc.compileProgram(program, [*build.options, f"-arch={target}"])
            # CuPy leaves out the last byte of either, which is 0.
            return bytes(nvrtc.getCUBIN(program) if known else nvrtc.getPTX(program)) + b"\0"
        except nvrtc.NVRTCError as error:
            cause = first_error(nvrtc.getProgramLog(program) or error)
            raise SetupError(
                f"the {build.label} kernels did not compile ({cause}) with {self.identity}; if "
                f"that is incomplete, {self.INSTALL}"
            ) from None
        finally:
            nvrtc.destroyProgram(program)


def first_error(log: object) -> str:
    lines = [line.strip() for line in str(log).splitlines() if line.strip(" =")]
    errors = [line for line in lines if "error" in line.lower()]
    return (errors or lines or [type(log).__name__])[0][:200]
