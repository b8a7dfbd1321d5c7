"""Cells, stimuli, delays and the keys that draw or scale something for each neuron."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import hhgpu
from tests.helpers import simulate

QUIET = {"poisson_rate_hz": 0, "duration_ms": 0.25, "trace_ms": 0.25}


@pytest.mark.parametrize(
    ("key", "text", "problem"),
    [
        ("edges", "pre,post,delay_ms\n0,1,1\n1,0,-0.5", "line 3: delay_ms = -0.5 is negative"),
        (
            "edges",
            "pre,post,delay\n0,1,1",
            "line 1: unknown column 'delay'; did you mean 'delay_ms'",
        ),
        (
            "stimulus",
            "neuron,time_ms,current\n0,1,1\n100,1,1",
            "line 3: neuron 100 is out of range",
        ),
        ("stimulus", "neuron,time_ms,current\nAVAL,1,1", "line 2: .* no neuron named 'AVAL'"),
        ("stimulus", "time_ms,current\n5,1\n5,2", "line 3: time_ms = 5 has two currents"),
        ("stimulus", "time_ms,current\n-5,1", "line 2: time_ms = -5 is out of range"),
        ("cells", "neuron,g_leek\n0,1", "line 1: unknown column 'g_leek'; did you mean 'g_leak'"),
        ("cells", "neuron,g_na\n0,1\n1,-1", "line 3: g_na = -1.0 is not allowed"),
        ("cells", "neuron,inhibitory\n0,2", "line 2: inhibitory = 2 is not 0 or 1"),
        ("cells", "neuron,current\n0,1\n2,1", "line 3: neuron = 2 is repeated or follows a gap"),
        ("cells", "neuron,current\nA,1\nB,1\nA,2", "line 4: 'A' is repeated"),
    ],
)
def test_a_bad_row_gets_its_line(tmp_path, key, text, problem):
    (path := tmp_path / "table.csv").write_text(text + "\n")
    with pytest.raises(hhgpu.InputError, match=f"table.csv, {problem}"):
        hhgpu.Sweep(**{key: path})


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"delay_ms": -1}, "delay_ms = -1 is not allowed"),
        ({"delay_ms": 500, "stiff_period_ms": 0.1}, "limit of 1,000 stiff periods"),
        ({"in_degree": 100}, "only 99 others"),
        ({"cells": {"neuron": [0], "current": [1]}, "current": [1, 2]}, "current is swept"),
        ({"cells": {"neuron": [0], "g_k": [30]}, "method": "library"}, "one set of constants"),
        ({"current_amplitude": 1, "method": "library"}, "under a constant current"),
        ({"cells": {"neuron": ["A"]}, "edges": {"pre": ["A"], "post": ["B"]}}, "named 'B'"),
        ({"model": "pospischil", "cells": {"neuron": [0], "tau_max_ms": [-1]}}, "row 0.*negative"),
    ],
)
def test_keys_that_do_not_go_together(keys, problem):
    with pytest.raises(hhgpu.InputError, match=problem):
        hhgpu.Sweep(**keys)


def test_named_neurons_are_numbered_in_the_order_of_the_cells():
    cells = {"neuron": ["C", "alone", "A", "B"], "inhibitory": [1, 0, 0, 0]}
    edges = {"pre": ["A", "B"], "post": ["C", "A"], "delay_ms": [2, 3]}
    found = hhgpu.connectivity(cells=cells, edges=edges, delay_ms=1)
    columns = ["pre", "post", "delay_ms", "pre_name"]
    assert found[columns].to_numpy().tolist() == [[2, 0, 3, "A"], [3, 2, 4, "B"]]
    stimulus = {"neuron": ["A"], "time_ms": [0], "current": [10]}
    keys = {"poisson_rate_hz": 0, "duration_ms": 100, "coupling": 0.5, "per_neuron": True}
    result = simulate(**keys, cells=cells, edges=edges, stimulus=stimulus)
    assert result.neurons.name[result.neurons.firing_rate_hz > 0].tolist() == ["C", "A"]
    assert result.table.inhibitory_rate_hz[0] == result.neurons.firing_rate_hz[0]


def test_a_row_of_totals_is_not_taken_for_a_neuron_in_silence():
    with pytest.warns(hhgpu.AccuracyWarning, match="'Total' counts as a neuron"):
        hhgpu.connectivity(cells={"neuron": ["A", "B", "Total"], "current": [1, 2, 3]})


def test_a_graphs_edges_may_have_delays():
    graph = nx.DiGraph([(0, 1, {"weight": 2, "delay_ms": 1.5})])
    assert hhgpu.connectivity(edges=graph).to_numpy().tolist() == [[0, 1, 2, 1.5]]


def test_in_degree_gives_each_neuron_that_many_sources_and_favours_none():
    edges = hhgpu.connectivity(neurons=1000, in_degree=300)
    assert set(edges.post.value_counts()) == {300}
    assert not edges.duplicated(["pre", "post"]).any()
    assert not (edges.pre == edges.post).any()
    assert edges.pre.value_counts().std() == pytest.approx(np.sqrt(300 * 0.7), rel=0.1)


def test_the_two_scales_multiply_the_synapses_onto_inhibitory_neurons():
    keys = {"neurons": 20, "inhibitory": 5, "duration_ms": 200, "spikes": True}
    edges = hhgpu.connectivity(neurons=20, in_degree=8)
    edges["weight"] = np.where(edges.post < 15, 1, np.where(edges.pre < 15, 2, 0.25))
    scaled = simulate(**keys, in_degree=8, e_to_i_scale=2, i_to_i_scale=0.25).spikes
    pd.testing.assert_series_equal(scaled.time_ms, simulate(**keys, edges=edges).spikes.time_ms)


def test_the_spreads_are_gaussian_and_follow_their_own_seeds():
    def voltages(**keys):
        traces = simulate(**QUIET, neurons=4000, in_degree=0, **keys).traces
        return traces.v.to_numpy().reshape(2, -1)

    start = voltages(starting_voltage=-70, starting_voltage_sd=2)[0]
    assert (start.mean(), start.std()) == pytest.approx((-70, 2), abs=0.1)
    assert (voltages(starting_voltage=-70, starting_voltage_sd=2, graph_seed=1)[0] == start).all()
    passive = {"g_na": 0, "g_k": 0, "g_leak": 0, "current": 1, "current_sd": 3}
    currents = np.diff(voltages(**passive), axis=0) / 0.25
    assert (currents.mean(), currents.std()) == pytest.approx((1, 3), abs=0.15)
    assert (voltages(**passive, seed=1, graph_seed=0) == voltages(**passive)).all()
