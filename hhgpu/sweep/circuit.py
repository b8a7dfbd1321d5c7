"""A point's network as populations, synapse types and projections.

The keys `inhibitory`, `inhibitory_scale`, `e_to_i_scale` and the like are a shorthand, which is
lowered here and nowhere else.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.models.cell_types import CellType
from hhgpu.models.model import cell_type_of
from hhgpu.sweep.keys import Point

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

    def synapse_type_of_neurons(self) -> NDArray[np.int32]:
        types = np.array([population.synapse_type for population in self.populations], np.int32)
        return types[self.population_of_neurons()]

    @property
    def membership(self) -> Hashable:
        """Equal for circuits of one sweep that divide their neurons alike."""
        return tuple(population.size for population in self.populations), id(self.members)


def circuit_of(point: Point) -> Circuit:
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
