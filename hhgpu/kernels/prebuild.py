"""The install's step: `python -m hhgpu.kernels.prebuild SOURCES OUT`. It needs no dependency."""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hhgpu.errors import SetupError
from hhgpu.kernels.cache import file_name
from hhgpu.kernels.compilers import host_compiler
from hhgpu.kernels.kind import PREBUILT
from hhgpu.kernels.source import COMMON_SET, Build, cpu_build

MAX_JOBS = 8


def prebuild(sources: Path, out: Path) -> None:
    compiler = host_compiler()
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)

    def store(build: Build) -> None:
        contents = compiler.compile(build)
        (out / file_name(build, compiler, contents)).write_bytes(contents)

    builds = [cpu_build(kind, COMMON_SET, sources) for kind in PREBUILT]
    builds += [cpu_build("tools", COMMON_SET, sources), cpu_build("host", "baseline", sources)]
    with ThreadPoolExecutor(min(MAX_JOBS, os.cpu_count() or 1)) as pool:
        list(pool.map(store, builds))


if __name__ == "__main__":
    try:
        prebuild(*map(Path, sys.argv[1:3]))
    except SetupError as error:
        sys.exit(f"Error: {error}")
