"""A point's network as populations, synapse types and projections.

The keys `inhibitory`, `inhibitory_scale`, `e_to_i_scale` and the like are a shorthand, which is
lowered here and nowhere else.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.models.block import block_of
from hhgpu.models.cell_types import Block, CellType, LinkType, Wiring, circuit_type
from hhgpu.models.model import cell_type_of
from hhgpu.sweep.circuit_point import CircuitPoint, SynapseSpec
from hhgpu.sweep.keys import Point
from hhgpu.sweep.synapses import SHAPES

# Each names a population, and the synapse type that its spikes drive.
POPULATIONS = ("excitatory", "inhibitory")


class SynapseType(NamedTuple):
    name: str
    reversal_mv: float
    rise_ms: float
    decay_ms: float


class Population(NamedTuple):
    name: str
    size: int
    synapse_type: int  # that its spikes drive
    strength: float  # in mS/cm^2, of a synapse with weight 1


class Projection(NamedTuple):
    """The synapses from one population to another, whose weights it scales."""

    source: int
    target: int
    scale: float


class Circuit(NamedTuple):
    cell_type: CellType
    synapse_shape: str
    synapse_types: tuple[SynapseType, ...]  # Poisson inputs and events drive the first
    populations: tuple[Population, ...]
    projections: tuple[Projection, ...]  # those that scale anything
    members: NDArray[np.float64] | None  # each neuron's population, unless they come in order

    def population_of_neurons(self) -> NDArray[np.int32]:
        if self.members is not None:
            return self.members.astype(np.int32)
        sizes = [population.size for population in self.populations]
        return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)

    def neurons_of(self, name: str) -> NDArray[np.bool_]:
        named = np.array([population.name == name for population in self.populations])
        return named[self.population_of_neurons()]

    @property
    def membership(self) -> Hashable:
        """Equal for circuits of one sweep that divide their neurons alike."""
        return tuple(population.size for population in self.populations), id(self.members)


_last: list[tuple[CircuitPoint, Circuit] | None] = [None]


def dimension_of(point: Point) -> int:
    """The number of its variables."""
    if not isinstance(point, CircuitPoint):
        circuit = circuit_of(point)
        synaptic = len(circuit.synapse_types) * (2 if SHAPES[point.synapse].has_rise else 1)
        return point.neurons * (len(circuit.cell_type.variables) + synaptic)
    return sum(
        part.neurons * len(cell_type_of(part.model).variables)
        + part.neurons * sum(len(each.columns) for each in point.graded_of(i))
        + part.neurons * sum(2 if each.rise_ms else 1 for each in point.receptors_of(i))
        for i, part in enumerate(point.parts)
    )


def circuit_of(point: Point) -> Circuit:
    if not isinstance(point, CircuitPoint):
        return _of_shorthand(point)
    # Callers ask for one point many times in a row, and its hash would cost as much as the answer.
    if (last := _last[0]) is None or last[0] is not point:
        last = _last[0] = point, _declared(point)
    return last[1]


def _block(synapse: SynapseSpec) -> Block | None:
    return block_of(synapse.block, tuple(dict(synapse.constants))) if synapse.block else None


def _declared(point: CircuitPoint) -> Circuit:
    """Each population has synapse types of its own, and each projection its strength."""
    wirings, rises = [], set()
    for i, part in enumerate(point.parts):
        receptors = point.receptors_of(i)
        rises |= {each.rise_ms is not None for each in receptors}
        couplings = (link.projection for link in point.links_of(i))
        wiring = Wiring(
            cell_type_of(part.model),
            tuple(map(_block, receptors)),
            tuple(receptors.index(each.synapse) for each in point.inputs_of(i)),
            tuple(LinkType(each.is_gap, _block(each.synapse)) for each in couplings),
            tuple(each.kinetics.cell_type for each in point.graded_of(i) if each.kinetics),
            sends_pulses=bool(point.couplings) and any(p.pre == i for p in point.projections),
        )
        wirings.append(wiring)
    types = max(1, *(len(each.blocks) for each in wirings))
    return Circuit(
        circuit_type(tuple(wirings)),
        "mixed" if len(rises) > 1 else "double-exponential" if True in rises else "exponential",
        tuple(SynapseType(str(i), 0, 1, 1) for i in range(types)),
        tuple(Population(each.name, each.point.neurons, 0, 0) for each in point.populations),
        (),
        None,
    )


def _of_shorthand(point: Point) -> Circuit:
    excitatory, inhibitory = POPULATIONS
    types = [SynapseType(excitatory, point.v_excitatory, point.rise_ms, point.decay_ms)]
    populations = [Population(excitatory, point.neurons - point.inhibitory, 0, point.coupling)]
    projections, members = [], None
    if point.inhibitory:
        times = point.inhibitory_rise_ms, point.inhibitory_decay_ms
        types.append(SynapseType(inhibitory, point.v_inhibitory, *times))
        strength = point.coupling * point.inhibitory_scale
        populations.append(Population(inhibitory, point.inhibitory, 1, strength))
        projections = [Projection(0, 1, point.e_to_i_scale), Projection(1, 1, point.i_to_i_scale)]
        members = point.cells.values.get("inhibitory") if point.cells else None
    return Circuit(
        cell_type_of(point.model),
        point.synapse,
        tuple(types),
        tuple(populations),
        tuple(projection for projection in projections if projection.scale != 1),
        members,
    )
