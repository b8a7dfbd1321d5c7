"""What a result folder holds, and what running into it again does."""

import json
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

import hhgpu
from tests.helpers import EVERYTHING, assert_same_bits, files_in, interrupted, on_cpu

SWEEP = hhgpu.Sweep(
    **EVERYTHING, coupling=[0.02, 0.05], method=["etd4rk", "library"], duration_ms=60
)


@pytest.fixture
def done(tmp_path):
    on_cpu(SWEEP, tmp_path)
    return tmp_path


def test_plain_pandas_reads_every_table(done):
    result = hhgpu.load(done)
    assert set(pd.read_parquet(done / "results.parquet").point) == {point.id for point in SWEEP}
    for name in ("spikes", "traces", "final_state", "spectrum"):
        assert pd.read_parquet(done / f"{name}.parquet").shape == getattr(result, name).shape
    metadata = pq.read_schema(next(done.glob("results.parquet/*"))).metadata
    assert metadata[b"hhgpu.format_version"] == b"3"
    assert metadata[b"hhgpu.version"].decode() == hhgpu.__version__
    assert json.loads(metadata[b"hhgpu.units"])["lyapunov_per_ms"] == "1/ms"


def test_a_finished_sweep_computes_nothing(done):
    before = files_in(done)
    on_cpu(SWEEP, done)
    assert files_in(done) == before


def test_added_values_compute_only_the_new_points(done):
    before = hhgpu.load(done).table.set_index("point").wall_s
    larger = SWEEP.replace(coupling=[0.02, 0.03, 0.05], seed=[0, 1])
    result = on_cpu(larger, done)
    assert result.table.set_index("point").wall_s[before.index].equals(before)
    assert_same_bits(result, on_cpu(larger))


@pytest.mark.parametrize(
    ("change", "shown"),
    [
        ({"duration_ms": 70}, "duration_ms: was 60.0, is now 70.0"),
        ({"coupling": 0.02}, r"coupling: was \[0.02, 0.05\], is now 0.02"),
        ({"spikes": False}, "spikes: was true, is now false"),
    ],
)
def test_any_other_change_is_refused_with_the_difference(done, change, shown):
    before = files_in(done)
    with pytest.raises(hhgpu.InputError, match=shown):
        on_cpu(SWEEP.replace(**change), done)
    assert files_in(done) == before


def test_a_changed_input_file_is_refused(tmp_path):
    (edges := tmp_path / "edges.csv").write_text("pre,post\n0,1\n")
    on_cpu(hhgpu.Sweep(edges=edges, duration_ms=5), tmp_path / "out")
    edges.write_text("pre,post\n1,0\n")
    with pytest.raises(hhgpu.InputError, match=r"the contents of .*edges.csv have changed"):
        on_cpu(hhgpu.Sweep(edges=edges, duration_ms=5), tmp_path / "out")


def test_overwrite_removes_only_what_hhgpu_wrote(done):
    picture = hhgpu.plot(hhgpu.load(done))[0]
    own = [done / "notes.txt", done / "kept.png", done / "spikes.parquet" / "_notes.txt"]
    for path in own:
        shutil.copy(picture, path)
    other = hhgpu.Sweep(duration_ms=10)
    assert_same_bits(on_cpu(other, done, overwrite=True), on_cpu(other))
    assert all(path.exists() for path in own)
    assert not picture.exists()
    assert not (done / "traces.parquet").exists()


@pytest.mark.parametrize("table", ["results", "spikes", "final_state"])
def test_a_damaged_part_is_named_and_computed_again(done, table, caplog):
    part = next(done.glob(f"{table}.parquet/*"))
    content = bytearray(part.read_bytes())
    content[len(content) // 3] ^= 1
    part.write_bytes(content)
    with pytest.raises(hhgpu.InputError, match=part.name):
        getattr(hhgpu.load(done), table)
    assert_same_bits(on_cpu(SWEEP, done), on_cpu(SWEEP))
    assert part.name in caplog.text


def test_a_damaged_checkpoint_is_named_and_computed_again(tmp_path, caplog):
    interrupted(SWEEP, tmp_path, backend="cpu")
    state = next(tmp_path.glob("checkpoints/state-*"))
    state.write_bytes(state.read_bytes()[:100])
    assert_same_bits(on_cpu(SWEEP, tmp_path), on_cpu(SWEEP))
    assert state.name in caplog.text
    assert not list(tmp_path.glob("checkpoints/*"))


def test_a_newer_format_is_refused(done):
    manifest = json.loads((done / "sweep.json").read_text()) | {"hhgpu_format_version": 4}
    (done / "sweep.json").write_text(json.dumps(manifest))
    for call in (lambda: hhgpu.load(done), lambda: on_cpu(SWEEP, done, overwrite=True)):
        with pytest.raises(hhgpu.InputError, match=r"format 4, which is newer .* upgrade hhgpu"):
            call()
