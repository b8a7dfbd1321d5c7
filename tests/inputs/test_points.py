"""The key `points`."""

import pandas as pd
import pytest

import hhgpu
from tests.helpers import on_cpu, simulate

ROWS = [
    {"neurons": 20, "coupling": 0.1, "method": "rk4", "seed": 2**62 + 1},
    {"neurons": 10, "coupling": 0.25, "method": "etd4rk", "seed": 3},
]


def test_every_form_gives_the_points_of_its_rows(tmp_path):
    table = pd.DataFrame(ROWS)
    table.rename(columns=str.upper).to_csv(tmp_path / "a.csv", sep=";", decimal=",")
    table.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "sweep.toml").write_text('[run]\npoints = "a.csv"')
    expected = [next(iter(hhgpu.Sweep(**row))) for row in ROWS]
    for points in (ROWS, table, table.to_dict("list"), tmp_path / "a.parquet"):
        assert list(hhgpu.Sweep(points=points)) == expected
    assert list(hhgpu.Sweep.from_file(tmp_path / "sweep.toml").replace(lyapunov=0)) == expected


def test_it_is_one_axis_among_others_and_can_grow(tmp_path):
    sweep = hhgpu.Sweep(points=ROWS[:1], current=[0, 5], duration_ms=20)
    on_cpu(sweep, tmp_path)
    result = on_cpu(sweep.replace(points=ROWS), tmp_path)
    assert result.table[["neurons", "current"]].to_numpy().tolist() == [
        [20, 0],
        [20, 5],
        [10, 0],
        [10, 5],
    ]
    assert (result.extent, result.free_keys()) == ("4 points", ["coupling", "current", "seed"])
    with pytest.raises(hhgpu.InputError, match="another sweep"):
        on_cpu(
            sweep.replace(points=[ROWS[0] | {"neurons": 10}, ROWS[1] | {"neurons": 20}]), tmp_path
        )


def test_keys_that_vary_together_make_one_curve():
    points = {"coupling": [0.02, 0.05], "input_strength": [0.1, 0.101]}
    (edge,) = simulate(points=points, duration_ms=600, lyapunov=1).regime_edges().coupling
    assert 0.02 < edge < 0.05


def test_a_column_of_files(tmp_path):
    (tmp_path / "a.csv").write_text("pre,post\nx,y\n")
    (tmp_path / "points.csv").write_text("edges,coupling\na.csv,0.1\n,0.1\na.csv,0.2\n")
    (tmp_path / "sweep.toml").write_text('[run]\npoints = "points.csv"\nduration_ms = 5')
    assert on_cpu(hhgpu.Sweep.from_file(tmp_path / "sweep.toml")).table.neurons.tolist() == [
        2,
        100,
        2,
    ]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("coupling,curent\n1,2\n", {}, "line 1: .* did you mean 'current'"),
        ("coupling,lyapunov\n1,2\n", {}, "cannot be swept"),
        ("coupling\n1\n-1\n", {}, "line 3: coupling = .*-1.* is not allowed"),
        ("coupling,current\n1,2\n1,\n", {}, "line 3: current is empty"),
        ("coupling\n1\n2\n1\n", {}, "line 4 repeats an earlier point"),
        ("coupling\n", {}, "a row for each point"),
        ("coupling\n1\n", {"coupling": 2}, "also a column of points"),
    ],
)
def test_mistakes(tmp_path, text, keys, message):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(hhgpu.InputError, match=message):
        hhgpu.Sweep(points=tmp_path / "points.csv", **keys)
