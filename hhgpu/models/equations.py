"""The equations of a model file."""

from collections.abc import Callable, Iterator
from graphlib import TopologicalSorter
from typing import NamedTuple

from hhgpu.models.expression import Node

Path = tuple[str, ...]  # in the file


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


class Flux(NamedTuple):
    """A channel that is given by its current."""

    name: str
    current: Node


class Variable(NamedTuple):
    name: str
    start: Node
    change: Node


class Definition(NamedTuple):
    name: str
    value: Node


Part = Gate | Channel | Flux | Variable | Definition


class Equations(NamedTuple):
    constants: dict[str, float]  # in the order that the kernels get them
    gates: tuple[Gate, ...]
    channels: tuple[Channel, ...]
    fluxes: tuple[Flux, ...] = ()
    variables: tuple[Variable, ...] = ()
    definitions: tuple[Definition, ...] = ()

    @property
    def parts(self) -> list[Part]:
        return [*self.gates, *self.channels, *self.fluxes, *self.variables, *self.definitions]

    @property
    def all_channels(self) -> list[Channel | Flux]:
        return [*self.channels, *self.fluxes]

    def expressions(self) -> Iterator[tuple[Path, Node]]:
        for part in self.parts:
            yield from expressions_of(part).items()

    def rewritten(self, change: Callable[[Path, Node], Node]) -> "Equations":
        def own(part: Part) -> Part:
            nodes = {path[-1]: change(path, node) for path, node in expressions_of(part).items()}
            if isinstance(part, Gate):
                return part._replace(curves=nodes)
            return type(part)(part.name, *nodes.values())

        return Equations(self.constants, *(tuple(map(own, parts)) for parts in self[1:]))  # type: ignore[arg-type]

    @property
    def currents(self) -> dict[str, Channel | Flux]:
        """By the name that an expression has for each. A declared name goes before these."""
        declared = {
            *self.constants,
            *(p.name for p in self.parts if not isinstance(p, Channel | Flux)),
        }
        return {f"i_{c.name}": c for c in self.all_channels if f"i_{c.name}" not in declared}

    def in_order(self) -> dict[str, Part]:
        """The gates, definitions and currents, each after those that it uses. Raises CycleError."""
        parts: dict[str, Part] = {part.name: part for part in self.gates}
        parts |= {part.name: part for part in self.definitions} | self.currents
        uses = {name: sorted(names_in(part) & parts.keys()) for name, part in parts.items()}
        return {name: parts[name] for name in TopologicalSorter(uses).static_order()}

    @property
    def is_gated(self) -> bool:
        """Whether it has only gates that follow V, and channels of those with fixed reversals."""
        gates = {gate.name for gate in self.gates}
        allowed = {"conductance": gates, "reversal": set()}
        return not (self.fluxes or self.variables or self.definitions) and all(
            node.names - self.constants.keys() <= allowed.get(path[-1], {"v"})
            for path, node in self.expressions()
        )

    @property
    def spelling(self) -> str:
        """For a model's digest, which the later fields must not change where they are empty."""
        parts = (
            f"{name}={part!r}"
            for i, (name, part) in enumerate(self._asdict().items())
            if part or i < 3
        )
        return f"Equations({', '.join(parts)})"


def expressions_of(part: Part) -> dict[Path, Node]:
    if isinstance(part, Definition):
        return {("definitions", part.name): part.value}
    if isinstance(part, Gate):
        return {("gates", part.name, title): node for title, node in part.curves.items()}
    section = "variables" if isinstance(part, Variable) else "channels"
    return {(section, part.name, title): getattr(part, title) for title in part._fields[1:]}


def names_in(part: Part) -> set[str]:
    return set().union(*(node.names for node in expressions_of(part).values()))
