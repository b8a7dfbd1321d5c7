"""A neuron model, as its file declares it."""

from dataclasses import dataclass
from functools import cached_property

from hhgpu.errors import listed
from hhgpu.inputs.source import Source
from hhgpu.inputs.toml import TomlFile
from hhgpu.models.cell_types import BUILT_IN, CLASSIC, CellType, Header
from hhgpu.models.equations import Channel, Equations, Gate
from hhgpu.quantities import V, gate, unbounded

__all__ = ["Channel", "Equations", "Gate", "Model", "NeuronModel"]

CLASSIC_GATES = BUILT_IN[CLASSIC].names[1:]


@dataclass(frozen=True, eq=False, repr=False)
class NeuronModel(Source):
    file: TomlFile
    equations: Equations
    settings: dict[str, float]  # the file's top level, by sweep key
    header: Header

    @property
    def gates(self) -> tuple[str, ...]:
        """Those that are variables."""
        return tuple(each.name for each in self.equations.gates if not each.instant)

    @cached_property
    def cell_type(self) -> CellType:
        others = (unbounded(each.name) for each in self.equations.variables)
        variables, constants = (V, *map(gate, self.gates), *others), tuple(self.equations.constants)
        struct = "generated" if self.equations.is_gated else "general"
        return CellType(
            struct, variables, constants, self.header.derived_constants, header=self.header
        )


# A model from a file, or the name of a built-in cell type.
Model = NeuronModel | str


def cell_type_of(model: Model) -> CellType:
    return model.cell_type if isinstance(model, NeuronModel) else BUILT_IN[model]


def gates_of(model: Model) -> tuple[str, ...]:
    """Its variables besides V."""
    return cell_type_of(model).names[1:]


def constant_names(model: Model) -> tuple[str, ...]:
    return cell_type_of(model).constants


def derived_constants(model: Model) -> int:
    return cell_type_of(model).derived_constants


def name_of(model: Model) -> str:
    return model.name if isinstance(model, NeuronModel) else model


def described(model: NeuronModel) -> str:
    gates = [each.title for each in model.equations.gates]
    channels = [each.name for each in model.equations.all_channels]
    variables = listed([each.name for each in model.equations.variables], 12)
    others = f"; variables {variables}" if variables else ""
    return f"gates {listed(gates, 12) or 'none'}{others}; channels {listed(channels, 16)}"
