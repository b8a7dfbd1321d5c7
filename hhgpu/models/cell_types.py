"""Cell types: all that the kernels and the tables need to know of a neuron's model."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from hhgpu.quantities import Quantity, V, gate, unbounded

MAX_DERIVED = 370  # of `parameters_room` in kernels/core/records.h


class Header(NamedTuple):
    """What stands for each MODEL_ name of kernels/core/cell_types/generated.h or general.h."""

    variables: int
    shared_powers: int
    has_instant_gates: int
    derived_constants: int
    first_patch: int
    derive: str
    powers: str
    kinetics: str
    # Only general.h has these.
    gates: int = 0
    entries: int = 0
    times: str = ""
    is_neuron: int = 1  # or else a graded synapse
    inlining: str = "HH_ONCE"


class Block(NamedTuple):
    """A factor in V that scales a synapse, as statements that return it and its derivative."""

    code: str  # it reads its constants from p[first] on
    constants: int


class LinkType(NamedTuple):
    """A projection that couples continuously, as it reaches one population."""

    is_gap: bool
    block: Block | None


class Wiring(NamedTuple):
    """What reaches one population of a circuit, as kernels/core/wiring.h has it."""

    cell_type: "CellType"
    blocks: tuple[Block | None, ...]  # one for each of its synapse types
    stream_types: tuple[int, ...]  # the synapse type of each of its inputs
    # kernels/core/coupling/population.h has the rest.
    links: tuple[LinkType, ...] = ()
    graded: tuple["CellType", ...] = ()  # the kinetics of the synapses that its voltage drives
    sends_pulses: bool = False

    @property
    def all_blocks(self) -> list[Block]:
        return [each for each in (*self.blocks, *(link.block for link in self.links)) if each]

    @property
    def block_constants(self) -> int:
        """With the reversal of each."""
        return sum(1 + block.constants for block in self.all_blocks)

    @property
    def variables(self) -> int:
        return len(self.cell_type.variables) + sum(len(own.variables) - 1 for own in self.graded)

    @property
    def given_constants(self) -> int:
        of_kinetics = sum(len(own.constants) for own in (self.cell_type, *self.graded))
        return of_kinetics + self.block_constants + 2 * len(self.links)

    @property
    def derived_constants(self) -> int:
        of_kinetics = sum(own.derived_constants for own in (self.cell_type, *self.graded))
        return of_kinetics + self.block_constants + 2 * len(self.links)


@dataclass(frozen=True)
class CellType:
    struct: str  # in the header of the same name in kernels/core/cell_types
    variables: tuple[Quantity, ...]  # V first
    constants: tuple[str, ...]  # in the order that the struct's `derive` gets them
    derived_constants: int
    # Whether its default steps and the library's table were checked against the references.
    is_tuned: bool = False
    header: Header | None = None  # if it is generated from a model file
    wirings: tuple[Wiring, ...] = ()  # if it stands for all populations of a circuit

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @property
    def is_coupled(self) -> bool:
        return any(each.links for each in self.wirings)


@lru_cache(maxsize=64)
def circuit_type(wirings: tuple[Wiring, ...]) -> CellType:
    """It has room for the variables and constants of any of the populations."""
    variables = max(each.variables for each in wirings)
    given = max(each.given_constants for each in wirings)
    return CellType(
        "circuit",
        (V, *(unbounded(f"gate_{i}") for i in range(variables - 1))),
        tuple(f"constant_{i}" for i in range(given)),
        max(each.derived_constants for each in wirings),
        wirings=wirings,
    )


CLASSIC = "hodgkin-huxley"
CLASSIC_CONSTANTS = ("g_na", "g_k", "g_leak", "v_na", "v_k", "v_leak")
_CLASSIC_VARIABLES = (V, gate("m"), gate("h"), gate("n"))

# Those that are written in C++, by the name that the key `model` gives.
BUILT_IN = {
    CLASSIC: CellType("classic", _CLASSIC_VARIABLES, CLASSIC_CONSTANTS, 9, is_tuned=True),
}
