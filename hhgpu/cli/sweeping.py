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
from hhgpu.cli.progress import shown_progress
from hhgpu.cli.status import INTERRUPTED
from hhgpu.cli.streams import say
from hhgpu.errors import InputError, PointWarning, counted, in_bytes, suggestion
from hhgpu.execution.interrupt import Interrupted, stop_signals
from hhgpu.execution.model_steps import model_step_cautions, with_measured_steps
from hhgpu.execution.shards import checked_shard, points_of_shard
from hhgpu.inputs.request import path_of
from hhgpu.kernels.source import data_folder
from hhgpu.models.cell_types import CLASSIC
from hhgpu.models.file import SHIPPED
from hhgpu.sweep import limits, notes
from hhgpu.sweep.accuracy import step_cautions
from hhgpu.sweep.file import SweepFile, parse_setting
from hhgpu.sweep.keys import SEED_KEYS, Point, is_numeric
from hhgpu.sweep.stepping import stepping_advice
from hhgpu.sweep.sweep import Sweep

MAX_ROWS, MAX_LISTED, MAX_MESSAGES = 24, 1000, 5


def read_sweep(path: Path, settings: Sequence[str]) -> Sweep:
    # A part of a circuit may have a section's name. Other files need not be read twice.
    names = (
        SweepFile.read(path).names() if any("." in s.partition("=")[0] for s in settings) else ()
    )
    return Sweep.from_file(path, **dict(parse_setting(each, names) for each in settings))


def write_example(name: str, path: Path) -> None:
    examples = {file.stem: file for file in sorted((data_folder() / "sweeps").glob("*.toml"))}
    examples["model"] = SHIPPED[CLASSIC]
    if name not in examples:
        raise InputError(f"there is no example {name!r}; {suggestion(name, examples)}")
    try:
        with path_of(path).open("xb") as file:
            file.write(examples[name].read_bytes())
    except FileExistsError:
        raise InputError(f"{path} exists already; give another file name") from None
    verb, command = ("Check", "model") if name == "model" else ("Run", "run")
    say(f"Wrote {path}. {verb} it with: hhgpu {command} {path} --out out")


def list_points(sweep: Sweep, shard: tuple[int, int] | None = None) -> None:
    sweep = with_measured_steps(sweep)
    for line in filter(None, (*notes.readings(sweep), notes.drive(sweep), stepping_advice(sweep))):
        say(line)
    for caution in [*notes.cautions(sweep), *model_step_cautions(sweep)]:
        say(f"Warning: {caution}", error=True)
    points: Sweep | list[Point] = sweep
    if shard:
        by_id = {point.id: point for point in sweep}
        own = points_of_shard(by_id, checked_shard(shard))
        points = [point for identity, point in by_id.items() if identity in own]
    keys = sweep.swept or ["neurons" if sweep.tables else "coupling"]
    listed = list(itertools.islice(points, MAX_LISTED))
    rows = [
        [p.id, *map(p.columns().get, keys), in_bytes(limits.memory_bytes(p, sweep.measure))]
        for p in listed
    ]
    say(aligned(["point", *keys, "memory"], rows))
    if len(points) > MAX_LISTED:
        say(f"... and {len(points) - MAX_LISTED:,} more")
    for caution in [*dict.fromkeys(c for p in listed for c in step_cautions(p))][:MAX_MESSAGES]:
        say(f"Warning: {caution}", error=True)
    largest = max((limits.memory_bytes(point, sweep.measure) for point in points), default=0)
    say(f"{counted(len(points), 'point')}; the largest needs {in_bytes(largest)} of memory.")
    if samples := limits.trace_samples(points, sweep.measure):
        say(f"The traces take up to {in_bytes(samples * limits.SAMPLE_BYTES)} of disk.")


def stop_on_any_signal() -> None:
    for number in stop_signals():
        signal.signal(number, signal.default_int_handler)


def run_with_progress(sweep: Sweep, out: Path, **options: Any) -> "hhgpu.Result":
    stop_on_any_signal()
    try:
        with shown_progress() as progress, warnings.catch_warnings():
            warnings.simplefilter("ignore", PointWarning)  # print_result shows them
            return hhgpu.run(sweep, out, progress=progress, **options)
    except KeyboardInterrupt as stop:
        if isinstance(stop, Interrupted):
            again = "the same command" + (" without --overwrite" if options["overwrite"] else "")
            say(f"Interrupted. {stop} in {out}; run {again} again to go on.", error=True)
        else:
            say(f"Interrupted while no point was running; {out} has lost nothing.", error=True)
        sys.stdout.flush()
        # A kernel may still be in a long step, which a normal exit would have to wait for.
        os._exit(INTERRUPTED)


def print_result(result: "hhgpu.Result", out: Path) -> bool:
    """Returns whether every point is ok."""
    table = result.table
    keys = result.shown_keys
    measured = [
        "firing_rate_hz",
        *(["lyapunov_per_ms"] if result.measure.lyapunov else []),
        "status",
    ]
    shown = table.iloc[:: max(1, -(-len(table) // MAX_ROWS))]
    say(aligned([*keys, *measured], shown[[*keys, *measured]].itertuples(index=False)))
    some = f" ({len(shown)} shown)" if len(shown) < len(table) else ""
    say(f"{result.extent}{some} in {out / 'results.parquet'}")
    has_curves = any(is_numeric(key) and key not in SEED_KEYS for key in result.swept)
    if result.measure.lyapunov and has_curves and result.complete:
        _print_edges(result)

    noted = table[table.message != ""].sort_values("status", kind="stable")
    for row in noted.head(MAX_MESSAGES).to_dict("records"):
        where = ", ".join(f"{key} = {row[key]}" for key in keys)
        kind = "Warning" if row["status"] == "ok" else "Failed"
        say(f"{kind} at {where}: {row['message']}", error=True)
    if len(noted) > MAX_MESSAGES:
        say(f"... and {len(noted) - MAX_MESSAGES} more in the column `message`", error=True)
    return bool((table.status == "ok").all())


def _print_edges(result: "hhgpu.Result") -> None:
    from hhgpu.analysis.regimes import counts_as_zero

    edges = result.regime_edges()
    if edges.empty:
        say("\nRegime edges: the largest exponent does not change sign.")
    else:
        say("\nRegime edges, where the largest exponent changes sign (95% intervals):")
        say(aligned(list(edges), edges.head(MAX_ROWS).itertuples(index=False)))
    if len(edges) > MAX_ROWS:
        say(f"... and {len(edges) - MAX_ROWS} more in result.regime_edges()")
    if len(small := result.table.lyapunov_per_ms[counts_as_zero(result.table)]):
        say(
            f"At {counted(len(small), 'point')}, an exponent of up to {small.max():.2g}/ms counts "
            "as 0, since periodic firing can show that much."
        )
