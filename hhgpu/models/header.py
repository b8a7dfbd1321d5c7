"""The parts of a gated model's header, for kernels/core/cell_types/generated.h.

Of the model file they hold only the gates' names, which are letters, digits and _, behind a prefix.
They hold no value of a constant.
"""

from collections.abc import Sequence

import sympy

from hhgpu.models.cell_types import Header
from hhgpu.models.equations import Equations, Gate
from hhgpu.models.expression import Node
from hhgpu.models.patches import Curve, count_of, curve_of, derivation, repair
from hhgpu.models.statements import Statements
from hhgpu.models.symbolic import Expr, Hoister, V, finite, shared_exponentials, symbolic

# SymPy orders the terms of a sum by their symbols, so these names decide the rounding.
PASSIVE = sympy.Symbol("passive.source"), sympy.Symbol("passive.conductance")


def header_of(equations: Equations) -> Header:
    return _Generator(equations).header()


class _Generator:
    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        given = {name: sympy.Symbol(f"given[{i}]") for i, name in enumerate(equations.constants)}
        variables = [gate for gate in equations.gates if not gate.instant]
        self.at = {gate.name: sympy.Symbol(f"at[{i + 1}]") for i, gate in enumerate(variables)}
        self.instant = {
            gate.name: sympy.Symbol(f"instant{i}")
            for i, gate in enumerate(equations.gates)
            if gate.instant
        }
        self.symbols = {"v": V, **given, **self.at, **self.instant}
        self.curves: list[Curve] = []
        self.gates = {gate.name: self._gate(gate) for gate in equations.gates}

        capacitance = sympy.Symbol("capacitance")
        leak: list[tuple[Expr, Expr]] = []
        gated: list[tuple[Expr, Expr]] = []
        for channel in equations.channels:
            conductance = self._symbolic(channel.conductance) / capacitance
            pair = conductance, conductance * self._symbolic(channel.reversal)
            (gated if channel.conductance.names & self.gates.keys() else leak).append(pair)
        self.conductance, self.forcing = _sums(gated)
        self.hoist = Hoister([*given.values(), capacitance], [1 / capacitance, *_sums(leak)])

    def header(self) -> Header:
        shared, powers = shared_exponentials(curve.expr for curve in self.curves)
        kinetics, code = self._kinetics(shared), Statements("T")
        code.add(f"return {{{', '.join(code.compute(powers)) or 'v'}}};")
        return Header(
            variables=1 + len(self.at),
            shared_powers=max(1, len(powers)),
            has_instant_gates=int(bool(self.instant)),
            derived_constants=count_of(self.hoist.derived, self.curves),
            first_patch=len(self.hoist.derived),
            derive=derivation(self.hoist.derived, self.curves),
            powers=code.text(),
            kinetics=kinetics,
        )

    def _symbolic(self, node: Node) -> Expr:
        return finite(symbolic(node, self.symbols))

    def _gate(self, gate: Gate) -> tuple[Expr, Expr]:
        """Its forcing and relaxation, or for an instant gate, its value and 1."""
        own = []
        for title, node in gate.curves.items():
            if gate.instant and title == "tau_ms":
                continue
            curve = curve_of(node, len(self.curves), self.equations.constants, self._symbolic)
            if title == "tau_ms":
                curve = curve._replace(expr=finite(1 / curve.expr))
            self.curves.append(curve)
            own.append(curve.value)
        if "alpha" in gate.curves:
            return (own[0] / sum(own), 1) if gate.instant else (own[0], sum(own))
        return (own[0], 1) if gate.instant else (own[0] * own[1], own[1])

    def _kinetics(self, shared: dict[Expr, Expr]) -> str:
        gates = {symbol: f"gate_{name}" for name, symbol in self.at.items()}
        code = Statements("T", gates | {PASSIVE[0]: "passive.forcing"})
        for symbol, name in gates.items():
            code.add(f"const T {name} = {symbol};")
        curves = self.curves

        def assign(targets: Sequence[str], expressions: Sequence[Expr]) -> None:
            values = code.compute([self.hoist(expr.xreplace(shared)) for expr in expressions])
            for target, value in zip(targets, values, strict=True):
                code.add(f"{target} = {value};")

        assign([f"T {curve.value}" for curve in curves], [curve.expr for curve in curves])
        repair(code, curves, "value")
        for name, symbol in self.instant.items():
            code.define(symbol, self.gates[name][0])
        rows = [(self.forcing + PASSIVE[0], self.conductance + PASSIVE[1])]
        rows += [self.gates[name] for name in self.at]
        assign(
            [f"k.{part}[{i}]" for i in range(len(rows)) for part in ("forcing", "relaxation")],
            [expr for row in rows for expr in row],
        )

        code.add("if constexpr (has_tangents) {")
        assign([f"T {curve.by_v}" for curve in curves], [curve.expr.diff(V) for curve in curves])
        repair(code, curves, "by_v")
        by_gate = {
            name: self.forcing.diff(symbol) - V * self.conductance.diff(symbol)
            for name, symbol in (self.at | self.instant).items()
        }
        instant = sympy.Add(*(by_gate[n] * self._by_v(self.gates[n][0]) for n in self.instant))
        slopes = [self.gates[n][0] - x * self.gates[n][1] for n, x in self.at.items()]
        assign(
            [f"k.{part}[{i}]" for part in ("of_v", "by_v") for i in range(len(rows))],
            [instant, *map(by_gate.get, self.at), sympy.S.Zero, *map(self._by_v, slopes)],
        )
        code.add("}")
        return code.text()

    def _by_v(self, expr: Expr) -> Expr:
        return sympy.Add(*(expr.diff(curve.value) * curve.by_v for curve in self.curves))


def _sums(pairs: list[tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
    return sympy.Add(*(a for a, _ in pairs)), sympy.Add(*(b for _, b in pairs))
