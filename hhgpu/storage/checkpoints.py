"""Unfinished points: their snapshots, and the spikes and traces that they have streamed so far."""

import json
import logging
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import hhgpu
from hhgpu.atomic import is_intact, own_files, write_sealed
from hhgpu.engine.snapshot import Snapshot
from hhgpu.errors import InputError
from hhgpu.storage.manifest import measure_differences
from hhgpu.storage.parts import read_file, write_file

log = logging.getLogger("hhgpu")

FOLDER = "checkpoints"
FORMAT_1_VERSION = "0.1.0"
ARRAYS = ("slots", "trains", "tally", "growth")
Chunks = tuple[tuple[str, str], ...]  # (table, file name), in order of time


@dataclass(frozen=True)
class Saved:
    """The files that an unfinished point rests on. Points that ran together share them."""

    state: str
    chunks: Chunks
    versions: tuple[str, ...] = ()  # of hhgpu, that have worked on it

    @property
    def names(self) -> list[str]:
        return [self.state, *(name for _, name in self.chunks)]


class Checkpoints:
    def __init__(
        self, result_folder: Path, durable: bool, measure: dict[str, Any] | None = None
    ) -> None:
        self.folder, self._durable, self._measure = result_folder / FOLDER, durable, measure
        self._saved: dict[int, Saved] = {}
        self._superseded: list[str] = []
        self._unusable: list[str] = []

    def restore(self, wanted: set[int], done: Container[int] = ()) -> dict[int, Snapshot]:
        """The latest whole snapshot of each wanted point. Those of other points are kept."""
        paths = own_files(self.folder)
        intact = {path.name for path in paths if is_intact(path)}
        snapshots: dict[int, Snapshot] = {}
        for path in paths:
            if path.name not in intact:
                log.warning("%s is damaged; its points are computed again", path)
            elif path.suffix == ".npz":
                saved, measure, states = _read_state(path)
                if measure and self._measure and measure_differences(measure, self._measure):
                    raise InputError(f"{path} belongs to a sweep of another [measure]; move it out")
                if missing := [name for name in saved.names if name not in intact]:
                    log.warning("%s is unusable without %s", path, missing[0])
                    continue
                self._superseded += saved.names
                for point, snapshot in states.items():
                    newer = point not in snapshots or snapshots[point].step < snapshot.step
                    if point not in done and newer:
                        snapshots[point], self._saved[point] = snapshot, saved
        self._unusable = [path.name for path in paths]
        return {point: snapshot for point, snapshot in snapshots.items() if point in wanted}

    def tidy(self, complete: bool) -> None:
        """A file that cannot be used now may only lack another, so it stays until the end."""
        self._remove_unused(self._unusable if complete else self._superseded)

    def versions_of(self, point: int) -> tuple[str, ...]:
        before = self._saved[point].versions if point in self._saved else ()
        return tuple(dict.fromkeys((*before, hhgpu.__version__)))

    @property
    def points(self) -> set[int]:
        return set(self._saved)

    def save(
        self, points: Sequence[int], snapshots: Sequence[Snapshot], streamed: dict[str, pa.Table]
    ) -> None:
        self.folder.mkdir(exist_ok=True)
        step, chunks = snapshots[0].step, list(self._chunks(points))
        for table, rows in streamed.items():
            name = write_file(self.folder, f"chunk-{step}", rows.schema, [rows], self._durable)
            chunks.append((table, name))
        arrays: dict[str, Any] = {
            "point": np.array(points),
            "step": step,
            "wall_s": [snapshot.wall_s for snapshot in snapshots],
            "chunks": json.dumps(chunks),
            "measure": json.dumps(self._measure),
            "versions": (versions := self.versions_of(points[0])),
        }
        for name in ARRAYS:
            pieces = [getattr(snapshot, name) for snapshot in snapshots]
            arrays[name], arrays[f"{name}_count"] = np.concatenate(pieces), list(map(len, pieces))
        state = write_sealed(
            self.folder, f"state-{step}", ".npz", lambda f: np.savez(f, **arrays), self._durable
        )
        self.release(points, Saved(state, tuple(chunks), versions))

    def release(self, points: Sequence[int], successor: Saved | None = None) -> None:
        """Let go of the points' files, once a part or a later checkpoint holds their work."""
        before = {id(s): s for point in points if (s := self._saved.pop(point, None))}
        if successor:
            self._saved |= dict.fromkeys(points, successor)
        self._remove_unused(name for saved in before.values() for name in saved.names)

    def streamed(self, table: str, points: Sequence[int]) -> Iterator[pa.Table]:
        """The saved chunks of a table. They may hold other points too."""
        for chunk_table, name in self._chunks(points):
            if chunk_table == table:
                yield read_file(self.folder / name)

    def _chunks(self, points: Sequence[int]) -> Chunks:
        saved = self._saved.get(points[0])
        return saved.chunks if saved else ()

    def history_of(self, point: int) -> str | None:
        """Equal for points that were saved together. Only those may share a batch."""
        return self._saved[point].state if point in self._saved else None

    def _remove_unused(self, names: Iterable[str]) -> None:
        if not (names := list(names)):
            return
        live = {id(saved): saved for saved in self._saved.values()}
        used = {name for saved in live.values() for name in saved.names}
        for name in names:
            if name not in used:
                (self.folder / name).unlink(missing_ok=True)


def _read_state(path: Path) -> tuple[Saved, dict[str, Any] | None, dict[int, Snapshot]]:
    with np.load(path) as stored:
        step, wall_s = int(stored["step"]), stored["wall_s"].tolist()
        pieces = [np.split(stored[n], np.cumsum(stored[f"{n}_count"])[:-1]) for n in ARRAYS]
        snapshots = {
            point: Snapshot(step, wall_s[i], *(piece[i] for piece in pieces))
            for i, point in enumerate(stored["point"].tolist())
        }
        chunks = tuple(map(tuple, json.loads(str(stored["chunks"]))))
        versions = tuple(map(str, stored.get("versions", [FORMAT_1_VERSION])))
        measure = json.loads(str(stored.get("measure", "null")))
        return Saved(path.name, chunks, versions), measure, snapshots
