"""Cell types: all that the kernels and the tables need to know of a neuron's model."""

from dataclasses import dataclass
from typing import NamedTuple

from hhgpu.quantities import Quantity, V, gate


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


@dataclass(frozen=True)
class CellType:
    struct: str  # in the header of the same name in kernels/core/cell_types
    variables: tuple[Quantity, ...]  # V first
    constants: tuple[str, ...]  # in the order that the struct's `derive` gets them
    derived_constants: int
    # Whether its default steps and the library's table were checked against the references.
    is_tuned: bool = False
    header: Header | None = None  # if it is generated from a model file

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)


CLASSIC = "hodgkin-huxley"
CLASSIC_CONSTANTS = ("g_na", "g_k", "g_leak", "v_na", "v_k", "v_leak")
_CLASSIC_VARIABLES = (V, gate("m"), gate("h"), gate("n"))

# Those that are written in C++, by the name that the key `model` gives.
BUILT_IN = {
    CLASSIC: CellType("classic", _CLASSIC_VARIABLES, CLASSIC_CONSTANTS, 9, is_tuned=True),
}
