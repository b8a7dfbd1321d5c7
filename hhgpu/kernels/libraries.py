"""The CPU's compiled libraries, each in the widest instruction set that can be had."""

import ctypes
import logging
import os
from functools import cache

from hhgpu.errors import SetupError
from hhgpu.kernels.cache import obtain
from hhgpu.kernels.compilers import NoCompiler, host_compiler
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.source import COMMON_SET, cpu_build

log = logging.getLogger("hhgpu")

LANES = {"avx512": 8, "avx2": 4, "neon": 2, "baseline": 2}


@cache
def library(what: Kind | str, instruction_set: str) -> ctypes.CDLL:
    return obtain(cpu_build(what, instruction_set), host_compiler, ctypes.CDLL)


@cache
def instruction_sets() -> list[str]:
    """Those that this CPU has, the widest first."""
    names = library("host", "baseline").instruction_sets
    names.restype = ctypes.c_char_p
    return str(names().decode()).split()


def instruction_set() -> str:
    """The widest that this CPU has, unless HHGPU_INSTRUCTION_SET names another."""
    available = instruction_sets()
    chosen = os.environ.get("HHGPU_INSTRUCTION_SET") or available[0]
    if chosen not in available:
        raise SetupError(
            f"HHGPU_INSTRUCTION_SET is {chosen!r}, but this CPU has {', '.join(available)}; "
            "name one of them, or unset it"
        )
    return chosen


def common_set() -> str:
    """The install's instruction set, where this CPU has it."""
    return COMMON_SET if COMMON_SET in instruction_sets() else instruction_sets()[0]


def kernels_for(kind: Kind) -> tuple[ctypes.CDLL, str]:
    """The kernels, and their instruction set."""
    widest = instruction_set()
    forced = bool(os.environ.get("HHGPU_INSTRUCTION_SET"))
    return _first_of(kind, widest, widest if forced else common_set())


@cache
def _first_of(kind: Kind, widest: str, narrower: str) -> tuple[ctypes.CDLL, str]:
    try:
        return library(kind, widest), widest
    except SetupError as error:
        if narrower == widest:
            raise
        if not isinstance(error, NoCompiler):
            log.warning("Trying %s, since %s", narrower, error)
    return library(kind, narrower), narrower
