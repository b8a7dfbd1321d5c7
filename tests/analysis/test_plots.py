"""Each sweep gets the plots that fit it, and they show its numbers."""

import matplotlib.image
import pytest

import hhgpu
from hhgpu.plots import curves, maps
from hhgpu.plots.style import styled
from tests.helpers import EVERYTHING, REGIMES, simulate


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({}, ["sweep"]),
        ({"method": ["rk4", "library"], "seed": [0, 1], "lyapunov": 1}, ["sweep"]),
        (
            {"coupling": REGIMES, "method": "rk4", "dt_ms": [0.25, 1 / 32], "lyapunov": 1},
            ["sweep", "map"],
        ),
        ({"coupling": REGIMES, "current": [0, 1], "order": [2, 4]}, ["sweep", "map", "map-2"]),
        (
            EVERYTHING | {"inhibitory": 20, "lyapunov": 3},
            ["sweep", "neurons", "rasters", "traces", "spectrum"],
        ),
    ],
)
def test_the_plots_that_fit(tmp_path, keys, names):
    paths = hhgpu.plot(simulate(**keys, duration_ms=40), tmp_path)
    assert [path.stem for path in paths] == names
    assert all(matplotlib.image.imread(path).std() > 0.02 for path in paths)


def test_bands_and_the_zero_contour_show_the_summary():
    result = simulate(
        coupling=[0.02, 0.05], poisson_rate_hz=[90, 100], seed=[0, 1], duration_ms=600, lyapunov=1
    )
    summary = result.summary()
    own = summary[summary.poisson_rate_hz == 90]
    (ax,) = curves.draw(summary, result.swept, ["firing_rate_hz"]).axes
    assert ax.lines[0].get_ydata().tolist() == own.firing_rate_hz.tolist()
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == own.firing_rate_hz_high.max()

    (figure,) = maps.draw(summary, result.swept, ["lyapunov_per_ms"])
    contour = figure.axes[0].collections[1].get_paths()[0].vertices
    assert sorted(contour[:, 0]) == pytest.approx(sorted(result.regime_edges().coupling))


@pytest.mark.parametrize("measured", [["firing_rate_hz"], ["firing_rate_hz", "isi_cv"]])
@pytest.mark.parametrize("more", [{}, {"poisson_rate_hz": [90.125, 100]}])
def test_the_legend_fits_the_figure(measured, more):
    keys = {"coupling": [0, 0.01], "current_sd": [0.01 * i for i in range(11)], "neurons": 4}
    result = simulate(**keys, **more, duration_ms=5)
    with styled():
        figure = curves.draw(result.summary(), result.swept, measured)
        figure.draw_without_rendering()
        assert figure.legends[0].get_window_extent().width < figure.bbox.width
