"""The library method's table of reset values: built on first use, and cached on disk."""

import contextlib
import hashlib
import threading
import zipfile
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hhgpu.atomic import atomic_file
from hhgpu.errors import InputError, check_choice
from hhgpu.kernels import records, tools
from hhgpu.kernels.cache import cache_folder, trusted_folder
from hhgpu.kernels.source import core_digest
from hhgpu.networks.model import classic_point, constants_of
from hhgpu.sweep.keys import Point

__all__ = ["PAPER_GRID", "Library", "cache_folder", "library_key", "library_record", "table_for"]

Grid = Sequence[tuple[float, float, int]]

# (first, last, nodes) for I, m, h and n at threshold.
PAPER_GRID: Grid = ((0.0, 50.0, 21), (0.0, 0.3, 16), (0.2, 0.6, 21), (0.3, 0.6, 16))
STENCILS = {"linear": 2, "cubic": 4}
# All that a spike under constant current depends on.
SPIKE_KEYS = (
    *("capacitance", "v_na", "v_k", "v_leak", "g_na", "g_k", "g_leak"),
    *("threshold", "stiff_period_ms"),
)
MAX_CACHED_TABLES = 128

_building = threading.Lock()


class Library:
    """The map from (I, m, h, n) at threshold to (v, m, h, n) after the stiff period.

    `grid` gives (first, last, nodes) for each of the four; `constants` are [neuron] keys.

    >>> library = Library(grid=[(5, 10, 4), (0.1, 0.2, 4), (0.4, 0.5, 4), (0.3, 0.4, 4)])
    >>> spike = [[7.0, 0.15, 0.45, 0.35]]
    >>> bool(abs(library.look_up(spike, "cubic") - library.integrate(spike)).max() < 0.01)
    True
    """

    PAPER_GRID = PAPER_GRID

    def __init__(self, grid: Grid = PAPER_GRID, **constants: float) -> None:
        if len(grid) != 4 or any(not first < last or nodes < 4 for first, last, nodes in grid):
            raise InputError(
                "grid needs four rising ranges (first, last, nodes) of 4 or more nodes"
            )
        self.grid = grid
        self._constants = constants_of(classic_point(constants, "the library"))
        self._resets: NDArray[np.float64] | None = None

    @property
    def resets(self) -> NDArray[np.float64]:
        """The table, with one row for each node of the grid."""
        if self._resets is None:
            nodes = np.meshgrid(*(np.linspace(*axis) for axis in self.grid), indexing="ij")
            self._resets = self.integrate(np.stack(nodes, axis=-1))
        return self._resets

    def integrate(self, at_threshold: ArrayLike) -> NDArray[np.float64]:
        """The reset values by direct integration."""
        rows = _rows(at_threshold)
        tools.integrate_spikes(self._constants, rows)
        return rows

    def look_up(
        self, at_threshold: ArrayLike, interpolation: str = "linear"
    ) -> NDArray[np.float64]:
        """The reset values as a simulation gets them: interpolated, or integrated off the grid."""
        check_choice("interpolation", interpolation, STENCILS)
        rows = _rows(at_threshold)
        table = library_record(self.grid, interpolation, self.resets.ctypes.data)
        tools.look_up(self._constants, table.tobytes(), rows)
        return rows


def _rows(at_threshold: ArrayLike) -> NDArray[np.float64]:
    rows = np.array(at_threshold, np.float64, order="C")
    if rows.shape[-1:] != (4,):
        raise InputError(f"give rows of (I, m, h, n), not an array of shape {rows.shape}")
    return rows.reshape(-1, 4)


def library_record(grid: Grid, interpolation: str, address: int) -> NDArray[Any]:
    axes = {
        name: (first, (last - first) / (nodes - 1), nodes)
        for name, (first, last, nodes) in zip(("current", "m", "h", "n"), grid, strict=True)
    }
    return records.record("Library", **axes, resets=address, stencil=STENCILS[interpolation])


def library_key(point: Point) -> tuple[float, ...]:
    return tuple(getattr(point, name) for name in SPIKE_KEYS)


def table_for(point: Point) -> NDArray[np.float64]:
    with _building:
        return _cached_table(library_key(point), trusted_folder())


@lru_cache(maxsize=8)
def _cached_table(key: tuple[float, ...], folder: Path | None) -> NDArray[np.float64]:
    library = Library(PAPER_GRID, **dict(zip(SPIKE_KEYS, key, strict=True)))
    if folder is None:
        return library.resets
    identity = repr((key, PAPER_GRID, core_digest()))
    path = folder / f"library-{hashlib.blake2b(identity.encode(), digest_size=12).hexdigest()}.npz"
    # A missing, damaged or misplaced table is built again; the zip format has a checksum.
    with (
        contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        path.open("rb") as file,
    ):
        stored = np.load(file)
        if stored["identity"] == identity:
            return np.asarray(stored["resets"])
    resets = library.resets
    with contextlib.suppress(OSError):  # a cache that cannot be written costs only time
        with atomic_file(path) as output:
            np.savez(output, identity=identity, resets=resets)
        by_age = sorted(folder.glob("library-*.npz"), key=lambda table: table.stat().st_mtime)
        for old in by_age[:-MAX_CACHED_TABLES]:
            old.unlink()
    return resets
