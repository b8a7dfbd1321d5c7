"""What the benchmarks share: timing, Brian2 as a peer, and tables."""

import json
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hhgpu
from hhgpu.errors import AccuracyWarning

Peer = Callable[[], dict[str, Any]]
ROOT = Path(__file__).parents[1]
warnings.simplefilter("ignore", AccuracyWarning)  # the benchmarks probe the limits on purpose


def simulate(threads: int = 1, **keys: Any) -> hhgpu.Result:
    return hhgpu.run(hhgpu.Sweep(**{"lyapunov": 0} | keys), backend="cpu", threads=threads)


def speed(**keys: Any) -> float:
    """Seconds of one network's time per second of integration, on one thread."""
    table = simulate(**keys).table
    return float(table.duration_ms.sum() / 1000 / table.wall_s.sum())


def paper_networks(count: int) -> np.ndarray:
    return np.linspace(0, 0.1, count)


def in_turns(trials: dict[Any, Callable[[], float]], rounds: int) -> pd.DataFrame:
    """A row for each round. Taking turns lets a busy spell of the machine hit all trials alike."""
    return pd.DataFrame([{name: trial() for name, trial in trials.items()} for _ in range(rounds)])


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.to_string(float_format=lambda x: f'{x:.4g}')}", flush=True)


def run_chosen(*benchmarks: Callable[[], None]) -> None:
    """Run those that the command line names, or all."""
    by_name = {benchmark.__name__: benchmark for benchmark in benchmarks}
    if set(sys.argv[1:]) - set(by_name):
        sys.exit(f"choose from: {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()


def brian2(couplings: Sequence[float], **job: Any) -> AbstractContextManager[Peer]:
    """The paper's networks."""
    return brian2_on(hhgpu.connectivity(), neurons=100, couplings=list(couplings), **job)


@contextmanager
def brian2_on(edges: pd.DataFrame, **job: Any) -> Iterator[Peer]:
    """Compiles a job on hhgpu's graph, and gives a function that runs it once."""
    job |= {"pre": list(edges.pre), "post": list(edges.post)}
    command = [_brian2_python(), Path(__file__).with_name("brian2_peer.py")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as peer:
        print(json.dumps(job), file=peer.stdin, flush=True)

        def run() -> dict[str, Any]:
            print(file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline())

        yield run


def _brian2_python() -> Path:
    """Brian2 2.9 needs an older NumPy, so it gets an environment of its own."""
    folder = ROOT / ".venv-brian2"
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    needs = ["brian2==2.9.*", "numpy<2.3", "setuptools"]
    subprocess.run([python, "-m", "pip", "install", "-q", *needs], check=True)
    return python
