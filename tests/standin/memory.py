"""The stand-in's memory: poisoned when fresh and when freed, and owned by one device."""

import ctypes

import numpy as np

from hhgpu.kernels.records import dtype

PINNED = "pinned"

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
        if block := self.blocks.pop(address, None):
            ctypes.memset(address, 0xFF, block[0])
            self._reachable.clear()
            _libc.free(ctypes.c_void_p(address))

    def owner(self, address):
        blocks = list(self.blocks.items())
        return next((who for start, (size, who) in blocks if 0 <= address - start < size), None)

    def check_reach(self, name, address, device):
        """A host address would work here, but not on a GPU."""
        records = _records(name, address, 1)
        pointers = _pointers(records)
        if (checked := (frozenset(pointers), device)) in self._reachable:
            return
        if name == "Batch":
            first, count = int(records["network"][0]), int(records["networks"][0])
            pointers |= _pointers(_records("Network", first, count))
        for field, pointer in pointers:
            if pointer and self.owner(pointer) not in (device, PINNED):
                raise AssertionError(f"{name}.{field} is not memory that device {device} can reach")
        self._reachable.add(checked)


def _records(name, address, count):
    layout = dtype(name)
    return np.frombuffer(ctypes.string_at(address, count * layout.itemsize), layout)


def _pointers(records):
    found = set()
    for field in records.dtype.names:
        if records[field].dtype.names:
            found |= _pointers(records[field])
        elif records.dtype[field].metadata:
            found |= {(field, pointer) for pointer in records[field].tolist()}
    return found
