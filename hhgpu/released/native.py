"""hhgpu.engine.native, whose parts are now in hhgpu.kernels."""

from types import ModuleType

from hhgpu.kernels import tools
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.libraries import instruction_set
from hhgpu.kernels.records import dtype, record
from hhgpu.kernels.source import core_digest, data_folder
from hhgpu.sweep.methods import METHODS

__all__ = ["DATA", "METHODS", "Kind", "core_digest", "dtype", "instruction_set", "record", "simd"]

DATA = data_folder()


def simd() -> ModuleType:
    return tools
