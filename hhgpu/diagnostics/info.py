"""A description of this machine, fit for a bug report."""

import platform

import numpy as np

import hhgpu
from hhgpu.backends.choose import gpu_count
from hhgpu.backends.cpu import describe_cpu, free_host_bytes, usable_cores
from hhgpu.errors import SetupError, in_bytes
from hhgpu.kernels.cache import cache_folder, cached_files
from hhgpu.kernels.compilers import NoCompiler, host_compiler
from hhgpu.kernels.source import COMMON_SET, core_digest


def describe_machine() -> list[str]:
    return [
        f"hhgpu {hhgpu.__version__} (core {core_digest()})",
        f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.platform()}",
        f"CPU: {usable_cores()} cores, {describe_cpu()}, {in_bytes(free_host_bytes())} free",
        f"Compiler: {_describe_compiler()}",
        f"Cache: {cache_folder()}, with {len(cached_files())} compiled kernels",
        *_describe_gpus(),
    ]


def _describe_compiler() -> str:
    try:
        return host_compiler().identity
    except NoCompiler as error:
        return f"none, so only the install's {COMMON_SET} kernels and the cache's run ({error})"


def _describe_gpus() -> list[str]:
    try:
        count = gpu_count()
    except SetupError as error:
        return [f"GPU: none is usable, because {error}"]
    from hhgpu.backends.cuda import CudaDevice, describe_toolkit

    lines = [describe_toolkit()]
    for number in range(count):
        try:
            lines.append(CudaDevice(number).describe())
        except SetupError as error:
            lines.append(f"GPU {number}: not usable, because {error}")
    return lines
