"""What a table holds is used, refused or named; and a line that is offered is right."""

import ast
import tomllib

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io

import hhgpu
from hhgpu.sweep import notes
from tests.helpers import cli, simulate
from tests.inputs.test_files import saved
from tests.inputs.test_formats import advised, events_of

TABLES = {
    "edges": {"pre": [0, 1], "post": [1, 0], "delay_s": [0.001, 0.002]},
    "cells": {"neuron": [0, 1], "current": [1, 2]},
    "events": {"neuron": [0, 1], "time_ms": [1, 2]},
    "stimulus": {"time_ms": [1, 2], "current": [1, 2]},
    "initial_state": {"neuron": [0, 1], "v": [-65, -60]} | dict.fromkeys("mhn", (0.3, 0.3)),
}
TITLES = ["model", "type", "ei", "nt_type", "receptor", "region", "notes", "Unnamed: 7"]


def cautions(**keys):
    return notes.cautions(hhgpu.Sweep(**keys))


@given(st.sampled_from(list(TABLES)), st.sampled_from(TITLES), st.booleans())
def test_an_unread_column_is_named_and_the_line_confirms_it(tmp_path_factory, key, title, first):
    path = tmp_path_factory.getbasetemp() / "unread.csv"
    columns = [{title: ["this", "this"]}, TABLES[key]]
    pd.DataFrame(columns[not first] | columns[first]).to_csv(path, index=False)
    (caution,) = cautions(neurons=2, **{key: path})
    assert repr(title) in caution
    confirmed = tomllib.loads(caution.splitlines()[-1])
    assert not cautions(neurons=2, **confirmed)
    plain = hhgpu.Sweep(neurons=2, **{key: TABLES[key]})
    assert hhgpu.Sweep(neurons=2, **confirmed).axes[key] == plain.axes[key]


def test_row_numbers_and_empty_columns_say_nothing(tmp_path):
    pd.DataFrame(TABLES["cells"]).assign(notes=None).to_csv(tmp_path / "cells.csv")
    assert not cautions(cells=tmp_path / "cells.csv")


def test_a_column_of_cell_types_says_what_makes_neurons_inhibit():
    (caution,) = cautions(cells={"neuron": [0, 1], "type": ["excitatory", "inhibitory"]})
    assert "only `inhibitory`" in caution


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    ("name", "delay"), [("delay_s", 0.002), ("Delay_ms", 2), ("delay_us", 2e3)]
)
def test_a_graphs_delays_beside_its_weights(tmp_path, as_file, name, delay):
    graph = nx.DiGraph([(0, 1, {"weight": 3.0, name: delay})])
    nx.write_graphml(graph, path := tmp_path / "g.graphml")
    found = hhgpu.connectivity(edges=path if as_file else graph)
    assert found.to_numpy().tolist() == [[0, 1, 3, 2]]


def test_a_graphs_other_attributes_are_named():
    graph = nx.DiGraph([(0, 1, {"weight": 3, "delay": 2, "label": 7, "source": "a paper"})])
    graph.nodes[0]["current"] = 5
    (caution,) = cautions(edges=graph)
    assert "'delay', 'label', 'source', the nodes' 'current'" in caution
    options = ast.literal_eval("{" + caution.partition("'file': edges, ")[2])
    assert not cautions(edges={"file": graph, **options})


def test_the_other_variables_of_a_mat_file_are_named(tmp_path):
    io.savemat(tmp_path / "a.mat", {"W": np.ones((2, 2)), "delays": [1, 2, 3]})
    assert "reads W, and not delays" in cautions(edges=tmp_path / "a.mat")[0]


def test_a_stimulus_by_name(tmp_path):
    stimulus = saved(tmp_path, "name,time_ms,current\na,0,10\n")
    keys = {"cells": {"name": ["b", "a"]}, "poisson_rate_hz": 0, "coupling": 0, "spikes": True}
    assert simulate(**keys, stimulus=stimulus, duration_ms=10).spikes.neuron.tolist() == [1]


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?", "#BEZUG!"])
@pytest.mark.parametrize(
    "rows", [[["x", "b"], ["a", "b"]], [["a", "b"], ["b", "x"]], [[0, 1], ["x", 0]]]
)
@pytest.mark.parametrize("form", ["csv", "xlsx", "frame"])
def test_a_spreadsheets_error_is_refused(tmp_path, error, rows, form):
    table = pd.DataFrame(rows, columns=["pre", "post"]).replace("x", error)
    table.to_csv(tmp_path / "a.csv", index=False)
    table.to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(hhgpu.InputError, match=r"(line|row) \d.*spreadsheet's error"):
        hhgpu.Sweep(edges=table if form == "frame" else tmp_path / f"a.{form}")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("pre,post,weight\na,b,1\n#1,a,2\n", 3),
        ("pre post\n0 1\n# 1 0\n", 3),
        ("b,a,2\npre,post,weight\na,b,1\n", 1),
        ("# made on 1 May\npre,post\n0,1\n# one more, soon\n1,0\n", None),
    ],
)
def test_a_skipped_line_that_looks_like_a_row_is_named(tmp_path, text, line):
    found = cautions(edges=saved(tmp_path, text), neurons=2)
    assert [f"line {line} looks like a row" in each for each in found] == [True] * bool(line)


def test_populations_that_share_their_numbers_are_not_merged(tmp_path):
    path = saved(tmp_path, "timestamps population node_ids\n1.5 v1 0\n2.5 lgn 0\n3.5 v1 1\n")
    assert events_of(advised("events", path, "v1, lgn, which share")) == [(0, 1.5), (1, 3.5)]


def test_sparse_numbers_may_be_ids(tmp_path):
    path = saved(tmp_path, "pre,post\n10010,10400\n10400,12000\n12000,10010\n")
    (caution,) = cautions(edges=path)
    (point,) = hhgpu.Sweep(**tomllib.loads(caution.splitlines()[-1]))
    assert ("only 3 of the 12,001" in caution, point.neurons) == (True, 3)
    assert not cautions(edges=path, neurons=12_001)


@pytest.mark.parametrize(
    ("header", "time"),
    [("neuron,Time (sec)", 0.25), ("unit,onset [us]", 250_000), ("unit,spike_seconds", 0.25)],
)
def test_a_time_is_read_or_offered_in_its_own_unit(tmp_path, header, time):
    events = saved(tmp_path, f"{header}\n0,{time}\n")
    assert events_of(advised("events", events) if "unit" in header else events) == [(0, 250)]


@pytest.mark.parametrize("title", ["current (pA)", "I [nA]", "current_pA", "Current (mA/cm2)"])
def test_no_line_is_offered_for_a_unit_that_cannot_be_converted(tmp_path, title):
    path = saved(tmp_path, f"time_ms,{title}\n0,100\n")
    with pytest.raises(hhgpu.InputError, match=r"but current is in uA/cm\^2; convert[^\n]*$"):
        hhgpu.Sweep(stimulus=path)
    (caution,) = cautions(stimulus={"file": path, "columns": {"current": title}})
    assert "and is read as that" in caution


def test_our_own_unit_in_a_title(tmp_path):
    path = saved(tmp_path, "time_ms,Current (µA/cm²)\n0,3\n")
    assert not cautions(stimulus=advised("stimulus", path))


@pytest.mark.parametrize(
    ("comment", "row"),
    [('columns = ["i", "j", "delay", "weight"]', "0 1 2 0.5"), ("i j w delay(s)", "0 1 0.5 2e-3")],
)
def test_a_comment_says_which_column_is_which(tmp_path, comment, row):
    edges = advised("edges", saved(tmp_path, f"# {comment}\n{row}\n"))
    assert hhgpu.connectivity(edges=edges).to_numpy().tolist() == [[0, 1, 0.5, 2]]
    with pytest.raises(hhgpu.InputError, match=r"list the 4 columns in order[^\n]*$"):
        hhgpu.Sweep(edges=saved(tmp_path, f"{row}\n"))


def test_the_offered_line_follows_the_titles_and_not_their_order(tmp_path):
    edges = advised("edges", saved(tmp_path, "post cell,pre cell\n1,0\n"))
    assert hhgpu.connectivity(edges=edges).to_numpy().tolist() == [[0, 1, 1]]
    assert events_of(advised("events", saved(tmp_path, "when,who\n1.5,2\n"))) == [(2, 1.5)]


def test_true_and_false(tmp_path):
    (point,) = hhgpu.Sweep(cells=saved(tmp_path, "neuron,inhibitory\n0,True\n1,FALSE\n2,true\n"))
    assert point.cells.values["inhibitory"].tolist() == [1, 0, 1]


def test_an_axon_text_file(tmp_path):
    records = '"AcquisitionMode=Episodic Stimulation"\n"Signals="\t"IN 0"\n'
    path = saved(tmp_path, f'ATF\t1.0\n2\t2\n{records}"Time (s)"\t"Trace #1"\n0\t0\n0.25\t7\n')
    stimulus = {"file": path, "columns": {"time_s": "Time (s)", "current": "Trace #1"}}
    (point,) = hhgpu.Sweep(stimulus=stimulus)
    assert (point.stimulus.time_ms.tolist(), point.stimulus.current.tolist()) == ([0, 250], [0, 7])
    assert not cautions(stimulus=stimulus)


def test_a_matrix_may_end_in_an_unconnected_neuron():
    assert not cautions(edges=np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?>\n<net>\n<edge a="1" b="2"/>\n</net>\n', "format XML"),
        ('<?xml version="1.0"?>\n<neuroml id="net">\n</neuroml>', "NeuroML"),
        ('<graphml xmlns="x">\n</graphml>', "ending .graphml"),
        ('{"nodes": [1, 2],\n"links": []}', "JSON"),
        ("*Vertices 2\n*Arcs\n1 2\n", "Pajek"),
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
    ],
)
def test_another_format_is_named(tmp_path, content, name):
    with pytest.raises(hhgpu.InputError, match=name):
        hhgpu.Sweep(edges=saved(tmp_path, content, "network.dat"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cells": TABLES["cells"], "current": 5}, "current = 5.0 has no effect"),
        ({"in_degree": 3, "connection_probability": 0.5}, "in_degree takes its place"),
        ({"weight_sigma": 2}, 'weights = "constant"'),
        ({"events": TABLES["events"], "duration_ms": 1.5}, "1 row after the run's end"),
        ({"events": {"file": TABLES["events"], "repeated": "sum"}}, "repeated does nothing"),
        ({"points": {"coupling": [1], "notes": ["weak"]}}, "does not read 'notes'"),
    ],
)
def test_what_the_sweep_passes_over(keys, message):
    (caution,) = cautions(**keys)
    assert message in caution


@pytest.mark.parametrize("text", ['"1,200"', "-0.5"])
def test_a_message_has_the_users_own_text(tmp_path, text):
    with pytest.raises(hhgpu.InputError, match=f"line 2: neurons = {text.strip(chr(34))} is not"):
        hhgpu.Sweep(points=saved(tmp_path, f"neurons,current\n{text},1\n"))


@pytest.mark.parametrize("through", ["frame", "csv"])
def test_states_follow_names(tmp_path, through):
    keys = {"poisson_rate_hz": 0, "coupling": 0, "duration_ms": 1, "final_state": True}
    state = simulate(**keys, cells={"neuron": ["b", "a"], "current": [0, 5]}).final_state
    assert state.neuron_name.tolist() == ["b", "a"]
    state.to_csv(tmp_path / "state.csv", index=False)
    keys |= {"cells": {"neuron": ["a", "b"]}, "trace_ms": 1}
    later = simulate(**keys, initial_state=state if through == "frame" else tmp_path / "state.csv")
    assert later.traces.v[:2].tolist() == state.v[::-1].tolist()
    assert "does not name" in cautions(**keys, initial_state=state.drop(columns="neuron_name"))[0]


def test_a_point_too_large_for_its_delay_is_refused_before_anything_is_compiled(monkeypatch):
    monkeypatch.delattr("hhgpu.backends.cpu.kernels_for")
    with pytest.raises(hhgpu.SetupError, match="most of it is for the delay of 1000 ms"):
        simulate(neurons=10**7, in_degree=1, delay_ms=1000)


def test_the_summary_states_the_drive(tmp_path):
    (tmp_path / "one.toml").write_text("[network]\nneurons = 1\n[run]\nduration_ms = 1\n")
    done = cli("run", "one.toml", "--out=out", "--backend=cpu", cwd=tmp_path)
    assert "Drive: Poisson input (poisson_rate_hz = 100, input_strength = 0.1; the" in done.stdout
    assert notes.drive(hhgpu.Sweep(poisson_rate_hz=0, current=[1, 5])) == "Drive: current = 1 to 5"
