"""What is declared once must be complete: what a key affects, the circuit, and a cell's rows."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import hhgpu
from hhgpu.diagnostics.selftest_cases import VARIED
from hhgpu.engine.layout import rows_of
from hhgpu.kernels import records
from hhgpu.kernels.kind import FEATURES, Kind
from hhgpu.kernels.rows import ABSENT, Rows
from hhgpu.models.patches import PATCH_CONSTANTS
from hhgpu.quantities import COMMON, NEVER
from hhgpu.sweep import circuit_checks, coupling
from hhgpu.sweep.circuit import Population, Projection, SynapseType, circuit_of
from hhgpu.sweep.circuit_tables import MAX_PARTS
from hhgpu.sweep.consistency import check_point
from hhgpu.sweep.keys import POINT_KEYS, Affects, Measure, Point, keys_affecting
from hhgpu.sweep.limits import synapses
from hhgpu.sweep.steps import total_steps
from tests.helpers import METHODS

BASES = [
    {},
    {"neurons": 40, "inhibitory": 5, "in_degree": 3, "method": "library", "order": 2},
    {"edges": {"pre": [0], "post": [1]}, "precision": "single", "synapse": "exponential"},
    VARIED,
]
# For each type of key, values that are likely to change an answer.
OTHER_VALUES = {float: [0.0, 1e-9, 0.3, 1e9], int: [0, 1, 7, 10**6], bool: [True]}


def refusal(point):
    try:
        check_point(point, Measure(lyapunov=8, trace_ms=0.5))
    except hhgpu.InputError as error:
        return str(error)


ANSWERS = {
    Affects.KIND: Kind.of,
    Affects.SIZE: lambda point: (synapses(point), total_steps(point)),
    Affects.CHECKS: refusal,
}


@pytest.mark.parametrize("what", ANSWERS, ids=lambda what: what.name)
def test_no_key_has_an_effect_that_it_does_not_declare(what):
    effective = set()
    for keys, (name, key) in itertools.product(BASES, POINT_KEYS.items()):
        (point,) = hhgpu.Sweep(**keys)
        others = [next(iter(hhgpu.Sweep(**other))).value(name) for other in BASES]
        for value in others + OTHER_VALUES.get(key.metadata["holds"], []):
            if name.endswith(("dt_ms", "period_ms")) and not value:
                continue
            if ANSWERS[what](replace(point, **{name: value})) != ANSWERS[what](point):
                effective.add(name)
    assert len(effective) > 5
    assert effective <= set(keys_affecting(what))


def test_the_released_keys_are_lowered_to_a_circuit():
    keys = {"neurons": 5, "inhibitory": 2, "coupling": 0.5, "inhibitory_scale": 4}
    circuit = circuit_of(Point(**keys, i_to_i_scale=3, v_inhibitory=-70))
    assert circuit.populations == (
        Population("excitatory", 3, 0, 0.5),
        Population("inhibitory", 2, 1, 2.0),
    )
    assert circuit.synapse_types[1] == SynapseType("inhibitory", -70, 0.5, 7)
    assert circuit.projections == (Projection(1, 1, 3),)
    assert circuit.population_of_neurons().tolist() == [0, 0, 0, 1, 1]
    assert len(circuit_of(Point()).synapse_types) == 1


@pytest.mark.parametrize("method", METHODS)
def test_every_row_has_one_owner_and_a_snapshot_keeps_what_a_step_needs(method):
    random = np.random.default_rng(0)
    for _ in range(20):
        features = {name: bool(random.integers(2)) for name in FEATURES}
        kind = Kind(method, int(random.integers(4)), **features)
        rows = Rows(kind, 2 if kind.tangents else 0, 3 if kind.delays else 0)
        places = [rows.of(each.name, 0) for each in rows.own]
        places += [rows.of(each.name, step) for step in (0, 1) for each in rows.state]
        assert places == list(range(rows.first_sum))
        kept = [*(rows.of(name, 1) for name in rows.fields), *rows.carried(1)]
        assert len(set(kept)) == len(kept)
        assert {rows.of(each.name, 1) for each in rows.state if each.field} <= set(kept)
        for each in COMMON:
            is_needed = not each.needs or getattr(kind, each.needs)
            assert (rows.enumerators()[f"row_{each.name}"] != ABSENT) == is_needed


def test_a_neuron_has_rows_only_for_the_synapse_types_that_it_uses():
    assert rows_of(Point(inhibitory=1)).count - rows_of(Point()).count == 4


@pytest.mark.parametrize(
    ("ours", "header", "name"),
    [
        (coupling.MAX_GAP_RELAXATION, "coupling/stage.h", "max_gap_relaxation"),
        (circuit_checks.MAX_GIVEN, "records.h", "max_model_constants"),
        (circuit_checks.MAX_RECEPTORS, "records.h", "max_synapse_types"),
        (MAX_PARTS["populations"], "records.h", "max_populations"),
        (MAX_PARTS["projections"], "records.h", "max_projections"),
        (PATCH_CONSTANTS - 1, "cell_types/singularities.h", "patch_nodes"),
        (NEVER, "number.h", "never"),
    ],
)
def test_a_layer_below_the_kernels_has_their_numbers(ours, header, name):
    assert ours == records.constant(header, name)


def test_a_former_name_reads_and_sets_the_present_one(monkeypatch):
    from hhgpu.sweep import limits

    assert limits.MOST_FLIGHTS == limits.MAX_DELAYED_SPIKES
    monkeypatch.setattr(limits, "MAX_POINTS", 5)
    assert limits.MOST_POINTS == 5
    limits.MOST_POINTS = 2
    with pytest.raises(hhgpu.InputError, match="over the limit of 2;"):
        hhgpu.Sweep(seed=range(3))
    assert not hasattr(limits, "MOST_NOTHING")
