"""`hhgpu compile`: fill the cache for a sweep, as on a login node."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from hhgpu.backends.allowance import usable_cores
from hhgpu.backends.choose import BACKENDS, gpu_count
from hhgpu.errors import SetupError, check_choice
from hhgpu.execution.model_steps import probed_cells
from hhgpu.kernels.cache import cache_folder, obtain, trusted_folder
from hhgpu.kernels.compilers import Nvrtc, host_compiler
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.libraries import common_set, instruction_set
from hhgpu.kernels.source import CUDA_FILES, INSTRUCTION_SETS, Build, cpu_build, cuda_build
from hhgpu.sweep.keys import Affects, keys_affecting
from hhgpu.sweep.sweep import Sweep


def compile_sweep(sweep: Sweep, backend: str, targets: Sequence[str]) -> Iterator[str]:
    """Without targets: this CPU, the install's instruction set, and this machine's GPUs."""
    check_choice("backend", backend, BACKENDS)
    for target in targets:
        if not (target.startswith("sm_") and target[3:].isdecimal()):
            check_choice("target", target, [*INSTRUCTION_SETS, "sm_80 or the like"])
    if not ((folder := trusted_folder()) and os.access(folder, os.W_OK)):
        raise SetupError(f"{cache_folder()} cannot hold kernels; set HHGPU_CACHE_DIR")
    points = sweep.distinct(*keys_affecting(Affects.KIND))
    kinds = dict.fromkeys(Kind.of(point, sweep.measure) for point in points)
    kinds |= dict.fromkeys(cell.kind for cells in probed_cells(sweep) for cell in cells)
    targets = list(dict.fromkeys(targets or _own_targets(backend)))
    builds = [build for target in targets for kind in kinds for build in _builds(kind, target)]
    with ThreadPoolExecutor(usable_cores()) as pool:
        yield from pool.map(_stored, builds)


def _builds(kind: Kind, target: str) -> list[Build]:
    if target.startswith("sm_"):
        return [cuda_build(kind, int(target[3:]), file) for file in CUDA_FILES]
    return [cpu_build(kind, target)]


def _stored(build: Build) -> str:
    path = obtain(build, Nvrtc if build.target.startswith("sm_") else host_compiler, str)
    if not os.path.exists(path):
        raise SetupError(f"{cache_folder()} has no room for kernels; set HHGPU_CACHE_DIR")
    return f"{build.label} for {build.target}: {path}"


def _own_targets(backend: str) -> list[str]:
    targets = [] if backend == "cuda" else [instruction_set(), common_set()]
    if backend != "cpu":
        try:
            count = gpu_count()
            from hhgpu.backends.cuda import CudaDevice

            targets += [f"sm_{CudaDevice(number).architecture()}" for number in range(count)]
        except SetupError as error:
            if backend == "cuda":
                raise SetupError(f"{error}; or name the GPU, as in --target sm_80") from None
    return targets
