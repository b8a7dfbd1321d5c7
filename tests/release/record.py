"""What a release computes, for the one test against hhgpu's own output.

tests/data/release holds what commit 8c9c358 gave, and is never written again. With that commit
installed, `python -P tests/release/record.py FOLDER` makes the same files.
"""

import hashlib
import importlib
import json
import pkgutil
import sys
from pathlib import Path

import numpy as np

import hhgpu

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
METHODS = ["rk4", "adaptive", "etd4rk", "library"]
STATE = {"neuron": [0, 1], "v": [-65, -58], "m": [0.05, 0.1], "h": [0.6, 0.5], "n": [0.3, 0.35]}
MATRIX = np.array([[0.5, 0, 2], [1, 0, 0], [0, 1.25, 0]])
SWEEPS = {
    "paper": {"coupling": [0, 0.02, 0.05, 0.08], "order": [2, 4], "duration_ms": 300},
    "mixed": {
        **{"neurons": 37, "inhibitory": 9, "weights": "lognormal", "connection_probability": 0.3},
        **{"coupling": [0.05, 1], "inhibitory_scale": 4, "interpolation": "cubic", "seed": 7},
        **{"order": [2, 4], "transient_ms": 10, "duration_ms": 90.1},
    },
    "ties": {
        **{"neurons": 12, "connection_probability": 1, "coupling": 0.01, "current": 10},
        **{"poisson_rate_hz": 0, "duration_ms": 60},
    },
    "constants": {
        **{"neurons": 20, "g_k": [33, 36], "decay_ms": [2, 3], "dt_ms": 0.05, "graph_seed": 3},
        **{"independent": True, "duration_ms": 80},
    },
    "matrix": {"edges": MATRIX, "coupling": 0.2, "duration_ms": 150},
    "state": {"neurons": 2, "initial_state": STATE, "current": 8, "duration_ms": 50},
    "files": {
        **{"edges": REFERENCE / "mixed" / "edges.csv", "neurons": 40, "inhibitory": 8},
        **{"events": REFERENCE / "mixed" / "events.csv", "poisson_rate_hz": 0, "duration_ms": 99},
    },
}


def fingerprints(name, **options):
    sweep = hhgpu.Sweep(**SWEEPS[name], method=METHODS, lyapunov=0, spikes=True)
    return fingerprints_of(hhgpu.run(sweep, backend="cpu", **options))


def fingerprints_of(result):
    """For each point's hash, the number of its spikes and a hash of their bits."""
    found = {}
    for point in result.table.point:
        own = result.spikes[result.spikes.point == point]
        bits = own.neuron.to_numpy("<i8").tobytes() + own.time_ms.to_numpy("<f8").tobytes()
        found[str(point)] = f"{len(own)} {hashlib.sha256(bits).hexdigest()[:24]}"
    return found


def public_names():
    """The functions and classes of each module."""
    names = {}
    for _, name, _ in pkgutil.walk_packages(hhgpu.__path__, "hhgpu."):
        if not name.endswith("__main__"):
            members = vars(importlib.import_module(name)).items()
            own = [k for k, v in members if getattr(v, "__module__", None) == name]
            names[name] = " ".join(key for key in own if not key.startswith("_"))
    return names


if __name__ == "__main__":
    spikes = {name: fingerprints(name) for name in SWEEPS}
    for stem, content in {"spikes": spikes, "names": public_names()}.items():
        (Path(sys.argv[1]) / f"{stem}.json").write_text(json.dumps(content, indent=1) + "\n")
