"""What a user does with sweeps, models and results in a notebook."""

import inspect
import pydoc
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pint
import pytest
import quantities
from matplotlib.figure import Figure

import hhgpu
from hhgpu.sweep.keys import KEYS
from tests.circuits.cases import mixed
from tests.helpers import DATA, assert_same_bits, on_cpu

NETWORK = {"neurons": 12, "inhibitory": 2, "connection_probability": 0.4, "duration_ms": 150}
RECORDED = {"spikes": True, "trace_ms": 1, "field_ms": 1, "lyapunov": 2, "final_state": True}
SWEEP = hhgpu.Sweep(**NETWORK, **RECORDED, coupling=[0.02, 0.05, 0.3], current=[0, 5], seed=[0, 1])


@pytest.fixture(scope="module", params=["memory", "folder"])
def result(request, tmp_path_factory):
    return on_cpu(SWEEP, tmp_path_factory.mktemp("out") if request.param == "folder" else None)


def new_axes():
    return Figure().add_subplot()


def test_a_selection_is_the_sweep_of_those_values(result):
    part = result.sel({"current": 5}, coupling=[0.1 + 0.2, 0.02])
    assert_same_bits(part, on_cpu(SWEEP.replace(current=5, coupling=[0.02, 0.3])))
    assert (part.size, part.complete, part.swept) == (4, True, ["coupling", "seed"])
    assert part.sel(seed=1, coupling=0.02).spikes.point.nunique() == 1
    assert len(result.table) == 12


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"copling": 0.02}, "no key 'copling'.*coupling"),
        ({"coupling": 0.03}, "choose from 0.02, 0.05, 0.3"),
        ({"coupling": []}, "empty list"),
        ({"coupling": "strong"}, "no point has coupling = strong"),
        ({"neurons": 13}, "choose from 12"),
    ],
)
def test_a_selection_that_fits_nothing_is_refused(result, selection, message):
    with pytest.raises(hhgpu.InputError, match=message):
        result.sel(selection)


def test_keys_that_vary_together_or_follow_another():
    points = [{"neurons": n, "coupling": s} for n, s in ((5, 0.1), (9, 0.1), (9, 0.2))]
    result = on_cpu(hhgpu.Sweep(points=points, method=["rk4", "etd4rk"], duration_ms=5))
    part = result.sel(neurons=9, dt_ms=0.25)
    assert part.table[["coupling", "method"]].values.tolist() == [[0.1, "etd4rk"], [0.2, "etd4rk"]]
    assert part.complete
    data = result.to_xarray()
    assert data.firing_rate_hz.dims == ("points", "method")
    assert data.neurons.values.tolist() == [5, 9, 9]
    with pytest.raises(hhgpu.InputError, match="no finished point has"):
        result.sel(neurons=5, coupling=0.2)


def test_the_dataset_has_each_value_at_its_keys(result):
    data = result.to_xarray()
    assert dict(data.firing_rate_hz.sizes) == {"coupling": 3, "current": 2, "seed": 2}
    assert (data.firing_rate_hz.units, data.coupling.units) == ("Hz", "mS/cm^2")
    assert data.attrs["neurons"] == 12
    for row in result.table.itertuples():
        own = data.sel(coupling=row.coupling, current=row.current, seed=row.seed)
        assert (own.point, own.lyapunov_per_ms) == (row.point, row.lyapunov_per_ms)
        assert own.population_firing_rate_hz.sel(population="inhibitory") == row.inhibitory_rate_hz


def test_the_dataset_does_not_depend_on_the_order_of_the_runs(tmp_path):
    sweep = hhgpu.Sweep(**NETWORK, coupling=[0.02, 0.3], method=["etd4rk", "rk4"])
    on_cpu(sweep.replace(method="rk4"), tmp_path)
    extended = on_cpu(sweep, tmp_path)
    for result in extended, extended.sel(method=["rk4", "etd4rk"]):
        data = result.to_xarray()
        for row in result.table.itertuples():
            own = data.sel({"coupling": row.coupling, "method": row.method})
            assert (own.point, own.dt_ms) == (row.point, row.dt_ms)


def test_an_unfinished_point_is_missing_from_the_dataset(tmp_path):
    half = on_cpu(SWEEP, tmp_path, shard=(0, 2))
    assert int(half.to_xarray().firing_rate_hz.count()) == len(half.table) < 12


def test_a_saved_result_is_the_folder_of_its_run(result, tmp_path):
    result.sel(coupling=0.05).save(tmp_path / "out")
    assert_same_bits(hhgpu.load(tmp_path / "out"), result.sel(coupling=0.05))
    assert_same_bits(result.save(tmp_path / "out"), result)
    assert len(pd.read_parquet(tmp_path / "out" / "spikes.parquet")) == len(result.spikes)
    assert on_cpu(SWEEP, tmp_path / "out").table.wall_s.equals(result.table.wall_s)
    with pytest.raises(hhgpu.InputError, match="holds another sweep"):
        result.sel(seed=0).save(tmp_path / "out")
    assert hhgpu.load(tmp_path / "out").size == 12


def test_a_folder_of_the_first_format_can_be_selected_and_saved(tmp_path):
    old = hhgpu.load(DATA / "format-1")
    part = old.sel({key: old.table[key][0] for key in old.swept})
    assert part.save(tmp_path).spikes.equals(old.of_point("spikes", old.table.point[0]))


def test_plots_draw_the_results_into_the_users_axes(result):
    one, ax = {"coupling": 0.05, "current": 5, "seed": 0}, new_axes()
    assert result.plot("firing_rate_hz", ax, current=5, seed=0) is ax
    rates = result.sel(current=5, seed=0).table.firing_rate_hz
    assert ax.lines[0].get_ydata().tolist() == rates.tolist()
    assert ax.get_ylabel() == "Firing rate (Hz)"
    assert result.plot("spike_count", new_axes()).collections[0].get_array().shape == (2, 3)
    raster = result.plot("raster", new_axes(), **one)
    assert sum(len(line.get_xdata()) for line in raster.lines) == len(result.sel(one).spikes)
    for kind, lines in (("traces", 5), ("field", 2), ("power", 2)):
        assert len(result.plot(kind, new_axes(), **one).lines) == lines
    assert len(result.plot("spectrum", new_axes(), seed=0).containers) == 6
    assert len(result.plot("peak_frequency_hz", new_axes(), current=5).lines) == 2
    assert len(result.plot("isi_cv", new_axes(), current=5, population="inhibitory").lines) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rasters"], "raster"),
        (["raster"], "select one by coupling"),
        (["field", []], "one Matplotlib"),
    ],
)
def test_a_plot_that_cannot_be_drawn_is_refused(result, arguments, message):
    with pytest.raises(hhgpu.InputError, match=message):
        result.plot(*arguments)


def test_help_and_completion_have_every_key():
    from IPython.core.completer import IPCompleter

    text, parameters = pydoc.render_doc(hhgpu.Sweep), inspect.signature(hhgpu.Sweep).parameters
    for name, key in KEYS.items():
        assert f"    {name}" in text
        assert parameters[name].default == key.default
    assert "v_leak = -54.387 (mV)" in text
    completer = IPCompleter(namespace={"Sweep": hhgpu.Sweep})
    assert "poisson_rate_hz" in completer._default_arguments(hhgpu.Sweep)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_objects_show_their_contents_and_names_stay_text(tmp_path):
    name = "<img src><b>&"
    (tmp_path / f"{name}.csv").write_text("pre,post\n0,1\n")
    (tmp_path / "other.csv").write_text("pre,post\n1,0\n")
    edges = [str(tmp_path / f"{stem}.csv") for stem in (name, "other")]
    sweep = hhgpu.Sweep(edges=edges, neurons=2, duration_ms=5)
    leak = {"conductance": 0.1, "reversal": -65}
    model = hhgpu.Model({"threshold": 0, "stiff_period_ms": 2, "channels": {name: leak}})
    for shown in (sweep, model, on_cpu(sweep), hhgpu.Sweep(populations={name: {"neurons": 2}})):
        page = Page(shown._repr_html_())
        assert name in page.text
        assert name in repr(shown)
        assert page.tags <= {"div", "p", "strong", "table", "tr", "th", "td"}
    assert "0, 0.001, ..., 0.099 mS/cm^2 (100 values)" in repr(
        hhgpu.Sweep(coupling=np.arange(100) / 1000)
    )
    assert "slow.decay_ms" in repr(mixed())


class Brian2Quantity(np.ndarray):
    """It has what hhgpu reads of one: a value in SI units, and the powers of those."""

    def __new__(cls, value, **powers):
        own = np.asarray(value, float).view(cls)
        own.dim = SimpleNamespace(get_dimension=lambda base: powers.get(base, 0))
        return own


def test_units_give_the_very_points_of_plain_numbers():
    plain = hhgpu.Sweep(duration_ms=700, v_leak=-54.3, current=[0.7, 7], g_k=35.3, white_noise=1)
    unit = pint.UnitRegistry()
    for duration, v_leak, current, g_k, noise in (
        (
            0.7 * unit.s,
            -0.0543 * unit.V,
            [0.007, 0.07] * unit("A/m^2"),
            353 * unit("S/m^2"),
            unit("uA/cm^2*ms^0.5"),
        ),
        (
            0.7 * quantities.s,
            -0.0543 * quantities.V,
            [0.7, 7],
            quantities.Quantity(353, "S/m**2"),
            1,
        ),
        (
            Brian2Quantity(0.7, s=1),
            Brian2Quantity(-0.0543, m=2, kg=1, s=-3, A=-1),
            Brian2Quantity([0.007, 0.07], m=-2, A=1),
            Brian2Quantity(353, m=-4, kg=-1, s=3, A=2),
            Brian2Quantity(1e-2 * 1e-3**0.5, m=-2, s=0.5, A=1),
        ),
    ):
        keys = {"v_leak": v_leak, "current": current, "g_k": g_k, "white_noise": noise}
        assert [p.id for p in hhgpu.Sweep(duration_ms=duration, **keys)] == [p.id for p in plain]
    for current in (3 * unit.nA, 3 * quantities.nA, Brian2Quantity(3e-9, A=1)):
        with pytest.raises(hhgpu.InputError, match=r"current carries.*uA/cm\^2"):
            hhgpu.Sweep(current=current)
