"""Folders that the commits 8c9c358 and 13d70f3 wrote. They are never written again."""

import json
import shutil

import pandas as pd
import polars as pl
import pytest

import hhgpu
from tests.helpers import DATA, assert_same_bits, files_in, on_cpu
from tests.release import record_2


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA / "format-1", tmp_path / "out")


def test_a_version_1_folder_opens_and_its_checkpoint_continues(folder, caplog):
    caplog.set_level("INFO", "hhgpu")
    stored = hhgpu.load(folder).in_memory()
    assert stored.table.method.tolist() == ["etd4rk"]
    assert len(stored.spikes) == stored.table.spike_count[0] > 0
    assert (len(stored.traces), len(stored.final_state), len(stored.spectrum)) == (21, 6, 1)

    sweep = hhgpu.Sweep.from_file(folder / "sweep.toml")
    result, fresh = on_cpu(sweep, folder), on_cpu(sweep.replace(lyapunov_method="separation"))
    assert result.measure.lyapunov_method == "separation"
    assert "1 of 2 points are done, 1 under way" in caplog.text
    assert result.table.wall_s[0] == stored.table.wall_s[0]
    # Not bit for bit: a later release may round differently.
    for name in ("spikes", "traces", "final_state"):
        pd.testing.assert_frame_equal(getattr(result, name), getattr(fresh, name), rtol=1e-4)
    # The release counted the end of the stiff period in a distance, though it is no variable.
    exponents = result.spectrum.lyapunov_per_ms.to_numpy()
    assert exponents == pytest.approx(fresh.spectrum.lyapunov_per_ms.to_numpy(), abs=2e-4)


def test_opening_and_merging_change_nothing(folder, tmp_path):
    before = files_in(folder)
    with pytest.warns(hhgpu.AccuracyWarning, match="Missing: method = library"):
        merged = hhgpu.merge([folder], tmp_path / "merged")
    assert_same_bits(merged, hhgpu.load(folder))
    assert files_in(folder) == before


def test_an_extended_folder_has_one_schema_and_each_rows_version(folder):
    stored = hhgpu.load(folder).in_memory()
    sweep = hhgpu.Sweep.from_file(folder / "sweep.toml", coupling=[0.05, 0.1])
    result, new = on_cpu(sweep, folder), hhgpu.__version__
    assert result.table.hhgpu_version.tolist() == ["0.1.0", f"0.1.0, {new}", new, new]
    assert json.loads((folder / "sweep.json").read_text())["hhgpu_version"] == "0.1.0"
    pd.testing.assert_frame_equal(result.table[:1], stored.table)
    pd.testing.assert_frame_equal(result.spikes, on_cpu(sweep).spikes, check_exact=True)
    assert pl.read_parquet(folder / "results.parquet").shape == result.table.shape
    assert pl.read_parquet(folder / "final_state.parquet").shape == result.final_state.shape


def test_mixed_up_labels_and_frozen_states_are_put_right():
    """Run with g.csv, then renamed old.csv, and a new g.csv added. Both rows say g.csv."""
    result = hhgpu.load(DATA / "format-1-renamed")
    assert pd.read_parquet(result.folder / "results.parquet").edges.tolist() == ["g.csv"] * 2
    assert result.table.edges.tolist() == ["old.csv", "g.csv"]
    assert result.final_state.frozen.tolist() == (result.final_state.stiff_left_ms > 0).tolist()
    assert result.final_state.frozen.any()


def test_a_folder_that_began_with_separation_refuses_single_precision(folder):
    sweep = hhgpu.Sweep.from_file(folder / "sweep.toml", precision=["double", "single"])
    with pytest.raises(hhgpu.InputError, match="separation method"):
        on_cpu(sweep, folder)


@pytest.mark.parametrize("name", record_2.FOLDERS)
def test_a_version_2_folder_opens_continues_and_grows(name, tmp_path, caplog):
    caplog.set_level("INFO", "hhgpu")
    folder = shutil.copytree(DATA / "release-2" / name, tmp_path / "out")
    before, stored = files_in(folder), hhgpu.load(folder).in_memory()
    assert len(stored.spikes) == stored.table.spike_count[0] > 0
    assert files_in(folder) == before

    sweep = record_2.folder_sweep(name, [0.05, 0.1, 0.15])
    result, fresh = on_cpu(sweep, folder), on_cpu(sweep)
    assert "1 of 3 points are done, 1 under way" in caplog.text
    pd.testing.assert_frame_equal(result.table[:1], stored.table, check_dtype=False)
    for table in ("spikes", "traces", "neurons"):
        found, expected = getattr(result, table), getattr(fresh, table)
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
    numbers = list(stored.final_state)
    pd.testing.assert_frame_equal(result.final_state[numbers], fresh.final_state[numbers])
    exponents = result.spectrum.lyapunov_per_ms.to_numpy()
    assert exponents == pytest.approx(fresh.spectrum.lyapunov_per_ms.to_numpy(), abs=1e-4)
    assert pl.read_parquet(folder / "final_state.parquet").shape == result.final_state.shape
