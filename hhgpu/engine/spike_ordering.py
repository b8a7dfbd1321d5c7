"""The host's part of a round: native code (kernels/cpu/spike_ordering.h), free of Python's lock."""

import ctypes
import weakref

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Buffer
from hhgpu.engine.batch import Batch
from hhgpu.kernels import records
from hhgpu.kernels.libraries import library
from hhgpu.kernels.tools import call

REPORT_BYTES = records.constant("records.h", "report_bytes")
BYTE = np.dtype(np.uint8)


class SpikeOrdering:
    """Begins at the batch's step. The device fills `reports`, `progress` and `counters`."""

    def __init__(self, batch: Batch, teams: NDArray[np.int64]) -> None:
        self._device, self._host = batch.device, library("host", "baseline")
        self._host.plan_round.restype = self._host.write_orders.restype = ctypes.c_int64
        on_host = batch.record.copy()
        self._networks = batch.networks.on_host()
        on_host["network"] = self._networks.ctypes.data
        arguments = on_host, teams, len(teams) - 1
        if not (address := call(self._host.new_ordering, *arguments, returns=ctypes.c_void_p)):
            raise MemoryError("in the host's correction")
        self._native = ctypes.c_void_p(address)
        weakref.finalize(self, self._host.delete_ordering, self._native)
        self.report_bytes = REPORT_BYTES + 8 * batch.rows.vectors
        max_reports = batch.slots * (1 + batch.rows.max_delayed)
        self.reports = self._device.shared(max_reports * self.report_bytes, BYTE)
        self.progress = self._device.shared(len(batch.points), records.dtype("Progress"))
        self.counters = self._device.shared(1, records.dtype("Counters"))
        self._answers = [
            ctypes.c_void_p(b.address) for b in (self.reports, self.counters, self.progress)
        ]
        self._make_room(2**14)

    def begin(self, step: int, last_step: int) -> None:
        call(self._host.begin_steps, self._native, step, last_step)

    def plan(self) -> int:
        """Send the next round's orders. Returns its number of teams, which is 0 at the end."""
        if (teams := int(self._host.plan_round(self._native, *self._answers))) < 0:
            raise MemoryError("in the host's correction")
        if teams:
            while (size := self._host.write_orders(self._native, *self._room)) > self._size:
                self._make_room(2 * size)
            self._device.copy(self.orders, self._staged, size)
        return teams

    def _make_room(self, size: int) -> None:
        self._staged, self._size = self._device.shared(size, BYTE), size
        self.orders: Buffer = self._device.allocate(size)
        self._room = ctypes.c_void_p(self._staged.address), ctypes.c_int64(size)
