"""Graphs, weights and Poisson input follow their distributions."""

import numpy as np
import pytest
from scipy import stats

import hhgpu
from tests.helpers import METHODS, simulate


def test_a_random_graph_has_binomial_degrees_and_no_self_connections():
    edges = hhgpu.connectivity(neurons=2000, connection_probability=0.05)
    assert (edges.pre != edges.post).all()
    assert not edges.duplicated(["pre", "post"]).any()
    for degree in (np.bincount(edges.pre), np.bincount(edges.post)):
        assert degree.mean() == pytest.approx(1999 * 0.05, abs=0.8)
        assert degree.var() == pytest.approx(1999 * 0.05 * 0.95, rel=0.12)


@pytest.mark.parametrize(("probability", "count"), [(0, 0), (1, 30 * 29)])
def test_empty_and_complete_graphs(probability, count):
    assert len(hhgpu.connectivity(neurons=30, connection_probability=probability)) == count


def test_lognormal_weights_have_mean_one():
    weights = hhgpu.connectivity(neurons=500, weights="lognormal", weight_sigma=0.7).weight
    assert stats.kstest(np.log(weights), stats.norm(-(0.7**2) / 2, 0.7).cdf).pvalue > 0.01


def test_independent_points_get_their_own_graphs():
    def edges(**keys):
        return hhgpu.connectivity(**keys).to_numpy().tolist()

    assert edges(coupling=0.01) == edges(coupling=0.02) != edges(seed=1)
    assert edges(coupling=0.01, independent=True) != edges(coupling=0.02, independent=True)


def test_input_counts_are_poisson_and_the_same_for_every_method_and_step():
    """With a synapse that hardly decays, H counts the inputs."""
    result = simulate(
        neurons=2000,
        connection_probability=0,
        input_strength=1e-9,
        decay_ms=1e6,
        duration_ms=50,
        method=METHODS,
        dt_ms=[0.25, 0.06],
        final_state=True,
    )
    counts = (result.final_state.h_excitatory / 1e-9).round().to_numpy().reshape(8, -1)
    assert (counts == counts[0]).all()
    observed = np.bincount(counts[0].astype(int).clip(max=11))
    expected = np.r_[stats.poisson(5).pmf(range(11)), stats.poisson(5).sf(10)] * 2000
    assert stats.chisquare(observed, expected).pvalue > 0.01
