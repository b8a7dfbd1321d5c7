"""A model's expressions in SymPy, built from our trees and never from text.

The functions are our own, so that SymPy differentiates them and otherwise leaves them alone: what
it would do to a user's numbers has no bound in time.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy

from hhgpu.errors import InputError
from hhgpu.models.expression import ARITHMETIC, Node

Expr = Any
V = sympy.Symbol("v")

# An exponential is a constant times a power of exp(slope (v - CENTRE_MV)). These keep the power
# within the range of single precision, and its rounding error small.
CENTRE_MV, STEEPEST_SHARED, HIGHEST_POWER = -40, Fraction(1, 3), 128


def _function(name: str, *slopes: Callable[..., Expr]) -> Any:
    """Named as in the kernels, with its derivative by each argument."""

    def fdiff(self: Any, argindex: int = 1) -> Expr:
        return slopes[argindex - 1](*self.args)

    return type(name, (sympy.Function,), {"fdiff": fdiff})


def _flat(*_: Expr) -> Expr:
    return sympy.S.Zero


below = _function("one_if_below", _flat, _flat)
exp: Any = _function("bounded_exponential", lambda x: exp(x))
log = _function("bounded_logarithm", lambda x: 1 / larger(x, sympy.Rational(1, 10**30)))
sqrt: Any = _function(
    "bounded_root", lambda x: 1 / (2 * larger(sqrt(x), sympy.Rational(1, 10**15)))
)
exprel = _function("exprel", _function("exprel_slope"))
magnitude = _function("magnitude", lambda x: 1 - 2 * below(x, 0))
smaller = _function("smaller", below, lambda a, b: 1 - below(a, b))
larger: Any = _function("larger", lambda a, b: below(b, a), lambda a, b: 1 - below(b, a))

_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    **ARITHMETIC,
    "exp": exp,
    "exprel": exprel,
    "log": log,
    "sqrt": sqrt,
    "tanh": lambda x: 1 - 2 / (exp(2 * x) + 1),
    "cosh": lambda x: (exp(x) + exp(-x)) / 2,
    "abs": magnitude,
    "min": lambda *values: reduce(smaller, values),
    "max": lambda *values: reduce(larger, values),
    "where": lambda a, b, x, y: below(a, b) * x + (1 - below(a, b)) * y,
}


def symbolic(node: Node, symbols: Mapping[str, Expr]) -> Expr:
    if not node.parts:
        return symbols[node.name] if node.name else sympy.Rational(*node.number.as_integer_ratio())
    parts = [symbolic(part, symbols) for part in node.parts]
    if node.what != "**":
        return _FUNCTIONS[node.what](*parts)
    if (whole := node.whole_exponent) is not None:
        return parts[0] ** whole
    return sqrt(parts[0]) if parts[1] == sympy.S.Half else exp(parts[1] * log(parts[0]))


def finite(expr: Expr) -> Expr:
    if expr.has(sympy.zoo, sympy.nan):
        raise InputError("the model divides by a term that is exactly 0; correct it")
    return expr


def linear(expr: Expr) -> tuple[Expr, Expr] | None:
    """(a, b), if it is a v + b."""
    if not expr.has(V):
        return sympy.S.Zero, expr
    if expr == V:
        return sympy.S.One, sympy.S.Zero
    if expr.is_Add:
        terms = [found for term in expr.args if (found := linear(term))]
        if len(terms) == len(expr.args):
            return sympy.Add(*(a for a, _ in terms)), sympy.Add(*(b for _, b in terms))
    if expr.is_Mul:
        factor, rest = expr.as_independent(V, as_Add=False)
        if not rest.is_Mul and (found := linear(rest)):
            return factor * found[0], factor * found[1]
    return None


def shared_exponentials(expressions: Iterable[Expr]) -> tuple[dict[Expr, Expr], list[Expr]]:
    """Each exponential of a gentle, rational slope, as a constant times one of these powers."""
    lines = {}
    for each in {found for expr in expressions for found in expr.atoms(exp)}:
        line = linear(each.args[0])
        if line and line[0].is_Rational and 0 < abs(line[0]) <= STEEPEST_SHARED:
            lines[each] = Fraction(line[0].p, line[0].q), line[1]
    families: list[list[Fraction]] = []
    for slope in sorted({slope for slope, _ in lines.values()}, key=lambda s: (-abs(s), s)):
        fitting = (f for f in families if abs(f[0] / _unit([*f, slope])) <= HIGHEST_POWER)
        if (family := next(fitting, None)) is None:
            families.append(family := [])
        family.append(slope)
    units = {slope: _unit(family) for family in families for slope in family}
    powers = [exp(unit * (V - CENTRE_MV)) ** int(slope / unit) for slope, unit in units.items()]
    symbols = {slope: sympy.Symbol(f"powers.at[{i}]") for i, slope in enumerate(units)}
    shared = {each: exp(b + CENTRE_MV * a) * symbols[a] for each, (a, b) in lines.items()}
    return shared, powers


def _unit(slopes: list[Fraction]) -> Fraction:
    """Their greatest common divisor, with the sign that most have: the others cost a division."""
    size = Fraction(
        math.gcd(*(s.numerator for s in slopes)), math.lcm(*(s.denominator for s in slopes))
    )
    return size if 2 * sum(slope > 0 for slope in slopes) > len(slopes) else -size


class Hoister:
    """Moves all that depends on the constants alone into derived constants."""

    def __init__(self, constants: Iterable[Expr], first: Iterable[Expr]) -> None:
        self._constants = set(constants)
        self.derived = list(first)

    def __call__(self, expr: Expr) -> Expr:
        if expr.is_Rational:
            return expr
        if self.is_constant(expr):
            if expr not in self.derived:
                self.derived.append(expr)
            return sympy.Symbol(f"p[{self.derived.index(expr)}]")
        if expr.is_Symbol:
            return expr
        if self._is_line(expr) and (line := linear(expr)):
            return self(line[0]) * V + self(line[1])
        if not (expr.is_Add or expr.is_Mul):
            return expr.func(*map(self, expr.args))
        fixed = expr.func(*filter(self.is_constant, expr.args))
        rest = in_order(part for part in expr.args if not self.is_constant(part))
        if expr.is_Mul and (lines := [p for p in rest if p.is_Add and self._is_line(p)]):
            rest.remove(lines[0])
            fixed *= lines[0]
        return expr.func(self(fixed), *map(self, rest))

    def is_constant(self, expr: Expr) -> bool:
        return bool(expr.free_symbols <= self._constants)

    def _is_line(self, expr: Expr) -> bool:
        return bool(expr.free_symbols - self._constants == {V} and linear(expr))


def in_order(parts: Iterable[Expr]) -> list[Expr]:
    """An order of our own, since it decides the rounding, and SymPy's may change."""
    return sorted(parts, key=_spelling)


def _spelling(expr: Expr) -> str:
    if not expr.args:
        return str(expr.name if expr.is_Symbol else (expr.p, expr.q))
    parts = list(map(_spelling, expr.args))
    return f"{type(expr).__name__}({sorted(parts) if expr.is_Add or expr.is_Mul else parts})"
