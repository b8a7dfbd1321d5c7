"""One stream of a GPU as a device. Of CuPy it uses only allocation, copies and launches."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import cupy
import numpy as np
from cupy.cuda import runtime
from numpy.typing import NDArray

from hhgpu.backends.device import (
    Buffer,
    HostBuffer,
    Traffic,
    check_launch,
    contiguous,
    cuda_version,
    waiting_on_failure,
)
from hhgpu.backends.threads import in_background
from hhgpu.errors import SetupError, in_bytes
from hhgpu.kernels.apart import NvrtcApart
from hhgpu.kernels.cache import obtain
from hhgpu.kernels.compilers import NoCompiler, Nvrtc
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.source import BLOCK_THREADS, CUDA_FILES, cuda_build

CUDA_ERRORS = (runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError)
OUT_OF_MEMORY = 2
# At up to 255 registers a thread.
BLOCKS_ON_A_MULTIPROCESSOR = 2
FILE_OF = {kernel: file for file, kernels in CUDA_FILES.items() for kernel in kernels}

# By GPU, kind and the file in kernels/cuda.
_compiling: dict[tuple[int, Kind, str], threading.Lock] = {}
_kernels: dict[tuple[int, Kind, str], dict[str, Any]] = {}


class CudaBuffer:
    """Its copies wait for the kernels before them, on the stream that is in use."""

    def __init__(self, array: NDArray[Any], traffic: Traffic, filled: bool = True) -> None:
        self._shape, self._dtype, self._traffic = array.shape, array.dtype, traffic
        self._memory = cupy.cuda.alloc(array.nbytes)
        self.address: int = self._memory.ptr
        if filled:
            self.write(array)

    def read(self, count: int | None = None) -> NDArray[Any]:
        values = np.empty((len(range(self._shape[0])[:count]), *self._shape[1:]), self._dtype)
        self._copy(self._memory.copy_to_host_async, values)
        return values

    def write(self, values: NDArray[Any]) -> None:
        if values.dtype != self._dtype or values.size > np.prod(self._shape):
            raise TypeError("the values do not fit the buffer")
        self._copy(self._memory.copy_from_host_async, values)

    def _copy(self, copy: Any, values: NDArray[Any]) -> None:
        copy(contiguous(values).ctypes.data, values.nbytes)
        cupy.cuda.get_current_stream().synchronize()
        self._traffic.synchronisations += 1
        self._traffic.bytes += values.nbytes


class CudaDevice:
    backend = "cuda"
    default_correction = "auto"
    streams = 2

    def __init__(self, number: int, host_threads: int = 1) -> None:
        self.number, self.host_threads = number, host_threads
        self.traffic = Traffic()
        self._others: dict[int, CudaDevice] = {}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        try:
            # Going back to a device makes a context on it, so only one that has one is restored.
            previous = runtime.getDevice() if cupy.cuda.driver.ctxGetCurrent() else self.number
            runtime.setDevice(self.number)
            try:
                with self._stream, waiting_on_failure([self]):
                    yield
            finally:
                runtime.setDevice(previous)
        except CUDA_ERRORS as error:
            if error.status == OUT_OF_MEMORY:
                raise MemoryError(str(error)) from None
            raise SetupError(
                f"GPU {self.number} failed: {error}; run `hhgpu selftest`, or go on with "
                "--backend cpu (saved work is kept)"
            ) from None

    @cached_property
    def _stream(self) -> Any:
        return cupy.cuda.Stream(non_blocking=True)

    @cached_property
    def resident_teams(self) -> int:
        count = runtime.deviceGetAttribute(runtime.cudaDevAttrMultiProcessorCount, self.number)
        return BLOCKS_ON_A_MULTIPROCESSOR * int(count)

    @property
    def has_watchdog(self) -> bool:
        return bool(runtime.deviceGetAttribute(runtime.cudaDevAttrKernelExecTimeout, self.number))

    def sibling(self) -> "CudaDevice":
        return CudaDevice(self.number, self.host_threads)

    def stream(self, number: int) -> "CudaDevice":
        if number and number not in self._others:
            self._others[number] = self.sibling()
            self._others[number].traffic = self.traffic
        return self._others.get(number, self)

    def name(self) -> str:
        name = runtime.getDeviceProperties(self.number)["name"]
        return name.decode() if isinstance(name, bytes) else str(name)

    def architecture(self) -> int:
        return int(cupy.cuda.Device(self.number).compute_capability)

    def describe(self) -> str:
        free = in_bytes(self.free_bytes())
        return f"GPU {self.number}: {self.name()}, sm_{self.architecture()}, {free} free"

    def free_bytes(self) -> int:
        """A GPU that is busy, full or broken fails here."""
        try:
            with self.in_use():
                held_for_reuse = cupy.get_default_memory_pool().free_bytes()
                return int(runtime.memGetInfo()[0] + held_for_reuse)
        except MemoryError:
            raise SetupError(
                f"GPU {self.number} has no free memory; nvidia-smi shows who holds it"
            ) from None

    def compile(
        self, kind: Kind, file: str = "lockstep", compiler: type[Nvrtc] = Nvrtc
    ) -> dict[str, Any]:
        """The kernels of a kind in one of CUDA_FILES. Call it with the device in use."""
        key = self.number, kind, file
        with _compiling.setdefault(key, threading.Lock()):
            if key not in _kernels:
                build = cuda_build(kind, self.architecture(), file)
                _kernels[key] = obtain(build, compiler, partial(_functions_in, file))
            return _kernels[key]

    def prepare_fused(self, kind: Kind) -> Future[None]:
        def compile_apart() -> None:
            with self.sibling().in_use():
                self.compile(kind, "fused", NvrtcApart)

        return in_background(compile_apart)

    def upload(self, array: NDArray[Any]) -> Buffer:
        return CudaBuffer(array, self.traffic)

    def allocate(self, size: int) -> Buffer:
        return CudaBuffer(np.broadcast_to(np.uint8(0), size), self.traffic, filled=False)

    def shared(self, count: int, dtype: np.dtype[Any]) -> Buffer:
        # With unified addressing, pinned memory has the same address on every device.
        pinned = cupy.cuda.alloc_pinned_memory(count * dtype.itemsize)
        return HostBuffer(np.frombuffer(pinned, dtype, count), self.traffic, synchronises=False)

    def copy(self, target: Buffer, source: Buffer, size: int) -> None:
        direction = runtime.memcpyDefault
        runtime.memcpyAsync(target.address, source.address, size, direction, self._stream.ptr)
        self.traffic.bytes += size

    def wait(self) -> None:
        self._stream.synchronize()
        self.traffic.synchronisations += 1

    def launch(self, kernel: str, kind: Kind, tasks: int, *arguments: Any) -> None:
        check_launch(kernel, tasks, arguments)
        values = tuple(np.int64(value) if isinstance(value, int) else value for value in arguments)
        self.traffic.launches += 1
        function = self.compile(kind, FILE_OF[kernel])[kernel]
        function((tasks,), (BLOCK_THREADS,), values, stream=self._stream)


def _functions_in(file: str, path: str) -> dict[str, Any]:
    module = cupy.RawModule(path=path)
    return {name: module.get_function(name) for name in CUDA_FILES[file]}


def describe_toolkit() -> str:
    try:
        nvrtc = Nvrtc().identity
    except NoCompiler as error:
        nvrtc = str(error)
    driver = cuda_version(runtime.driverGetVersion())
    return f"CuPy {cupy.__version__}, {nvrtc}, driver for CUDA {driver}"
