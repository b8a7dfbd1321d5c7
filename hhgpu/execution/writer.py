"""Put each task's outcome on disk, so that a crash at any moment loses only unsaved steps."""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from hhgpu.execution.task import Outcome
from hhgpu.measurements.power import Welch
from hhgpu.storage.checkpoints import Checkpoints
from hhgpu.storage.folder import Claim, explained_disk_errors
from hhgpu.storage.parts import of_points, write_part
from hhgpu.storage.schema import STREAMED, recorded_tables, schema_of, to_arrow
from hhgpu.sweep.keys import Measure

# Batches that finish in quick succession share a part, which spares a cluster's file system.
GATHER_S, MAX_GATHERED_BYTES = 1.0, 2**24


class Writer:
    """`position` numbers the points, and `labels` renames the inputs, by key and name."""

    def __init__(
        self,
        claim: Claim,
        checkpoints: Checkpoints,
        position: Mapping[int, int],
        labels: Mapping[tuple[str, str], str],
        durable: bool,
        gather_s: float = GATHER_S,
    ) -> None:
        self.checkpoints, self._claim = checkpoints, claim
        self._position, self._labels, self._durable = position, labels, durable
        self._tables = recorded_tables(Measure(**claim.manifest["measure"]))
        self._field_ms: float | None = claim.manifest["measure"]["field_ms"]
        self._gather_s, self._written = min(gather_s, GATHER_S), -math.inf
        self._gathered: list[Outcome] = []
        self._gathered_bytes = 0

    def commit(self, outcome: Outcome) -> None:
        if (rest := outcome.rest) and rest.snapshots:
            streamed = {name: self._arrow(name, table) for name, table in outcome.streamed.items()}
            with explained_disk_errors(self._claim.folder):
                self.checkpoints.save([point.id for point in rest.points], rest.snapshots, streamed)
        if outcome.rows:
            self._gathered.append(Outcome(outcome.rows, outcome.closing, outcome.streamed))
            tables = [
                *outcome.streamed.values(),
                *(t for ts in outcome.closing.values() for t in ts),
            ]
            self._gathered_bytes += sum(column.nbytes for t in tables for column in t.values())
        self.flush_if_due()

    def flush_if_due(self) -> None:
        due = time.monotonic() >= self._written + self._gather_s
        if due or self._gathered_bytes > MAX_GATHERED_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self._gathered:
            return
        outcomes, self._gathered, self._gathered_bytes = self._gathered, [], 0
        rows = [row for outcome in outcomes for row in outcome.rows]
        points = [row["point"] for row in rows]
        others = {table: self._rows_of(table, outcomes) for table in self._tables[1:]}
        number = min(self._position[point] for point in points)
        claim = self._claim
        with explained_disk_errors(claim.folder):
            measure = claim.manifest["measure"]
            files = write_part(
                claim.folder,
                number,
                self._results(rows),
                others,
                self._durable,
                measure,
                claim.columns,
            )
            claim.trusted.update(files)
            self.checkpoints.release(points)
        self._written = time.monotonic()

    def _arrow(self, table: str, columns: Mapping[str, Any]) -> pa.Table:
        return to_arrow(table, columns, self._claim.columns)

    def _results(self, rows: list[dict[str, Any]]) -> pa.Table:
        names = schema_of("results", self._claim.columns).names
        columns: dict[str, list[Any]] = {name: [row.get(name) for row in rows] for name in names}
        columns["hhgpu_version"] = [
            ", ".join(self.checkpoints.versions_of(p)) for p in columns["point"]
        ]
        for key in {key for key, _ in self._labels}:
            columns[key] = [self._labels.get((key, name), name) for name in columns[key]]
        return self._arrow("results", columns)

    def _rows_of(self, table: str, outcomes: list[Outcome]) -> Iterable[pa.Table]:
        if table in STREAMED:
            return filter(len, (rows for each in outcomes for rows in self._streamed(table, each)))
        if not (pieces := [piece for each in outcomes for piece in each.closing.get(table, ())]):
            return []
        if table == "populations" and self._field_ms:
            peaks = {key: hz for each in outcomes for key, hz in self._peaks(each).items()}
            pieces = [piece | {"peak_frequency_hz": _of_rows(piece, peaks)} for piece in pieces]
        # Points of one sweep may differ in their columns.
        alike = (list(group) for _, group in itertools.groupby(pieces, list))
        return [
            self._arrow(table, {key: np.concatenate([p[key] for p in own]) for key in own[0]})
            for own in alike
        ]

    def _peaks(self, outcome: Outcome) -> dict[Any, float | None]:
        """By point and population."""
        spectra: dict[Any, Welch] = defaultdict(partial(Welch, self._field_ms or 0))
        for chunk in self._streamed("field", outcome):
            for key, mean_v in chunk.to_pandas().groupby(["point", "population"]).mean_v:
                spectra[key].add(mean_v.to_numpy())
        return {key: spectrum.peak_hz() for key, spectrum in spectra.items()}

    def _streamed(self, table: str, outcome: Outcome) -> Iterator[pa.Table]:
        healthy = [row["point"] for row in outcome.rows if row["status"] == "ok"]
        for chunk in self.checkpoints.streamed(table, [row["point"] for row in outcome.rows]):
            yield of_points(chunk, healthy)
        if table in outcome.streamed:
            yield of_points(self._arrow(table, outcome.streamed[table]), healthy)


def _of_rows(table: Mapping[str, Any], values: Mapping[Any, float | None]) -> Any:
    keys = zip(table["point"].tolist(), table["population"], strict=True)
    return np.array([values.get(key) for key in keys], float)
