"""What the engine needs from a back end."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hhgpu.kernels import records
from hhgpu.kernels.kind import Kind

# The arguments of each kernel: a record's name, or int for a 64-bit integer.
SIGNATURES: dict[str, tuple[str | type[int], ...]] = {
    "start": ("Batch", int),
    "lockstep": ("Batch", "Round"),
    "fused": ("Batch", "Teams", int, int),
}


@dataclass
class Traffic:
    """What has passed between the host and a device."""

    launches: int = 0
    synchronisations: int = 0
    bytes: int = 0


class Buffer(Protocol):
    @property
    def address(self) -> int: ...

    def read(self, count: int | None = None) -> NDArray[Any]:
        """A copy of the first items, along the first axis."""

    def write(self, values: NDArray[Any]) -> None:
        """Overwrite the first items."""


class Device(Protocol):
    backend: str
    default_correction: str
    traffic: Traffic
    streams: int  # how many it takes to keep it busy while the host orders spikes
    host_threads: int  # that may order the spikes of one batch

    @property
    def resident_teams(self) -> int:
        """How many it runs at once."""

    @property
    def has_watchdog(self) -> bool:
        """Whether it ends a launch that takes too long."""

    def in_use(self) -> AbstractContextManager[None]:
        """Surrounds all the calls that a thread makes for one batch, and waits if one fails."""

    def sibling(self) -> "Device":
        """The same hardware, for another thread."""

    def stream(self, number: int) -> "Device":
        """The same hardware, for a part of the same batch. Number 0 is this one."""

    def prepare_fused(self, kind: Kind) -> Future[None]:
        """Have the fused kernel compiled, without waiting for it."""

    def free_bytes(self) -> int: ...

    def upload(self, array: NDArray[Any]) -> Buffer:
        """The buffer may share the array's memory."""

    def shared(self, count: int, dtype: np.dtype[Any]) -> Buffer:
        """Host memory that kernels can reach. Using it does not wait for them."""

    def launch(self, kernel: str, kind: Kind, tasks: int, *arguments: Any) -> None:
        """One team for each task. Like `copy`, it may run at any time until `wait` returns."""

    def allocate(self, size: int) -> Buffer:
        """Bytes of any value."""

    def copy(self, target: Buffer, source: Buffer, size: int) -> None:
        """The first bytes, between the device and `shared` memory."""

    def wait(self) -> None: ...


class HostBuffer:
    def __init__(self, array: NDArray[Any], traffic: Traffic, synchronises: bool) -> None:
        self._array, self._traffic, self._synchronises = contiguous(array), traffic, synchronises
        self.address: int = array.ctypes.data

    def read(self, count: int | None = None) -> NDArray[Any]:
        return self._counted(self._array[:count].copy())

    def write(self, values: NDArray[Any]) -> None:
        self._array[: len(values)] = self._counted(values)

    def _counted(self, values: NDArray[Any]) -> NDArray[Any]:
        self._traffic.bytes += values.nbytes
        self._traffic.synchronisations += self._synchronises
        return values


@contextmanager
def waiting_on_failure(devices: Sequence[Device]) -> Iterator[None]:
    """An error frees a batch's memory next, and freeing need not wait for the work queued on it."""
    try:
        yield
    except BaseException:
        for device in devices:
            device.wait()
        raise


def contiguous(array: NDArray[Any]) -> NDArray[Any]:
    if not array.flags.c_contiguous or not array.size:
        raise TypeError("a kernel needs a C-contiguous array that is not empty")
    return array


def check_launch(kernel: str, tasks: int, arguments: tuple[Any, ...]) -> None:
    """CuPy checks nothing: it would pass a wrong type as garbage, and launch an empty grid."""
    if tasks < 1:
        raise TypeError(f"{kernel} needs at least one task")
    if len(arguments) != len(SIGNATURES[kernel]):
        raise TypeError(f"{kernel} takes {len(SIGNATURES[kernel])} arguments")
    for argument, wanted in zip(arguments, SIGNATURES[kernel], strict=True):
        if isinstance(wanted, str):
            is_record = isinstance(argument, np.ndarray) and argument.shape == ()
            right = is_record and argument.dtype == records.dtype(wanted)
        else:
            right = type(argument) is wanted
        if not right:
            raise TypeError(f"{kernel} takes {wanted}, not {argument!r}")


def cuda_version(number: int) -> str:
    """12090 as '12.9'."""
    return f"{number // 1000}.{number % 1000 // 10}"
