"""Each sweep gets the plots that fit it, and they show its numbers."""

import matplotlib.image
import numpy as np
import pytest

import hhgpu
from hhgpu import plots
from hhgpu.plots import curves, maps
from hhgpu.plots.style import label, styled
from tests.helpers import EVERYTHING, LONE, REGIMES, simulate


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
            ["sweep", "populations", "neurons", "rasters", "traces", "spectrum"],
        ),
    ],
)
def test_the_plots_that_fit(tmp_path, keys, names):
    paths = hhgpu.plot(simulate(**keys, duration_ms=40), tmp_path)
    assert [path.stem for path in paths] == names
    for path in paths:  # the tests below check what is drawn
        assert matplotlib.image.imread(path).std() > 0.05


@pytest.fixture(scope="module")
def drawn():
    keys = {"coupling": [0.02, 0.08], "neurons": 30, "inhibitory": 6, "connection_probability": 0.3}
    result = simulate(**keys, **EVERYTHING | {"lyapunov": 3}, duration_ms=1500)
    return result, dict(plots._figures(result))


def test_a_raster_has_each_spike_of_the_last_second_in_its_populations_colour(drawn):
    result, figures = drawn
    for ax, point in zip(figures["rasters"].axes, result.table.point, strict=True):
        spikes = result.spikes[result.spikes.point == point].query("time_ms >= 500")
        spikes = spikes[["time_ms", "neuron"]]
        for line, own in zip(ax.lines, (spikes.neuron < 24, spikes.neuron >= 24), strict=True):
            assert own.any()
            assert line.get_xydata().tolist() == spikes[own].to_numpy().tolist()


def test_a_trace_has_each_neurons_voltage(drawn):
    result, figures = drawn
    for ax, point in zip(figures["traces"].axes, result.table.point, strict=True):
        assert len(ax.lines) == 5
        for neuron, line in enumerate(ax.lines):
            own = result.traces[result.traces.point == point]
            own = own[(own.neuron == neuron) & (own.time_ms >= 500)]
            assert line.get_xydata().tolist() == own[["time_ms", "v"]].to_numpy().tolist()


def test_a_spectrum_has_each_exponent_with_its_error(drawn):
    result, figures = drawn
    for bars, point in zip(figures["spectrum"].axes[0].containers, result.table.point, strict=True):
        own = result.spectrum[result.spectrum.point == point]
        assert bars[0].get_ydata().tolist() == own.lyapunov_per_ms.tolist()
        lengths = [high - low for (_, low), (_, high) in bars[2][0].get_segments()]
        assert lengths == pytest.approx(2 * own.lyapunov_se_per_ms)


def test_the_neurons_are_drawn_and_named_by_falling_rate(drawn):
    result, figures = drawn
    rates = result.neurons.pivot(index="neuron", columns="point", values="firing_rate_hz")
    rates = rates[result.table.point]
    every, fastest, _ = figures["neurons"].axes
    image = every.images[0].get_array()
    assert sorted(image.tolist()) == sorted(rates.to_numpy().tolist())
    assert np.all(np.diff(image.mean(axis=1)) <= 1e-12)
    named = [int(label.get_text()) for label in fastest.get_yticklabels()]
    assert fastest.images[0].get_array().tolist() == rates.loc[named].to_numpy().tolist()


def test_each_curve_is_on_the_axes_of_its_name(drawn):
    result, figures = drawn
    for ax, name in zip(figures["sweep"].axes, ("firing_rate_hz", "lyapunov_per_ms"), strict=True):
        assert ax.lines[0].get_xydata().tolist() == result.table[["coupling", name]].values.tolist()


def test_without_a_numeric_key_each_point_is_a_labelled_dot():
    result = simulate(method=["rk4", "library"], duration_ms=200)
    (ax,) = dict(plots._figures(result))["sweep"].axes
    assert list(ax.lines[0].get_xdata()) == result.table.firing_rate_hz.tolist()
    assert list(ax.lines[0].get_ydata()) == ["rk4", "library"]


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
    colours = figure.axes[0].collections[0].get_array()
    assert colours.T.ravel().tolist() == summary.lyapunov_per_ms.tolist()
    contour = figure.axes[0].collections[1].get_paths()[0].vertices
    assert sorted(contour[:, 0]) == pytest.approx(sorted(result.regime_edges().coupling))


def test_the_errors_of_periodic_firing_get_no_zero_contour():
    keys = {"current": [10, 12, 15, 20], "g_k": [33, 36], "transient_ms": 100, "duration_ms": 1000}
    result = simulate(**LONE, **keys, lyapunov=1)
    assert set(np.sign(result.table.lyapunov_per_ms)) == {-1, 1}
    (figure,) = maps.draw(result.summary(), result.swept, ["lyapunov_per_ms"])
    assert len(figure.axes[0].collections) == 1


@pytest.mark.parametrize("measured", [["firing_rate_hz"], ["firing_rate_hz", "isi_cv"]])
@pytest.mark.parametrize("more", [{}, {"poisson_rate_hz": [90.125, 100]}])
def test_the_legend_fits_the_figure(measured, more):
    keys = {"coupling": [0, 0.01], "current_sd": [0.01 * i for i in range(11)], "neurons": 4}
    result = simulate(**keys, **more, duration_ms=5)
    with styled():
        figure = curves.draw(result.summary(), result.swept, measured)
        figure.draw_without_rendering()
        assert figure.legends[0].get_window_extent().width < figure.bbox.width


@pytest.mark.parametrize(
    ("column", "shown"),
    [
        ("g_na", "g_na (mS/cm²)"),
        ("g_ca", "g_ca"),
        ("m", "m"),
        ("excitatory_rate_hz", "Excitatory rate (Hz)"),
        ("decay_ms", "Decay (ms)"),
        ("$E.current", r"\$E.current (µA/cm²)"),
    ],
)
def test_an_axis_keeps_a_symbol_as_it_is_written(column, shown):
    assert label(column) == shown
