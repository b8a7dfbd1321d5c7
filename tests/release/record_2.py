"""What the release of format 2 computes and stores.

tests/data/release-2 holds what commit 13d70f3 gave, and is never written again. With that commit
installed, `python -P tests/release/record_2.py FOLDER` makes the same spikes, and like folders.
"""

import json
import runpy
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

import hhgpu

first = runpy.run_path(str(Path(__file__).with_name("record.py")))
DATA, METHODS = Path(__file__).parents[1] / "data", first["METHODS"]
SMALL = {"neurons": 24, "inhibitory": 6, "connection_probability": 0.3, "duration_ms": 80}
CELLS = {"neuron": range(24), "inhibitory": [0, 0, 1] * 8, "current": [2, 7, 0, 9] * 6}
DRIVE = {
    **{"current_amplitude": 2, "current_frequency_hz": 40, "starting_voltage_sd": 3},
    **{"stimulus": {"time_ms": [1.01, 39.9], "current": [8, 4]}, "current_sd": 1},
}
NAMED = {"pre": ["a", "b", "c", "c"], "post": ["b", "c", "a", "b"], "delay_ms": [0, 0.1, 2, 5]}


def reference(name, **keys):
    return {"file": DATA / "reference" / name / "sweep.toml", "duration_ms": 60} | keys


# The steps of model files are measured, and so are part of what is held.
SWEEPS = {
    "tangents": {"coupling": [0.02, 0.05], "method": METHODS, "lyapunov": 2, "duration_ms": 200},
    "single": SMALL | {"method": ["etd4rk", "library"], "precision": "single", "order": [2, 4]},
    "delay": SMALL | {"delay_ms": [0.05, 4], "order": [2, 4], "method": ["etd4rk", "library"]},
    "delays": reference("delayed", method="rk4"),
    "exponential": reference("exponential", method="rk4"),
    "drive": SMALL | DRIVE | {"cells": CELLS | {"g_leak": [0.3, 0.25] * 12}, "method": "adaptive"},
    "cells": {"cells": CELLS, "in_degree": 5, "e_to_i_scale": 2, "duration_ms": 80},
    "names": {"edges": {"pre": NAMED["pre"], "post": NAMED["post"]}, "duration_ms": 200},
    **{
        model: SMALL | {"model": model, "current": 3, "method": METHODS[:3], "inhibitory": 0}
        for model in ("traub-miles", "wang-buzsaki", "pospischil")
    },
    "morris-lecar": {"model": DATA / "models" / "morris-lecar.toml", "neurons": 4, "current": 60}
    | {"duration_ms": 300},
}
RECORDED = {"spikes": True, "final_state": True, "per_neuron": True, "trace_ms": 20}
# Each folder has the first coupling finished, and the second under way.
FOLDERS = {
    "named": {"edges": NAMED, "cells": {"neuron": ["c", "a", "b"], "inhibitory": [1, 0, 0]}}
    | {"current": 9, "lyapunov": 2},
    "model": {"model": "pospischil", "neurons": 3, "connection_probability": 1, "current": 5}
    | {"dt_ms": 1 / 16, "g_m": 0.06},
    "single": {"neurons": 3, "inhibitory": 1, "connection_probability": 1, "current": 9}
    | {"precision": "single", "method": "library"},
    "drive": DRIVE | {"neurons": 3, "connection_probability": 1, "separation": 1e-6},
}


def sweep_of(name):
    keys = {"lyapunov": 0, "spikes": True} | SWEEPS[name]
    return (
        hhgpu.Sweep.from_file(keys.pop("file"), **keys) if "file" in keys else hhgpu.Sweep(**keys)
    )


def fingerprints(name, **options):
    return first["fingerprints_of"](hhgpu.run(sweep_of(name), backend="cpu", **options))


def folder_sweep(name, couplings=(0.05, 0.1)):
    return hhgpu.Sweep(**FOLDERS[name], **RECORDED, duration_ms=120, coupling=couplings)


def leave_half_finished(name, folder):
    def press(fraction):
        if fraction > 0.4:
            signal.raise_signal(signal.SIGINT)

    hhgpu.run(folder_sweep(name, [0.05]), folder, backend="cpu")
    with suppress(KeyboardInterrupt):
        hhgpu.run(folder_sweep(name), folder, backend="cpu", checkpoint_s=1e-9, progress=press)
    (folder / ".hhgpu.lock").unlink()


if __name__ == "__main__":
    out = Path(sys.argv[1])
    spikes = {name: fingerprints(name) for name in SWEEPS}
    for stem, content in {"spikes": spikes, "names": first["public_names"]()}.items():
        (out / f"{stem}.json").write_text(json.dumps(content, indent=1) + "\n")
    for name in FOLDERS:
        shutil.rmtree(out / name, ignore_errors=True)
        leave_half_finished(name, out / name)
