"""Circuits against the references, SciPy, and the same network in the released keys."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import hhgpu
from tests import independent
from tests.circuits.cases import mixed
from tests.helpers import REFERENCE, fitted_order, on_cpu, simulate, slow_except, spike_errors


@pytest.mark.parametrize("method", slow_except(["rk4", "etd4rk"], "rk4"))
def test_the_receptors_converge_at_fourth_order(method):
    expected = pd.read_csv(REFERENCE / "receptors" / "expected_spikes.csv")
    steps = [1 / 64, 1 / 128, 1 / 256]
    sweep = hhgpu.Sweep.from_file(
        REFERENCE / "receptors" / "sweep.toml", method=method, dt_ms=steps
    )
    result = on_cpu(sweep)
    errors = [
        np.median(spike_errors(s, expected)) for _, s in result.spikes.groupby("point", sort=False)
    ]
    assert fitted_order(steps, errors) > 3.6
    assert errors[-1] < 1e-5


def classic(v, m, h, n):
    current, *gates = independent.slopes([v, m, h, n, *[0 * v] * 4])[:4]
    return current, gates


def conductance(age, rise, decay):
    """It peaks at 1."""
    if rise is None:
        return np.exp(-age / decay)
    peak_ms = rise * decay / (decay - rise) * np.log(decay / rise)
    return (np.exp(-age / decay) - np.exp(-age / rise)) / (
        np.exp(-peak_ms / decay) - np.exp(-peak_ms / rise)
    )


@pytest.mark.slow
def test_six_receptors_three_models_and_a_lone_cell_against_scipy():
    """The target is integrated by SciPy under the spikes of its sources."""
    shapes = [(0, 0.4, 2), (0, 2, 60), (-75, None, 6), (-90, 8, 50), (-10, None, 30), (-70, 0.3, 4)]
    synapses = {
        f"s{i}": {"reversal": e, "rise_ms": rise, "decay_ms": decay}
        for i, (e, rise, decay) in enumerate(shapes)
    }
    for name, k in (("s1", 0.3), ("s4", 1.5)):
        synapses[name] |= {"constants": {"k": k}, "block": "1 / (1 + k * exp(-v_post / 16))"}
    random = np.random.default_rng(0)
    projections = {
        f"p{i}": {"pre": "ab"[i % 2], "post": "target", "synapse": f"s{i}", "conductance": 0.02}
        | {
            "edges": {
                "pre": [0, 1, 2],
                "post": [0] * 3,
                "delay_ms": random.random(3) * [0, 0.01, 2],
            }
        }
        for i in range(6)
    }
    projections["own"] = {"pre": "target", "post": "target", "synapse": "s0", "conductance": 0.05}
    projections["own"]["edges"] = {"pre": [0], "post": [0]}
    populations = {
        "a": {"model": "wang-buzsaki", "cells": {"current": [1, 2, 3], "g_k": [9, 9.5, 10]}},
        "target": {"neurons": 1, "current": 12},
        "b": {"neurons": 3, "model": "prinz", "current": 6, "current_sd": 1},
    }
    tables = {"populations": populations, "synapses": synapses, "projections": projections}
    keys = {"method": "adaptive", "dt_ms": 1 / 256, "duration_ms": 60, "lyapunov": 0}
    result = on_cpu(hhgpu.Sweep(**tables, **keys, spikes=True, trace_ms=60, trace_neurons=[3]))
    assert (result.populations.firing_rate_hz > 30).all()

    pulses = hhgpu.connectivity(**tables).merge(result.spikes, left_on="pre", right_on="neuron")
    kind = [int(projections[name]["synapse"][1]) for name in pulses.projection]
    arrivals = list(zip(pulses.time_ms + pulses.delay_ms, pulses.conductance, kind, strict=True))

    def slope(t, y, since):
        current, gates = classic(*y)
        for time, size, i in (each for each in arrivals if each[0] <= since):
            block = 1 / (1 + {1: 0.3, 4: 1.5}.get(i, 0) * np.exp(-y[0] / 16))
            current += size * conductance(t - time, *shapes[i][1:]) * block * (shapes[i][0] - y[0])
        return [current + 12, *gates]

    state, end = result.traces[["v", "m", "h", "n"]].to_numpy()
    times = np.unique([0, 60, *(time for time, *_ in arrivals if time < 60)])
    for span in itertools.pairwise(times):
        state = solve_ivp(slope, span, state, "DOP853", args=span[:1], rtol=1e-10, atol=1e-10).y[
            :, -1
        ]
    assert end == pytest.approx(state, rel=2e-6)


@pytest.mark.slow
def test_the_papers_network_as_a_circuit_gives_its_spikes():
    edges, random = hhgpu.connectivity(), np.random.default_rng(1)
    events = {"neuron": random.integers(0, 100, 2000), "time_ms": random.uniform(0, 200, 2000)}
    keys = {"duration_ms": 200, "spikes": True, "lyapunov": 0}
    plain = simulate(
        **keys, edges=edges, events=events, poisson_rate_hz=0, coupling=0.02, stepping="whole"
    )
    peak, onto = 0.5 * (0.5 / 3) ** (0.5 / 2.5), {"post": "E", "synapse": "ampa"}
    circuit = hhgpu.Sweep(
        populations={"E": {"neurons": 100}},
        synapses={"ampa": {"reversal": 0, "rise_ms": 0.5, "decay_ms": 3}},
        projections={
            "ee": {"pre": "E", "edges": edges, "conductance": 0.02 * peak, **onto},
            "drive": {"events": events, "conductance": 0.1 * peak, **onto},
        },
        **keys,
    )
    assert len(plain.spikes) > 100
    assert spike_errors(on_cpu(circuit).spikes, plain.spikes).max() < 1e-8


@pytest.mark.slow
def test_tangent_vectors_agree_with_perturbed_orbits():
    keys = {
        "lyapunov": 2,
        "duration_ms": 200,
        "dt_ms": 1 / 64,
        "renormalise_ms": 1,
        "a.current": 12,
    }
    tangent, orbit = (on_cpu(mixed(**keys, lyapunov_method=m)) for m in ("tangent", "separation"))
    exponents = tangent.spectrum.lyapunov_per_ms.tolist()
    assert exponents == pytest.approx(orbit.spectrum.lyapunov_per_ms.tolist(), abs=3e-4)


def test_each_projection_draws_from_its_own_stream():
    def synapses(**more):
        onto = {"post": "b", "synapse": "s", "conductance": 1}
        return hhgpu.connectivity(
            populations={"a": {"neurons": 300}, "b": {"neurons": 200}},
            synapses={"s": {"reversal": 0, "decay_ms": 2}},
            projections={name: onto | own for name, own in more.items()},
        )

    drawn = {"pre": "a", "probability": 0.2}
    every = synapses(w=drawn, x=drawn, y={"pre": "a", "in_degree": 299}, z=drawn | {"pre": "b"})
    w, x, y, z = (
        own[["pre", "post"]].reset_index(drop=True) for _, own in every.groupby("projection")
    )
    assert x.equals(synapses(x=drawn)[["pre", "post"]])
    assert len(x) == pytest.approx(12_000, abs=400)
    assert len(x.merge(w)) == pytest.approx(2400, abs=200)
    assert len(x[x.post == x.pre + 300]) > 20
    assert set(y.drop_duplicates().groupby("post").size()) == {299}
    assert (set(y.pre), set(x.post)) == (set(range(300)), set(range(300, 500)))
    assert not (z.pre == z.post).any()
