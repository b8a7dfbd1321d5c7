"""Sweep keys, the sweep file and the limits."""

import math
import re
import tracemalloc

import numpy as np
import pytest

import hhgpu
from hhgpu.sweep.keys import KEYS
from tests.helpers import ROOT, on_cpu

CLEAN = '[network]\ncoupling = [0.02, 0.05]  # mS/cm²\n\n[solver]\nmethod = "rk4"\n'


def from_bytes(folder, content):
    (folder / "sweep.toml").write_bytes(content)
    return hhgpu.Sweep.from_file(folder / "sweep.toml")


def test_a_sweep_is_the_product_and_the_step_follows_the_method():
    sweep = hhgpu.Sweep(coupling={"start": 0, "stop": 0.1, "num": 11}, method=["rk4", "library"])
    assert [(p.coupling, p.method, p.dt_ms) for p in sweep] == [
        (i / 100, *solver) for i in range(11) for solver in (("rk4", 1 / 32), ("library", 1 / 4))
    ]


def test_a_points_id_depends_on_its_values_alone():
    (alone,) = hhgpu.Sweep(coupling=0.02, neurons=100.0)
    _, among = hhgpu.Sweep(coupling=np.array([0.01, 0.02]), method="etd4rk")
    assert alone.id == among.id != next(iter(hhgpu.Sweep(coupling=0.02, seed=1))).id


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"copling": 1}, "did you mean 'coupling'"),
        ({"dt": 1}, "did you mean 'dt_ms'"),
        ({"coupling": math.nan}, "coupling = nan .* finite"),
        ({"coupling": [0.1, math.inf]}, "coupling = inf"),
        ({"coupling": -0.1}, "greater than or equal to 0"),
        ({"coupling": "0.1"}, "valid number"),
        ({"coupling": True}, "valid number"),
        ({"coupling": []}, "empty list"),
        ({"coupling": [0.1, 0.1]}, "give each value once"),
        ({"coupling": {"start": 0, "stop": 1}}, "write it as"),
        ({"coupling": {"start": 0, "stop": 1, "num": 0}}, "at least 2"),
        ({"dt_ms": -0.25}, "dt_ms = -0.25"),
        ({"neurons": 2.5}, "valid integer"),
        ({"method": "euler"}, "'rk4', 'adaptive', 'etd4rk' or 'library'"),
        ({"order": 3}, "2 or 4"),
        ({"inhibitory": 101}, "more than neurons"),
        ({"lyapunov": [1, 2]}, "cannot be swept"),
        ({"lyapunov": 7, "neurons": 1}, "only 6 variables"),
        ({"trace_ms": 0.3}, "use trace_ms = 0.25"),
        ({"trace_ms": 1, "trace_neurons": [100]}, "0 to 99"),
        ({"trace_neurons": [1]}, "needs trace_ms"),
    ],
)
def test_bad_values_name_the_key_and_the_fix(keys, message):
    with pytest.raises(hhgpu.InputError, match=message):
        hhgpu.Sweep(**keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"neurons": 10**8}, "10000000"),
        ({"neurons": 10**6}, r"99,999,900,000 synapses \(400 GB\)"),
        ({"seed": range(2000), "current": range(2000)}, "4,000,000 points"),
        ({"coupling": {"start": 0, "stop": 1, "num": 10**12}}, "over the limit"),
        ({"trace_ms": 0.25, "duration_ms": 1e8}, r"40,000,000,100 samples \(3.5 TB\)"),
        (
            {"neurons": 10**7, "connection_probability": 1e-6, "lyapunov": 1000},
            "needs about 6.0 TB",
        ),
    ],
)
def test_limits_refuse_before_allocating(keys, message):
    on_cpu(hhgpu.Sweep(duration_ms=1))  # imports are not what is measured
    tracemalloc.start()
    with pytest.raises(hhgpu.HHGPUError, match=message):
        on_cpu(hhgpu.Sweep(**keys))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.upper().encode(),
    ],
)
def test_a_sweep_file_as_people_save_it(tmp_path, content):
    assert list(from_bytes(tmp_path, content)) == list(
        hhgpu.Sweep(coupling=[0.02, 0.05], method="rk4")
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("method", "metod"), "line 5: unknown key 'metod'; did you mean 'method'"),
        (CLEAN.replace("solver", "solvers"), "line 4: .* did you mean 'solver'"),
        (CLEAN + "seed = 1\n", r"line 6: .* move it to \[run\]"),
        (CLEAN + "dt_ms = 0,25\n", "line 6: .* decimals with a point"),
        (CLEAN.replace("0.0", "0,0"), "line 2: .* decimals with a point"),
        (CLEAN + "dt_ms = nan\n", "line 6: dt_ms = nan"),
        (CLEAN + 'Method = "library"\n', "given twice"),
        (CLEAN.replace('"rk4"', "\u201crk4\u201d"), "line 5: .* retype its quotes"),
        ("My sweep\n" + CLEAN, "line 1: .* start a title or comment with #"),
        ("", "is empty"),
    ],
)
def test_a_bad_sweep_file_names_the_line(tmp_path, text, message):
    with pytest.raises(hhgpu.InputError, match=message):
        from_bytes(tmp_path, text.encode())


def test_the_template_shows_every_key_with_its_default(tmp_path):
    text = (ROOT / "sweeps" / "template.toml").read_text()
    assert set(re.findall(r"^#* ?(\w+) = ", text, re.MULTILINE)) == set(KEYS)
    spelled_out = from_bytes(tmp_path, re.sub(r"(?m)^# (\w+ = )", r"\1", text).encode())
    assert spelled_out.resolved() == from_bytes(tmp_path, text.encode()).resolved()
