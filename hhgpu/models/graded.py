"""The kinetics of a graded synapse, which its source's voltage drives.

They are read as a model whose only current is minus `open`. So the model's dV/dt is `open`, and its
checks, its repairs of 0/0 and its Jacobian all serve the synapse.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hhgpu.errors import InputError
from hhgpu.inputs.toml import GeneratedToml, TomlFile
from hhgpu.models.cell_types import CellType
from hhgpu.models.checks import Mistake, check_equations
from hhgpu.models.curves import OFF_ROUND_MV, evaluate, steady_and_tau, steady_values
from hhgpu.models.equations import Equations, Flux
from hhgpu.models.expression import Node
from hhgpu.models.physiology import Jump, Physiology
from hhgpu.models.reader import Keys, Reader
from hhgpu.quantities import V, gate, unbounded

VOLTAGE = "v_pre"
SECTIONS = ("definitions", "gates", "variables")
MAX_STATES, MAX_OPEN = 8, 1000
SPIKE_MV = np.arange(-90, 50, 0.25) + OFF_ROUND_MV


class Response(NamedTuple):
    """To the voltages of a spike, with some values of the constants."""

    max_open: float
    # Of the gate that is fastest where its steady state still moves.
    fastest_gate: str
    fastest_rate: float  # in 1/ms
    jump: Jump | None


@dataclass(frozen=True)
class Kinetics:
    cell_type: CellType
    equations: Equations = field(compare=False)
    used: frozenset[str] = field(compare=False)  # the names in its expressions
    file: TomlFile = field(compare=False)

    @property
    def names(self) -> tuple[str, ...]:
        return self.cell_type.names[1:]

    def starts(self, constants: Mapping[str, float]) -> list[float]:
        """Its gates start at 0."""
        given = {v.name: float(evaluate(v.start, constants)) for v in self.equations.variables}
        return [given.get(name, 0.0) for name in self.names]

    def check(self, constants: Mapping[str, float]) -> None:
        check_equations(self.file, self.equations, constants)
        opened = self._opened(constants)
        if not (fine := (opened > -1e-9) & (opened <= MAX_OPEN)).all():
            problem = (
                f"it can be {opened[~fine][0]:.4g}, but it is the share of the conductance that is "
                "open; keep it from 0 to about 1"
            )
            raise Mistake(self.file, ("open",), problem)

    def response(self, constants: Mapping[str, float]) -> Response:
        equations = self.equations
        values, fastest = steady_values(equations, constants, SPIKE_MV), ("", 0.0)
        for each in (each for each in equations.gates if not each.instant):
            steady, tau = steady_and_tau(each, values, SPIKE_MV)
            # Its rate where a tenth of the steady state's way is taken faster still.
            order, moves = np.argsort(tau[1:]), abs(np.diff(steady))
            i = order[np.argmax(moves[order].cumsum() >= 0.1 * moves.sum())]
            fastest = max(fastest, (each.name, float(1 / tau[i + 1])), key=lambda pair: pair[1])
        max_open = max(float(self._opened(constants).max()), 1.0 if equations.variables else 0.0)
        return Response(max_open, *fastest, Physiology(equations, constants).jump)

    def _opened(self, constants: Mapping[str, float]) -> Any:
        """With the gates at their steady states, and anywhere between those and 0."""
        steady = steady_values(self.equations, constants, SPIKE_MV)
        random = np.random.default_rng(0)
        lagging = {
            each.name: steady[each.name].max() * random.uniform(size=len(SPIKE_MV))
            for each in self.equations.gates
            if not each.instant
        }
        states = steady, steady_values(self.equations, constants, SPIKE_MV, lagging)
        (own,) = self.equations.fluxes
        return np.concatenate([0 * SPIKE_MV - evaluate(own.current, each) for each in states])


def read_kinetics(name: str, texts: Mapping[str, str], constants: Mapping[str, float]) -> Kinetics:
    """`texts` are the TOML of `open` and of the SECTIONS that it has."""
    from hhgpu.models.general_header import general_header_of  # SymPy is slow to import

    file = GeneratedToml(Path(name), "".join(f"{key} = {text}\n" for key, text in texts.items()))
    written, equations = _SynapseReader(file).kinetics(dict(constants))
    used = frozenset().union(*(node.names for _, node in written.expressions()))
    header = general_header_of(equations)._replace(is_neuron=0, inlining="HH_INLINE")
    gates = (gate(each.name) for each in equations.gates if not each.instant)
    variables = V, *gates, *(unbounded(each.name) for each in equations.variables)
    own = CellType("general", variables, tuple(constants), header.derived_constants, header=header)
    return Kinetics(own, equations, used, file)


class _SynapseReader(Reader):
    def kinetics(self, constants: dict[str, float]) -> tuple[Equations, Equations]:
        top = self.file.parsed()
        self.taken = dict.fromkeys(constants, "constants")
        given = {title: self._section(top, title) for title in SECTIONS}
        if (states := len(given["gates"]) + len(given["variables"])) > MAX_STATES:
            raise InputError(
                f"{self.file.path} has {states} gates and variables, over the limit of "
                f"{MAX_STATES}; use fewer"
            )
        self.names = [VOLTAGE, *self.taken]
        given |= {"constants": constants, "channels": {}}
        opening = Flux("open", Node("negative", (self._expression(("open",), top["open"]),)))
        written = self._equations(constants, given)._replace(fluxes=(opening,))
        self.mistakes.raise_any()
        self._check_all_used(written)
        return self._checked(written, given)

    def _check_all_used(self, written: Equations) -> None:
        for name, title in self.taken.items():
            others = (node for path, node in written.expressions() if path[:2] != (title, name))
            if title != "constants" and not any(name in node.names for node in others):
                problem = "neither `open` nor any other expression has it; use it or remove it"
                raise Mistake(self.file, (title, name), problem)

    def _name_problem(self, title: str, name: str) -> str | None:
        is_voltage = name in (VOLTAGE, "v_post")
        return "that name is reserved" if is_voltage else super()._name_problem(title, name)

    def _expression(self, path: Keys, given: Any) -> Node:
        return super()._expression(path, given).renamed(VOLTAGE, "v")
