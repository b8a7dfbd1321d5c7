"""Compiled kernels on disk, shared by the processes and nodes of one user.

A file is named STEM-COMPILER-CONTENTS: digests of what was compiled, of who did it, and of itself.
"""

import fcntl
import logging
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from hhgpu.atomic import atomic_file
from hhgpu.errors import SetupError
from hhgpu.kernels.compilers import Compiler, NoCompiler
from hhgpu.kernels.source import Build, data_folder, digest

log = logging.getLogger("hhgpu")
T = TypeVar("T")

SUFFIX = ".bin"
MOST_FILES = 500


def cache_folder() -> Path:
    import platformdirs  # the install builds kernels before it has any dependency

    named = os.environ.get("HHGPU_CACHE_DIR")
    return Path(named).expanduser() if named else Path(platformdirs.user_cache_dir("hhgpu"))


def trusted_folder() -> Path | None:
    """The cache, unless it cannot be made or others could have put code in it."""
    folder = cache_folder()
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        if _is_private(folder.stat()):
            return folder
    except OSError:
        return None
    _warn_once(
        f"Other users can write to {folder}, so it is not used; run `chmod go-w` on it, or set "
        "HHGPU_CACHE_DIR to a folder of your own"
    )
    return None


def file_name(build: Build, compiler: Compiler, contents: bytes) -> str:
    return f"{build.stem}-{digest(compiler.identity)}-{digest(contents)}{SUFFIX}"


def cached_files() -> list[Path]:
    folder = trusted_folder()
    return sorted(folder.glob(f"*{SUFFIX}")) if folder else []


def obtain(build: Build, find_compiler: Callable[[], Compiler], load: Callable[[str], T]) -> T:
    """Load what the install built, or what the cache holds, or else compile it.

    `load` raises OSError for a file that this node cannot use.
    """
    with suppress(LookupError):
        return _load_first(data_folder() / "built", build.stem, load, private=False)
    folder = trusted_folder()
    try:
        compiler = find_compiler()
    except NoCompiler as error:
        with suppress(LookupError):  # a login node's compiler may have filled the cache
            return _load_first(folder, build.stem, load)
        raise NoCompiler(
            f"the {build.label} kernels must be compiled for {build.target}, but {error}, or run "
            "`hhgpu compile` on a machine that has one and shares this cache"
        ) from None

    prefix = f"{build.stem}-{digest(compiler.identity)}"
    with suppress(LookupError):
        return _load_first(folder, prefix, load)
    with _alone(folder, prefix):
        with suppress(LookupError):  # another process has just compiled it
            return _load_first(folder, prefix, load)
        activity = f"Compiling the {build.label} kernels for {build.target}"
        log.info("%s", activity, extra={"activity": activity})
        contents = compiler.compile(build)
        name = file_name(build, compiler, contents)
        if folder:
            with suppress(OSError):
                _store(folder / name, contents)
                return load(str(folder / name))
    _warn_once(
        f"{cache_folder()} cannot hold kernels, so each run compiles them; set HHGPU_CACHE_DIR"
    )
    return _load_uncached(name, contents, load)


def _load_first(
    folder: Path | None, prefix: str, load: Callable[[str], T], private: bool = True
) -> T:
    for path in sorted(folder.glob(f"{prefix}-*{SUFFIX}")) if folder else ():
        with suppress(OSError):
            whole = path.stem.endswith(digest(path.read_bytes()))
            if whole and (_is_private(path.stat()) or not private):
                return load(str(path))
    raise LookupError(prefix)


def _is_private(status: os.stat_result) -> bool:
    if status.st_uid not in (0, os.geteuid()) or status.st_mode & stat.S_IWOTH:
        return False
    return not status.st_mode & stat.S_IWGRP or _is_personal_group(status.st_gid)


def _is_personal_group(number: int) -> bool:
    """Many systems give each user a group of one, and let it write to everything."""
    import grp
    import pwd

    with suppress(KeyError):
        group, user = grp.getgrgid(number), pwd.getpwuid(os.geteuid()).pw_name
        return group.gr_name == user and set(group.gr_mem) <= {user}
    return False


@contextmanager
def _alone(folder: Path | None, prefix: str) -> Iterator[None]:
    """Only spares work: where locks do not hold, several processes write the same file."""
    with ExitStack() as stack:
        if folder:
            with suppress(OSError):
                lock = stack.enter_context((folder / f"{prefix}.lock").open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX)
                stack.callback(_remove, Path(lock.name))
        yield


def _store(path: Path, contents: bytes) -> None:
    with atomic_file(path) as file:
        os.fchmod(file.fileno(), 0o644)
        file.write(contents)
    with suppress(OSError):
        for old in sorted(cached_files(), key=lambda each: each.stat().st_mtime)[:-MOST_FILES]:
            old.unlink()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _load_uncached(name: str, contents: bytes, load: Callable[[str], T]) -> T:
    try:
        with tempfile.TemporaryDirectory(prefix="hhgpu-") as scratch:
            (Path(scratch) / name).write_bytes(contents)
            return load(str(Path(scratch) / name))
    except OSError as error:
        raise SetupError(
            f"a compiled kernel does not load ({error}); set HHGPU_CACHE_DIR to a folder of your "
            "own that has room and allows programs to run"
        ) from None


@cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)
