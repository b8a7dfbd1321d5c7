"""Host builds of the stand-in's library and of the kernels, shared between processes."""

import fcntl
import hashlib
import os
import re
import subprocess
from pathlib import Path

from hhgpu.backends.device import SIGNATURES

HERE = Path(__file__).parent
# kernels/core/state.h and kernels/cuda/block.h say why.
HARMLESS_RACES = ("bool diverged_before", "void mark_diverged", "void raise_mark")


def folder():
    path = Path(os.environ["HHGPU_CACHE_DIR"]) / "standin"
    path.mkdir(parents=True, exist_ok=True)
    return path


def driver_library():
    return _built((HERE / "libcuda.c").read_text(), ["gcc", "-xc", "-Wl,-soname,libcuda.so.1"])


def kernel_library(source, options, sanitiser):
    """`sanitiser` is "address", "thread" for the race detector, or None."""
    command = ["g++", "-xc++", "-std=c++17", "-O1", "-ffp-contract=off", "-fno-gnu-unique"]
    command += ["-U_FORTIFY_SOURCE"]  # it forbids a longjmp to another stack
    command += [option for option in options if option.startswith("-D")]
    exports = "".join(
        f"STANDIN_EXPORT({name})\n" for name in SIGNATURES if f"KERNEL {name}(" in source
    )
    if sanitiser != "thread":
        command += [f"-fsanitize={sanitiser}"] if sanitiser else []
        return _built(_text("threads.h") + source + exports, command)
    for function in HARMLESS_RACES:
        assert source.count(f"HH_INLINE {function}(") == 1, function
        source = source.replace(f"HH_INLINE {function}(", f"UNWATCHED {function}(")
    command += ["-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0", "-c"]
    kernels = _built(_text("threads.h") + source + exports, command)
    detector = _built(_text("races.cpp"), ["g++", "-xc++", "-std=c++17", "-O2", "-c"])
    # Linked apart, so that the detector takes the place of the sanitiser's own library.
    return _built("", ["g++", "-Wl,-Bsymbolic", str(kernels), str(detector), "-xc++"])


def _text(name):
    text = (HERE / name).read_text().replace("#pragma once", "")
    return re.sub(r'#include "(.+)"', lambda found: _text(found[1]), text)


def _built(source, command):
    path = folder() / f"{hashlib.sha256(repr((source, command)).encode()).hexdigest()[:16]}.so"
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            partial = path.with_suffix(".partial")
            arguments = [*command, "-shared", "-fPIC", "-", "-o", partial]
            clean = {key: value for key, value in os.environ.items() if key != "LD_PRELOAD"}
            subprocess.run(arguments, input=source.encode(), check=True, env=clean)
            partial.rename(path)
    return path
