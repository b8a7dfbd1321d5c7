"""Claim a result folder for a sweep: lock it, check that it may be used, and tidy it."""

import errno
import fcntl
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hhgpu.errors import InputError, SetupError
from hhgpu.storage import checkpoints, manifest
from hhgpu.storage.atomic import TEMPORARY, own_files
from hhgpu.storage.parts import Part, read_file, read_parts, table_folder
from hhgpu.storage.schema import COLUMNS

log = logging.getLogger("hhgpu")

PLOT_MARK = "hhgpu plot"
OTHERWISE = "use another folder, or --overwrite to discard the results there"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other processes. The system frees the lock if this one dies."""
    with explained_disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".hhgpu.lock").open("a")
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SetupError(
                f"another hhgpu process is using {folder}; wait for it, or use another folder"
            ) from None
        except OSError:
            log.warning("the file system of %s has no locks; start no second run there", folder)
        yield


@contextmanager
def explained_disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            fix = "what was saved is safe: free some space, and run the same command again"
        else:
            fix = "choose a folder that you can write to"
        raise SetupError(f"cannot write to {folder}: {error.strerror or error}; {fix}") from None


def claim(folder: Path, resolved: manifest.Manifest, ids: set[int], overwrite: bool) -> set[int]:
    """Make the folder this sweep's, and return the points that it already holds."""
    stored = _stored_manifest(folder, overwrite)
    for table in COLUMNS:
        if (path := table_folder(folder, table)).exists() and not path.is_dir():
            raise InputError(f"{path} was not written by hhgpu; move it, or use another folder")
    if overwrite:
        _remove_results(folder)
    elif stored is None:
        if any(own_files(subfolder) for subfolder in _subfolders(folder)):
            raise InputError(f"{folder} holds results but no {manifest.NAME}; {OTHERWISE}")
    elif changes := manifest.differences(stored, resolved):
        raise _another_sweep(folder, changes)

    done = _finished_points(folder)
    if not done <= ids:  # a key that followed another, such as dt_ms, has been set
        raise _another_sweep(folder, [f"{len(done - ids)} of its points are not in this sweep"])
    for subfolder in (folder, *_subfolders(folder)):
        for path in own_files(subfolder, TEMPORARY):
            path.unlink()
    if overwrite or stored is None or any(stored[key] != resolved[key] for key in resolved):
        manifest.write_manifest(folder, resolved)
    return done


def _stored_manifest(folder: Path, overwrite: bool) -> manifest.Manifest | None:
    try:
        return manifest.read_manifest(folder)
    except manifest.DamagedManifest:
        # Beside our parts it is ours; alone, it may be the user's own file.
        if overwrite and own_files(table_folder(folder, "results")):
            return None
        raise


def _another_sweep(folder: Path, changes: list[str]) -> InputError:
    listed = "".join(f"\n  {change}" for change in changes)
    return InputError(
        f"{folder} holds another sweep:{listed}\nOnly adding values to a key keeps a folder; "
        f"{OTHERWISE}"
    )


def _subfolders(folder: Path) -> list[Path]:
    return [*(table_folder(folder, table) for table in COLUMNS), folder / checkpoints.FOLDER]


def _remove_results(folder: Path) -> None:
    for subfolder in _subfolders(folder):
        for path in own_files(subfolder):
            path.unlink()
        with suppress(OSError):  # it stays if the user has put something there
            subfolder.rmdir()
    for picture in folder.glob("*.png"):
        with picture.open("rb") as file:
            ours = f"{PLOT_MARK} {picture.name}".encode() in file.read(300)
        if ours:
            picture.unlink()


def _finished_points(folder: Path) -> set[int]:
    """Also removes damaged parts, and the companions of a part that was never completed."""
    done: set[int] = set()
    kept: set[Path] = set()
    for part in read_parts(folder):
        damaged = part.first_damaged() if isinstance(part, Part) else part
        if damaged:
            log.warning("%s is damaged or missing; its points are computed again", damaged)
        elif isinstance(part, Part):
            done.update(read_file(part.path, ["point"])["point"].to_pylist())
            kept.update((part.path, *part.companions.values()))
    for table in COLUMNS:
        for path in own_files(table_folder(folder, table)):
            if path not in kept:
                path.unlink()
    return done
