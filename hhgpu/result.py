"""The results of a sweep, as pandas tables."""

import copy
import os
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hhgpu.atomic import is_intact
from hhgpu.display import Card, shown_values
from hhgpu.errors import InputError, counted
from hhgpu.inputs.request import path_of
from hhgpu.inputs.units import in_unit
from hhgpu.storage.grid import Grid
from hhgpu.storage.inventory import Holding, Inventory, foreign_part
from hhgpu.storage.manifest import Manifest, required_manifest
from hhgpu.storage.schema import STREAMED, empty_table, recorded_tables, to_arrow, unit_of
from hhgpu.sweep.keys import ORDER_KEY, Measure

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

_ROW_ORDER = {
    "spikes": ("time_ms", "neuron"),
    "traces": ("time_ms", "neuron"),
    "final_state": ("neuron",),
    "spectrum": ("index",),
    "neurons": ("neuron",),
    "populations": (),
    "field": ("time_ms",),
}
_HOW_TO_RECORD = {
    "spikes": "spikes = true",
    "traces": "trace_ms",
    "final_state": "final_state = true",
    "spectrum": "lyapunov = 1 or more",
    "neurons": "per_neuron = true",
    "populations": "nothing",
    "field": "field_ms",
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
        linked: The keys that vary together, as the columns of `points`.
        measure: The keys of [measure].
        size: The number of points in the sweep, finished or not.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        folder = path_of(folder)
        manifest = required_manifest(folder)
        self.folder: Path | None = folder.absolute()
        self._set_sweep(manifest)
        self.measure = Measure(**manifest["measure"])
        inventory = Inventory(self.folder, verify=False)
        inventory.check_tables(only=["results"])
        inventory.check_measure(manifest["measure"])
        if inventory.unreadable and len(inventory.held) < self.size:
            raise _damaged(inventory.unreadable[0])
        self._holdings = inventory.holdings
        self._frames: dict[str, pd.DataFrame] = {}
        self._rows, self._ranks = self._read_rows()

    def _set_sweep(self, manifest: Manifest) -> None:
        self._manifest, self._grid = manifest, Grid(manifest)
        self.axes, self.linked, self.size = self._grid.axes, self._grid.linked, self._grid.size
        self.swept: list[str] = list(manifest["swept"])

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()

    def _card(self) -> Card:
        rows = [(key, shown_values(self.axes[key], unit_of(key))) for key in self.swept]
        for name in ("firing_rate_hz", "lyapunov_per_ms"):
            if len(values := self._rows[name].drop_null().to_numpy()):
                ends = dict.fromkeys(f"{end:.4g}" for end in (values.min(), values.max()))
                rows.append((name, " to ".join(ends)))
        rows.append(("tables", ", ".join(["table", *recorded_tables(self.measure)[1:]])))
        if diverged := self._rows["status"].to_pylist().count("diverged"):
            rows.append(("diverged", f"{counted(diverged, 'point')}; see table.message"))
        if cautions := self.cautions():
            rows.append((f"cautions ({len(cautions):,})", cautions[0]))
        return Card(f"Result of {self.extent} in {self.folder or 'memory'}", rows)

    def sel(self, selection: Mapping[str, Any] | None = None, /, **keys: Any) -> "Result":
        """The points that have these values. A list keeps several, and a dict takes dotted names.

        An input file or a model goes by its name in the results.
        """
        from hhgpu.analysis.selection import chosen_rows, chosen_values, narrowed

        if not isinstance(selection, Mapping | None):
            raise InputError("sel takes keys with their values, as in sel(coupling=0.05)")
        chosen = chosen_values(self.axes, {**(selection or {}), **keys})
        rows, part = self._rows.filter(chosen_rows(self._rows, chosen)), copy.copy(self)
        part._set_sweep(narrowed(self._manifest, self.axes, chosen, rows))
        part._rows, part._ranks = part._grid.place(rows)
        points = frozenset(rows["point"].to_pylist())
        held = (Holding(each.part, each.points & points) for each in self._holdings)
        part._holdings = [each for each in held if each.points]
        part._frames = {
            name: frame[frame.point.isin(points)].reset_index(drop=True)
            for name, frame in self._frames.items()
        }
        return part

    def to_xarray(self) -> "xr.Dataset":
        """The measurements over the swept keys, with their units.

        Keys that vary together share the dimension `points`. Where there are several populations,
        their measurements also have the dimension `population`. xarray's `sel` has an argument
        `method` of its own, so select that key with a dict, as in `sel({"method": "rk4"})`.
        """
        from hhgpu.analysis.dataset import to_xarray

        return to_xarray(self._grid, self._ranks, self._rows.to_pandas(), self.populations)

    def save(self, folder: str | os.PathLike[str]) -> "Result":
        """Write a result folder, as a run would have. Returns the result that it then holds."""
        from hhgpu.storage.saving import save

        def pieces_of(table: str) -> Iterator[pa.Table]:
            if self.folder:
                return self._pieces(table, self._holdings)
            return iter([to_arrow(table, self._frame(table), self._grid.own)])

        save(path_of(folder), self._manifest, self._rows, pieces_of)
        return Result(folder)

    def plot(self, kind: str, ax: "Axes | None" = None, **selection: Any) -> "Axes":
        """Draw one plot into `ax`, or else into a new figure, and return its axes.

        `kind` is a measurement's column, "raster", "traces", "field", "power" or "spectrum". A
        measurement is a curve over one swept number, and a heat map over two. The keywords select
        points as in `sel`, and `population` selects one of a circuit's.
        """
        from hhgpu.plots.kinds import draw

        population = selection.pop("population", None)
        return draw(self.sel(selection), kind, ax, population)

    @property
    def complete(self) -> bool:
        """Whether every point of the sweep has finished."""
        return len(self._rows) == self.size

    @property
    def extent(self) -> str:
        """Such as '41 points', or '12 of 41 points'."""
        return ("" if self.complete else f"{len(self._rows):,} of ") + counted(self.size, "point")

    def missing(self, most: int = 1000) -> list[str]:
        """The first points of the sweep that have not finished, by their swept values."""
        return self._grid.missing(self._ranks, most)

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each point."""
        return self._frame("results")

    @property
    def spikes(self) -> "pd.DataFrame":
        """One row for each spike, with `spikes = true`."""
        return self._frame("spikes")

    @property
    def traces(self) -> "pd.DataFrame":
        """The state of each traced neuron, every `trace_ms`."""
        return self._frame("traces")

    @property
    def final_state(self) -> "pd.DataFrame":
        """Each neuron's state at the end, with `final_state = true`."""
        return self._frame("final_state")

    @property
    def spectrum(self) -> "pd.DataFrame":
        """One row for each Lyapunov exponent."""
        return self._frame("spectrum")

    @property
    def neurons(self) -> "pd.DataFrame":
        """Each neuron's rate, with `per_neuron = true`."""
        return self._frame("neurons")

    @property
    def populations(self) -> "pd.DataFrame":
        """One row for each population of each point."""
        return self._frame("populations")

    @property
    def field(self) -> "pd.DataFrame":
        """Each population's mean voltage and rate, every `field_ms`."""
        return self._frame("field")

    @property
    def shown_keys(self) -> list[str]:
        """Those that tell its points apart, or else one that says something."""
        return self.swept or ["neurons" if ORDER_KEY in self.axes else "coupling"]

    def power_spectrum(self) -> "pd.DataFrame":
        """Of each population's mean voltage, by Welch's method, in mV^2/Hz."""
        from hhgpu.analysis.rhythms import power_spectrum

        return power_spectrum(self.field, self.measure.field_ms or 0)

    def coherence(self, bin_ms: float = 1) -> "pd.DataFrame":
        """Wang and Buzsaki's kappa for each point and population, from the spikes."""
        from hhgpu.analysis.rhythms import coherence

        return coherence(self.table, self.spikes, _positive_ms(bin_ms, "bin_ms"))

    def bursts(self, gap_ms: float) -> "pd.DataFrame":
        """A row for each run of a neuron's spikes with no interval over `gap_ms`."""
        from hhgpu.analysis.rhythms import bursts

        return bursts(self.spikes, _positive_ms(gap_ms, "gap_ms"))

    def of_point(self, table: str, point: int, since_ms: float | None = None) -> "pd.DataFrame":
        """One point's rows of a table, without loading those of all the others.

        `since_ms` leaves out earlier spikes or samples.
        """
        if point not in set(self.table.point):
            raise InputError(f"there is no point {point}; take one from result.table.point")
        if since_ms is not None and table not in STREAMED:
            raise InputError(f"{table} has no times; leave out since_ms")
        since_ms = in_unit(since_ms, "ms", "since_ms")

        def wanted(rows: Any) -> Any:
            own = np.asarray(rows["point"]) == point
            return own if since_ms is None else own & (np.asarray(rows["time_ms"]) >= since_ms)

        if table in self._frames:
            return self._frames[table][wanted(self._frames[table])].reset_index(drop=True)
        pieces = self._pieces(table, [each for each in self._holdings if point in each.points])
        return self._ordered(table, [piece.filter(wanted(piece)) for piece in pieces], [point])

    def summary(self, confidence: float = 0.95) -> "pd.DataFrame":
        """Each measurement's mean over seeds, with its confidence interval in _low and _high."""
        from hhgpu.analysis.summary import summarise

        return summarise(self.table, self.swept, confidence)

    def regime_edges(self, along: str | None = None, confidence: float = 0.95) -> "pd.DataFrame":
        """Where the largest exponent changes sign along a key, by default the coupling."""
        from hhgpu.analysis.regimes import regime_edges

        if not self.measure.lyapunov:
            raise InputError("regime edges need the exponent; run the sweep with lyapunov = 1")
        return regime_edges(self.summary(confidence), self.free_keys(along), along)

    def free_keys(self, lead: str | None = None) -> list[str]:
        """The swept keys, less those that only follow another along the table `points`."""
        from hhgpu.analysis.regimes import free_keys

        return free_keys(self.table, self.swept, self.linked, lead)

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

    def _read_rows(self) -> tuple[pa.Table, NDArray[np.int64]]:
        placed = [holding.placed(self._grid) for holding in self._holdings]
        rows = self._joined("results", [rows for rows, _ in placed])
        ranks = np.concatenate([np.zeros(0, np.int64), *(ranks for _, ranks in placed)])
        order = np.argsort(ranks, kind="stable")
        if len(twins := np.flatnonzero(np.diff(ranks[order]) == 0)):
            first, second = rows.take(order[twins[0] : twins[0] + 2]).to_pylist()
            key = next(key for key in [*self.axes, "point"] if first[key] != second[key])
            (holding,) = (each for each in self._holdings if second["point"] in each.points)
            raise foreign_part(holding.part, f"a point with {key} = {second[key]}")
        return rows.take(order), ranks[order]

    def _frame(self, table: str) -> "pd.DataFrame":
        if table not in self._frames:
            if table == "results":
                self._frames[table] = self._rows.to_pandas()
            else:
                pieces = list(self._pieces(table, self._holdings))
                self._frames[table] = self._ordered(table, pieces, self._rows["point"].to_pylist())
        return self._frames[table]

    def _pieces(self, table: str, holdings: list[Holding]) -> Iterator[pa.Table]:
        if table not in _HOW_TO_RECORD:
            raise InputError(f"there is no table {table!r}; use one of {', '.join(_HOW_TO_RECORD)}")
        if table not in recorded_tables(self.measure):
            raise InputError(f"this sweep recorded no {table}; set {_HOW_TO_RECORD[table]}")
        for holding in holdings:
            if (path := holding.part.companions.get(table)) and not is_intact(path):
                raise _damaged(path)
            yield from holding.part.pieces(table, holding.points, self._grid.own)

    def _ordered(self, table: str, pieces: list[pa.Table], points: list[int]) -> "pd.DataFrame":
        import pandas as pd

        rows = self._joined(table, pieces)
        rank = pd.Index(points).get_indexer(rows["point"].to_numpy())
        order = np.lexsort([*(rows[key].to_numpy() for key in reversed(_ROW_ORDER[table])), rank])
        frame: pd.DataFrame = rows.take(order).to_pandas()
        return frame

    def _joined(self, table: str, pieces: list[pa.Table]) -> pa.Table:
        return pa.concat_tables(pieces) if pieces else empty_table(table, self._grid.own)


def _positive_ms(given: Any, name: str) -> float:
    value = in_unit(given, "ms", name)
    if isinstance(value, bool) or not isinstance(value, Real) or not 1e-6 <= float(value) < np.inf:
        raise InputError(f"{name} = {given!r}; give a time in ms, of at least 1e-6")
    return float(value)


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged or missing; put it back, or run the sweep again to compute its points"
    )
