"""The stand-in's memory: poisoned when fresh, and owned by one device."""

import ctypes

import numpy as np

from hhgpu.engine import native

PINNED = "pinned"
POINTERS = {
    "Batch": (
        "cells",
        "network",
        "events",
        "trains",
        "tallies",
        "growth",
        "counters",
        "spikes",
        "traces",
    ),
    "Network": ("row_start", "affected", "weights", "traced"),
    "Round": ("starts", "spikes", "candidates"),
}

_libc = ctypes.CDLL(None)


class Memory:
    def __init__(self):
        self.blocks, self._reachable = {}, set()

    def allocate(self, size, owner):
        address = ctypes.c_void_p()
        _libc.posix_memalign(ctypes.byref(address), ctypes.c_size_t(512), ctypes.c_size_t(size))
        ctypes.memset(address, 0xFF, size)  # NaN as a double, and -1 as an index
        self.blocks[address.value] = size, owner
        return address.value

    def free(self, address):
        if self.blocks.pop(address, None):
            self._reachable.clear()
            _libc.free(ctypes.c_void_p(address))

    def owner(self, address):
        blocks = list(self.blocks.items())
        return next((who for start, (size, who) in blocks if 0 <= address - start < size), None)

    def check_reach(self, name, address, device):
        """A host address would work here, but not on a GPU."""
        records = _records(name, address, 1)
        if (checked := (records[list(POINTERS[name])].item(), device)) in self._reachable:
            return
        pointers = [(field, int(records[field][0])) for field in POINTERS[name]]
        if name == "Batch":
            networks = _records("Network", int(records["network"][0]), int(records["networks"][0]))
            columns = {field: networks[field] for field in POINTERS["Network"]}
            columns["resets"] = networks["library"]["resets"]
            pointers += [(field, p) for field, own in columns.items() for p in set(own.tolist())]
        for field, pointer in pointers:
            if pointer and self.owner(pointer) not in (device, PINNED):
                raise AssertionError(f"{name}.{field} is not memory that device {device} can reach")
        self._reachable.add(checked)


def _records(name, address, count):
    layout = native.dtype(name)
    return np.frombuffer(ctypes.string_at(address, count * layout.itemsize), layout)
