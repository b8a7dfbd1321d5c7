"""The curves of a model in its header, with a repair wherever one is 0/0."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy

from hhgpu.errors import InputError
from hhgpu.models.cell_types import MAX_DERIVED
from hhgpu.models.curves import singularities
from hhgpu.models.expression import Node
from hhgpu.models.statements import Statements
from hhgpu.models.symbolic import Expr

PATCH_CONSTANTS = 7  # as in kernels/core/cell_types/singularities.h


class Curve(NamedTuple):
    """A function of V. A time constant is taken as its rate."""

    expr: Expr
    value: Expr  # the symbols for its repaired value and derivative
    by_v: Expr
    zeros: list[tuple[Expr, int]]  # of its denominators


def curve_of(
    node: Node, number: int, constants: Mapping[str, float], symbolic: Callable[[Node], Expr]
) -> Curve:
    found = singularities(node, constants)
    zeros = [(symbolic(s.denominator), s.which) for s in found if s.limit is not None]
    value, by_v = (sympy.Symbol(f"{name}{number}") for name in ("curve", "by_v"))
    return Curve(symbolic(node), value, by_v, zeros)


def _patches(curves: Sequence[Curve]) -> Iterator[tuple[int, Curve, Expr, int]]:
    every = ((curve, *zero) for curve in curves for zero in curve.zeros)
    return ((PATCH_CONSTANTS * i, *patch) for i, patch in enumerate(every))


def repair(code: Statements, curves: Sequence[Curve], what: str, only: Curve | None = None) -> None:
    """`what` is "value" or "by_v"."""
    for offset, curve, _, _ in _patches(curves):
        if only in (None, curve):
            code.add(f"guard.{what}(v, p, first_patch + {offset}, {getattr(curve, what)});")


def count_of(derived: Sequence[Expr], curves: Sequence[Curve]) -> int:
    """All derived constants, with those of the patches."""
    count = len(derived) + PATCH_CONSTANTS * sum(len(curve.zeros) for curve in curves)
    if count > MAX_DERIVED:
        raise InputError(
            f"the model needs {count} derived constants, over the limit of {MAX_DERIVED}; "
            "simplify its rates"
        )
    return count


def derivation(derived: Sequence[Expr], curves: Sequence[Curve]) -> str:
    code = Statements("double")
    for i, value in enumerate(code.compute(derived)):
        code.add(f"p[{i}] = {value};")
    for offset, curve, denominator, which in _patches(curves):
        zero = f"zero_of({_function_of_v(denominator)}, {which})"
        code.add(f"fit_patch({_function_of_v(curve.expr)}, {zero}, p + first_patch + {offset});")
    return code.text()


def _function_of_v(expr: Expr) -> str:
    code = Statements("double")
    (value,) = code.compute([expr])
    return f"[=](double v) {{\n{code.text()}  return {value};\n  }}"
