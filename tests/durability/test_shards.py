"""Job arrays, and merging."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hhgpu
from hhgpu.execution.shards import points_of_shard
from tests.helpers import EVERYTHING, ROOT, assert_same_bits, cli, files_in, interrupted, on_cpu

SWEEP = hhgpu.Sweep(
    **EVERYTHING, neurons=20, coupling=[0, 0.1, 0.2], method=["rk4", "library"], duration_ms=60
)


@pytest.fixture
def shards(tmp_path):
    return [on_cpu(SWEEP, tmp_path / str(k), shard=(k, 3)).folder for k in range(3)]


def test_stopped_and_merged_shards_equal_the_single_run(tmp_path):
    folders = [tmp_path / str(k) for k in range(8)]
    interrupted(SWEEP, folders[0], shard=(0, 8), backend="cpu")
    sizes = [len(on_cpu(SWEEP, folder, shard=(k, 8)).table) for k, folder in enumerate(folders)]
    assert sizes == [1] * 6 + [0] * 2
    before = files_in(tmp_path)
    assert_same_bits(hhgpu.merge(folders, tmp_path / "all"), on_cpu(SWEEP))
    assert files_in(tmp_path).items() >= before.items()


@given(st.integers(1, 12), st.lists(st.integers(10, 400), min_size=1, max_size=4, unique=True))
def test_shards_share_out_every_point_evenly(count, neurons):
    sweep = hhgpu.Sweep(neurons=neurons, seed=range(24), method=["rk4", "etd4rk"])
    points = {point.id: point for point in sweep}
    own = [points_of_shard(points, (k, count)) for k in range(count)]
    assert sorted(i for shard in own for i in shard) == sorted(points)
    work = [sum(points[i].neurons / points[i].dt_ms for i in shard) for shard in own]
    assert max(work) < 1.5 * min(work)


def test_no_shard_gets_all_the_strong_couplings():
    points = {
        p.id: p for p in hhgpu.Sweep(neurons=[100, 101], coupling=[0, 1, 2, 3], seed=range(4))
    }
    for k in range(4):
        assert sum(points[i].coupling for i in points_of_shard(points, (k, 4))) == 12


def test_a_missing_point_is_named_and_can_be_added(shards, tmp_path):
    absent = hhgpu.load(shards[2]).table.iloc[0]
    done = cli("merge", *shards[:2], "--out", tmp_path / "all")
    assert (done.returncode, "4 of 6 points" in done.stdout) == (3, True)
    assert f"coupling = {absent.coupling}, method = {absent.method}" in done.stderr
    assert cli("merge", shards[2], "--out", tmp_path / "all").returncode == 0
    assert_same_bits(hhgpu.load(tmp_path / "all"), on_cpu(SWEEP))


def test_a_repeated_point_counts_once(shards, tmp_path):
    smaller = on_cpu(SWEEP.replace(coupling=[0.2, 0]), tmp_path / "smaller").folder
    merged = hhgpu.merge([shards[0], smaller, *shards], tmp_path / "all")
    assert_same_bits(merged, on_cpu(SWEEP))
    assert len(pd.read_parquet(merged.folder / "spikes.parquet")) == merged.table.spike_count.sum()


@pytest.mark.parametrize("change", [{"current": 1}, {"trace_ms": 10}, {"coupling": 0.3}], ids=str)
def test_another_sweep_is_refused_with_the_key(shards, tmp_path, change):
    other = on_cpu(SWEEP.replace(**change), tmp_path / "other").folder
    with pytest.raises(
        hhgpu.InputError, match=f"(?s)other holds another sweep.*{next(iter(change))}: was"
    ):
        hhgpu.merge([*shards, other], tmp_path / "all")
    assert not (tmp_path / "all").exists()


def test_shards_that_spell_a_path_differently(tmp_path):
    for k in (0, 1):
        (edges := tmp_path / f"copy-{k}.csv").write_text("pre,post\na,b\n")
        on_cpu(
            hhgpu.Sweep(edges=edges, seed=[0, 1], duration_ms=5), tmp_path / str(k), shard=(k, 2)
        )
    hhgpu.merge([tmp_path / "0", tmp_path / "1"], tmp_path / "all")
    assert pd.read_parquet(tmp_path / "all" / "results.parquet").edges.nunique() == 1


def test_bad_arguments(shards, tmp_path):
    for folders, message in [([], "at least one"), ([tmp_path], "holds no sweep.json")]:
        with pytest.raises(hhgpu.InputError, match=message):
            hhgpu.merge(folders, tmp_path / "all")
    with pytest.raises(hhgpu.InputError, match="one of the folders to merge"):
        hhgpu.merge(shards, shards[0])
    for shard, message in [("3/3", "K counts from 0"), ("1", "as K/N")]:
        done = cli("run", ROOT / "sweeps" / "quick.toml", "--out", tmp_path / "x", "--shard", shard)
        assert (done.returncode, message in done.stderr) == (2, True)
