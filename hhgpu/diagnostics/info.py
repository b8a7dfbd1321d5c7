"""A description of this machine, fit for a bug report."""

import platform

import numpy as np

import hhgpu
from hhgpu.backends.choose import gpu_count, open_gpus
from hhgpu.backends.cpu import describe_cpu, free_host_bytes, usable_cores
from hhgpu.engine import native
from hhgpu.engine.library import cache_folder
from hhgpu.errors import SetupError, in_bytes


def describe_machine() -> list[str]:
    return [
        f"hhgpu {hhgpu.__version__} (core {native.core_digest()})",
        f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.platform()}",
        f"CPU: {usable_cores()} cores, {describe_cpu()}, {in_bytes(free_host_bytes())} free",
        f"Library cache: {cache_folder()}",
        *_describe_gpus(),
    ]


def _describe_gpus() -> list[str]:
    try:
        gpus = open_gpus([], range(gpu_count()))
        from hhgpu.backends.cuda import describe_toolkit

        return [describe_toolkit(), *(gpu.describe() for gpu in gpus)]
    except SetupError as error:
        return [f"GPU: none is usable, because {error}"]
