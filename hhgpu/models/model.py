"""A neuron model, as its file declares it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hhgpu.errors import listed
from hhgpu.inputs.source import Source
from hhgpu.inputs.toml import TomlFile
from hhgpu.models.expression import Node

# The built-in neuron has no file to run from: kernels/core/neurons/classic.h is its header.
CLASSIC = "hodgkin-huxley"
CLASSIC_GATES = ("m", "h", "n")
CLASSIC_CONSTANTS = ("g_na", "g_k", "g_leak", "v_na", "v_k", "v_leak")
CLASSIC_DERIVED = 9


class Gate(NamedTuple):
    name: str
    instant: bool
    curves: dict[str, Node]  # alpha and beta, or steady and tau_ms; an instant gate needs no tau_ms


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
        for gate in self.gates:
            for title, node in gate.curves.items():
                yield ("gates", gate.name, title), node
        for channel in self.channels:
            yield ("channels", channel.name, "conductance"), channel.conductance
            yield ("channels", channel.name, "reversal"), channel.reversal


class Header(NamedTuple):
    """What stands for each name of kernels/core/neurons/generated.h."""

    variables: int
    shared_powers: int
    has_instant_gates: int
    derived_constants: int
    first_patch: int
    derive: str
    powers: str
    kinetics: str


@dataclass(frozen=True, eq=False, repr=False)
class NeuronModel(Source):
    file: TomlFile
    equations: Equations
    settings: dict[str, float]  # the file's top level, by sweep key
    header: Header

    @property
    def gates(self) -> tuple[str, ...]:
        """Those that are variables."""
        return tuple(gate.name for gate in self.equations.gates if not gate.instant)


Model = NeuronModel | str


def gates_of(model: Model) -> tuple[str, ...]:
    return model.gates if isinstance(model, NeuronModel) else CLASSIC_GATES


def constant_names(model: Model) -> tuple[str, ...]:
    return tuple(model.equations.constants) if isinstance(model, NeuronModel) else CLASSIC_CONSTANTS


def derived_constants(model: Model) -> int:
    return model.header.derived_constants if isinstance(model, NeuronModel) else CLASSIC_DERIVED


def name_of(model: Model) -> str:
    return model.name if isinstance(model, NeuronModel) else model


def described(model: NeuronModel) -> str:
    gates = [gate.name + " (instant)" * gate.instant for gate in model.equations.gates]
    channels = [channel.name for channel in model.equations.channels]
    return f"gates {listed(gates, 12) or 'none'}; channels {listed(channels, 16)}"
