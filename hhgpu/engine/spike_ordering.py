"""The host's part of a round: native code (kernels/cpu/spike_ordering.h), free of Python's lock."""

import ctypes
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Buffer, Device
from hhgpu.engine.batch import Batch
from hhgpu.kernels import records
from hhgpu.kernels.libraries import library
from hhgpu.kernels.tools import call

REPORT_BYTES = records.constant("records.h", "report_bytes")
BYTE, COUNT = np.dtype(np.uint8), np.dtype(np.uint64)


class SpikeOrdering:
    """The rounds of some teams of a batch, on a stream of their own.

    `teams` has a row for each, with its first network and its end. `shared` has the fields of a
    Round that all parts of the batch have in common.
    """

    def __init__(
        self, batch: Batch, teams: NDArray[np.int64], device: Device, shared: dict[str, int]
    ) -> None:
        self.device, self._batch, self._host = device, batch, library("host", "baseline")
        self._host.plan_round.restype = self._host.write_orders.restype = ctypes.c_int64
        on_host = batch.record.copy()
        on_host["network"] = batch.networks.on_host.ctypes.data
        arguments = on_host, np.ascontiguousarray(teams), len(teams)
        if not (address := call(self._host.new_ordering, *arguments, returns=ctypes.c_void_p)):
            raise MemoryError("in the host's correction")
        self._native = ctypes.c_void_p(address)
        weakref.finalize(self, self._host.delete_ordering, self._native)

        self._report_bytes = REPORT_BYTES + 8 * batch.rows.vectors
        slots = int(np.diff(batch.first_slot[teams]).sum())
        self._reports = device.shared(
            slots * (1 + batch.rows.max_delayed) * self._report_bytes, BYTE
        )
        self._reported, self._reported_here = (
            device.upload(np.zeros(1, COUNT)),
            device.shared(1, COUNT),
        )
        self._reported_here.write(np.zeros(1, COUNT))
        self._counted, self._networks = 0, int(np.diff(teams).sum())
        own = {"reports": self._reports.address, "reported": self._reported.address}
        self._round: Any = records.record("Round", **shared, **own)
        answers = self._reports.address, self._reported_here.address, shared["progress"]
        self._answers = list(map(ctypes.c_void_p, answers))
        self._make_room(2**14)

    def begin(self, last_step: int) -> None:
        call(self._host.begin_steps, self._native, self._batch.step, last_step)

    def launch_round(self) -> bool:
        """The last one must have ended. False if all networks have reached the last step."""
        device, batch = self.device, self._batch
        if (teams := int(self._host.plan_round(self._native, *self._answers))) < 0:
            raise MemoryError("in the host's correction")
        if not teams:
            before, self._counted = self._counted, int(self._reported_here.read()[0])
            device.traffic.bytes += self._report_bytes * (self._counted - before)
            return False
        while (size := self._host.write_orders(self._native, *self._room)) > self._size:
            self._make_room(2 * size)
        device.copy(self._orders, self._staged, size)
        device.launch("lockstep", batch.kind, teams, batch.record, self._round)
        device.copy(self._reported_here, self._reported, COUNT.itemsize)
        device.traffic.bytes += records.dtype("Progress").itemsize * self._networks  # at most
        return True

    def _make_room(self, size: int) -> None:
        self._staged, self._size = self.device.shared(size, BYTE), size
        self._orders: Buffer = self.device.allocate(size)
        self._round["orders"] = self._orders.address
        self._room = ctypes.c_void_p(self._staged.address), ctypes.c_int64(size)
