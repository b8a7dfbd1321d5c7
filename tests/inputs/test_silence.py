"""Input that once gave a wrong number in silence gives the right one, a warning or a refusal."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from elephant import statistics as elephant

import hhgpu
from hhgpu.inputs.request import Ambiguity
from hhgpu.plots import curves
from hhgpu.plots.style import styled
from hhgpu.sweep import notes
from hhgpu.sweep.keys import Point
from hhgpu.sweep.values import BadKey
from tests import independent
from tests.helpers import LONE, METHODS, ROOT, cli, on_cpu, simulate

RING = {"pre": range(6), "post": [1, 2, 3, 4, 5, 0]}


def cautions(**keys):
    return " ".join(notes.cautions(hhgpu.Sweep(**keys)))


def test_an_edge_list_and_the_number_of_neurons():
    with pytest.warns(hhgpu.AccuracyWarning, match="set neurons = 6"):
        assert simulate(edges=RING, inhibitory=2, duration_ms=1).table.neurons[0] == 100
    assert not cautions(edges=RING, neurons=100)
    assert next(iter(hhgpu.Sweep(edges={"pre": [0], "post": [150]}))).neurons == 151


def test_a_list_that_may_count_from_1():
    edges = {"pre": [1, 2], "post": [2, 3]}
    assert "'first_index': 1" in cautions(edges=edges, neurons=4)
    assert not cautions(edges={"file": edges, "first_index": 0}, neurons=4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"edges": {"pre": ["a", "A"], "post": ["b", "b"]}}, "both 'A' and 'a'"),
        ({"edges": RING | {"type": ["electrical"] * 6}}, "gap junctions need a circuit"),
        ({"edges": RING | {"nt_type": ["GABA", "ACH"] * 3}}, "only `inhibitory`, as a key"),
        ({"edges": {"file": RING | {"weight": [2] * 6}, "columns": {}}}, "'weight' is left out"),
    ],
)
def test_what_a_table_says_beyond_its_edges(keys, message):
    assert message in cautions(**keys)


@pytest.mark.parametrize(
    ("swept", "keys"),
    [
        ({"graph_seed": [0, 1]}, {"edges": RING, "neurons": 6}),
        ({"graph_seed": [0, 1]}, {"connection_probability": 1}),
        ({"connection_probability": [0.1, 0.2]}, {"edges": RING, "neurons": 6}),
        ({"seed": [0, 1]}, {"poisson_rate_hz": 0, "current": 10, "graph_seed": 0}),
        ({"weight_sigma": [1, 2]}, {}),
        ({"inhibitory_scale": [1, 2]}, {}),
        ({"inhibitory_decay_ms": [5, 7]}, {}),
        ({"interpolation": ["linear", "cubic"]}, {}),
        ({"stiff_dt_ms": [0.01, 0.02]}, {"method": "rk4"}),
        ({"input_strength": [0.1, 0.2]}, {"poisson_rate_hz": 0, "current": 10}),
        ({"coupling": [0.1, 0.2]}, {"neurons": 1, "current": 10}),
        ({"decay_ms": [2, 3]}, LONE | {"current": 10}),
    ],
)
def test_a_key_without_effect_is_named_and_truly_has_none(swept, keys):
    with pytest.warns(hhgpu.AccuracyWarning, match=f"sweeping {next(iter(swept))} has no effect"):
        result = simulate(**swept, **keys, duration_ms=60, spikes=True)
    first, second = (result.of_point("spikes", point).time_ms for point in result.table.point)
    assert first.tolist() == second.tolist() != []


def test_identical_runs_are_one_sample():
    keys = {"edges": RING, "neurons": 6, "duration_ms": 600, "lyapunov": 1}
    for seed in (0, [0, 1, 2]):
        repeated = simulate(**keys, seed=seed, graph_seed=range(4)).summary()
        pd.testing.assert_frame_equal(repeated, simulate(**keys, seed=seed).summary())
        assert repeated.firing_rate_hz_low[0] < repeated.firing_rate_hz_high[0]


@pytest.mark.parametrize("name", ["paper", "quick", "phase_diagram", "template"])
def test_the_examples_get_no_warning(name):
    sweep = hhgpu.Sweep.from_file(ROOT / "sweeps" / f"{name}.toml", duration_ms=1, lyapunov=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert on_cpu(sweep.replace(transient_ms=0)).cautions() == []


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_step_that_a_fast_synapse_needs(method):
    fast = {"rise_ms": 0.05, "decay_ms": 0.05, "input_strength": 46}
    keys = LONE | fast | {"events": {"neuron": [0], "time_ms": [5.05]}, "duration_ms": 20}
    assert "use dt_ms = 0.015625" in simulate(**keys, method=method).table.message[0]
    result = simulate(**keys, method=method, dt_ms=0.015625, spikes=True)
    exact = independent.Network([[0]], [(0, 5.05)], **fast).advance(20).spike_table()
    assert result.spikes.time_ms.tolist() == pytest.approx(exact.time_ms.tolist(), abs=1e-3)
    assert (len(exact), result.table.message[0]) == (1, "")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"method": "rk4", "rise_ms": 0.001}, "rise_ms = 0.001"),
        ({"inhibitory": 1, "inhibitory_decay_ms": 0.1}, "inhibitory_decay_ms = 0.1"),
        ({"order": 2, "rise_ms": 0.3}, "rise_ms = 0.3"),
        ({"capacitance": 0.4}, "capacitance = 0.4"),
        ({"threshold": 30}, "near a spike's peak"),
        ({"threshold": -60, "method": "library"}, "a crossing need not be a spike"),
    ],
)
def test_other_constants_that_the_method_cannot_follow(keys, cause):
    assert cause in simulate(**keys, duration_ms=0.5).table.message[0]


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize(("first", "other"), [("etd4rk", "library"), ("library", "rk4")])
def test_a_state_in_mid_spike_stays_with_its_kind_of_method(first, other, marked):
    keys = LONE | {"current": 10, "duration_ms": 17, "dt_ms": 1 / 32}
    state = simulate(**keys, method=first, final_state=True).final_state
    state = state if marked else state.drop(columns="frozen")
    with pytest.raises(hhgpu.InputError, match="cannot take over"):
        hhgpu.Sweep(**keys, method=other, initial_state=state)
    spikes = simulate(**keys, method=first, initial_state=state, spikes=True).spikes
    assert spikes.time_ms[0] == pytest.approx(13.77, abs=0.05)

    calm = simulate(**keys | {"duration_ms": 10}, method=first, final_state=True).final_state
    spikes = simulate(**keys, method=other, initial_state=calm, spikes=True).spikes
    assert spikes.time_ms[0] == pytest.approx(6.13, abs=0.05)


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("method", METHODS)
def test_an_event_between_two_runs_is_received_once(method, order):
    keys = LONE | {"method": method, "order": order, "duration_ms": 3, "final_state": True}
    first = simulate(**keys, events={"neuron": [0], "time_ms": [3]}).final_state
    second = simulate(**keys, events={"neuron": [0], "time_ms": [0]}, initial_state=first)
    assert second.final_state.h_excitatory[0] == pytest.approx(0.1 * np.exp(-1))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_each_neurons_row_agrees_with_elephant():
    edges = {"pre": ["b", "NA"], "post": ["NA", "a"]}
    result = simulate(edges=edges, transient_ms=50, duration_ms=900, spikes=True, per_neuron=True)
    trains = result.to_neo(result.table.point[0])
    assert result.neurons.name.tolist() == ["NA", "a", "b"]
    rates = [float(elephant.mean_firing_rate(train).rescale("Hz")) for train in trains]
    assert result.neurons.firing_rate_hz.tolist() == pytest.approx(rates)
    cvs = [elephant.cv(elephant.isi(train)) for train in trains]
    assert result.neurons.isi_cv.tolist() == pytest.approx(cvs)


@pytest.mark.parametrize(
    "error",
    [BadKey("dt_ms", "too long"), Ambiguity("which?", rows="pre"), hhgpu.SetupError("full")],
)
def test_errors_survive_pickling(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(tmp_path)
    assert cli("init", "~/sweep.toml").returncode == 0
    sweep = hhgpu.Sweep.from_file("~/sweep.toml", duration_ms=2, coupling=0)
    on_cpu(sweep, "~/res", checkpoint_s=1e-9)
    hhgpu.plot(hhgpu.merge(["~/res"], "~/all"), "~/plots")
    assert len(hhgpu.load("~/all").table) == 1
    assert list(tmp_path.iterdir()) == [home]


@pytest.mark.parametrize(
    "keys",
    [
        {"coupling": {"start": 0, "stop": 1, "num": 10**6}, "trace_ms": 0.25},
        {"duration_ms": {"start": 1, "stop": 1e5, "num": 10**6}, "trace_ms": 0.25},
        {"neurons": range(1, 200_000)},
        {"inhibitory": range(10**5), "neurons": 99_990, "connection_probability": 0},
    ],
)
def test_a_long_axis_is_refused_without_listing_its_points(keys, monkeypatch):
    made = []
    make = Point.__init__
    monkeypatch.setattr(Point, "__init__", lambda self, **k: made.append(1) or make(self, **k))
    with pytest.raises(hhgpu.InputError, match=r"over the limit|more than neurons"):
        hhgpu.Sweep(**keys)
    assert len(made) < 10
    count = len(made)
    hhgpu.Sweep()
    assert len(made) > count


def test_blank_lines_and_comments_stay_on_the_fast_path(tmp_path, monkeypatch):
    monkeypatch.delattr("hhgpu.inputs.delimited._ragged")
    rows = "".join(f"{i},{j}\n" for i in range(200) for j in range(200))
    (path := tmp_path / "edges.csv").write_text(f"pre,post\n\n# all to all\n{rows},\n\n")
    assert len(hhgpu.connectivity(edges=path)) == 40_000


def test_names_stay_text(tmp_path):
    names = ["g_$SEED_$N.csv", "a$x$.csv", "\x1b[2J.csv", "\udcff.csv"]
    for i, name in enumerate(names):
        (tmp_path / name).write_text(f"pre,post\n$a^$\x1b,b{i}\n")
    sweep = hhgpu.Sweep(edges=[tmp_path / name for name in names], duration_ms=20, per_neuron=True)
    result = on_cpu(sweep.replace(coupling=[0, 0.1]), tmp_path / "out")
    with styled():
        figure = curves.draw(result.summary(), result.swept, ["firing_rate_hz"])
    assert figure.legends[0].texts[1].get_text().endswith(r"a\$x\$.csv")
    done = cli("merge", tmp_path / "out", "--out", tmp_path / "\x1b[1m")
    assert cli("plot", tmp_path / "out").returncode == done.returncode == 0
    assert "\x1b" not in done.stdout
    assert r"\x1b[2J.csv" in done.stdout
    assert r"\xff.csv" in done.stdout
