"""A neuron model, as its file declares it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hhgpu.errors import listed
from hhgpu.inputs.source import Source
from hhgpu.inputs.toml import TomlFile
from hhgpu.models.cell_types import BUILT_IN, CLASSIC, CellType, Header
from hhgpu.models.expression import Node
from hhgpu.quantities import V, gate

CLASSIC_GATES = BUILT_IN[CLASSIC].names[1:]


class Gate(NamedTuple):
    name: str
    instant: bool
    curves: dict[str, Node]  # alpha and beta, or steady and tau_ms; an instant gate needs no tau_ms

    @property
    def title(self) -> str:
        return f"{self.name} (instant)" if self.instant else self.name


class Channel(NamedTuple):
    name: str
    conductance: Node
    reversal: Node


class Equations(NamedTuple):
    constants: dict[str, float]  # in the order that the kernels get them
    gates: tuple[Gate, ...]
    channels: tuple[Channel, ...]

    def expressions(self) -> Iterator[tuple[tuple[str, str, str], Node]]:
        """Each with its path in the file."""
        for each in self.gates:
            for title, node in each.curves.items():
                yield ("gates", each.name, title), node
        for channel in self.channels:
            yield ("channels", channel.name, "conductance"), channel.conductance
            yield ("channels", channel.name, "reversal"), channel.reversal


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
        variables, constants = (V, *map(gate, self.gates)), tuple(self.equations.constants)
        derived = self.header.derived_constants
        return CellType("generated", variables, constants, derived, header=self.header)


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
    channels = [channel.name for channel in model.equations.channels]
    return f"gates {listed(gates, 12) or 'none'}; channels {listed(channels, 16)}"
