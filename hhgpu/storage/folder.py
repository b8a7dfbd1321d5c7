"""Claim a result folder for a sweep. Every check comes before any change."""

import errno
import fcntl
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hhgpu.atomic import TEMPORARY, own_files
from hhgpu.errors import HHGPUError, InputError, SetupError
from hhgpu.storage import checkpoints, manifest
from hhgpu.storage.grid import Grid
from hhgpu.storage.inventory import Holding, Inventory
from hhgpu.storage.manifest import Manifest
from hhgpu.storage.parts import table_folder
from hhgpu.storage.schema import COLUMNS, FORMAT_VERSION, recorded_tables
from hhgpu.storage.tidy import tidy
from hhgpu.sweep.keys import Measure

log = logging.getLogger("hhgpu")

PLOT_MARK = "hhgpu plot"
MAX_PDF_BYTES = 2**26
LOCK = ".hhgpu.lock"
OTHERWISE = "use another folder, or --overwrite to discard the results there"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other processes. The system frees the lock if this one dies."""
    made = [path for path in (folder / LOCK, folder, *folder.parents) if not path.exists()]
    with explained_disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / LOCK).open("a")
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SetupError(
                f"another hhgpu process is using {folder}; wait for it, or use another folder "
                "(each shard needs its own)"
            ) from None
        except OSError:
            log.warning("the file system of %s has no locks; start no second run there", folder)
        try:
            yield
        except HHGPUError:
            with suppress(OSError):  # a refusal leaves nothing behind
                for path in made[:2]:
                    path.rmdir() if path.is_dir() else path.unlink()
            raise


@contextmanager
def explained_disk_errors(folder: Path, otherwise: str = "") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            fix = "what was saved is safe: free some space, and run the same command again"
        elif error.errno == errno.ENOENT:
            fix = "something else has changed the folder: run the same command again"
        else:
            fix = otherwise or "choose a folder that you can write to"
        raise SetupError(f"cannot write to {folder}: {error.strerror or error}; {fix}") from None


class Claim:
    """Making one checks that the sweep may use the locked folder. Only `take` changes it.

    Attributes:
        done: The points that the folder holds, and will keep.
        manifest: The sweep, whose inputs have the labels that the folder already uses.
        trusted: The files known to be whole.
    """

    def __init__(
        self, folder: Path, resolved: Manifest, ids: set[int] | None, overwrite: bool
    ) -> None:
        self.folder, self._overwrite = folder, overwrite
        self.manifest = manifest.completed(resolved)
        self.columns = manifest.columns_of(self.manifest)
        self._stored = _stored_manifest(folder, overwrite)
        for path in _subfolders(folder):
            if path.exists() and not path.is_dir():
                raise InputError(f"{path} was not written by hhgpu; move it, or use another folder")
        self._temporary = {
            path: _changed(path)
            for subfolder in (folder, *_subfolders(folder))
            for path in own_files(subfolder, TEMPORARY)
        }
        self.done: set[int] = set()
        self.trusted: set[Path] = set()
        self._inventory = None if overwrite else Inventory(folder, verify=True)
        if self._inventory:
            self._check(self._inventory, ids)
            self.done = self._inventory.held

    def free_bytes(self) -> int:
        freed = sum(path.stat().st_size for path in self._own_files()) if self._overwrite else 0
        return shutil.disk_usage(self.folder).free + freed

    def check_points(self, grid: Grid) -> None:
        """For a caller that had no ids to give: those that the folder holds must be the grid's."""
        for holding in self._inventory.holdings if self._inventory else ():
            holding.placed(grid)

    def take(self, will_write: bool) -> None:
        """A folder of an older format stays as it is unless something `will_write` to it."""
        stored = None if self._overwrite else self._stored
        if stored is None:
            manifest.write_manifest(self.folder, self.manifest, self._remove_results)
        elif not manifest.same_sweep(stored, self.manifest) or (
            will_write and stored["hhgpu_format_version"] < FORMAT_VERSION
        ):
            manifest.write_manifest(self.folder, stored | self.manifest)
        for table in recorded_tables(Measure(**self.manifest["measure"])):
            table_folder(self.folder, table).mkdir(exist_ok=True)
        for path in self._temporary:
            if path.parent.suffix == ".parquet":  # format 1 left them where they break readers
                path.unlink(missing_ok=True)
        if inventory := self._inventory:
            for path in (*inventory.unreadable, *inventory.broken.values()):
                log.warning("%s is damaged or missing; its points are computed again", path)
            self.trusted = tidy(inventory, self.manifest, will_write, complete=False)
        self._inventory = None

    def finish(self, complete: bool) -> None:
        inventory = Inventory(self.folder, verify=True, trusted=self.trusted)
        tidy(inventory, self.manifest, migrate=False, complete=complete)
        # Where locks do not reach across nodes, a file that has grown is another run's.
        for path, changed in self._temporary.items():
            if _changed(path) == changed:
                path.unlink(missing_ok=True)

    def _check(self, inventory: Inventory, ids: set[int] | None) -> None:
        if (stored := self._stored) is None:
            if self._own_files():
                raise InputError(f"{self.folder} holds results but no {manifest.NAME}; {OTHERWISE}")
            return
        inventory.check_tables()
        inventory.check_measure(stored["measure"])
        changes = manifest.measure_differences(stored["measure"], self.manifest["measure"])
        if changes and self._own_files():
            raise self._another_sweep(manifest.differences(stored, self.manifest))
        if inventory.unreadable and (changes := manifest.differences(stored, self.manifest)):
            raise self._another_sweep(changes)  # it may hold points of any of the values
        if ids is not None and not inventory.finished <= ids:
            before = Grid(stored)
            for part in inventory.parts:
                Holding(part, frozenset(part.points) - ids).placed(before)
            # Without a difference, a key that followed another, such as dt_ms, has been set.
            count = f"{len(inventory.finished - ids)} of its points are not in this sweep"
            raise self._another_sweep(manifest.differences(stored, self.manifest) or [count])
        if inventory.finished:
            self.manifest["axes"] = _with_stored_labels(self.manifest["axes"], stored, self.folder)

    def _another_sweep(self, changes: list[str]) -> InputError:
        listed = "".join(f"\n  {change}" for change in changes)
        return InputError(
            f"{self.folder} holds another sweep:{listed}\nA folder must keep the values of its "
            f"finished points, and can gain others; {OTHERWISE}"
        )

    def _own_files(self) -> list[Path]:
        return [path for subfolder in _subfolders(self.folder) for path in own_files(subfolder)]

    def _remove_results(self) -> None:
        if not self._overwrite:
            return
        for path in self._own_files():
            path.unlink()
        for subfolder in _subfolders(self.folder):
            with suppress(OSError):  # it stays if the user has put something there
                subfolder.rmdir()
        for picture in filter(is_own_picture, self.folder.glob("*.png")):
            picture.unlink()


def claim(folder: Path, resolved: Manifest, ids: set[int], overwrite: bool) -> set[int]:
    """Make the folder this sweep's, and return the points that it already holds."""
    claimed = Claim(folder, resolved, ids, overwrite)
    claimed.take(will_write=not ids <= claimed.done)
    return claimed.done


def is_own_picture(path: Path) -> bool:
    """A picture is marked with its name, so a copy that the user keeps is not taken for it."""
    with suppress(OSError), path.open("rb") as file:
        # A PDF has its metadata near the end.
        start = file.read(MAX_PDF_BYTES if path.suffix == ".pdf" else 300)
        return f"{PLOT_MARK} {path.name}".encode() in start
    return False


def _stored_manifest(folder: Path, overwrite: bool) -> Manifest | None:
    try:
        return manifest.read_manifest(folder)
    except manifest.DamagedManifest:
        # Beside our parts it is ours; alone, it may be the user's own file.
        if overwrite and own_files(table_folder(folder, "results")):
            return None
        raise


def _with_stored_labels(axes: Manifest, stored: Manifest, folder: Path) -> Manifest:
    """An input keeps its label, since the finished rows have it. No label may mean two inputs."""
    axes = dict(axes)
    for key, values in axes.items():
        if not any(isinstance(value, dict) for value in values):
            continue
        known = {value["digest"]: value for value in stored["axes"][key] if isinstance(value, dict)}
        axes[key] = [known.get(v["digest"], v) if isinstance(v, dict) else v for v in values]
        taken: dict[str, str] = {}
        for value in (each for each in axes[key] if isinstance(each, dict)):
            if taken.setdefault(value["name"], value["digest"]) != value["digest"]:
                raise InputError(
                    f"in {folder}, {key} = {value['name']} stands for the contents that this file "
                    "had before; give the new file another name, or use another folder"
                )
    return axes


def _changed(path: Path) -> int | None:
    with suppress(FileNotFoundError):
        return path.stat().st_mtime_ns
    return None


def _subfolders(folder: Path) -> list[Path]:
    return [*(table_folder(folder, table) for table in COLUMNS), folder / checkpoints.FOLDER]
