"""Write finished points that are at hand into a result folder."""

from collections.abc import Callable, Iterable
from pathlib import Path

import pyarrow as pa

from hhgpu.errors import InputError
from hhgpu.storage.folder import Claim, explained_disk_errors, locked
from hhgpu.storage.grid import Grid
from hhgpu.storage.manifest import Manifest, differences, required_manifest
from hhgpu.storage.parts import of_points, write_part
from hhgpu.storage.schema import recorded_tables
from hhgpu.sweep.keys import Measure


def save(
    folder: Path, sweep: Manifest, rows: pa.Table, pieces_of: Callable[[str], Iterable[pa.Table]]
) -> None:
    """The folder may hold some of this sweep's points already, as for a run."""
    with locked(folder), explained_disk_errors(folder):
        claim = Claim(folder, sweep, None, overwrite=False)
        grid = Grid(claim.manifest)
        if claim.done and (changes := differences(required_manifest(folder), claim.manifest)):
            raise InputError(f"{folder} holds another sweep ({changes[0]}); save into a new folder")
        claim.check_points(grid)
        new = set(rows["point"].to_pylist()) - claim.done
        claim.take(will_write=bool(new))
        if new:
            rows, ranks = grid.place(of_points(rows, new))

            def new_pieces(table: str) -> Iterable[pa.Table]:
                return (of_points(piece, new) for piece in pieces_of(table))

            tables = {
                name: new_pieces(name) for name in recorded_tables(Measure(**sweep["measure"]))[1:]
            }
            files = write_part(
                folder, int(ranks.min()), rows, tables, True, sweep["measure"], grid.own
            )
            claim.trusted.update(files)
        claim.finish(complete=len(claim.done) + len(new) == grid.size)
