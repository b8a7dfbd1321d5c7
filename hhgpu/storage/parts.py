"""Finished points. A part of `results` is written last, and names its parts of the other tables."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from hhgpu.storage.atomic import is_intact, own_files, write_sealed
from hhgpu.storage.schema import schema_of

COMPANIONS = b"hhgpu.companions"


def table_folder(folder: Path, table: str) -> Path:
    return folder / f"{table}.parquet"


@dataclass(frozen=True)
class Part:
    path: Path
    companions: dict[str, Path]

    def first_damaged(self) -> Path | None:
        return next((path for path in self.companions.values() if not is_intact(path)), None)


def read_parts(folder: Path) -> Iterator[Part | Path]:
    """Each part of `results`, or just its path if it is damaged."""
    for path in own_files(table_folder(folder, "results")):
        if not is_intact(path):
            yield path
            continue
        named = json.loads(pq.read_metadata(path).metadata.get(COMPANIONS, "{}"))
        yield Part(path, {table: table_folder(folder, table) / n for table, n in named.items()})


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
    others: dict[str, Iterable[pa.Table]],
    durable: bool,
) -> None:
    stem = f"part-{number:07d}"
    companions = {
        table: write_file(table_folder(folder, table), stem, schema_of(table), chunks, durable)
        for table, chunks in others.items()
    }
    schema = results.schema.with_metadata(
        results.schema.metadata | {COMPANIONS: json.dumps(companions)}
    )
    write_file(table_folder(folder, "results"), stem, schema, [results], durable)
