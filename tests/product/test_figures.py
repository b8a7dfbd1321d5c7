"""The paper's figures at --quick scale, and the claims that they carry."""

import pandas as pd
import pytest

import hhgpu
from hhgpu.figures import FIGURES, make_figures
from tests.helpers import cli, fitted_order

# For each figure: an axes, and the columns that its lines must show.
SHOWN = {
    "spike": [(0, "time_ms", "v"), (1, "time_ms", "intrinsic"), (1, "time_ms", "input")],
    "library-interpolation": [(0, "spacing", "error_mv"), (1, "time_ms", "error_mv")],
    "hopf": [(0, "current", "firing_rate_hz")],
    "lyapunov": [(0, "coupling", "lyapunov_per_ms"), (1, "coupling", "firing_rate_hz")],
    "calls": [(0, "coupling", "scheme_calls"), (0, "coupling", "formula_calls")],
}


def points_on(*axes):
    return {tuple(xy) for ax in axes for line in ax.lines for xy in line.get_xydata().tolist()}


def assert_drawn(data, x, y, *axes):
    """A logarithmic axis leaves out the zeros."""
    expected = {tuple(xy) for xy in data[[x, y]].dropna().to_numpy().tolist() if xy[1] != 0}
    assert expected
    assert expected <= points_on(*axes)


@pytest.fixture
def axes():
    """Of the figure that was made last."""
    return []


@pytest.fixture
def figure(tmp_path, monkeypatch, axes):
    def made(name):
        recipe = FIGURES[name]

        def draw(data):
            drawn = recipe.draw(data)
            axes[:] = drawn.axes
            return drawn

        monkeypatch.setitem(FIGURES, name, recipe._replace(draw=draw))
        make_figures([name], tmp_path, quick=True, backend="cpu")
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        data = pd.read_parquet(tmp_path / f"{name}.parquet")
        for i, x, y in SHOWN.get(name, ()):
            assert_drawn(data, x, y, axes[i])
        return data

    return made


def test_spike(figure):
    data = figure("spike").set_index("time_ms")
    assert data.v[-0.02:0.02].mean() == pytest.approx(-50, abs=0.2)
    assert data.intrinsic.max() > 20 * abs(data.input).max()
    slope = data.v.diff() / data.index.to_series().diff()
    assert abs(slope - (data.intrinsic + data.input).rolling(2).mean()).max() < 1


def test_threshold_ranges(figure, axes):
    data = figure("threshold-ranges")
    assert len(data) > 1000
    for ax in axes:
        assert sum(bar.get_height() for bar in ax.containers[0]) == len(data)
    for name, limits in {
        "current": (0, 50),
        "m": (0, 0.3),
        "h": (0.2, 0.6),
        "n": (0.3, 0.6),
    }.items():
        assert data[name].between(*limits).mean() > 0.999


def test_library_interpolation(figure):
    resets = figure("library-interpolation").dropna(subset="spacing")
    orders = {
        kind: fitted_order(rows.spacing, rows.error_mv)
        for kind, rows in resets.groupby("interpolation")
    }
    assert orders == pytest.approx({"linear": 2, "cubic": 4}, abs=0.15)


def test_library_error_does_not_accumulate(figure, axes):
    data = figure("library-error")
    assert_drawn(data[data.interpolation == "linear"], "time_ms", "error_mv", axes[0])
    variants = data.groupby(["dt_ms", "interpolation"])
    assert len(variants) == 4
    for _, rows in variants:
        early, late = rows[rows.time_ms < 200].error_mv, rows[rows.time_ms > 400].error_mv
        assert late.isna().any()
        assert late.max() < 3 * early.max() < 3


def test_hopf(figure):
    data = figure("hopf")
    firing = data[data.firing_rate_hz > 0].groupby("method")
    assert firing.current.min().between(6.24, 6.3).tolist() == [True] * 4
    assert firing.firing_rate_hz.min().min() > 45
    assert data[data.current == 6.1].transient_spikes.tolist() == [2] * 4


@pytest.mark.slow
def test_lyapunov(figure):
    data = figure("lyapunov")
    assert ((data.lyapunov_per_ms > 0) == data.coupling.between(0.037, 0.075)).all()
    assert data.rate_error[data.lyapunov_per_ms < 0].max() < 0.01
    assert data.rate_error.max() < 0.03


def test_rasters(figure, axes):
    by_coupling = figure("rasters").groupby("coupling")
    for ax, (_, spikes) in zip(axes, by_coupling, strict=True):
        assert_drawn(spikes, "time_ms", "neuron", ax)
    counts = by_coupling.size()
    assert (counts / 50).to_dict() == pytest.approx({0.02: 12.6, 0.05: 20.2, 0.08: 38.2}, rel=0.12)


@pytest.mark.slow
def test_convergence_is_of_fourth_order_except_in_chaos(figure, axes):
    data = figure("convergence")
    assert_drawn(data[data.dt_ms > 2 * data.reference_dt_ms], "dt_ms", "error", *axes)
    curves = data.groupby(["method", "coupling"])
    assert len(curves) == 12
    for (_, coupling), rows in curves:
        order = fitted_order(rows.dt_ms, rows.error)
        assert order < 3 if coupling == 0.05 else order > 3.7


def test_calls_follow_the_papers_formulas(figure):
    data = figure("calls")
    assert len(data) == 24
    assert data.formula_error.max(skipna=False) < 0.1


@pytest.mark.slow
def test_efficiency(figure, axes):
    data = figure("efficiency")
    assert_drawn(data, "coupling", "speedup_by_calls", *axes)
    best = data.groupby("method").speedup_by_calls.max()
    assert (best[["adaptive", "etd4rk", "library"]] > [6.5, 8, 10]).all()


def test_drawing_again_reuses_the_data_and_spares_the_costly_scale(tmp_path, monkeypatch):
    assert cli("figures", "spike", "--out", tmp_path).returncode == 0
    (tmp_path / "spike.png").unlink()
    monkeypatch.setitem(FIGURES, "spike", FIGURES["spike"]._replace(compute=None))
    make_figures(["spike"], tmp_path)
    assert (tmp_path / "spike.png").exists()
    with pytest.raises(hhgpu.InputError, match="holds data at the paper's scale"):
        make_figures(["spike"], tmp_path, quick=True)
    with pytest.raises(hhgpu.InputError, match="did you mean 'hopf'"):
        make_figures(["hop"], tmp_path)
