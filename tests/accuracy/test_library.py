"""The library's table and its cache."""

import numpy as np
import pytest

import hhgpu
from tests import independent
from tests.helpers import LONE, simulate


def exact_reset(current, m, h, n, **constants):
    c = independent.PAPER | constants | {"current": current}
    start = np.array([c["threshold"], m, h, n, 0, 0, 0, 0])
    return independent.flow(start, 0, c["stiff_period_ms"], c).y[:4, -1]


@pytest.mark.parametrize(("interpolation", "tolerance"), [("linear", 0.03), ("cubic", 0.01)])
def test_resets_against_scipy(interpolation, tolerance):
    spikes = np.random.default_rng(0).uniform([1, 0.15, 0.45, 0.34], [20, 0.2, 0.55, 0.4], (10, 4))
    exact = [exact_reset(*spike) for spike in spikes]
    assert abs(hhgpu.Library().look_up(spikes, interpolation) - exact).max() < tolerance


@pytest.mark.parametrize(
    "spike", [(150, 0.1, 0.5, 0.35), (-5, 0.2, 0.5, 0.35), (10, 0.17, 0.8, 0.2)]
)
def test_a_miss_is_integrated_not_extrapolated(spike):
    small = hhgpu.Library([(0, 50, 4), (0, 0.3, 4), (0.2, 0.6, 4), (0.3, 0.6, 4)])
    assert small.look_up([spike])[0] == pytest.approx(exact_reset(*spike), abs=1e-5)


def test_swept_constants_each_get_their_own_table():
    result = simulate(
        **LONE, current=10, g_k=[36, 30], method="library", duration_ms=40, spikes=True
    )
    for row in result.table.itertuples():
        exact = independent.Network([[0]], current=10, g_k=row.g_k).advance(40).spike_table()
        assert result.of_point("spikes", row.point).time_ms.tolist() == pytest.approx(
            exact.time_ms.tolist(), abs=0.02
        )
    assert (result.table.library_misses == 0).all()


def test_a_cached_table_is_reused_unless_damaged_or_for_other_constants(tmp_path, monkeypatch):
    from hhgpu.networks import library

    def voltage(**constants):
        library._cached_table.cache_clear()
        keys = {"current": 10, "method": "library", "duration_ms": 8, "final_state": True}
        return simulate(**LONE, **keys, **constants).final_state.v[0]

    monkeypatch.setenv("HHGPU_CACHE_DIR", str(tmp_path))
    expected = voltage()
    (table,) = tmp_path.iterdir()
    written = table.stat().st_mtime_ns
    assert (voltage(), table.stat().st_mtime_ns) == (expected, written)

    assert voltage(g_k=30) != expected
    (other,) = set(tmp_path.iterdir()) - {table}
    flipped = bytearray(table.read_bytes())
    flipped[len(flipped) // 2] ^= 1
    for content in (other.read_bytes(), bytes(flipped)):
        table.write_bytes(content)
        assert voltage() == expected
        assert table.read_bytes() != content
