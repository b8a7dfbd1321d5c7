"""Find the devices for a run, or the reason why no GPU is usable."""

import ctypes
from collections.abc import Collection, Iterable, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING

from hhgpu.backends.cpu import CpuDevice, describe_cpu, usable_cores
from hhgpu.backends.device import Device, cuda_version
from hhgpu.errors import InputError, SetupError, check_choice, in_bytes
from hhgpu.kernels.compilers import Nvrtc, first_error
from hhgpu.kernels.kind import Kind

if TYPE_CHECKING:
    from hhgpu.backends.cuda import CudaDevice

BACKENDS = ("auto", "cpu", "cuda")
INSUFFICIENT_DRIVER, NO_DEVICE = 35, 100
MIN_FREE_BYTES, AMPLE_FREE_BYTES = 2**27, 2**32
INSTALL = Nvrtc.INSTALL
NO_DRIVER = "no NVIDIA driver was found; install one, or use a machine with a GPU"


def choose_devices(
    backend: str,
    kinds: Iterable[Kind],
    threads: int | None,
    numbers: Sequence[int] | None,
    needed_bytes: int = 0,
) -> tuple[list[Device], str]:
    """The devices, and one line that says which they are and why."""
    check_choice("backend", backend, BACKENDS)
    why, kinds = "", list(kinds)
    if backend != "cpu":
        try:
            gpus = open_gpus(kinds, numbers, needed_bytes)
        except SetupError as error:
            if backend == "cuda" or numbers:
                raise SetupError(f"the CUDA back end cannot be used: {error}") from None
            why = f", because {error}"
        else:
            for gpu in gpus:
                gpu.host_threads = max(1, (threads or usable_cores()) // len(gpus))
            names = ", ".join(f"GPU {gpu.number} ({gpu.name()})" for gpu in gpus)
            return list(gpus), f"cuda: {names}"
    return cpu_devices(kinds, threads, why)


def cpu_devices(kinds: Collection[Kind], threads: int | None, why: str) -> tuple[list[Device], str]:
    count = threads or usable_cores()
    return [CpuDevice() for _ in range(count)], f"cpu: {count} x {describe_cpu(kinds)}{why}"


def open_gpus(
    kinds: Iterable[Kind], numbers: Sequence[int] | None = None, needed_bytes: int = 0
) -> list["CudaDevice"]:
    """GPUs with their kernels compiled: those asked for, or else one with room."""
    count, kinds = gpu_count(), list(kinds)
    from hhgpu.backends.cuda import CudaDevice

    for number in numbers or ():
        if number >= count:
            raise InputError(f"there is no GPU {number}; set devices from 0 to {count - 1}")
    gpus = list(map(CudaDevice, numbers or range(count)))
    if not numbers:
        gpus = [_with_room(gpus, needed_bytes)]
    for gpu in gpus:
        gpu.free_bytes()  # a busy or broken one fails here, before anything is compiled
        with gpu.in_use():
            for kind in kinds:
                gpu.compile(kind)
    return gpus


def _with_room(gpus: list["CudaDevice"], needed_bytes: int) -> "CudaDevice":
    """The first with ample room, or else the emptiest. Asking one takes some of its memory."""
    free, troubles = {}, []
    for gpu in gpus:
        try:
            free[gpu] = gpu.free_bytes()
        except SetupError as error:
            troubles.append(str(error))
            continue
        if free[gpu] >= max(AMPLE_FREE_BYTES, 2 * needed_bytes):
            return gpu
        troubles.append(f"GPU {gpu.number} has only {in_bytes(free[gpu])} free")
    if max(free.values(), default=0) < MIN_FREE_BYTES:
        raise SetupError("; ".join(troubles))
    return max(free, key=free.__getitem__)


def gpu_count() -> int:
    """At least 1; otherwise SetupError says why not."""
    if find_spec("cupy") is None:
        raise SetupError(f"CuPy is not installed; {INSTALL}")
    try:
        ctypes.CDLL("libcuda.so.1")  # far quicker than importing CuPy to learn the same
    except OSError:
        raise SetupError(NO_DRIVER) from None
    try:
        from cupy.cuda import runtime
    except Exception as error:  # a missing CUDA library surfaces as many kinds of error
        raise SetupError(f"CuPy does not load ({first_error(error)}); {INSTALL}") from None

    try:
        count = int(runtime.getDeviceCount())
    except runtime.CUDARuntimeError as error:
        if error.status == INSUFFICIENT_DRIVER:
            if not (version := runtime.driverGetVersion()):
                raise SetupError(NO_DRIVER) from None
            raise SetupError(
                f"the NVIDIA driver is too old for this CuPy (it supports CUDA "
                f"{cuda_version(version)}); update it, or use the cuda12 extra"
            ) from None
        if error.status != NO_DEVICE:
            raise SetupError(f"CUDA does not start ({error}); check nvidia-smi") from None
        count = 0
    if not count:
        raise SetupError("no CUDA device is visible; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    return count
