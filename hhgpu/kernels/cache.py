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
from hhgpu.kernels.compilers import Compiler, NoCompiler, loading_fix
from hhgpu.kernels.source import Build, data_folder, digest

log = logging.getLogger("hhgpu")
T = TypeVar("T")

SUFFIX = ".bin"
MAX_FILES = 500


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
    refusals: list[OSError] = []  # of whole files, by this node's loader

    def found(folder: Path | None, prefix: str, private: bool = True) -> list[T]:
        for path in _whole_files(folder, prefix, private):
            try:
                return [_load_anywhere(path, load)]
            except OSError as error:
                refusals.append(error)
        return []

    if loaded := found(data_folder() / "built", build.stem, private=False):
        return loaded[0]
    folder = trusted_folder()
    try:
        compiler = find_compiler()
    except NoCompiler as error:
        if loaded := found(folder, build.stem):  # a login node's compiler may have filled the cache
            return loaded[0]
        if refusals:
            raise NoCompiler(_does_not_load(build, refusals[0])) from None
        raise NoCompiler(
            f"the {build.label} kernels must be compiled for {build.target}, but {error}, or run "
            "`hhgpu compile` on a machine that has one and shares this cache"
        ) from None

    prefix = f"{build.stem}-{digest(compiler.identity)}"
    if loaded := found(folder, prefix):
        return loaded[0]
    with _alone(folder, prefix):
        if loaded := found(folder, prefix):  # another process has just compiled it
            return loaded[0]
        activity = f"Compiling the {build.label} kernels for {build.target}"
        log.info("%s", activity, extra={"activity": activity})
        contents = compiler.compile(build)
        name = file_name(build, compiler, contents)
        is_stored = folder is not None and _stored(folder / name, contents)
    try:
        if folder and is_stored:
            return _load_anywhere(folder / name, load)
        _warn_once(
            f"{cache_folder()} cannot hold kernels, so each run compiles them; set HHGPU_CACHE_DIR"
        )
        return _load_copy(name, contents, load)
    except OSError as error:
        raise SetupError(_does_not_load(build, error)) from None


def _whole_files(folder: Path | None, prefix: str, private: bool) -> Iterator[Path]:
    for path in sorted(folder.glob(f"{prefix}-*{SUFFIX}")) if folder else ():
        with suppress(OSError):
            whole = path.stem.endswith(digest(path.read_bytes()))
            if whole and (_is_private(path.stat()) or not private):
                yield path


def _load_anywhere(path: Path, load: Callable[[str], T]) -> T:
    """A copy may load where the file's own mount forbids programs."""
    try:
        return load(str(path))
    except OSError as error:
        with suppress(OSError):
            loaded = _load_copy(path.name, path.read_bytes(), load)
            cause = str(error).replace(f"{path}: ", "")
            _warn_once(
                f"Kernels in {path.parent} load only as copies ({cause}); {loading_fix(error)}"
            )
            return loaded
        raise


def _does_not_load(build: Build, error: OSError) -> str:
    return f"the compiled {build.label} kernels do not load ({error}); {loading_fix(error)}"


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


def _stored(path: Path, contents: bytes) -> bool:
    try:
        with atomic_file(path) as file:
            os.fchmod(file.fileno(), 0o644)
            file.write(contents)
    except OSError:
        return False
    with suppress(OSError):
        for old in sorted(cached_files(), key=lambda each: each.stat().st_mtime)[:-MAX_FILES]:
            old.unlink()
    return True


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _load_copy(name: str, contents: bytes, load: Callable[[str], T]) -> T:
    with tempfile.TemporaryDirectory(prefix="hhgpu-") as scratch:
        (Path(scratch) / name).write_bytes(contents)
        return load(str(Path(scratch) / name))


@cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)
