"""Delays, with everything else, give the same bits in every scheduler and across pauses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhgpu
from hhgpu.diagnostics.selftest_cases import VARIED
from tests.helpers import (
    EVERYTHING,
    assert_same_bits,
    assert_schedulers_agree,
    interrupted,
    on_cpu,
    simulate,
)


@settings(max_examples=25)
@given(
    st.integers(0, 2**32),
    st.sampled_from([12, 40, 1100]),
    st.sampled_from([[0, 0.01, 0.1], [0.25, 0.5], [1e-12, 0], [0, 0.05, 4, 11], None]),
    st.sampled_from(["etd4rk", "library"]),
    st.sampled_from([0, 1e-6, 5]),
)
@pytest.mark.slow
def test_any_delays_on_tied_and_scattered_neurons(seed, neurons, choices, method, spread_mv):
    random = np.random.default_rng(seed)
    count = neurons * (30 if neurons < 100 else 5)
    delays = random.choice(choices, count) if choices else random.exponential(0.3, count)
    edges = {end: random.integers(0, neurons, count) for end in ("pre", "post")}
    assert_schedulers_agree(
        hhgpu.Sweep(
            **EVERYTHING,
            neurons=neurons,
            inhibitory=neurons // 5,
            edges={"file": edges | {"delay_ms": delays}, "repeated": "sum"},
            coupling=random.uniform(0, 0.1),
            synapse="exponential",
            current=12,
            poisson_rate_hz=0,
            starting_voltage_sd=spread_mv,
            method=method,
            order=[2, 4],
            duration_ms=20,
        )
    )


@pytest.mark.parametrize("way", ["tangent", "separation"])
@pytest.mark.slow
def test_all_keys_together_on_another_model(way, tmp_path):
    keys = EVERYTHING | VARIED | {"model": "pospischil", "dt_ms": 0.0625, "duration_ms": 40}
    keys |= {"in_degree": 8, "current_sd": 1, "e_to_i_scale": 2, "delay_ms": [0.05, 6]}
    sweep = hhgpu.Sweep(**keys | {"lyapunov": 2}, lyapunov_method=way, order=[2, 4])
    assert_schedulers_agree(sweep)
    interrupted(sweep, tmp_path, backend="cpu")
    assert_same_bits(on_cpu(sweep, tmp_path), on_cpu(sweep))


def test_a_final_state_says_that_it_lacks_the_pulses_under_way():
    keys = {"neurons": 2, "connection_probability": 1, "current": 10, "poisson_rate_hz": 0}
    table = simulate(**keys, delay_ms=4, duration_ms=[3, 8], final_state=True).table
    assert "of the 2 spikes that are under way" in table.message[0]
    assert table.message[1] == ""
