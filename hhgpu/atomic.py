"""Files that appear whole or not at all."""

import hashlib
import os
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

TEMPORARY = re.compile(r"\.hhgpu-[0-9a-f]{16}\.tmp")
# A sealed file's name ends in a hash of its contents, which shows any later damage.
SEALED = re.compile(r"(part|chunk|state)-\d+-([0-9a-f]{16})\.(parquet|npz)")


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    with _temporary(path.parent) as file:
        yield file
        _publish(file, path, durable=True)


def write_sealed(
    folder: Path, stem: str, suffix: str, write: Callable[[BinaryIO], object], durable: bool
) -> str:
    """Write a sealed file, and return its name. `durable` makes it survive a power cut."""
    with _temporary(scratch_for(folder)) as file:
        write(file)
        file.flush()
        name = f"{stem}-{_digest(Path(file.name))}{suffix}"
        _publish(file, folder / name, durable)
    return name


def scratch_for(folder: Path) -> Path:
    """Beside a table's folder, since some readers take every file in it for a part.

    A rename cannot leave the file system, and the folder may be a link to another.
    """
    beside = folder.resolve().parent
    usable = beside.stat().st_dev == folder.stat().st_dev and os.access(beside, os.W_OK)
    return beside if usable else folder


def is_intact(path: Path) -> bool:
    sealed = SEALED.fullmatch(path.name)
    try:
        return sealed is not None and sealed[2] == _digest(path)
    except FileNotFoundError:
        return False


def own_files(folder: Path, pattern: re.Pattern[str] = SEALED) -> list[Path]:
    if not folder.is_dir():
        return []
    return sorted(path for path in folder.iterdir() if pattern.fullmatch(path.name))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.blake2b(digest_size=8)).hexdigest()


@contextmanager
def _temporary(folder: Path) -> Iterator[BinaryIO]:
    path = folder / f".hhgpu-{secrets.token_hex(8)}.tmp"
    try:
        with path.open("xb") as file:
            yield file
    finally:
        path.unlink(missing_ok=True)


def _publish(file: BinaryIO, path: Path, durable: bool) -> None:
    file.flush()
    if durable:
        os.fsync(file.fileno())
    os.replace(file.name, path)
    if durable:
        folder = os.open(path.parent, os.O_RDONLY)
        with suppress(OSError):  # some network file systems cannot sync a folder
            os.fsync(folder)
        os.close(folder)
