"""What a model's equations say of its cell, without running it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.models.checks import NEAR_REST_MV
from hhgpu.models.curves import (
    OFF_ROUND_MV,
    current_of,
    evaluate,
    over_voltage,
    steady_and_tau,
    steady_values,
)
from hhgpu.models.equations import Equations, Variable
from hhgpu.models.expression import Node

JUMP_MV, MIN_JUMP = 0.01, 0.01  # a curve jumps if it changes by this share within so little
# A channel that is given by its current has no reversal, and is taken to reach these.
FLUX_REACH_MV = (-90.0, 50.0)


class Jump(NamedTuple):
    curve: str
    v: float | None  # None if it is at some value of a gate or variable


@dataclass(frozen=True)
class Physiology:
    """With the variables at their start."""

    equations: Equations
    constants: Mapping[str, float]

    @cached_property
    def reversals(self) -> tuple[float, float]:
        """The lowest and the highest."""
        values = self._steady(NEAR_REST_MV)
        found = [float(evaluate(c.reversal, values)) for c in self.equations.channels]
        found += FLUX_REACH_MV if self.equations.fluxes else ()
        return min(found), max(found)

    @cached_property
    def rest_mv(self) -> float:
        """The lowest voltage at which the steady current is 0."""
        v = np.linspace(*self.reversals, 500) + OFF_ROUND_MV
        return float(v[np.argmax(self.steady_current(v) >= 0)])

    def steady_conductance(self, v: Any) -> NDArray[np.float64]:
        values = self._steady(v)
        return np.asarray(
            sum(evaluate(c.conductance, values) for c in self.equations.channels) + 0 * v
        )

    def steady_current(self, v: Any) -> NDArray[np.float64]:
        """Outward, in uA/cm^2."""
        values, own = self._steady(v), self.equations
        ohmic = sum(current_of(channel, values) for channel in own.channels)
        return np.asarray(ohmic + sum(current_of(flux, values) for flux in own.fluxes) + 0 * v)

    @property
    def largest_conductance(self) -> float:
        """Of any one channel, with its gates at their most favourable."""
        openings = np.random.default_rng(0).integers(0, 2, (len(self.equations.gates), 256))
        gates = {gate.name: row for gate, row in zip(self.equations.gates, openings, strict=True)}
        values = self._steady(NEAR_REST_MV, gates)
        found = (np.nan_to_num(evaluate(c.conductance, values)) for c in self.equations.channels)
        return float(max(map(np.max, found), default=0))

    @cached_property
    def slowest_gate(self) -> tuple[str, float]:
        """The name and the time constant of the slowest gate or variable, within 25 mV of rest."""
        v = self.rest_mv + np.arange(-25, 25, 0.5)
        values = self._steady(v)
        times = {
            gate.name: float(np.nan_to_num(steady_and_tau(gate, values, v)[1]).max())
            for gate in self.equations.gates
            if not gate.instant
        }
        times |= {each.name: self._time_constant(each, values) for each in self.equations.variables}
        return max(times.items(), key=lambda item: item[1], default=("", 0.0))

    @property
    def slowest(self) -> tuple[str, float]:
        """The same for a message, as in "the gate h"."""
        name, time_ms = self.slowest_gate
        is_variable = any(each.name == name for each in self.equations.variables)
        return f"the {'variable' if is_variable else 'gate'} {name}", time_ms

    def _time_constant(self, variable: Variable, values: dict[str, Any]) -> float:
        """Its shortest, since a Markov scheme has states that some voltage nearly closes."""
        held = {gate.name: values[gate.name] for gate in self.equations.gates if not gate.instant}
        shift = 1e-6 * (abs(values[variable.name]) or 1e-3)
        moved = self._steady(values["v"], held | {variable.name: values[variable.name] + shift})
        change = evaluate(variable.change, moved) - evaluate(variable.change, values)
        rate = float(np.nan_to_num(abs(change)).max() / shift)
        return 1 / rate if rate > 1e-9 else 0.0

    @cached_property
    def jump(self) -> Jump | None:
        """The first that the voltage can reach. A kink is none."""
        v = np.arange(self.reversals[0], self.reversals[1], JUMP_MV) + OFF_ROUND_MV
        steady = self._steady(v)
        for path, node in self.equations.expressions():
            name, values = ".".join(path[1:]), over_voltage(node, steady, v)
            change = abs(np.diff(values))
            sudden = change[5:-5] > 10 * np.maximum(change[:-10], change[10:])
            large = change[5:-5] > MIN_JUMP * np.maximum(abs(values[5:-6]), 0.01)
            if (sudden & large).any():
                return Jump(name, float(v[5 + np.argmax(sudden & large)]))
            if self._switches_on_state(node):
                return Jump(name, None)
        return None

    def _switches_on_state(self, node: Node) -> bool:
        conditions = (each.parts[:2] for each in node.walk() if each.what == "where")
        return any((a.names | b.names) - {"v", *self.constants} for a, b in conditions)

    def _steady(self, v: Any, held: Mapping[str, Any] = {}) -> dict[str, Any]:
        return steady_values(self.equations, self.constants, v, held)
