"""Rows that an earlier version wrote, or a sweep of fewer models, in today's columns."""

import numpy as np
import pyarrow as pa

from hhgpu.measurements.populations import MEASURES
from hhgpu.storage.schema import ModelColumns, schema_of, to_arrow
from hhgpu.sweep.circuit import POPULATIONS
from hhgpu.sweep.keys import POINT_KEYS


def is_current(table: str, schema: pa.Schema, own: ModelColumns) -> bool:
    return bool(schema.names == schema_of(table, own).names)


def upgraded(
    table: str, rows: pa.Table, own: ModelColumns, results: pa.Table | None = None
) -> pa.Table:
    """`results` are the same part's rows of that table. A key that a row lacks had its default."""
    if is_current(table, rows.schema, own):
        return rows
    added = {}
    if table == "results":
        defaults = {name: key.default for name, key in POINT_KEYS.items()}
        defaults["hhgpu_version"] = rows.schema.metadata[b"hhgpu.version"].decode()
        added = {name: [value] * len(rows) for name, value in defaults.items()}
    elif table == "final_state" and results:
        library = np.asarray(results["point"])[np.asarray(results["method"]) == "library"]
        frozen = np.isin(rows["point"], library) & (np.asarray(rows["stiff_left_ms"]) > 0)
        added = {"frozen": frozen.astype(np.int64).tolist()}
    return to_arrow(
        table, added | {name: rows[name].combine_chunks() for name in rows.column_names}, own
    )


def populations_in(results: pa.Table, own: ModelColumns) -> pa.Table:
    """The table that formats 1 and 2 lack, as far as their results tell it."""
    rows = []
    for row in results.to_pylist():
        names = [name for name in POPULATIONS if row[f"{name}_rate_hz"] is not None]
        shared = row if len(names) == 1 else dict.fromkeys(row)
        rows += [
            (row["point"], name, row[f"{name}_rate_hz"], shared["isi_cv"], shared["synchrony"])
            for name in names
        ]
    titles = "point", "population", *MEASURES
    return to_arrow("populations", {n: [row[i] for row in rows] for i, n in enumerate(titles)}, own)
