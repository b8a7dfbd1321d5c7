"""How a circuit is read, shown and refused."""

import re

import numpy as np
import pandas as pd
import pytest

import hhgpu
from hhgpu.kernels.kind import Kind
from hhgpu.kernels.source import cpu_build
from hhgpu.sweep.notes import cautions
from tests.circuits.cases import mixed
from tests.helpers import ROOT, cli

PING = (ROOT / "sweeps" / "ping.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ('pre = "E"', 'pre = "X"', "E_to_I", "no such population; use one of: E, I"),
        ('pre = "E"', 'pre = "E", conductance = 1', "E_to_I", "both conductance and total_"),
        (
            "[proj",
            "[synapses.odd]\nreversal = 0\ndecay_ms = 1\n[proj",
            "[synapses.odd]",
            "no projection uses",
        ),
        ("[run]", "[network]\nneurons = 5\n[run]", "[network]", "cannot stand beside"),
        ("neurons = 20", "neurons = 20\ng_kk = 1", "g_kk", "did you mean 'g_k'"),
        ('"wang-buzsaki"', '["wang-buzsaki", "hodgkin-huxley"]\nphi = 3', "phi", "no constant phi"),
        ("neurons = 20\n", "", "[populations.I]", "lacks neurons"),
        ("reversal = -75", "reversal = -750", "reversal = -750", "gaba.reversal = -750 is not"),
        ("reversal = 0", 'reversal = 0\nblock = "v"', "block", "neither v_post nor"),
        ("reversal = 0", 'reversal = 0\nblock = "v_post"', "block", "keep it from 0"),
        ("reversal = 0", "reversal = 0\nblock = \"__import__('os')\"", "block", "has no meaning"),
        (
            "0.25, probability = 0.5 }\nI_to_E",
            "1, in_degree = 81 }\nI_to_E",
            "E_to_I",
            "only 80 possible",
        ),
        ("[run]", '[solver]\nmethod = "library"\n[run]', "method", "cannot run a circuit"),
        ("[run]", '[solver]\nstepping = "split"\n[run]', "stepping", "takes the whole step"),
        ("[run]", "[run]\nstarting_voltage = 1", "starting_voltage =", "NAME.starting_voltage"),
        ("drive =", "e =", "e =", "is taken, in any letter case"),
        ("drive = {", "drive = { delay_ms = 1,", "drive", "is an input"),
    ],
)
def test_a_mistake_gets_its_line_cause_and_fix(old, new, line, message, tmp_path):
    (path := tmp_path / "s.toml").write_text(text := PING.replace(old, new, 1))
    number = next(i for i, own in enumerate(text.split("\n"), 1) if own.startswith(line))
    with pytest.raises(hhgpu.InputError, match=f"line {number}: .*{re.escape(message)}"):
        hhgpu.Sweep.from_file(path)


def test_the_limits():
    with pytest.raises(hhgpu.InputError, match="9 populations, over the limit of 8"):
        hhgpu.Sweep(populations={f"p{i}": {"neurons": 1} for i in range(9)})
    drive = {"poisson_rate_hz": 1, "post": "a", "conductance": 1}
    for synapses, message in ((9, "9 kinds of synapse reach a"), (5, "5 inputs reach a")):
        with pytest.raises(hhgpu.InputError, match=message):
            hhgpu.Sweep(
                populations={"a": {"neurons": 1}},
                synapses={f"s{i}": {"reversal": 0, "decay_ms": 1} for i in range(synapses)},
                projections={f"p{i}": drive | {"synapse": f"s{i}"} for i in range(synapses)},
            )


def test_what_has_no_effect_is_named():
    assert cautions(hhgpu.Sweep.from_file(ROOT / "sweeps" / "ping.toml")) == []
    found = cautions(mixed(**{"a.ou_tau_ms": 3, "ab.weight_sigma": 2}))
    assert [line.split()[0] for line in found] == ["a.ou_tau_ms", "ab.weight_sigma"]


def test_a_dry_run_shows_the_circuit():
    settings = "--set=dt_ms=0.03125", "--set=i_to_e.probability=1", "--set=method=rk4"
    settings += ("--set=drive.poisson_rate_hz=70",)  # a section has that name too
    shown = cli("run", ROOT / "sweeps" / "ping.toml", "--dry-run", *settings).stdout
    assert "I: 20 neurons of wang-buzsaki; receptors: ampa, gaba" in shown
    assert "drive: Poisson input at 70 Hz" in shown
    assert "1,600 synapses of 0.025 mS/cm^2, and a total conductance of 0.5" in shown


def joined(edges, name="from"):
    return {
        "populations": {name: {"neurons": 3}, "to": {"neurons": 2}},
        "synapses": {name + "*/": {"reversal": 0, "decay_ms": 1}},
        "projections": {
            "p": {
                "pre": name,
                "post": "to",
                "synapse": name + "*/",
                "conductance": 1,
                "edges": edges,
            }
        },
    }


@pytest.mark.parametrize("form", ["table", "names", "array", "text", "labelled"])
def test_edges_between_populations_of_different_sizes(form, tmp_path):
    matrix, path = np.array([[1, 0, 2], [0, 3, 0]]), tmp_path / "edges.csv"
    labelled = pd.DataFrame(matrix, ["x", "y"], ["a", "b", "c"])
    labelled.to_csv(path, header=form == "labelled", index=form == "labelled")
    edges = {
        "table": {"pre": [0, 1, 2], "post": [0, 1, 0], "weight": [1, 3, 2]},
        "names": {"pre": ["a", "b", "c"], "post": ["x", "y", "x"], "weight": [1, 3, 2]},
        "array": matrix,
    }.get(form, {"file": path, "rows": "post"})
    found = hhgpu.connectivity(**joined(edges))[["pre", "post", "weight"]]
    assert found.to_numpy().tolist() == [[0, 3, 1], [1, 4, 3], [2, 3, 2]]


def test_edges_the_wrong_way_round_are_refused():
    with pytest.raises(hhgpu.InputError, match="post = 2, but the population to has"):
        hhgpu.Sweep(**joined(np.ones((3, 2))))


def test_a_stray_line_does_not_turn_a_column_into_labels(tmp_path):
    (path := tmp_path / "edges.csv").write_text("1,0,2.5\n0,3,0\nend\n")
    with pytest.raises(hhgpu.InputError, match="labels only for its rows"):
        hhgpu.Sweep(**joined({"file": path, "rows": "post"}))


def test_no_name_reaches_the_generated_code():
    (point,) = hhgpu.Sweep(**joined(np.ones((2, 3)), "$L2/3 #error$"))
    assert "L2/3" not in cpu_build(Kind.of(point), "baseline").source
