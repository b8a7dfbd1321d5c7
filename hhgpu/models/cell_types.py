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


class Block(NamedTuple):
    """A factor in V that scales a synapse, as statements that return it and its derivative."""

    code: str  # it reads its constants from p[first] on
    constants: int


class Wiring(NamedTuple):
    """What reaches one population of a circuit, as kernels/core/wiring.h has it."""

    cell_type: "CellType"
    blocks: tuple[Block | None, ...]  # one for each of its synapse types
    stream_types: tuple[int, ...]  # the synapse type of each of its inputs

    @property
    def block_constants(self) -> int:
        """With the reversal of each."""
        return sum(1 + block.constants for block in self.blocks if block)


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


@lru_cache(maxsize=64)
def circuit_type(wirings: tuple[Wiring, ...]) -> CellType:
    """It has room for the variables and constants of any of the populations."""
    variables = max(len(each.cell_type.variables) for each in wirings)
    given = max(len(each.cell_type.constants) + each.block_constants for each in wirings)
    return CellType(
        "circuit",
        (V, *(unbounded(f"gate_{i}") for i in range(variables - 1))),
        tuple(f"constant_{i}" for i in range(given)),
        max(each.cell_type.derived_constants + each.block_constants for each in wirings),
        wirings=wirings,
    )


CLASSIC = "hodgkin-huxley"
CLASSIC_CONSTANTS = ("g_na", "g_k", "g_leak", "v_na", "v_k", "v_leak")
_CLASSIC_VARIABLES = (V, gate("m"), gate("h"), gate("n"))

# Those that are written in C++, by the name that the key `model` gives.
BUILT_IN = {
    CLASSIC: CellType("classic", _CLASSIC_VARIABLES, CLASSIC_CONSTANTS, 9, is_tuned=True),
}
