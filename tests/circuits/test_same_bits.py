"""A circuit's bits depend on its parameters alone."""

import pytest

from hhgpu.kernels.kind import Kind
from tests.circuits.cases import DRIVEN, RECORDED, mixed
from tests.helpers import assert_pieces_agree, assert_schedulers_agree, on_cpu, slow_except

VARIED = DRIVEN | {"precision": "single", "method": "adaptive"}


@pytest.mark.parametrize("keys", slow_except([{}, VARIED], {}), ids=["plain", "varied"])
def test_schedulers_and_pauses(keys):
    sizes = {
        "a.neurons": [1, 41, 1100],
        "a.current": 12,
        "aa.probability": 0.02,
        "slow.decay_ms": [9, 20],
    }
    assert_schedulers_agree(mixed(**RECORDED, **sizes, **keys, duration_ms=10))


def test_resume_shards_and_more_values(tmp_path):
    sweep = mixed(**RECORDED, **{"ab.total_conductance": [0.1, 0.3]})
    assert_pieces_agree(sweep, {"ab.total_conductance": 0.3}, tmp_path)


def test_a_final_state_continues():
    keys = {"a.current": 12, "ba.delay_ms": 0, "drive.poisson_rate_hz": 0, "final_state": True}
    whole, first = (on_cpu(mixed(**keys, duration_ms=ms)).final_state for ms in (30, 12))
    states = {"a.initial_state": first, "b.initial_state": first, "a.starting_voltage_sd": None}
    rest = on_cpu(mixed(**keys, **states, duration_ms=18)).final_state
    assert rest.drop(columns="point").equals(whole.drop(columns="point"))


def test_sweeping_a_number_compiles_nothing():
    numbers = (
        "slow.reversal",
        "sudden.decay_ms",
        "b.g_k",
        "ba.delay_ms",
        "drive.conductance",
        "b.neurons",
    )
    sweep = mixed(**{name: [1, 2] for name in numbers})
    assert len({Kind.of(point) for point in sweep}) == 1
    assert len({point.id for point in sweep}) == len(sweep) == 128
