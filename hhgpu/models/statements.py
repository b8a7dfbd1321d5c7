"""SymPy expressions as C++ statements, in the operations of kernels/core/number.h."""

from collections.abc import Sequence
from fractions import Fraction

import sympy

from hhgpu.models.symbolic import Expr, in_order

LARGEST = Fraction(10) ** 300
# SymPy orders terms by these names, which thus decide the rounding and cannot change.
IN_KERNELS = {"magnitude": "abs", "smaller": "min", "larger": "max"}


class Statements:
    """Each operation is written once, and reused wherever it comes again."""

    def __init__(self, number_type: str, spellings: dict[Expr, str] | None = None) -> None:
        self._type = number_type
        self._lines: list[str] = []
        self._names: dict[str, str] = {}  # by the operation's text
        self._powers: dict[str, dict[int, str]] = {}  # by the base
        self._common = sympy.numbered_symbols("common")
        self._values: dict[Expr, str] = dict(spellings or {})

    def add(self, line: str) -> None:
        self._lines.append(line)

    def text(self) -> str:
        return "".join(f"  {line}\n" for line in self._lines)

    def compute(self, expressions: Sequence[Expr]) -> list[str]:
        """Returns what holds each value."""
        found = {power for expr in expressions for power in expr.atoms(sympy.Pow)}
        # The lower powers come first, so that the higher are their products.
        for power in sorted(in_order(found), key=lambda each: abs(each.exp)):
            self._of(power)
        common, reduced = sympy.cse(list(expressions), self._common, order="none")
        for symbol, expr in common:
            self._values[symbol] = self._of(expr)
        return list(map(self._of, reduced))

    def define(self, symbol: Expr, expr: Expr) -> None:
        self._values[symbol] = self._of(expr)

    def _named(self, operation: str) -> str:
        if operation not in self._names:
            self._names[operation] = name = f"t{len(self._names)}"
            self.add(f"const {self._type} {name} = {operation};")
        return self._names[operation]

    def _of(self, expr: Expr) -> str:
        if expr not in self._values:
            self._values[expr] = self._new(expr)
        return self._values[expr]

    def _new(self, expr: Expr) -> str:
        if expr.is_Rational:
            return f"({float(max(-LARGEST, min(Fraction(expr.p, expr.q), LARGEST)))!r})"
        if expr.is_Symbol:
            return str(expr.name)
        if expr.is_Add:
            return self._sum(in_order(expr.args))
        if expr.is_Mul:
            return self._named(" * ".join(self._two_factors(expr)))
        if expr.is_Pow:
            return self._power(self._of(expr.base), int(expr.exp))
        arguments = ", ".join(f"{self._type}({self._of(part)})" for part in expr.args)
        name = type(expr).__name__
        return self._named(f"{IN_KERNELS.get(name, name)}({arguments})")

    def _two_factors(self, product: Expr) -> tuple[str, str]:
        """A constant is the one apart, so that the rest can be shared."""
        first, *rest = sorted(in_order(product.args), key=lambda part: not _is_constant(part))
        if len(rest) == 1:
            return self._of(first), self._of(rest[0])
        return self._of(first), self._of(sympy.Mul(*rest, evaluate=False))

    def _sum(self, terms: list[Expr]) -> str:
        terms.sort(key=lambda term: term.is_Mul)
        total = self._of(terms[0])
        for term in terms[1:]:
            if not term.is_Mul:
                total = self._named(f"{total} + {self._of(term)}")
                continue
            first, second = self._two_factors(term)
            fused = f"mul_add({self._type}({first}), {second}, {total})"
            total = self._named(f"{total} - {second}" if first == "(-1.0)" else fused)
        return total

    def _power(self, base: str, exponent: int) -> str:
        known = self._powers.setdefault(base, {1: base})
        if exponent in known:
            return known[exponent]
        if exponent < 0 and -1 in known:
            known[exponent] = self._power(known[-1], -exponent)
        elif exponent < 0:
            known[exponent] = self._named(f"1.0 / {self._power(base, -exponent)}")
        else:
            pairs = (low for low in sorted(known) if low > 0 and exponent - low in known)
            low = next(
                (low for low in pairs if low < exponent), 1 if exponent % 2 else exponent // 2
            )
            factors = self._power(base, low), self._power(base, exponent - low)
            known[exponent] = self._named(" * ".join(factors))
        return known[exponent]


def _is_constant(expr: Expr) -> bool:
    return bool(expr.is_Rational or (expr.is_Symbol and expr.name.startswith("p[")))
