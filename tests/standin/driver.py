"""The stand-in driver. `install` it in a process of its own, before CuPy is imported.

CuPy's own marshalling, memory pool, copies and compilation all run. A launch is queued and runs
only when the host waits for its stream, so a missing synchronisation shows too.
"""

import ctypes
import dataclasses
import faulthandler
import itertools
import os
import re
import subprocess
import sys
import threading
import traceback
from collections import Counter, defaultdict

from hhgpu.backends.device import SIGNATURES
from tests.standin import builds
from tests.standin.memory import PINNED, Memory

ORDERS = ("forward", "backward", "shuffled")
NOT_FOUND, ILLEGAL_ADDRESS = 500, 700
ATTRIBUTES = {75: 8, 76: 0, 16: 1}  # by number: sm_80, with one multiprocessor

_C_TYPES = {
    "int": ctypes.c_int,
    "unsigned int": ctypes.c_uint,
    "intptr_t": ctypes.c_ssize_t,
    "size_t": ctypes.c_size_t,
    "PyObject *": ctypes.py_object,
}

active = None


class Driver:
    def __init__(self, sanitiser):
        self.sanitiser, self.order, self.free_bytes = sanitiser, "shuffled", 2**33
        self.memory, self.counts = Memory(), Counter()
        self._local, self._alive, self._handles = threading.local(), [], itertools.count(1)
        self._streams, self._modules, self._functions = {}, {}, {}
        self._queues = defaultdict(list)

    @property
    def device(self):
        return getattr(self._local, "device", 0)

    def runtime_functions(self):
        def copy(target, source, size, _, stream):
            owners = self.memory.owner(target), self.memory.owner(source)
            assert self.device in owners
            # The driver stages a source that is not pinned at once.
            source = source if owners[1] is not None else ctypes.string_at(source, size)
            self._queue(stream).append(lambda: ctypes.memmove(target, source, size))

        def set_device(number):
            self._local.device = number
            self.counts[f"contexts on {number}"] += 1

        return {
            "getDevice": lambda: self.device,
            "setDevice": set_device,
            "getDeviceCount": lambda: 2,
            "getDeviceProperties": lambda number: {"name": b"stand-in"},
            "driverGetVersion": lambda: 12090,
            "deviceGetAttribute": lambda attribute, _: ATTRIBUTES.get(attribute, 0),
            "memGetInfo": lambda: (self.free_bytes, 2**33),
            "malloc": lambda size: self.memory.allocate(size, self.device),
            "hostAlloc": lambda size, _: self.memory.allocate(size, PINNED),
            "free": self.memory.free,
            "freeHost": self.memory.free,
            "memcpyAsync": copy,
            "streamCreateWithFlags": lambda _: self._handle(self._streams, self.device),
            "streamCreateWithPriority": lambda *_: self._handle(self._streams, self.device),
            "streamSynchronize": self.wait,
            "streamDestroy": lambda _: None,
            "streamIsCapturing": lambda _: 0,
            "_ensure_context": lambda: None,
        }

    def _handle(self, table, entry):
        """Threads make streams and load kernels at the same time."""
        table[handle := next(self._handles)] = entry
        return handle

    def _queue(self, stream):
        assert self._streams[stream] == self.device, "the stream belongs to another device"
        return self._queues[stream]

    def wait(self, stream):
        self.counts["synchronisations"] += 1
        queue = self._queue(stream)
        while queue:
            queue.pop(0)()

    def drop_queued(self):
        """The number of copies and launches that nobody has waited for."""
        return sum(len(self._queues.pop(stream)) for stream in list(self._queues))

    def on_context(self, context):
        context[0] = hasattr(self._local, "device")

    def note_source(self, source, options):
        self._local.compiling = source, options
        self.counts["compilations"] += 1

    def on_load(self, module, path):
        with open(path, "rb") as image:
            assert image.read(4) == b"\x7fELF", "NVRTC must have made a cubin"
        # The interpreter's lock stays held, since the fibres' state is global.
        library = ctypes.PyDLL(builds.kernel_library(*self._local.compiling, self.sanitiser))
        module[0] = self._handle(self._modules, (library, self.device))

    def on_function(self, function, module, name):
        if name.decode() not in SIGNATURES:
            return NOT_FOUND
        function[0] = self._handle(self._functions, (*self._modules[module], name.decode()))

    def on_launch(self, function, blocks, threads, stream, arguments):
        library, device, name = self._functions[function]
        assert device == self.device, "the kernel was loaded on another device"
        for i, kind in enumerate(SIGNATURES[name]):
            if isinstance(kind, str):
                self.memory.check_reach(kind, arguments[i], device)
        bind = getattr(library, f"bind_{name}")
        bind.restype = ctypes.c_void_p
        launch = ctypes.c_void_p(bind(arguments)), blocks, threads, ORDERS.index(self.order)
        self._queue(stream).append(lambda: library.run_launch(*launch))
        self.counts[f"launches in stream {stream}"] += 1
        self.counts["launches"] += 1
        self.counts[f"launches on {device}"] += 1

    def take_races(self):
        """Those since the last call, as (between whom, one function, the other)."""
        races = set()
        for library, _ in self._modules.values():
            library.take_races.restype = ctypes.c_char_p
            for whom, *places in map(str.split, library.take_races().decode().splitlines()):
                ask = ["addr2line", "-fCe", library._name, *(hex(int(at)) for at in places)]
                functions = subprocess.check_output(ask, text=True).splitlines()[::2]
                races.add((whom, *(name[:120] for name in functions)))
        return sorted(races)

    def offer_to_libcuda(self):
        library = ctypes.CDLL(builds.driver_library(), ctypes.RTLD_GLOBAL)
        pointer, pointers = ctypes.c_void_p, ctypes.POINTER(ctypes.c_void_p)
        for name, types in {
            "on_load": (pointers, ctypes.c_char_p),
            "on_function": (pointers, pointer, ctypes.c_char_p),
            "on_launch": (pointer, ctypes.c_uint, ctypes.c_uint, pointer, pointers),
            "on_context": (pointers,),
        }.items():
            callback = ctypes.CFUNCTYPE(ctypes.c_int, *types)(_as_status(getattr(self, name)))
            pointer.in_dll(library, name).value = ctypes.cast(callback, pointer).value
            self._alive.append(callback)

    def replace_runtime(self):
        """CuPy's Cython modules call the runtime through capsules, which they read on import."""
        from cupy_backends.cuda.api import runtime

        api = ctypes.pythonapi
        api.PyCapsule_GetName.restype = ctypes.c_char_p
        for name, function in self.runtime_functions().items():
            capsule = ctypes.py_object(runtime.__pyx_capi__[name])
            signature = api.PyCapsule_GetName(capsule).decode()
            returned, arguments = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
            types = [_C_TYPES[a] for a in arguments.split(", ") if a != "void" and "__pyx" not in a]
            callback = ctypes.PYFUNCTYPE(_C_TYPES[returned], *types)(_or_abort(function))
            api.PyCapsule_SetPointer(capsule, callback)
            setattr(runtime, name, function)
            self._alive.append(callback)


def _as_status(function):
    def call(*arguments):
        try:
            return function(*arguments) or 0
        except Exception:
            traceback.print_exc()
            return ILLEGAL_ADDRESS

    return call


def _or_abort(function):
    """ctypes would swallow the exception, and the test would go on."""

    def call(*arguments):
        try:
            return function(*arguments)
        except Exception:
            traceback.print_exc()
            os._exit(70)

    return call


def checked(function, /, *arguments, **keys):
    """Call a function. Work that it leaves queued would run on memory that it has freed."""
    try:
        return function(*arguments, **keys)
    finally:
        assert not (active and active.drop_queued()), "a stream was not waited for"


def install(sanitiser=None):
    global active
    assert "cupy" not in sys.modules
    faulthandler.enable()
    active = Driver(sanitiser)
    active.offer_to_libcuda()
    active.replace_runtime()

    import cupy

    from hhgpu.backends import cuda

    obtain = cuda.obtain

    def noting(build, *arguments):
        active.note_source(build.source, build.options)
        # The machine code is never run, and optimising it takes eight times as long.
        quick = dataclasses.replace(build, options=(*build.options, "--Ofast-compile=max"))
        return obtain(quick, *arguments)

    cuda.obtain = noting
    if (
        sanitiser == "address"
    ):  # the pools round sizes up and share blocks, which would hide an overrun
        cupy.cuda.set_allocator(None)
        cupy.cuda.set_pinned_memory_allocator(None)
