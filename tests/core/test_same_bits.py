"""A point's bits depend on its parameters and seed alone."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhgpu
from hhgpu.kernels.libraries import instruction_sets
from tests.helpers import (
    EVERYTHING,
    METHODS,
    REGIMES,
    assert_same_bits,
    on_cpu,
    tables_of,
)

MIXED = {"neurons": 37, "inhibitory": 9, "weights": "lognormal", "connection_probability": 0.3}
STRONG = MIXED | {"coupling": 1, "inhibitory_scale": 20, "interpolation": "cubic"}


@pytest.fixture(
    scope="module", params=[{"coupling": REGIMES}, MIXED, STRONG], ids=["paper", "mixed", "strong"]
)
def case(request):
    sweep = hhgpu.Sweep(
        **request.param, **EVERYTHING, method=METHODS, order=[2, 4], duration_ms=50.1
    )
    return sweep, on_cpu(sweep, threads=1)


@pytest.mark.parametrize("name", instruction_sets()[1:])
@pytest.mark.slow
def test_instruction_sets(case, name, monkeypatch):
    monkeypatch.setenv("HHGPU_INSTRUCTION_SET", name)
    assert_same_bits(on_cpu(case[0]), case[1])


@pytest.mark.parametrize(
    "options",
    [{"threads": 2}, {"threads": 7}, {"correction": "host"}, {"checkpoint_s": 1e-3}],
    ids=str,
)
def test_threads_schedulers_and_pauses(case, options):
    assert_same_bits(on_cpu(case[0], **options), case[1])


@pytest.mark.parametrize("method", METHODS)
def test_a_chaotic_point_alone_and_in_any_batch(method):
    alone = hhgpu.Sweep(**EVERYTHING, coupling=0.05, method=method, duration_ms=400)
    expected = tables_of(on_cpu(alone))
    crowd = on_cpu(alone.replace(coupling=[0.1, 0.05], neurons=[7, 100], seed=[3, 0]), threads=1)
    for name, table in tables_of(crowd).items():
        own = table[table.point == expected["results"].point[0]].reset_index(drop=True)
        pd.testing.assert_frame_equal(own, expected[name], check_exact=True)


@settings(max_examples=60)
@given(
    st.fixed_dictionaries(
        {
            "neurons": st.integers(3, 40),
            "inhibitory": st.integers(0, 3),
            "connection_probability": st.floats(0, 1),
            "coupling": st.floats(0, 1),
            "current": st.floats(8, 30),
            "poisson_rate_hz": st.floats(0, 5000),
            "method": st.sampled_from(METHODS[1:]),
            "order": st.sampled_from([2, 4]),
            "dt_ms": st.floats(0.05, 0.35),
            "transient_ms": st.floats(0, 0.5),
            "seed": st.integers(0, 2**63 - 1),
        }
    )
)
def test_the_vector_and_scalar_schedulers_agree_on_any_network(keys):
    sweep = hhgpu.Sweep(**keys, duration_ms=20, spikes=True, final_state=True)
    fused, lockstep = on_cpu(sweep), on_cpu(sweep, correction="host")
    assert fused.table.status[0] == "ok"
    pd.testing.assert_frame_equal(fused.spikes, lockstep.spikes, check_exact=True)
    pd.testing.assert_frame_equal(fused.final_state, lockstep.final_state, check_exact=True)
    assert fused.table.scheme_calls[0] == lockstep.table.scheme_calls[0]
