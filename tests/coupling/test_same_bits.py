"""A coupled circuit's bits depend on its parameters alone."""

import pytest

from hhgpu.kernels.kind import Kind
from tests.circuits.cases import DRIVEN, RECORDED, joined, tangled
from tests.helpers import assert_pieces_agree, assert_same_bits, assert_schedulers_agree, on_cpu

VARIED = DRIVEN | {"precision": "single", "method": "rk4"}


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, VARIED, {"lyapunov_method": "separation"}], ids=str)
def test_schedulers_and_pauses(keys):
    values = {"a.neurons": [2, 35, 150], "staged.closing": [0.05, 0.1, 0.2], "a.current": 20}
    assert_schedulers_agree(tangled(**RECORDED | keys, **values, duration_ms=8))


@pytest.mark.parametrize("neurons", [3, 40])
def test_a_circuit_is_the_same_in_any_company(neurons):
    keys = {"I.neurons": neurons, "I.current_sd": 0.3, "spikes": True, "final_state": True}
    keys |= {"junctions.probability": 0.6, "duration_ms": 15}
    values = {"I.g_k": [9, 10], "inhibition.conductance": [0.001 * i for i in range(1, 6)]}
    together = on_cpu(joined(**keys, **values, seed=[0, 1]))
    assert_same_bits(on_cpu(joined(**keys, **values, seed=[0, 1]), correction="host"), together)
    alone = on_cpu(joined(**keys, **{key: own[-1] for key, own in values.items()}, seed=1))
    for table in ("spikes", "final_state"):
        own = getattr(together, table).query(f"point == {alone.table.point[0]}")
        assert len(own) >= neurons
        assert own.reset_index(drop=True).equals(getattr(alone, table))


@pytest.mark.slow
def test_resume_shards_and_more_values(tmp_path):
    sweep = tangled(**RECORDED, **{"within.total_conductance": [0.1, 0.3]})
    assert_pieces_agree(sweep, {"within.total_conductance": 0.3}, tmp_path)


def test_a_final_state_continues():
    keys = {"I.current_sd": 0.3, "final_state": True}
    whole, first = (on_cpu(joined(**keys, duration_ms=ms)).final_state for ms in (30, 12))
    rest = on_cpu(joined(**keys, **{"I.initial_state": first}, duration_ms=18)).final_state
    assert (first["gaba.s"] > 0.1).all()
    assert rest.drop(columns="point").equals(whole.drop(columns="point"))


def test_sweeping_a_number_compiles_nothing():
    numbers = "staged.reversal", "staged.closing", "b.g_k", "within.total_conductance"
    sweep = tangled(**{name: [1, 2] for name in numbers}, **{"a.neurons": [5, 50]})
    assert len({Kind.of(point) for point in sweep}) == 1
    assert len({point.id for point in sweep}) == len(sweep) == 64
