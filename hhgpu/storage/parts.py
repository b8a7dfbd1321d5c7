"""Finished points. A part of `results` is written last, and names its parts of the other tables."""

import json
import shutil
from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hhgpu.atomic import is_intact, own_files, write_sealed
from hhgpu.errors import InputError
from hhgpu.storage.manifest import Manifest, columns_of
from hhgpu.storage.migration import is_current, populations_in, upgraded
from hhgpu.storage.schema import CLASSIC_COLUMNS, FORMAT_VERSION, ModelColumns, schema_of

COMPANIONS, MEASURE = b"hhgpu.companions", b"hhgpu.measure"


def table_folder(folder: Path, table: str) -> Path:
    return folder / f"{table}.parquet"


@dataclass(frozen=True)
class Part:
    path: Path
    companions: dict[str, Path]
    rows: pa.Table  # in today's columns
    measure: dict[str, Any] | None  # format 1 did not store it
    outdated: bool
    own: ModelColumns

    @property
    def points(self) -> list[int]:
        return list(self.rows["point"].to_pylist())

    @property
    def files(self) -> list[Path]:
        return [self.path, *self.companions.values()]

    def first_damaged(self, trusted: Container[Path] = ()) -> Path | None:
        doubtful = (path for path in self.companions.values() if path not in trusted)
        return next((path for path in doubtful if not is_intact(path)), None)

    def pieces(self, table: str, points: Collection[int], own: ModelColumns) -> Iterator[pa.Table]:
        """Those points' rows of a companion, a bounded piece at a time."""
        if table == "populations" and table not in self.companions:
            yield populations_in(of_points(self.rows, points), own)
            return
        for piece in read_pieces(self.companions[table]):
            rows = piece if len(points) == len(self.rows) else of_points(piece, points)
            yield upgraded(table, rows, own, self.rows)


def read_parts(folder: Path) -> Iterator[Part | Path]:
    """Each part of `results`, or just its path if it is damaged."""
    for path in own_files(table_folder(folder, "results")):
        if not is_intact(path):
            yield path
            continue
        rows = read_file(path)
        about = rows.schema.metadata
        if int(about[b"hhgpu.format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path} has a newer result format than this hhgpu's; upgrade hhgpu")
        named = json.loads(about.get(COMPANIONS, "{}"))
        own = ModelColumns.of(json.loads(about.get(b"hhgpu.model_columns", "null")))
        yield Part(
            path,
            {table: table_folder(folder, table) / Path(n).name for table, n in named.items()},
            upgraded("results", rows, own).replace_schema_metadata(
                schema_of("results", own).metadata
            ),
            json.loads(about.get(MEASURE, "null")),
            outdated=not is_current("results", rows.schema, own),
            own=own,
        )


def of_points(rows: pa.Table, points: Collection[int]) -> pa.Table:
    wanted = np.isin(rows["point"].to_numpy(), list(points))
    return rows if wanted.all() else rows.filter(wanted)


def read_file(path: Path, columns: list[str] | None = None) -> pa.Table:
    with pq.ParquetFile(path) as file:
        return file.read(columns, use_threads=False)


def read_pieces(path: Path) -> Iterator[pa.Table]:
    """A file of any size, a bounded piece at a time."""
    with pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group, use_threads=False)


def write_file(
    folder: Path, stem: str, schema: pa.Schema, chunks: Iterable[pa.Table], durable: bool
) -> str:
    """Stream the chunks into one sealed Parquet file, and return its name."""

    def write(file: BinaryIO) -> None:
        repetitive = [field.name for field in schema if field.type != pa.float64()]
        with pq.ParquetWriter(file, schema, use_dictionary=repetitive) as writer:
            for chunk in chunks:
                writer.write_table(chunk)

    return write_sealed(folder, stem, ".parquet", write, durable)


def write_part(
    folder: Path,
    number: int,
    results: pa.Table,
    others: Mapping[str, Iterable[pa.Table] | Path],
    durable: bool,
    measure: dict[str, Any] | None = None,
    own: ModelColumns = CLASSIC_COLUMNS,
) -> list[Path]:
    """Each other table is its rows, or a sealed file of them. Returns the part's files."""
    stem, companions = f"part-{number:07d}", {}
    for table, rows in others.items():
        home = table_folder(folder, table)
        if not isinstance(rows, Path):
            chunks = (upgraded(table, chunk, own) for chunk in rows)
            companions[table] = write_file(home, stem, schema_of(table, own), chunks, durable)
        elif rows.parent == home:
            companions[table] = rows.name
        else:
            with rows.open("rb") as source:
                copy = partial(shutil.copyfileobj, source)
                companions[table] = write_sealed(home, stem, ".parquet", copy, durable)
    about = {COMPANIONS: json.dumps(companions), MEASURE: json.dumps(measure)}
    results = upgraded("results", results, own)
    schema = results.schema.with_metadata(schema_of("results", own).metadata | about)
    name = write_file(table_folder(folder, "results"), stem, schema, [results], durable)
    return [table_folder(folder, t) / n for t, n in (companions | {"results": name}).items()]


def copy_part(
    part: Part, rows: pa.Table, folder: Path, number: int, manifest: Manifest
) -> list[Path]:
    """Write some of a part's rows as a part of `folder`, in today's format."""
    points, own = rows["point"].to_pylist(), columns_of(manifest)
    others: dict[str, Any] = {"populations": part.pieces("populations", points, own)}
    others |= {
        table: path
        if len(rows) == len(part.rows) and is_current(table, pq.read_schema(path), own)
        else part.pieces(table, points, own)
        for table, path in part.companions.items()
    }
    return write_part(folder, number, rows, others, True, manifest["measure"], own)
