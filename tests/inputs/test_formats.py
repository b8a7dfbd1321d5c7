"""Connectomes in the shapes in which they are published. All data here is made up."""

import gzip
import logging
import sys
import tomllib
import tracemalloc
import zipfile
from datetime import timedelta

import neo
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, sparse

import hhgpu
from hhgpu.sweep import notes
from tests.inputs.test_files import EDGES, MATRIX, saved

NAMED = [["AVA", "NA", 2.0], ["NA", "null", 0.5], ["null", "AVA", 1.25]]
NAMED_TABLE = pd.DataFrame(NAMED, columns=["Source", "Target", "Weight"])
NAMED_GRAPH = nx.from_pandas_edgelist(NAMED_TABLE, "Source", "Target", "Weight", nx.DiGraph)
SQUARE = np.array([[0, 1, 0, 0], [0, 0, 2.5, 0], [0, 0, 0, 3], [4, 0, 0, 0]])  # [pre, post]
RING = [[0, 1, 1], [1, 2, 2.5], [2, 3, 3], [3, 0, 4]]
LONG = 720575940621039145


def numbered(edges, **keys):
    return hhgpu.connectivity(edges=edges, **keys)[["pre", "post", "weight"]].to_numpy().tolist()


def named(edges):
    return hhgpu.connectivity(edges=edges)[["pre_name", "post_name", "weight"]].to_numpy().tolist()


def advised(key, value, cause=None, **keys):
    """What the last line of the refusal says, as it would be pasted into a sweep file."""
    with pytest.raises(hhgpu.InputError, match=cause) as refusal:
        hhgpu.Sweep(**{key: value}, **keys)
    return tomllib.loads(str(refusal.value).splitlines()[-1])[key]


def events_of(events, **keys):
    (point,) = hhgpu.Sweep(events=events, **keys)
    return list(zip(point.events.neuron.tolist(), point.events.time_ms.tolist(), strict=True))


WRITERS = {
    "a.csv": lambda path: NAMED_TABLE.to_csv(path, index=False),
    "a.tsv.gz": lambda path: NAMED_TABLE.to_csv(path, sep="\t"),
    "a.txt": lambda path: path.write_text(NAMED_TABLE.to_string(index=False)),
    "padded.csv": lambda path: NAMED_TABLE.replace("$", "  ", regex=True).to_csv(path, index=False),
    "a.parquet": NAMED_TABLE.to_parquet,
    "a.xlsx": lambda path: NAMED_TABLE.to_excel(path, startrow=2, startcol=1, index=False),
    "a.graphml": lambda path: nx.write_graphml(NAMED_GRAPH, path),
    "a.graphml.gz": lambda path: nx.write_graphml(NAMED_GRAPH, path),
    "a.gml": lambda path: nx.write_gml(NAMED_GRAPH, path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_names_in_every_format(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert named(tmp_path / name) == NAMED
    assert numbered(tmp_path / name) == [[0, 1, 2], [1, 2, 0.5], [2, 0, 1.25]]


@pytest.mark.parametrize("name", [*WRITERS, "a.mtx", "a.mat"])
def test_a_file_that_is_cut_short_or_missing_is_named(tmp_path, name):
    with pytest.raises(hhgpu.InputError, match=f"cannot read .*{name}"):
        named(tmp_path / name)
    if name in WRITERS:
        WRITERS[name](tmp_path / name)
    content = (tmp_path / name).read_bytes() if name in WRITERS else b"%%MatrixMarket ma"
    with pytest.raises(hhgpu.InputError, match=name):
        named(saved(tmp_path, content[:12], name))


@pytest.mark.parametrize("form", ["csv", "parquet", "frame", "text cells"])
def test_long_ids_keep_every_digit(tmp_path, form):
    table = pd.DataFrame(
        {"pre_root_id": [LONG + 1, LONG], "post_root_id": [LONG, 99], "syn_count": [3, 4]}
    ).assign(neuropil="AL_L")
    table.to_csv(tmp_path / "a.csv", index=False)
    table.to_parquet(tmp_path / "a.parquet")
    table.astype(str).to_excel(tmp_path / "a.xlsx", index=False)
    edges = {"frame": table, "text cells": tmp_path / "a.xlsx"}.get(form, tmp_path / f"a.{form}")
    assert named(edges) == [[str(LONG), "99", 4], [str(LONG + 1), str(LONG), 3]]


def test_long_ids_that_have_been_floats_are_refused(tmp_path):
    table = pd.DataFrame({"pre": [LONG], "post": [LONG + 1]})
    table.to_excel(tmp_path / "a.xlsx", index=False)
    table.astype(float).to_csv(tmp_path / "a.csv", index=False)
    for edges in (table.astype(float), tmp_path / "a.xlsx", tmp_path / "a.csv"):
        with pytest.raises(hhgpu.InputError, match="passed through a floating-point number"):
            named(edges)


LABELLED = pd.DataFrame(SQUARE, list("abcd"), list("abcd"))
MATRIX_WRITERS = {
    "spaces.csv": lambda path: np.savetxt(path, SQUARE),
    "commas.csv.gz": lambda path: np.savetxt(path, SQUARE, "%g", ","),
    "labels.csv": LABELLED.to_csv,
    "shuffled.csv": LABELLED[::-1].rename_axis("from").to_csv,
    "blanks.xlsx": LABELLED.replace(0, np.nan).to_excel,
    "header.csv": lambda path: LABELLED.to_csv(path, index=False),
    "side.csv": lambda path: LABELLED.to_csv(path, header=False),
    "r.txt": lambda path: LABELLED.to_csv(path, sep=" ", index_label=False),
    "numbers.csv": pd.DataFrame(SQUARE).to_csv,
    "number-header.csv": lambda path: pd.DataFrame(SQUARE).to_csv(path, index=False),
    "r.csv": pd.DataFrame(SQUARE, [1, 2, 3, 4], ["V1", "V2", "V3", "V4"]).to_csv,
    "sparse.mtx": lambda path: io.mmwrite(path, sparse.coo_array(SQUARE)),
    "dense.mtx": lambda path: io.mmwrite(path, SQUARE),
    "dense.mat": lambda path: io.savemat(path, {"W": SQUARE, "n": 4, "about": "text"}),
    "sparse.mat": lambda path: io.savemat(
        path, {"W": sparse.csc_array(SQUARE)}, do_compression=True
    ),
}


@pytest.mark.parametrize("name", MATRIX_WRITERS)
def test_a_matrix_needs_its_direction(tmp_path, name):
    MATRIX_WRITERS[name](tmp_path / name)
    edges = advised("edges", tmp_path / name, "not symmetric")
    assert numbered(edges) == RING
    assert numbered(edges | {"rows": "post"}) == sorted([b, a, w] for a, b, w in RING)


def test_a_symmetric_matrix_does_not(tmp_path):
    np.savetxt(tmp_path / "a.txt", SQUARE + SQUARE.T)
    assert numbered(tmp_path / "a.txt") == numbered({"file": SQUARE, "undirected": True})


def test_the_run_says_how_it_read_a_matrix(caplog):
    caplog.set_level(logging.INFO, "hhgpu")
    hhgpu.run(hhgpu.Sweep(edges=SQUARE, coupling=[0.1, 0.5], duration_ms=1), backend="cpu")
    assert "rows are targets, columns are sources (if the rows are sources" in caplog.text
    assert "4 neurons, 4 synapses, weights sum to 10.5; largest pulse 2 " in caplog.text
    assert numbered({"file": SQUARE, "rows": "pre"}) == RING


def test_several_variables(tmp_path):
    io.savemat(tmp_path / "a.mat", {"A": MATRIX, "B": SQUARE})
    np.savez(tmp_path / "a.npz", A=MATRIX, B=SQUARE)
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        NAMED_TABLE.to_excel(book, sheet_name="A")
        LABELLED.to_excel(book, sheet_name="B")
    assert advised("edges", tmp_path / "a.mat", "A, B").keys() == {"file", "variable", "rows"}
    for path in tmp_path.iterdir():
        edges = advised("edges", path, "more than one")
        assert numbered(edges | {"variable": "B", "rows": "pre"}) == RING


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0 1 0.5\n1 2 1.25\n2 0 2\n", "no header"),
        ("1\t2\t0.5\n2\t3\t1.250\n3\t1\t2\n", "no header.* may count from 1"),
        ("a;b;size\n0;1;0,5\n1;2;1,25\n2;0;2\n", "unknown column 'a', 'b', 'size'"),
        ("pre,post,delay,g\n0,1,9,0.5\n1,2,9,1.25\n2,0,9,2\n", "unknown column 'delay', 'g'"),
        (
            "pre,post,w\n0,1,0.25\n1,2,1.25\n2,0,2\n0,1,0.25\n",
            "line 5: the edge 0 -> 1 is repeated",
        ),
        (
            "pre,post,w,Type\n0,1,0.5,chem\n0,1,1,gap junction\n1,2,1.25,chem\n2,0,2,chem",
            "one kind",
        ),
        ("0,1,0.5,chemical\n0,1,1,electrical\n1,2,1.25,chemical\n2,0,2,chemical", "one kind"),
        ("pre,post,weight\n1,2,0.5\n2,3,1.25\n3,1,2\n", "neuron 3 is out of range"),
        ("0,0.5,0\n0,0,1.25\n2,0,0\n", "a matrix or a list"),
    ],
)
def test_the_advice_works_when_pasted(tmp_path, content, cause):
    path = saved(tmp_path, content, 'odd "name" \\ \x1b.txt')
    assert numbered(advised("edges", path, cause, neurons=3), neurons=3) == EDGES


def test_a_comment_header(tmp_path):
    with pytest.raises(hhgpu.InputError, match="line 2: more values than the header"):
        numbered(saved(tmp_path, "# pre post\n0 1 3\n"))
    for delimiter in " ,\t":
        np.savetxt(tmp_path / "a.txt", EDGES, header="pre post weight", delimiter=delimiter)
        assert numbered(tmp_path / "a.txt") == EDGES


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("pre,post\n0,1\n1,2\n2,O\n", {}, "line 4: post = O is not a plain number"),
        ("pre,post\na,b\npre,post\nb,c\n", {}, "line 3: the header is repeated"),
        ("pre,post\na,\n", {}, "line 2: post is empty"),
        ("pre,post\n0,1\n", {"first_index": 1}, "line 2: pre = 0, but first_index = 1"),
        ("pre,post\na,b\n", {"first_index": 1}, "first_index does not apply"),
        ("pre,post\n0,1\n", {"rows": "pre"}, "rows does not apply"),
        ("pre,post\n0,1\n", {"variable": "A"}, "variable does not apply"),
        ("pre,post\n0,1\n", {"repeted": "sum"}, "did you mean 'repeated'"),
        ("pre,post\n0,1\n", {"repeated": "max"}, 'write repeated = "sum"'),
        ("pre,post,type\n0,1,chemical\n", {"where": {"type": "chem"}}, "column holds chemical"),
        ("pre,post,type\n0,1,chemical\n", {"where": {"typ": "chemical"}}, "did you mean 'type'"),
        ("0 1 2\n", {"columns": ["pre", "post", "wieght"]}, "did you mean 'weight'"),
        ("0,1,n/a\n1,2,3\n", {"columns": ["pre", "post", "weight"]}, "line 1: weight = 'n/a'"),
        ('pre,post\na,"b\nc"\nb,a\n', {}, "line 2: a quote is not closed"),
        ("0 1\n", {"columns": ["pre", "post", "weight"]}, "2 values, but `columns` lists 3"),
    ],
)
def test_mistakes_get_their_line_and_fix(tmp_path, content, options, message):
    with pytest.raises(hhgpu.InputError, match=message):
        numbered({"file": saved(tmp_path, content), **options})


@pytest.mark.parametrize("attribute", ["weight", "Weight", "value"])
def test_a_graphs_weights(attribute):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(int(a), int(b), w) for a, b, w in EDGES], attribute)
    assert numbered(graph) == EDGES


def test_a_graph_with_an_unknown_attribute():
    graph = nx.DiGraph([(0, 1, {"size": 3})])
    with pytest.raises(hhgpu.InputError, match="unknown column 'size'"):
        numbered(graph)
    assert numbered({"file": graph, "columns": {"weight": "size"}}) == [[0, 1, 3]]


@given(
    st.dictionaries(
        st.tuples(*[st.from_regex(r"[A-Z][\w,;' \"-]{0,3}[a-z]x", fullmatch=True)] * 2),
        st.floats(1e-3, 1e3),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from([0, 1]),
)
def test_any_names_survive_any_dialect(tmp_path_factory, edges, delimiter, quoting):
    rows = sorted([*pair, weight] for pair, weight in edges.items())
    path = tmp_path_factory.getbasetemp() / "names.csv"
    decimal = "," if delimiter == ";" else "."
    table = pd.DataFrame(rows[::-1], columns=["pre", "post", "weight"])
    table.to_csv(path, sep=delimiter, decimal=decimal, quoting=quoting, index=False)
    assert named(path) == rows


def test_nest_files(tmp_path):
    new = "# NEST version: 3.6\n# RecordingBackendASCII version: 2\nsender\ttime_ms\n2\t1.500\n"
    assert events_of({"file": saved(tmp_path, new), "first_index": 1}) == [(1, 1.5)]
    assert "may count from 1" in notes.cautions(hhgpu.Sweep(events=saved(tmp_path, new)))[0]
    old = saved(tmp_path, "3\t1.500\t\n1\t2.000\t\n", "spikes.gdf")
    assert events_of(advised("events", old)) == [(0, 2), (2, 1.5)]
    assert events_of({"senders": [0], "times": [4.5]}) == [(0, 4.5)]


def test_other_inputs_use_the_names_of_each_graph():
    other = {"pre": ["NA", "AVA"], "post": ["Z", "AIB"]}
    events = {"neuron": ["NA", "NA", "AVA"], "time_ms": [1, 1, 900]}
    keys = {"coupling": 0, "poisson_rate_hz": 0, "duration_ms": 20, "spikes": True}
    result = hhgpu.run(hhgpu.Sweep(edges=[NAMED_TABLE, other], events=events, **keys), threads=1)
    assert result.spikes.neuron.tolist() == [1, 2]
    with pytest.raises(hhgpu.InputError, match=r"row 0 .* no neuron named 'AVB'; did you mean"):
        events_of({"neuron": ["AVB"], "time_ms": [1]}, edges=NAMED_TABLE)

    state = {"neuron": ["null", "AVA", "NA"], "v": [-62, -60, -61]} | dict.fromkeys(
        "mhn", (0.3,) * 3
    )
    (point,) = hhgpu.Sweep(edges=NAMED_TABLE, initial_state=state)
    assert point.initial_state.values["v"].tolist() == [-60, -61, -62]


def test_numbers_that_could_be_names_or_indices(tmp_path):
    graph = nx.DiGraph([(1, 2), (2, 10)])
    events = advised("events", saved(tmp_path, "neuron,time_ms\n2,5\n"), edges=graph)
    assert events_of(events, edges=graph) == [(1, 5)]
    assert events_of(events | {"names": False}, edges=graph) == [(2, 5)]


def test_times_are_converted(tmp_path):
    train, silent = (neo.SpikeTrain(times, 1, units="s") for times in ([0.25, 0.5], []))
    segment = neo.Segment()
    segment.spiketrains = [silent, train]
    for events in (
        [silent, train],
        segment,
        segment.spiketrains,
        {"neuron": [1, 1], "time_ms": train},
        {"neuron": [1, 1], "time_ms": [0.25 * pq.s, 500 * pq.ms]},
        pd.DataFrame({"neuron": 1, "time_ms": pd.to_timedelta([0.25, 0.5], "s")}),
        saved(tmp_path, "Neuron,Time (s)\n1,0.25\n1,0.5\n"),
    ):
        assert events_of(events) == [(1, 250), (1, 500)]
    assert advised("events", saved(tmp_path, "neuron,time\n0,1\n"), "time_s for times in seconds")


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("duration_ms", 2 * pq.s, [2000]),
        ("duration_ms", [1, 2] * pq.s, [1000, 2000]),
        ("duration_ms", {"start": 1 * pq.s, "stop": 2 * pq.s, "num": 2}, [1000, 2000]),
        ("duration_ms", timedelta(seconds=2), [2000]),
        ("duration_ms", np.timedelta64(2 * 10**9, "ns"), [2000]),
        ("poisson_rate_hz", 0.2 * pq.kHz, [200]),
        ("threshold", -0.04 * pq.V, [-40]),
        ("g_na", 1000 * pq.S / pq.m**2, [100]),
        ("current", 0.01 * pq.mA / pq.cm**2, [10]),
    ],
)
def test_keys_are_converted(key, value, expected):
    assert hhgpu.Sweep(**{key: value}).axes[key] == pytest.approx(expected)


@pytest.mark.parametrize(
    "keys",
    [
        {"duration_ms": 2 * pq.mV},
        {"coupling": 2 * pq.nS},
        {"neurons": 2 * pq.s},
        {"trace_ms": 1 * pq.Hz},
        {"edges": MATRIX * pq.nS},
        {"edges": {"pre": [0], "post": [1], "weight": [2] * pq.nS}},
    ],
)
def test_a_unit_that_does_not_fit_is_refused(keys):
    with pytest.raises(hhgpu.InputError, match="carries a unit"):
        hhgpu.Sweep(**keys)


def test_files_that_unpack_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("hhgpu.inputs.files.MAX_UNPACKED_BYTES", 10**6)
    zeros = np.zeros((1500, 1500))
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0,1\n" * 10**6) * 20)
    np.savez_compressed(tmp_path / "a.npz", zeros)
    io.savemat(tmp_path / "a.mat", {"A": zeros}, do_compression=True)
    pd.DataFrame({"pre": zeros.ravel(), "post": 1}).to_parquet(tmp_path / "a.parquet")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", zeros.tobytes())
    import openpyxl  # noqa: F401  (its import is not what is measured)

    tracemalloc.start()
    for path in tmp_path.iterdir():
        with pytest.raises(hhgpu.InputError, match="unpacks to more than 1 MB"):
            numbered(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < zeros.nbytes


@pytest.mark.parametrize(
    ("name", "library", "extra"), [("a.xlsx", "openpyxl", "excel"), ("a.gml", "networkx", "graphs")]
)
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, name, library, extra):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(hhgpu.SetupError, match=rf"pip install '\.\[{extra}\]'"):
        named(tmp_path / name)
