"""How fast, and in how much memory, a large connectome loads."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import in_turns, run_chosen, show

NEURONS, ROWS = 140_000, 5_000_000
TIMED = """
import sys, time, pandas, hhgpu.sweep.sweep
path, started = sys.argv[1], time.perf_counter()
{call}
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.perf_counter() - started, int(peak.split()[1]) / 1000)
"""
CALLS = {
    "pandas": "pandas.read_csv(path)",
    "hhgpu": "hhgpu.Sweep(edges={'file': path, 'repeated': 'sum'})",
}


def made_up_fly(path: Path) -> None:
    """FlyWire's columns, with 18-digit ids, in no order."""
    rng = np.random.default_rng(0)
    ids = 720575940600000000 + rng.choice(10**8, NEURONS, replace=False)
    table = {
        "pre_root_id": rng.choice(ids, ROWS),
        "post_root_id": rng.choice(ids, ROWS),
        "neuropil": rng.choice([f"R{i}_L" for i in range(78)], ROWS),
        "syn_count": rng.geometric(0.2, ROWS),
    }
    pd.DataFrame(table).to_csv(
        path, index=False, compression={"method": "gzip", "compresslevel": 1}
    )


def fly_brain() -> None:
    peaks: dict[str, float] = {}

    def seconds(name: str, path: Path) -> float:
        command = [sys.executable, "-c", TIMED.format(call=CALLS[name]), str(path)]
        took, peaks[name] = map(float, subprocess.check_output(command).split())
        return took

    with tempfile.TemporaryDirectory() as folder:
        made_up_fly(path := Path(folder) / "fly.csv.gz")
        times = in_turns({name: lambda name=name: seconds(name, path) for name in CALLS}, 5)
    ratios = times.div(times.pandas, axis=0).median()
    table = pd.DataFrame({"seconds": times.median(), "over pandas": ratios, "peak MB": peaks})
    show(f"Loading {ROWS:,} gzipped rows", table)


if __name__ == "__main__":
    run_chosen(fly_brain)
