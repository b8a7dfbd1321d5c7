"""What a user writes of a coupling is used, refused or warned of."""

import tomllib

import numpy as np
import pytest

import hhgpu
from hhgpu.diagnostics.convergence import check_steps
from hhgpu.sweep.accuracy import step_cautions
from hhgpu.sweep.limits import memory_bytes
from hhgpu.sweep.notes import cautions
from tests.circuits.cases import GABA, joined
from tests.helpers import ROOT, on_cpu

GATE = GABA["gates"]["s"]
INPUT = {"poisson_rate_hz": 5, "post": "I", "conductance": 1}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inhibition.delay_ms": 1}, "inhibition has a delay.*remove the delay"),
        ({"junctions.delay_ms": [0, 1]}, "junctions has a delay"),
        ({"method": "adaptive"}, "must share every stage; use rk4 or etd4rk"),
        ({"method": "library"}, "cannot run a circuit"),
        ({"junctions.probability": None, "junctions.in_degree": 2}, "reaches both its neurons"),
        ({"junctions.synapse": ["gap", "gaba"]}, "a projection of their own"),
        ({"gaba.decay_ms": 3}, "as if spikes drove it"),
        ({"gaba.open": None}, "gaba lacks open"),
        ({"gaba.open": "t"}, "gaba.open: unknown name 't'"),
        ({"gaba.open": "s * v"}, "unknown name 'v'"),
        ({"gaba.open": "s - 0.5"}, "gaba.open: it can be -0.5"),
        ({"gaba.open": "s / (v_pre + 20)"}, "gaba.open: it has a pole at v_pre = -20"),
        ({"gaba.open": 1}, "gaba.gates.s: neither `open` nor"),
        ({"gaba.gates": 3}, "gaba.gates must be a table"),
        ({"gaba.gates": {"s": {"alpha": 1}}}, "gaba.gates.s: it has alpha; give alpha and beta"),
        ({"gaba.gates": {"s": GATE | {"beta": -1}}}, "gaba.gates.s.beta: it is -1"),
        ({"gaba.gates": {"s": GATE, "S": GATE}}, "has a name twice"),
        ({"gaba.gates": {"s": GATE, "v_pre": GATE}}, "reserved"),
        ({"gaba.gates": {f"s{i}": GATE for i in range(9)}}, "over the limit of 8"),
        ({"junctions.conductance": 10, "dt_ms": 1 / 32}, "cannot follow; use dt_ms = 0.0078125"),
        ({"trace_ms": 1, "trace_variables": ["g_gaba"]}, "no part of a neuron's state"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(hhgpu.InputError, match=message):
        joined(**keys)


def test_an_input_and_a_constant_need_their_use():
    with pytest.raises(hhgpu.InputError, match="no voltage to drive gaba"):
        joined(projections={"drive": INPUT | {"synapse": "gaba"}})
    with pytest.raises(hhgpu.InputError, match="no expression of gaba has the constant k"):
        joined(GABA | {"constants": {"k": 1}})
    closing = GABA | {"constants": {"k": [0.1, -1]}, "gates": {"s": GATE | {"beta": "k"}}}
    with pytest.raises(hhgpu.InputError, match="a negative rate"):
        joined(closing)


def test_a_mistake_has_its_line(tmp_path):
    text = (ROOT / "sweeps" / "interneurons.toml").read_text()
    (path := tmp_path / "sweep.toml").write_text(text.replace('open = "s"', 'open = "z"'))
    line = text.split("\n").index('open = "s"') + 1
    with pytest.raises(hhgpu.InputError, match=f"line {line}: gaba.open"):
        hhgpu.Sweep.from_file(path)


def test_the_default_step_follows_the_coupling(tmp_path):
    sweep = joined(**{"junctions.conductance": [0.01, 4, 10], "duration_ms": 5})
    assert on_cpu(sweep, tmp_path).table.dt_ms.tolist() == [1 / 32, 1 / 64, 1 / 128]
    assert hhgpu.load(tmp_path).complete
    assert next(iter(joined(**{"I.model": "hodgkin-huxley"}, method="etd4rk"))).dt_ms == 1 / 16


@pytest.mark.parametrize("conductances", [[10, 0.01], [0.01, 10]])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"trace_ms": 1 / 128}, "trace_ms = 0.0078125 is not a multiple of dt_ms = 0.03125"),
        ({"field_ms": 1 / 128}, "field_ms = 0.0078125 is not a multiple of dt_ms = 0.03125"),
        ({"I.white_noise": 1, "I.noise_step_ms": 1 / 128}, "is not a multiple of dt_ms = 0.03125"),
        ({"precision": "single", "I.capacitance": 0.01}, "lost in the rounding"),
        ({"duration_ms": 1e9, "I.capacitance": 0.05}, "steps, over the limit"),
    ],
)
def test_every_default_step_of_a_sweep_is_checked(conductances, keys, message):
    sweep = {"junctions.conductance": conductances, "I.model": "hodgkin-huxley"}
    with pytest.raises(hhgpu.InputError, match=message):
        joined(**sweep | keys)


@pytest.mark.slow
def test_check_takes_each_point_at_its_own_default_step():
    sweep = joined(**{"junctions.conductance": [0.01, 10], "duration_ms": 30})
    (weak, first), (strong, second) = check_steps(sweep, backend="cpu")
    assert weak["junctions.conductance"].tolist() == [0.01]
    assert strong["junctions.conductance"].tolist() == [10]
    assert first.endswith("Keep dt_ms = 0.03125.")
    assert second.endswith("Keep dt_ms = 0.0078125.")
    assert "whose default step is 0.0078125 ms" in second


def test_what_a_step_cannot_follow_is_said():
    def said(synapse=GABA, **keys):
        return " ".join(step_cautions(next(iter(joined(synapse, dt_ms=1 / 32, **keys)))))

    assert said() == ""
    assert "can open in I: use dt_ms" in said(**{"inhibition.conductance": 50})
    fast = {"steady": "1 / (1 + exp(-v_pre / 5))", "tau_ms": 1e-4}
    assert "give it instant = true" in said(GABA | {"gates": {"s": fast}})
    assert "jumps" in said(GABA | {"gates": {"s": GATE | {"alpha": "where(v_pre > 0, 5, 0)"}}})


def test_junctions_that_only_the_drawn_graph_makes_too_strong_are_said():
    keys = {"I.neurons": 3000, "junctions.probability": 0.001, "junctions.weights": "lognormal"}
    keys |= {"junctions.weight_sigma": 3, "junctions.conductance": 0.15, "duration_ms": 0.0625}
    table = on_cpu(joined(**keys, dt_ms=1 / 32)).table
    assert "too strong for dt_ms = 0.03125: use dt_ms = 0.015625" in table.message[0]


def junctions(edges):
    (point,) = joined(junctions={"edges": edges})
    own = point.couplings[1].edges
    return list(zip(own.pre.tolist(), own.post.tolist(), own.weight.tolist(), strict=True))


def test_a_junction_listed_both_ways_is_one():
    once = junctions({"pre": [2, 0], "post": [1, 3], "weight": [5, 7]})
    assert once == [(0, 3, 7), (1, 2, 5)]
    assert junctions({"pre": [2, 0, 1], "post": [1, 3, 2], "weight": [5, 7, 5]}) == once
    matrix = np.zeros((4, 4))
    matrix[[0, 3, 1, 2], [3, 0, 2, 1]] = 7, 7, 5, 5
    assert junctions(matrix) == once


def test_one_table_can_give_both_synapses_and_junctions():
    edges = {"pre": [0], "post": [1]}
    keys = {"inhibition.probability": None, "inhibition.edges": edges}
    (point,) = joined(junctions={"edges": edges}, **keys)
    assert [each.synapses for each in point.couplings] == [1, 1]


def test_junctions_within_a_population_are_never_read_as_those_between_two():
    def pair(pre):
        both_ways = {"pre": [0, 1], "post": [1, 0]}
        gaps = {"pre": pre, "post": "a", "synapse": "gap", "conductance": 0.1, "edges": both_ways}
        populations = {name: {"neurons": 2} for name in "ab"}
        return hhgpu.Sweep(populations=populations, projections={"j": gaps})

    assert [next(iter(pair(pre))).couplings[0].synapses for pre in "ab"] == [1, 2]
    for first, second in ("ab", "ba"):
        with pytest.raises(hhgpu.InputError, match="sweep the two cases apart"):
            pair([first, second])
        with pytest.raises(hhgpu.InputError, match="give j its edges again"):
            pair(first).replace(**{"j.pre": second})


def test_loops_and_unequal_weights_get_the_line_that_settles_them(tmp_path):
    (path := tmp_path / "gaps.csv").write_text("pre,post,weight\n0,1,2\n2,2,1\n1,0,4\n")
    with pytest.raises(hhgpu.InputError, match=r"(?s)line 3.*itself.*line 2.*line 4") as error:
        junctions(path)
    settled = tomllib.loads(str(error.value).split("\n")[-1])["edges"]
    assert junctions(settled) == [(0, 1, 3)]
    for how, weight in (("max", 4), ("min", 2), ("sum", 6)):
        assert junctions(settled | {"unequal": how}) == [(0, 1, weight)]
    with pytest.raises(hhgpu.InputError, match="loops does not apply"):
        hhgpu.Sweep(edges=settled)


def test_a_file_of_both_kinds_is_advised_its_electrical_rows(tmp_path):
    (path := tmp_path / "all.csv").write_text("pre,post,type\n0,1,chemical\n2,1,electrical\n")
    with pytest.raises(hhgpu.InputError, match='type = "electrical"'):
        junctions(path)


def test_the_probability_of_a_junction_is_that_of_a_pair():
    gaps = {"pre": "a", "post": "a", "synapse": "gap", "probability": 0.2, "total_conductance": 3}
    drawn = hhgpu.connectivity(populations={"a": {"neurons": 300}}, projections={"gaps": gaps})
    assert (drawn.pre < drawn.post).all()
    assert len(drawn) == pytest.approx(0.2 * 300 * 299 / 2, abs=300)
    assert 2 * drawn.conductance.sum() / 300 == pytest.approx(3, rel=0.04)


def test_all_to_all_needs_memory_in_proportion_to_the_neurons():
    sweep = joined(**{"I.neurons": [10**4, 10**5]})
    small, large = (memory_bytes(point, sweep.measure) for point in sweep)
    assert large < 10 * small


def test_a_table_of_too_many_junctions_is_refused():
    gaps = {"pre": "a", "post": "a", "synapse": "gap", "probability": 1, "conductance": 1e-9}
    with pytest.raises(hhgpu.InputError, match="4,999,950,000 synapses, over the limit"):
        hhgpu.connectivity(populations={"a": {"neurons": 10**5}}, projections={"gaps": gaps})


def test_a_synapses_state_is_a_column_in_its_own_letter_case():
    own = {"pre": "I", "post": "I", "conductance": 0.02, "probability": 1}
    projections = {"inhibition": own | {"synapse": "GABA"}, "junctions": own | {"synapse": "gap"}}
    keys = {"synapses": {"GABA": GABA}, "projections": projections, "trace_ms": 1}
    traces = on_cpu(joined(**keys, trace_variables=["gaba.s"])).traces
    assert traces["GABA.s"].iloc[0] == 0
    assert 0.5 < traces["GABA.s"].max() < 1


@pytest.mark.parametrize("name", ["interneurons", "antiphase", "hub", "pyloric"])
def test_the_examples_need_no_warning(name):
    sweep = hhgpu.Sweep.from_file(ROOT / "sweeps" / f"{name}.toml")
    assert cautions(sweep) + step_cautions(next(iter(sweep))) == []
