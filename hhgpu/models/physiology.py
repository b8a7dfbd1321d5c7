"""What a model's equations say of its cell, without running it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.models.curves import evaluate, over_voltage, steady_and_tau
from hhgpu.models.model import Equations

OFF_ROUND_MV = 0.0137  # rates are 0/0 at round voltages
JUMP_MV, MIN_JUMP = 0.01, 0.01  # a curve jumps if it changes by this share within so little


class Jump(NamedTuple):
    curve: str
    v: float


@dataclass(frozen=True)
class Physiology:
    equations: Equations
    constants: Mapping[str, float]

    @cached_property
    def reversals(self) -> tuple[float, float]:
        """The lowest and the highest."""
        found = [float(evaluate(c.reversal, self.constants)) for c in self.equations.channels]
        return min(found), max(found)

    @cached_property
    def rest_mv(self) -> float:
        """The lowest voltage at which the steady current is 0."""
        v = np.linspace(*self.reversals, 500) + OFF_ROUND_MV
        return float(v[np.argmax(self.steady_current(v) >= 0)])

    def steady_conductance(self, v: Any) -> NDArray[np.float64]:
        return np.asarray(sum(self._steady_channels(v)))

    def steady_current(self, v: Any) -> NDArray[np.float64]:
        """Outward, in uA/cm^2."""
        drives = (v - evaluate(c.reversal, self.constants) for c in self.equations.channels)
        return np.asarray(sum(map(np.multiply, self._steady_channels(v), drives)))

    @property
    def largest_conductance(self) -> float:
        """Of any one channel, with its gates at their most favourable."""
        openings = np.random.default_rng(0).integers(0, 2, (len(self.equations.gates), 256))
        gates = {gate.name: row for gate, row in zip(self.equations.gates, openings, strict=True)}
        values = {**self.constants, **gates}
        found = (np.nan_to_num(evaluate(c.conductance, values)) for c in self.equations.channels)
        return float(max(map(np.max, found)))

    @cached_property
    def slowest_gate(self) -> tuple[str, float]:
        """Its name and longest time constant, within 25 mV of the rest."""
        v = self.rest_mv + np.arange(-25, 25, 0.5)
        times = {
            gate.name: float(np.nan_to_num(steady_and_tau(gate, self.constants, v)[1]).max())
            for gate in self.equations.gates
            if not gate.instant
        }
        return max(times.items(), key=lambda item: item[1], default=("", 0.0))

    @cached_property
    def jump(self) -> Jump | None:
        """The first of a gate's curves that the voltage can reach. A kink is none."""
        v = np.arange(self.reversals[0], self.reversals[1], JUMP_MV) + OFF_ROUND_MV
        for gate in self.equations.gates:
            for title, node in gate.curves.items():
                values = over_voltage(node, self.constants, v)
                change = abs(np.diff(values))
                sudden = change[5:-5] > 10 * np.maximum(change[:-10], change[10:])
                large = change[5:-5] > MIN_JUMP * np.maximum(abs(values[5:-6]), 0.01)
                if (sudden & large).any():
                    return Jump(f"{gate.name}.{title}", float(v[5 + np.argmax(sudden & large)]))
        return None

    def _steady_channels(self, v: Any) -> list[NDArray[np.float64]]:
        gates = {g.name: steady_and_tau(g, self.constants, v)[0] for g in self.equations.gates}
        values = {**self.constants, **gates}
        return [evaluate(c.conductance, values) + 0 * v for c in self.equations.channels]
