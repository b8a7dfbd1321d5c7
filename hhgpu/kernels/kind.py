"""A kind names all that a kernel is compiled for. A value never does: only structure."""

from typing import TYPE_CHECKING, NamedTuple

from hhgpu.models.cell_types import BUILT_IN, CLASSIC, CellType
from hhgpu.sweep.methods import METHODS, TRAITS

if TYPE_CHECKING:
    from hhgpu.sweep.keys import Measure, Point

# The fields that are switches. Each has a macro in kernels/core/features.h.
FEATURES = ("tangents", "delays", "cells", "sinusoid", "stimulus", "single", "whole", "noise")


class Kind(NamedTuple):
    method: str
    extra_synapse_types: int = 0  # beyond the one that every neuron has
    tangents: bool = False
    delays: bool = False
    cells: bool = False  # each neuron has its own constants
    synapse_shape: str = "double-exponential"
    sinusoid: bool = False
    stimulus: bool = False
    single: bool = False
    cell_type: CellType = BUILT_IN[CLASSIC]
    whole: bool = False  # the stepping
    noise: bool = False

    @classmethod
    def of(cls, point: "Point", measure: "Measure | None" = None) -> "Kind":
        from hhgpu.sweep.circuit import circuit_of  # the install builds kinds before it has NumPy

        circuit = circuit_of(point)
        return cls(
            point.method,
            extra_synapse_types=len(circuit.synapse_types) - 1,
            tangents=bool(measure and measure.by_tangents),
            delays=point.longest_delay_ms > 0,
            # Coupled circuits of any constants share a vector.
            cells=circuit.cell_type.is_coupled
            or any(part.cells and part.cells.constants for part in point.parts),
            synapse_shape=circuit.synapse_shape,
            sinusoid=any(part.current_amplitude != 0 for part in point.parts),
            stimulus=any(part.stimulus is not None for part in point.parts),
            single=point.precision == "single",
            cell_type=circuit.cell_type,
            whole=point.stepping == "whole",
            noise=point.is_noisy,
        )

    @property
    def synapse_types(self) -> int:
        return 1 + self.extra_synapse_types

    @property
    def circuit(self) -> bool:
        return bool(self.cell_type.wirings)

    @property
    def coupled(self) -> bool:
        return self.cell_type.is_coupled

    @property
    def blocks(self) -> int:
        return max([0, *(len(each.all_blocks) for each in self.cell_type.wirings)])

    @property
    def thresholds(self) -> bool:
        """Whether each neuron has its own."""
        return self.cells or self.circuit

    @property
    def streams(self) -> int:
        return max([1, *(len(each.stream_types) for each in self.cell_type.wirings)])

    @property
    def arguments(self) -> tuple[int, int]:
        return METHODS.index(self.method), self.extra_synapse_types

    @property
    def gains_by_scheduling(self) -> bool:
        """Whether its quiet step has independent chains that a compiler should interleave."""
        return self.tangents or TRAITS[self.method].gains_by_scheduling

    @property
    def label(self) -> str:
        plain, words = Kind(self.method), [self.method]
        if self.extra_synapse_types:
            words.append(f"{self.synapse_types}-synapse-types")
        words += [name for name in FEATURES if getattr(self, name)]
        if self.synapse_shape != plain.synapse_shape:
            words.append(self.synapse_shape)
        if self.cell_type != plain.cell_type:
            words.append("coupled" if self.coupled else "circuit" if self.circuit else "model")
        return "+".join(words)

    @property
    def structs(self) -> dict[str, tuple[str, str]]:
        """For each macro that names a struct: its folder in kernels/core, and its name."""
        return {
            "HH_METHOD": ("methods", self.method),
            "HH_SYNAPSE": ("synapses", self.synapse_shape.replace("-", "_")),
            "HH_CELL_TYPE": ("cell_types", self.cell_type.struct),
        }

    @property
    def macros(self) -> tuple[str, ...]:
        structs = (f"-D{macro}={name}" for macro, (_, name) in self.structs.items())
        numbers = (*FEATURES, "circuit", "coupled", "blocks")
        return *structs, *(f"-DHH_{name.upper()}={int(getattr(self, name))}" for name in numbers)


# The install builds these, so that a node without a compiler can run them.
PREBUILT = tuple(
    Kind(method, extra_synapse_types, tangents)
    for method in ("rk4", "adaptive", "etd4rk", "library")
    for extra_synapse_types in (0, 1)
    for tangents in (False, True)
)
