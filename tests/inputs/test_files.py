"""Users' connectivity, events and states, in every form."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import hhgpu
from tests.helpers import simulate

CLEAN = "pre,post,weight\n0,1,0.5\n1,2,1.25\n2,0,2.0\n"
EDGES = [[0, 1, 0.5], [1, 2, 1.25], [2, 0, 2]]
MATRIX = np.array([[0, 0, 2], [0.5, 0, 0], [0, 1.25, 0]])
TABLE = pd.DataFrame(EDGES, columns=["pre", "post", "weight"])


def read(edges):
    return hhgpu.connectivity(neurons=3, edges=edges).to_numpy().tolist()


def saved(folder, content, name="edges.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize(
    "edges", [np.array([[0, 0], [1, 0]]), {"pre": [0], "post": [1]}, nx.DiGraph([(0, 1)])], ids=type
)
def test_a_single_edge_runs_from_pre_to_post(edges):
    def firing(driven):
        events = {"neuron": [driven] * 2, "time_ms": [1, 1]}
        keys = {
            "neurons": 2,
            "coupling": 0.3,
            "poisson_rate_hz": 0,
            "duration_ms": 20,
            "spikes": True,
        }
        return simulate(edges=edges, events=events, **keys).spikes.neuron.tolist()

    assert (firing(0), firing(1)) == ([0, 1], [1])


@pytest.mark.parametrize(
    "edges",
    [
        MATRIX,
        np.asfortranarray(MATRIX),
        MATRIX.astype(">f4"),
        np.kron(MATRIX, np.ones((2, 2)))[::2, ::2],
        sparse.csr_array(MATRIX),
        sparse.csc_matrix(MATRIX),
        sparse.lil_array(MATRIX),
        TABLE[::-1],
        nx.from_numpy_array(MATRIX.T, create_using=nx.DiGraph),
    ],
    ids=type,
)
def test_objects_in_python(edges):
    assert read(edges) == EDGES


def test_binary_files(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(MATRIX))
    sparse.save_npz(tmp_path / "b.npz", sparse.csr_array(MATRIX))
    TABLE[::-1].to_parquet(tmp_path / "c.parquet")
    assert [read(path) for path in tmp_path.iterdir()] == [EDGES] * 3


@pytest.mark.parametrize("name", ["a.npy", "b.npz", "c.parquet", "d.csv"])
@pytest.mark.parametrize("content", [b"", b"PK\x03\x04\0\0junk", b"\x93NUMPY\x01\0junk"])
def test_damaged_files_are_named(tmp_path, name, content):
    with pytest.raises(hhgpu.InputError, match=name):
        read(saved(tmp_path, content, name))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\n\n,,\n"),
        "Connectivity of culture 7, pre to post\n\n" + CLEAN,
        CLEAN.upper(),
        CLEAN.replace(",", " , "),
        "weight,post,pre\n2,0,2\n0.5,1,0\n1.25,2,1",
        TABLE.to_csv(),
        TABLE.assign(Remarks=["strong, checked", "", "?"]).to_csv(index=False),
    ],
)
def test_text_as_people_save_it(tmp_path, content):
    assert read(saved(tmp_path, content)) == EDGES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "0,2,-1\n", "line 5: weight = -1 is negative"),
        (CLEAN + "0.5,2,1\n", "line 5: pre = 0.5 is not a whole number"),
        (CLEAN + "0,3,1\n", "line 5: neuron 3 is out of range"),
        (CLEAN + "-1,2,1\n", "line 5: pre = -1 is out of range"),
        (CLEAN + "\n0,1,1\n", "line 6: the edge 0 -> 1 is repeated from .*line 2"),
        (CLEAN + "0,2,\n", "line 5: weight is empty"),
        (CLEAN + "0,2,nan\n", "line 5: weight = 'nan' is not a plain number"),
        (CLEAN + "0,2,1,5\n", "line 5: more values than the header"),
        (CLEAN.replace("weight", "wieght"), "line 1: .* did you mean 'weight'"),
        ("0,1\n1,2\n", "line 1: numbers, but no header"),
        ("pre;post;weight\n0;1;1.250\n", "line 2: 1.250 could be a decimal or have a thousands"),
    ],
)
def test_nothing_is_guessed(tmp_path, content, message):
    with pytest.raises(hhgpu.InputError, match=message):
        read(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (-MATRIX, r"entry \[0, 2\]: weight = -2 is negative"),
        (MATRIX[:2], "must be square"),
        (np.ones((4, 4)), "is for 4 neurons"),
        (sparse.coo_array(([1, 1], ([0, 0], [1, 1])), (3, 3)), "is repeated"),
        (nx.MultiDiGraph([(0, 1), (0, 1), (1, 2)]), "is repeated"),
        (nx.DiGraph([(1, "1")]), "no two of the same name"),
    ],
)
def test_bad_objects(edges, message):
    with pytest.raises(hhgpu.InputError, match=message):
        read(edges)


def test_a_large_file_names_the_line_too(tmp_path):
    rows = "".join(f"{i},{j}\n" for i in range(200) for j in range(200))
    path = saved(tmp_path, "pre,post\n" + rows)
    assert len(hhgpu.connectivity(neurons=200, edges=path)) == 40_000
    with pytest.raises(hhgpu.InputError, match="line 40002: the edge 0 -> 1 is repeated"):
        hhgpu.Sweep(neurons=200, edges=saved(tmp_path, "pre,post\n" + rows + "0,1\n"))


@given(
    st.lists(st.tuples(st.integers(0, 99), st.floats(0, 1e6)), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_unsorted_events_survive_any_dialect(tmp_path_factory, rows, dialect, encoding):
    path = tmp_path_factory.getbasetemp() / "events.csv"
    table = pd.DataFrame(rows, columns=["Neuron", "Time_ms"])
    table.to_csv(path, sep=dialect[0], decimal=dialect[1], encoding=encoding, index=False)
    (point,) = hhgpu.Sweep(events=path)
    assert list(zip(point.events.neuron, point.events.time_ms, strict=True)) == sorted(rows)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"neuron": [0, 0]}, "is repeated or follows a gap"),
        ({"m": [0.1, 5]}, "row 1 .* m = 5 is not between 0 and 1"),
        ({"v": [-65, np.nan]}, "v = nan is not a finite number"),
        ({"point": [1, 2]}, "is a second point"),
        ({"g_inhibitory": [0, 1]}, "inhibitory = 0"),
    ],
)
def test_bad_initial_states(change, message):
    state = {"neuron": [0, 1], "v": [-65, -60], "m": [0.1, 0.1], "h": [0.5, 0.5], "n": [0.3, 0.3]}
    with pytest.raises(hhgpu.InputError, match=message):
        hhgpu.Sweep(neurons=2, initial_state=state | change)
