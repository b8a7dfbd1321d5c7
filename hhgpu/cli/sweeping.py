"""What `hhgpu run` and `hhgpu init` read and print."""

import itertools
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import hhgpu
from hhgpu.cli.layout import aligned
from hhgpu.cli.main import INTERRUPTED
from hhgpu.cli.progress import shown_progress
from hhgpu.errors import AccuracyWarning, InputError, in_bytes, suggestion
from hhgpu.sweep import limits
from hhgpu.sweep.file import parse_setting
from hhgpu.sweep.keys import NUMERIC_KEYS, SEED_KEYS
from hhgpu.sweep.sweep import Sweep

MOST_ROWS, MOST_LISTED, MOST_MESSAGES = 24, 1000, 5


def read_sweep(path: Path, settings: Sequence[str]) -> Sweep:
    return Sweep.from_file(path, **dict(map(parse_setting, settings)))


def write_example(name: str, path: Path) -> None:
    from hhgpu.engine.native import DATA

    examples = {file.stem: file for file in sorted((DATA / "sweeps").glob("*.toml"))}
    if name not in examples:
        raise InputError(f"there is no example {name!r}; {suggestion(name, examples)}")
    try:
        with path.open("xb") as file:
            file.write(examples[name].read_bytes())
    except FileExistsError:
        raise InputError(f"{path} exists already; give another file name") from None
    print(f"Wrote {path}. Run it with: hhgpu run {path} --out out")


def list_points(sweep: Sweep) -> None:
    keys = sweep.swept or ["coupling"]
    rows = [
        [
            point.id,
            *map(point.columns().get, keys),
            in_bytes(limits.memory_bytes(point, sweep.measure)),
        ]
        for point in itertools.islice(sweep, MOST_LISTED)
    ]
    print(aligned(["point", *keys, "memory"], rows))
    if len(sweep) > MOST_LISTED:
        print(f"... and {len(sweep) - MOST_LISTED:,} more")
    largest = max(limits.memory_bytes(point, sweep.measure) for point in sweep)
    print(f"{len(sweep):,} points; the largest needs {in_bytes(largest)} of memory.")
    if samples := limits.trace_samples(sweep, sweep.measure):
        print(f"The traces take up to {in_bytes(samples * limits.SAMPLE_BYTES)} of disk.")


def run_with_progress(sweep: Sweep, out: Path, **options: Any) -> "hhgpu.Result":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with shown_progress() as progress, warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # print_result shows them
            return hhgpu.run(sweep, out, progress=progress, **options)
    except KeyboardInterrupt:
        again = "the same command" + " without --overwrite" * options["overwrite"]
        print(
            f"Interrupted. The work is saved in {out}; run {again} again to go on.", file=sys.stderr
        )
        sys.stdout.flush()
        sys.stderr.flush()
        # A kernel may still be in a long step, which a normal exit would have to wait for.
        os._exit(INTERRUPTED)


def print_result(result: "hhgpu.Result", out: Path) -> bool:
    """Returns whether every point is ok."""
    table = result.table
    keys = result.swept or ["coupling"]
    measured = ["firing_rate_hz", *["lyapunov_per_ms"] * bool(result.measure.lyapunov), "status"]
    shown = table.iloc[:: -(-len(table) // MOST_ROWS)]
    print(aligned([*keys, *measured], shown[[*keys, *measured]].itertuples(index=False)))
    some = f" ({len(shown)} shown)" if len(shown) < len(table) else ""
    print(f"{len(table):,} points{some} in {out / 'results.parquet'}")
    if result.measure.lyapunov and set(result.swept) & set(NUMERIC_KEYS) - set(SEED_KEYS):
        _print_edges(result)

    noted = table[table.message != ""].sort_values("status", kind="stable")
    for row in noted.head(MOST_MESSAGES).to_dict("records"):
        where = ", ".join(f"{key} = {row[key]}" for key in keys)
        kind = "Warning" if row["status"] == "ok" else "Failed"
        print(f"{kind} at {where}: {row['message']}", file=sys.stderr)
    if len(noted) > MOST_MESSAGES:
        print(f"... and {len(noted) - MOST_MESSAGES} more in the column `message`", file=sys.stderr)
    return bool((table.status == "ok").all())


def _print_edges(result: "hhgpu.Result") -> None:
    edges = result.regime_edges()
    if edges.empty:
        print("\nRegime edges: the largest exponent does not change sign.")
        return
    print("\nRegime edges, where the largest exponent changes sign (95% intervals):")
    print(aligned(list(edges), edges.head(MOST_ROWS).itertuples(index=False)))
    if len(edges) > MOST_ROWS:
        print(f"... and {len(edges) - MOST_ROWS} more in result.regime_edges()")
