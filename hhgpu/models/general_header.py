"""The parts of any other model's header, for kernels/core/cell_types/general.h.

Each gate's rate, definition and current is a term that is computed once. The Jacobian follows the
chain rule through those terms, so its size is that of the equations.
"""

import sympy

from hhgpu.models.cell_types import Header
from hhgpu.models.equations import Channel, Definition, Equations, Flux, Gate
from hhgpu.models.expression import Node
from hhgpu.models.header import PASSIVE
from hhgpu.models.patches import Curve, count_of, curve_of, derivation, repair
from hhgpu.models.rewriting import ONE, guarded_arguments, variables_behind, with_curves_named
from hhgpu.models.statements import Statements
from hhgpu.models.symbolic import (
    Expr,
    Hoister,
    V,
    finite,
    in_order,
    larger,
    shared_exponentials,
    symbolic,
)

ZERO = sympy.S.Zero


def general_header_of(equations: Equations) -> Header:
    return _Generator(equations).header()


class _Generator:
    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.gates = [gate for gate in equations.gates if not gate.instant]
        names = [gate.name for gate in self.gates] + [each.name for each in equations.variables]
        given = {name: sympy.Symbol(f"given[{i}]") for i, name in enumerate(equations.constants)}
        self.state = {"v": V} | {name: sympy.Symbol(f"state_{name}") for name in names}
        self.symbols = given | self.state
        self.capacitance = sympy.Symbol("capacitance")
        starts = [finite(symbolic(each.start, given)) for each in equations.variables]
        self.hoist = Hoister([*given.values(), self.capacitance], [1 / self.capacitance, *starts])
        self.code = Statements("T", {PASSIVE[0]: "passive.forcing"})

        self.curve_names: dict[Node, str] = {}
        self.curves: list[Curve] = []
        self.terms: dict[Expr, Expr] = {}  # each after those that it uses
        self.conductances: dict[str, Expr] = {}
        self.currents: dict[str, Expr] = {}
        self.rates: dict[str, tuple[Expr, Expr]] = {}  # each gate's forcing and relaxation
        self.partials: dict[tuple[Expr, Expr], Expr] = {}
        self.shared: dict[Expr, Expr] = {}

    def header(self) -> Header:
        slopes = self._slopes()
        guarded = self._guarded()
        self._write_terms()
        for i, (slope, relaxation) in enumerate(
            zip(slopes, self._relaxations(slopes), strict=True)
        ):
            self._assign(f"k.value[{i}]", slope)
            self._assign(f"k.relaxation[{i}]", relaxation)
        for argument, is_logarithm, place in guarded:
            (value,) = self.code.compute([self.hoist(argument)])
            self.code.add(f"domain.of_{'logarithm' if is_logarithm else 'root'}({value}, {place});")
        self.code.add("if constexpr (has_tangents) {")
        entries, times = self._jacobian(slopes)
        self.code.add("}")
        return Header(
            variables=len(self.state),
            shared_powers=1,
            has_instant_gates=0,
            derived_constants=count_of(self.hoist.derived, self.curves),
            first_patch=len(self.hoist.derived),
            derive=derivation(self.hoist.derived, self.curves),
            powers="",
            kinetics=self.code.text(),
            gates=len(self.gates),
            entries=entries,
            times=times,
        )

    def _symbolic(self, node: Node) -> Expr:
        return finite(symbolic(node, self.symbols))

    def _expr(self, node: Node) -> Expr:
        constants = self.equations.constants
        node = with_curves_named(node, constants, self.curve_names)
        for curve, name in list(self.curve_names.items())[len(self.curves) :]:
            self.curves.append(curve_of(curve, len(self.curves), constants, self._symbolic))
            self.symbols[name] = self.curves[-1].value
        return self._symbolic(node)

    def _term(self, expr: Expr) -> Expr:
        if expr.is_Atom or self.hoist.is_constant(expr):
            return expr
        self.terms[symbol := sympy.Symbol(f"term{len(self.terms)}")] = expr
        return symbol

    def _slopes(self) -> list[Expr]:
        equations = self.equations
        for name, part in equations.in_order().items():
            if isinstance(part, Definition):
                self.symbols[name] = self._term(self._expr(part.value))
            elif isinstance(part, Gate):
                self._gate(part)
            elif isinstance(part, Channel | Flux):
                self.symbols[name] = self._current(part)
        total = sympy.Add(*map(self._current, equations.all_channels))
        slopes = [PASSIVE[0] - PASSIVE[1] * V - self._term(total) / self.capacitance]
        for gate in self.gates:
            forcing, relaxation = self.rates[gate.name]
            slopes.append(forcing - relaxation * self.state[gate.name])
        return slopes + [self._expr(each.change) for each in equations.variables]

    def _gate(self, gate: Gate) -> None:
        curves = gate.curves
        if "alpha" in curves:
            alpha, beta = (self._term(self._expr(curves[title])) for title in ("alpha", "beta"))
            forcing, relaxation = alpha, self._term(alpha + beta)
        elif gate.instant:
            forcing, relaxation = self._expr(curves["steady"]), sympy.S.One
        else:
            relaxation = self._term(self._expr(Node("/", (ONE, curves["tau_ms"]))))
            forcing = self._term(self._term(self._expr(curves["steady"])) * relaxation)
        self.rates[gate.name] = forcing, relaxation
        if gate.instant:
            self.symbols[gate.name] = self._term(finite(forcing / relaxation))

    def _current(self, channel: Channel | Flux) -> Expr:
        if channel.name not in self.currents:
            if isinstance(channel, Flux):
                current = self._expr(channel.current)
            else:
                own = self.conductances[channel.name] = self._term(self._expr(channel.conductance))
                current = own * (V - self._term(self._expr(channel.reversal)))
            self.currents[channel.name] = self._term(current)
        return self.currents[channel.name]

    def _guarded(self) -> list[tuple[Expr, bool, int]]:
        """The arguments that a variable can make negative, each with that variable's place."""
        found = (
            each for _, node in self.equations.expressions() for each in guarded_arguments(node)
        )
        return [
            (self._expr(argument), is_logarithm, list(self.state).index(name))
            for argument, is_logarithm in dict.fromkeys(found)
            for name in variables_behind(argument, self.equations)[:1]
        ]

    def _write_terms(self) -> None:
        code = self.code
        for i, symbol in enumerate(self.state.values()):
            code.add(f"const T {symbol} = at[{i}];")
        self.shared, powers = shared_exponentials(curve.expr for curve in self.curves)
        code.compute(powers)
        for i, power in enumerate(powers):
            code.define(sympy.Symbol(f"powers.at[{i}]"), power)
        for curve in self.curves:
            self._assign(f"T {curve.value}", curve.expr)
        repair(code, self.curves, "value")
        for symbol, expr in self.terms.items():
            code.define(symbol, self.hoist(expr))

    def _assign(self, target: str, expr: Expr) -> None:
        (value,) = self.code.compute([self.hoist(expr.xreplace(self.shared))])
        self.code.add(f"{target} = {value};")

    def _relaxations(self, slopes: list[Expr]) -> list[Expr]:
        """What ETD4RK takes as linear, and what decides whether a step is stiff."""
        fluxes = sympy.Add(*(self.currents[flux.name] for flux in self.equations.fluxes))
        of_fluxes = larger(self._derivative(fluxes, V), 0) if fluxes.has(V, *self.terms) else ZERO
        conductance = sympy.Add(of_fluxes, *self.conductances.values())
        rates = [PASSIVE[1] + conductance / self.capacitance]
        rates += [self.rates[gate.name][1] for gate in self.gates]
        own = list(zip(slopes, self.state.values(), strict=True))[len(rates) :]
        return rates + [larger(-self._derivative(slope, x), 0) for slope, x in own]

    def _derivative(self, expr: Expr, x: Expr) -> Expr:
        through = ((symbol, self._partial(symbol, x)) for symbol in in_order(expr.free_symbols))
        return sympy.Add(*(expr.diff(symbol) * inner for symbol, inner in through if inner != 0))

    def _partial(self, symbol: Expr, x: Expr) -> Expr:
        """Its statements are written when it is first needed."""
        if (symbol, x) in self.partials:
            return self.partials[symbol, x]
        found = sympy.S.One if symbol == x else ZERO
        if symbol in self.terms:
            if not (found := self._derivative(self.terms[symbol], x)).is_Atom:
                expr, found = found, sympy.Symbol(f"partial{len(self.partials)}")
                self.code.define(found, self.hoist(expr))
        elif x == V and (curve := next((c for c in self.curves if c.value == symbol), None)):
            self._assign(f"T {curve.by_v}", curve.expr.diff(V))
            repair(self.code, self.curves, "by_v", curve)
            found = curve.by_v
        self.partials[symbol, x] = found
        return found

    def _jacobian(self, slopes: list[Expr]) -> tuple[int, str]:
        """The count of its entries that are not 0, and the statements of its product with d."""
        times: list[str] = []
        for i, slope in enumerate(slopes):
            for j, x in enumerate(self.state.values()):
                if (entry := self._derivative(slope, x)) != 0:
                    self._assign(f"k.entry[{len(times)}]", entry)
                    times.append(
                        f"change[{i}] = mul_add(entry[{len(times)}], d[{j}], change[{i}]);"
                    )
        return len(times), "\n".join(times)
