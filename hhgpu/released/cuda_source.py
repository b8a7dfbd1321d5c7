"""hhgpu.backends.cuda_source, whose parts are now in hhgpu.kernels.source."""

from hhgpu.backends.device import cuda_version
from hhgpu.kernels.kind import PREBUILT, Kind
from hhgpu.kernels.source import BLOCK_THREADS, cuda_build

__all__ = ["BLOCK_THREADS", "compile_options", "cuda_source", "cuda_version"]

_ANY_ARCHITECTURE = 80


def cuda_source() -> str:
    return cuda_build(PREBUILT[0], _ANY_ARCHITECTURE).source


def compile_options(kind: Kind) -> tuple[str, ...]:
    return cuda_build(kind, _ANY_ARCHITECTURE).options
