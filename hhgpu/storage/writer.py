"""Put each task's outcome on disk, so that a crash at any moment loses only unsaved steps."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from hhgpu.engine.task import Outcome
from hhgpu.storage.checkpoints import Checkpoints
from hhgpu.storage.folder import explained_disk_errors
from hhgpu.storage.parts import table_folder, write_part
from hhgpu.storage.schema import STREAMED, recorded_tables, schema_of, to_arrow
from hhgpu.sweep.keys import Measure


class Writer:
    """`position` numbers the points; `heartbeat` is called in long writes, and may raise."""

    def __init__(
        self,
        folder: Path,
        measure: Measure,
        position: dict[int, int],
        durable: bool,
        heartbeat: Callable[[], None],
    ) -> None:
        self.checkpoints = Checkpoints(folder, durable)
        self._folder, self._position, self._durable = folder, position, durable
        self._tables, self._heartbeat = recorded_tables(measure), heartbeat
        for table in self._tables:
            table_folder(folder, table).mkdir(exist_ok=True)

    def commit(self, outcome: Outcome) -> None:
        streamed = {name: to_arrow(name, table) for name, table in outcome.streamed.items()}
        with explained_disk_errors(self._folder):
            if outcome.rows:
                self._finish(outcome, streamed)
            if (rest := outcome.rest) and rest.snapshots:
                self.checkpoints.save([point.id for point in rest.points], rest.snapshots, streamed)

    def _finish(self, outcome: Outcome, streamed: dict[str, pa.Table]) -> None:
        rows = outcome.rows
        points = [row["point"] for row in rows]
        healthy = [row["point"] for row in rows if row["status"] == "ok"]
        others: dict[str, Iterable[pa.Table]] = {}
        for table in self._tables[1:]:
            if table in STREAMED:
                latest = [streamed[table]] if table in streamed else []
                chunks = itertools.chain(self.checkpoints.streamed(table, points), latest)
                others[table] = self._only(healthy, chunks)
            elif pieces := outcome.closing.get(table):
                columns = {name: np.concatenate([p[name] for p in pieces]) for name in pieces[0]}
                others[table] = [to_arrow(table, columns)]
            else:
                others[table] = []
        results = {name: [row.get(name) for row in rows] for name in schema_of("results").names}
        number = min(self._position[point] for point in points)
        write_part(self._folder, number, to_arrow("results", results), others, self._durable)
        self.checkpoints.release(points)

    def _only(self, points: Sequence[int], chunks: Iterable[pa.Table]) -> Iterator[pa.Table]:
        for chunk in chunks:
            self._heartbeat()
            wanted = np.isin(chunk["point"].to_numpy(), points)
            if wanted.any():
                yield chunk if wanted.all() else chunk.filter(wanted)
