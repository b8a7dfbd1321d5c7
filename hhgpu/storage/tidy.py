"""Remove what is doubled or left over. A file goes only when whole parts hold all its points."""

from collections.abc import Container
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hhgpu.atomic import is_intact, own_files
from hhgpu.storage.inventory import Inventory
from hhgpu.storage.manifest import Manifest, columns_of
from hhgpu.storage.parts import copy_part, table_folder
from hhgpu.storage.schema import COLUMNS


def tidy(inventory: Inventory, manifest: Manifest, migrate: bool, complete: bool) -> set[Path]:
    """Returns the files of the parts that hold the points.

    `migrate` also brings old parts to today's columns. `complete` says that every point has been
    computed, so that a file too damaged to tell its points is no longer needed.
    """
    folder, kept = inventory.folder, set()
    for holding in inventory.holdings:
        part = holding.part
        outdated = part.outdated or part.own != columns_of(manifest)
        if len(holding.points) < len(part.rows) or (migrate and outdated):
            number = int(part.path.name.split("-")[1])
            kept.update(copy_part(part, holding.rows, folder, number, manifest))
        else:
            kept.update(part.files)
    awaited = {
        path
        for part in inventory.parts
        if not inventory.held.issuperset(part.points)
        for path in part.files
    }
    for table in COLUMNS:  # `results` is first, so no part ever names a file that is gone
        for path in own_files(table_folder(folder, table)):
            if (
                path not in kept
                and path not in awaited
                and _replaced(path, inventory.held, complete)
            ):
                path.unlink(missing_ok=True)
    return kept


def _replaced(path: Path, held: Container[int], complete: bool) -> bool:
    if not is_intact(path):
        return complete
    with pq.ParquetFile(path) as file:
        if not file.metadata.num_rows:
            return complete
        batches: list[pa.RecordBatch] = file.iter_batches(columns=["point"], use_threads=False)
        return all(p in held for batch in batches for p in pc.unique(batch["point"]).to_pylist())
