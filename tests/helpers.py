"""Short ways to run a sweep or the command line, and to compare results exactly."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hhgpu
from hhgpu.storage.schema import recorded_tables
from hhgpu.sweep import methods

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
REFERENCE = DATA / "reference"
METHODS = list(methods.METHODS)
REGIMES = [0.02, 0.05, 0.08]
EVERYTHING = {"lyapunov": 1, "spikes": True, "final_state": True, "trace_ms": 5, "per_neuron": True}
LONE = {"neurons": 1, "poisson_rate_hz": 0}
# -P keeps the checkout off the path, so that the installed package runs.
HHGPU = [sys.executable, "-P", "-m", "hhgpu"]


def simulate(**keys):
    """On the CPU, and without exponent unless one is asked for."""
    return on_cpu(hhgpu.Sweep(**{"lyapunov": 0} | keys))


def on_cpu(sweep, out=None, **options):
    return hhgpu.run(sweep, out, backend="cpu", **options)


def interrupted(sweep, out, **options):
    """Start a sweep and press Ctrl-C as soon as it has moved. Every launch is then one step."""

    def press(fraction):
        if fraction > start.setdefault("fraction", fraction):
            signal.raise_signal(signal.SIGINT)

    start = {}
    with pytest.raises(KeyboardInterrupt):
        hhgpu.run(sweep, out, checkpoint_s=1e-9, progress=press, **options)


def assert_schedulers_agree(sweep):
    sequential = on_cpu(sweep, correction="kernel")
    assert (sequential.table.spike_count > 0).all()
    assert_same_bits(on_cpu(sweep, correction="host"), sequential)
    for correction in ("host", "kernel"):
        assert_same_bits(on_cpu(sweep, correction=correction, checkpoint_s=0.01), sequential)


def assert_pieces_agree(sweep, fewer, folder):
    """Resumed, merged from shards, and grown from the sweep with the keys `fewer`."""
    expected = on_cpu(sweep)
    interrupted(sweep, folder / "resumed", backend="cpu")
    assert_same_bits(on_cpu(sweep, folder / "resumed"), expected)
    for shard in (0, 1):
        on_cpu(sweep, folder / str(shard), shard=(shard, 2))
    assert_same_bits(hhgpu.merge([folder / "0", folder / "1"], folder / "all"), expected)
    on_cpu(sweep.replace(**fewer), folder / "grown")
    assert_same_bits(on_cpu(sweep, folder / "grown"), expected)


def cli(*arguments, **options):
    command = [*HHGPU, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.005)


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def tables_of(result):
    tables = {"results": result.table.drop(columns=["wall_s", "backend", "hhgpu_version"])}
    return tables | {name: getattr(result, name) for name in recorded_tables(result.measure)[1:]}


def assert_same_bits(found, expected):
    found, expected = tables_of(found), tables_of(expected)
    assert found.keys() == expected.keys()
    for name, table in expected.items():
        assert len(table), name
        pd.testing.assert_frame_equal(found[name], table, check_exact=True, obj=name)


def by_neuron(spikes):
    return spikes.sort_values(["neuron", "time_ms"])[["neuron", "time_ms"]].to_numpy().T


def spike_errors(found, expected):
    (neurons, times), (expected_neurons, expected_times) = by_neuron(found), by_neuron(expected)
    assert neurons.tolist() == expected_neurons.tolist()
    return abs(times - expected_times)


def fitted_order(steps, errors):
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


def slow_except(values, *quick):
    """Parameters of a test, of which all but the `quick` ones belong to the long tail."""
    return [
        pytest.param(*(each if isinstance(each, tuple) else [each]), marks=pytest.mark.slow)
        if each not in quick
        else each
        for each in values
    ]
