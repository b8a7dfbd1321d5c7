"""The results of a sweep, as pandas tables."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from hhgpu.errors import InputError
from hhgpu.storage.atomic import is_intact
from hhgpu.storage.manifest import NAME, read_manifest
from hhgpu.storage.parts import Part, read_file, read_parts, read_pieces
from hhgpu.storage.schema import STREAMED, empty_table, recorded_tables
from hhgpu.sweep.keys import Measure

if TYPE_CHECKING:
    import pandas as pd

_ROW_ORDER = {
    "spikes": ("time_ms", "neuron"),
    "traces": ("time_ms", "neuron"),
    "final_state": ("neuron",),
    "spectrum": ("index",),
}
_HOW_TO_RECORD = {
    "spikes": "spikes = true",
    "traces": "trace_ms",
    "final_state": "final_state = true",
    "spectrum": "lyapunov = 1 or more",
}


def load(folder: str | os.PathLike[str]) -> "Result":
    """Open a result folder. One that is still being filled gives its finished points."""
    return Result(folder)


class Result:
    """Tables are read on first use. Their rows follow the order of the sweep.

    Attributes:
        folder: Where the results are, or None if they are in memory only.
        axes: The values of every key outside [measure].
        swept: The keys that were given several values.
        measure: The keys of [measure].
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        folder = Path(folder)
        manifest = read_manifest(folder)
        if manifest is None:
            raise InputError(f"{folder} holds no {NAME}; give the --out folder of `hhgpu run`")
        self.folder: Path | None = folder.absolute()
        self.axes: dict[str, list[Any]] = {
            name: [value["name"] if isinstance(value, dict) else value for value in values]
            for name, values in manifest["axes"].items()
        }
        self.swept: list[str] = manifest["swept"]
        self.measure = Measure(**manifest["measure"])
        self._parts = [_whole(part) for part in read_parts(self.folder)]
        self._frames: dict[str, pd.DataFrame] = {}
        self._rows = self._read_rows()

    def __repr__(self) -> str:
        return f"<Result of {len(self._rows)} points in {self.folder or 'memory'}>"

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each point."""
        return self._frame("results")

    @property
    def spikes(self) -> "pd.DataFrame":
        return self._frame("spikes")

    @property
    def traces(self) -> "pd.DataFrame":
        return self._frame("traces")

    @property
    def final_state(self) -> "pd.DataFrame":
        return self._frame("final_state")

    @property
    def spectrum(self) -> "pd.DataFrame":
        return self._frame("spectrum")

    def of_point(self, table: str, point: int, since_ms: float | None = None) -> "pd.DataFrame":
        """One point's rows of a table, without loading those of all the others.

        `since_ms` leaves out earlier spikes or samples.
        """
        if point not in set(self.table.point):
            raise InputError(f"there is no point {point}; take one from result.table.point")
        if since_ms is not None and table not in STREAMED:
            raise InputError(f"{table} has no times; leave out since_ms")

        def wanted(rows: Any) -> Any:
            own = np.asarray(rows["point"]) == point
            return own if since_ms is None else own & (np.asarray(rows["time_ms"]) >= since_ms)

        if table in self._frames:
            return self._frames[table][wanted(self._frames[table])].reset_index(drop=True)
        own = [p for p in self._parts if point in read_file(p.path, ["point"])["point"].to_pylist()]
        pieces = (piece for path in self._paths(table, own) for piece in read_pieces(path))
        return _ordered(table, [piece.filter(wanted(piece)) for piece in pieces], [point])

    def summary(self, confidence: float = 0.95) -> "pd.DataFrame":
        """Each measurement's mean over seeds, with its confidence interval in _low and _high."""
        from hhgpu.analysis.summary import summarise

        return summarise(self.table, self.swept, confidence)

    def regime_edges(self, along: str | None = None, confidence: float = 0.95) -> "pd.DataFrame":
        """Where the largest exponent changes sign along a key, by default the coupling."""
        from hhgpu.analysis.regimes import regime_edges

        if not self.measure.lyapunov:
            raise InputError("regime edges need the exponent; run the sweep with lyapunov = 1")
        return regime_edges(self.summary(confidence), self.swept, along)

    def to_neo(self, point: int) -> list[Any]:
        """A point's spikes as one `neo.SpikeTrain` for each neuron (extra `neo`)."""
        from hhgpu.analysis.export import to_neo

        spikes = self.of_point("spikes", point)
        return to_neo(self.table[self.table.point == point].iloc[0], spikes)

    def cautions(self) -> list[str]:
        """The messages of the points that finished but need care."""
        rows = zip(self._rows["status"].to_pylist(), self._rows["message"].to_pylist(), strict=True)
        return [message for status, message in rows if status == "ok" and message]

    def in_memory(self) -> "Result":
        """Read every table now, so that the folder may go."""
        for table in recorded_tables(self.measure):
            self._frame(table)
        self.folder = None
        return self

    def _read_rows(self) -> pa.Table:
        rows = _concatenated("results", [read_file(part.path) for part in self._parts])
        ranks = []
        for name in reversed(self.swept):
            rank = {value: i for i, value in enumerate(self.axes[name])}
            ranks.append([rank.get(value, -1) for value in rows[name].to_pylist()])
        return rows.take(np.lexsort(ranks)) if ranks and len(rows) else rows

    def _frame(self, table: str) -> "pd.DataFrame":
        if table not in self._frames:
            if table == "results":
                self._frames[table] = self._rows.to_pandas()
            else:
                pieces = [read_file(path) for path in self._paths(table, self._parts)]
                self._frames[table] = _ordered(table, pieces, self._rows["point"].to_pylist())
        return self._frames[table]

    def _paths(self, table: str, parts: list[Part]) -> list[Path]:
        if table not in _HOW_TO_RECORD:
            raise InputError(f"there is no table {table!r}; use one of {', '.join(_HOW_TO_RECORD)}")
        if table not in recorded_tables(self.measure):
            raise InputError(f"this sweep recorded no {table}; set {_HOW_TO_RECORD[table]}")
        return [_intact(part.companions[table]) for part in parts]


def _ordered(table: str, pieces: list[pa.Table], points: list[int]) -> "pd.DataFrame":
    import pandas as pd

    rows = _concatenated(table, pieces)
    rank = pd.Index(points).get_indexer(rows["point"].to_numpy())
    order = np.lexsort([*(rows[key].to_numpy() for key in reversed(_ROW_ORDER[table])), rank])
    frame: pd.DataFrame = rows.take(order).to_pandas()
    return frame


def _concatenated(table: str, pieces: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(pieces) if pieces else empty_table(table)


def _whole(part: Part | Path) -> Part:
    if isinstance(part, Path):
        raise _damaged(part)
    return part


def _intact(path: Path) -> Path:
    if not is_intact(path):
        raise _damaged(path)
    return path


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged or missing; run the sweep again to compute its points")
