"""Models in everything else that a sweep does."""

import json
import shutil

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hhgpu
from hhgpu.diagnostics import portrait
from hhgpu.models.file import SHIPPED
from tests.helpers import EVERYTHING, assert_same_bits, cli, interrupted, on_cpu, spike_errors

NETWORK = EVERYTHING | {"neurons": 30, "inhibitory": 6, "connection_probability": 0.3, "current": 3}
CORTICAL = NETWORK | {"model": "pospischil", "g_m": [0.07, 0.1], "duration_ms": 60}


@pytest.mark.parametrize("way", ["tangent", "separation"])
@pytest.mark.slow
def test_the_same_bits_in_schedulers_resumed_runs_and_shards(tmp_path, way):
    sweep = hhgpu.Sweep(**CORTICAL, order=[2, 4], lyapunov_method=way)
    expected = on_cpu(sweep)
    assert list(expected.traces)[3:8] == ["v", "m", "h", "n", "p"]
    assert_same_bits(on_cpu(sweep, correction="host"), expected)
    interrupted(sweep, tmp_path / "0", backend="cpu", shard=(0, 2))
    for k in (0, 1):
        on_cpu(sweep, tmp_path / str(k), shard=(k, 2))
    assert_same_bits(hhgpu.merge([tmp_path / "0", tmp_path / "1"], tmp_path / "all"), expected)


def test_a_final_state_continues():
    drive = {"poisson_rate_hz": 0, "g_m": 0.07, "current": 5}
    sweep = hhgpu.Sweep(**CORTICAL | drive)
    whole, first = on_cpu(sweep), on_cpu(sweep.replace(duration_ms=30))
    rest = on_cpu(sweep.replace(duration_ms=30, initial_state=first.final_state)).spikes
    later = whole.spikes[whole.spikes.time_ms > 30]
    assert spike_errors(rest.assign(time_ms=rest.time_ms + 30), later).max() < 1e-9
    with pytest.raises(hhgpu.InputError, match="unknown column 'p'"):
        hhgpu.Sweep(neurons=30, initial_state=first.final_state)


def test_a_folder_gains_a_model_and_keeps_one_schema(tmp_path):
    sweep = hhgpu.Sweep(**NETWORK, duration_ms=20)
    classic = on_cpu(sweep, tmp_path).in_memory()
    both = sweep.replace(model=["hodgkin-huxley", "pospischil"])
    result = on_cpu(both, tmp_path)
    assert_same_bits(result, on_cpu(both))
    assert result.table.point[0] == classic.table.point[0]
    assert result.table.g_m.isna().tolist() == [True, False]
    for table in ("results", "traces", "final_state"):
        plain = pl.read_parquet(tmp_path / f"{table}.parquet")
        assert plain.shape == getattr(result, "table" if table == "results" else table).shape


@pytest.mark.slow
def test_a_folder_keeps_its_model_and_an_edited_file_is_another_sweep(tmp_path):
    path = shutil.copy(SHIPPED["pospischil"], tmp_path / "cell.toml")
    text, out = path.read_text(), tmp_path / "out"
    first = on_cpu(hhgpu.Sweep(**CORTICAL | {"model": path}), out).table
    assert json.loads((out / "sweep.json").read_text())["axes"]["model"][0]["text"] == text
    path.write_text("# Only a remark.\n" + text)
    pd.testing.assert_frame_equal(
        on_cpu(hhgpu.Sweep(**CORTICAL | {"model": path}), out).table, first
    )
    path.write_text(text.replace("3.3", "3.4"))
    with pytest.raises(hhgpu.InputError, match=r"model: the contents of .*cell.toml have changed"):
        on_cpu(hhgpu.Sweep(**CORTICAL | {"model": path}), out)


def test_points_may_hold_models_and_their_constants(tmp_path):
    (tmp_path / "points.csv").write_text("v_t,model\n-60,traub-miles\n-57,pospischil\n")
    points = hhgpu.Sweep(points=tmp_path / "points.csv")
    assert [(p.value("v_t"), p.g_na, p.starting_voltage) for p in points] == [
        (-60, 100, -65),
        (-57, 50, -70),
    ]


@pytest.mark.slow
def test_from_the_example_to_a_checked_sweep(tmp_path):
    assert cli("init", "cell.toml", "--example=model", cwd=tmp_path).returncode == 0
    shown = cli("model", "cell.toml", "--out=pictures", cwd=tmp_path)
    assert "gates.n.alpha is 0/0 at -55 mV; its limit is 0.1" in shown.stdout, shown.stderr
    assert (tmp_path / "pictures" / "model.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "sweep.toml").write_text(
        "[network]\nneurons = 1\n[drive]\ncurrent = 3\npoisson_rate_hz = 0\n"
        '[neuron]\nmodel = "pospischil"\ng_m = 0.06\n[run]\nduration_ms = 800\n'
    )
    assert "Keep dt_ms = " in cli("check", "sweep.toml", cwd=tmp_path).stdout
    assert "Use dt_ms = 0." in cli("check", "sweep.toml", "--set=dt_ms=0.25", cwd=tmp_path).stdout


def test_a_models_picture_shows_its_gates_its_spike_and_its_rates(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(portrait, "save", lambda figure, path: figures.append(figure))
    list(portrait.portrait_lines("hodgkin-huxley", tmp_path))
    steady, tau, spike, rates = figures[0].axes
    v, n = steady.lines[2].get_data()
    alpha, beta = 0.01 * (v + 55) / -np.expm1(-(v + 55) / 10), 0.125 * np.exp(-(v + 65) / 80)
    assert n == pytest.approx(alpha / (alpha + beta))
    assert tau.lines[2].get_ydata() == pytest.approx(1 / (alpha + beta))
    assert 20 < spike.lines[0].get_ydata().max() < 50
    current, rate = rates.lines[0].get_data()
    assert np.interp(10, current, rate) == pytest.approx(68.3, abs=0.5)
