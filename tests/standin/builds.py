"""Host builds of the stand-in's library and of the kernels, shared between processes."""

import fcntl
import hashlib
import os
import subprocess
from pathlib import Path

from hhgpu.backends.device import SIGNATURES

HERE = Path(__file__).parent
THREADS = HERE / "threads.h"


def folder():
    path = Path(os.environ["HHGPU_CACHE_DIR"]) / "standin"
    path.mkdir(parents=True, exist_ok=True)
    return path


def driver_library():
    return _built((HERE / "libcuda.c").read_text(), ["gcc", "-xc", "-Wl,-soname,libcuda.so.1"])


def kernel_library(source, options, sanitise):
    command = ["g++", "-xc++", "-std=c++17", "-O1", "-ffp-contract=off", "-fno-gnu-unique"]
    command += ["-U_FORTIFY_SOURCE"]  # it forbids a longjmp to another stack
    command += [option for option in options if option.startswith("-D")]
    command += ["-fsanitize=address"] * sanitise
    exports = "".join(f"STANDIN_EXPORT({name})\n" for name in SIGNATURES)
    return _built(THREADS.read_text().replace("#pragma once", "") + source + exports, command)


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
