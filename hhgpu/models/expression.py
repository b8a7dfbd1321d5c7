"""A model file's expressions as trees of our own. Their text is parsed, and goes no further."""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from hhgpu.errors import InputError

MAX_CHARACTERS, MAX_TERMS, MAX_DEPTH = 1000, 200, 32
MAX_DEGREE = 64  # of powers within powers
LARGEST_NUMBER = 1e30

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
}
FUNCTIONS = ("exp", "log", "sqrt", "tanh", "cosh", "abs", "min", "max")
# These are written with the others. They are functions only before a bracket, so that a model may
# still have a constant of such a name.
COMPOSED: dict[str, Callable[["Node"], "Node"]] = {
    "expm1": lambda x: Node("-", (Node("exp", (x,)), _number(1))),
    "exprel": lambda x: Node("/", (COMPOSED["expm1"](x), x)),
    "log10": lambda x: Node("/", (Node("log", (x,)), Node("log", (_number(10),)))),
    "sinh": lambda x: Node("*", (Node("tanh", (x,)), Node("cosh", (x,)))),
}
_OTHER_SPELLINGS = {
    "ln": "log(x)",
    "log2": "log(x) / log(2)",
    "log1p": "log(1 + x)",
    "fabs": "abs(x)",
    **dict.fromkeys(("pow", "power"), "x ** y"),
    **dict.fromkeys(("heav", "heaviside", "step"), "where(x < 0, 0, 1)"),
    **dict.fromkeys(("exprelr", "vtrap"), "it with exprel(x), which is (exp(x) - 1) / x"),
}
_CALLS = ", ".join([*FUNCTIONS, *COMPOSED, "where"])
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_ALLOWED = f"use numbers, names, + - * / ^ and {_CALLS}"
_DECIMAL = r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"


class Node(NamedTuple):
    """`what` is "number", "name", an operator or a function."""

    what: str
    parts: tuple["Node", ...] = ()
    name: str = ""
    number: Fraction = Fraction(0)

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def names(self) -> set[str]:
        return {node.name for node in self.walk() if node.name}

    def renamed(self, old: str, new: str) -> "Node":
        parts = tuple(part.renamed(old, new) for part in self.parts)
        return self._replace(name=new if self.name == old else self.name, parts=parts)

    @property
    def exact(self) -> Fraction | None:
        """Its value, if it is plain arithmetic on numbers."""
        if self.what == "number":
            return self.number
        values = [part.exact for part in self.parts]
        if self.what not in ARITHMETIC or None in values or (self.what == "/" and not values[1]):
            return None
        return Fraction(ARITHMETIC[self.what](*values))

    @property
    def whole_exponent(self) -> int | None:
        exponent = self.parts[1].exact if self.what == "**" else None
        return int(exponent) if exponent is not None and exponent.denominator == 1 else None

    @property
    def size(self) -> int:
        """cosh is computed from two exponentials, so its argument counts twice."""
        return 1 + sum(part.size for part in self.parts) * (2 if self.what == "cosh" else 1)


def parse(given: object) -> Node:
    """A number or a text, in which letter case does not matter. Raises InputError."""
    if type(given) in (int, float):
        return _number(given)
    if not isinstance(given, str):
        raise InputError("it is no expression; give a number, or a formula in quotes")
    if len(given) > MAX_CHARACTERS:
        raise InputError(f"it is longer than the limit of {MAX_CHARACTERS:,} characters")
    text = re.sub(r"\.(?=[*/^])", "", " ".join(given.split()))  # MATLAB's .* and ./ and .^
    text = text.replace("^", "**")
    if odd := re.search(r"[^A-Za-z0-9_ .,()*/+<>=-]", text):
        fix = "retype it as a plain -" if odd[0] in "\u2212\u2013" else _ALLOWED
        raise InputError(f"{odd[0]!r} has no meaning here; {fix}")
    text = text.lower()
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(_syntax_problem(text)) from None
    return of_limited_degree(_within_limit(_converted(tree, text, 1)))


def of_limited_degree(node: Node) -> Node:
    if _degree(node) > MAX_DEGREE:
        raise InputError(f"its power is beyond the limit of {MAX_DEGREE}; write it with exp")
    return node


def _within_limit(node: Node) -> Node:
    if node.size > MAX_TERMS:
        raise InputError(f"it has over {MAX_TERMS} terms and operations, the limit; shorten it")
    return node


def _sides_and_values(arguments: list[ast.expr]) -> list[ast.expr]:
    """Of a call of `where`, as a, b, x and y in where(a < b, x, y)."""
    match arguments:
        case [ast.Compare(left=a, ops=[comparison], comparators=[b]), x, y]:
            forms = {
                ast.Lt: [a, b, x, y],
                ast.Gt: [b, a, x, y],
                ast.LtE: [b, a, y, x],
                ast.GtE: [a, b, y, x],
            }
            if type(comparison) in forms:
                return forms[type(comparison)]
    raise InputError("where takes one comparison and two values, as in where(v < -80, 1, 2)")


def _syntax_problem(text: str) -> str:
    if not text:
        return "it is empty; give a number or a formula"
    if text.count("(") != text.count(")"):
        return f"it has {text.count('(')} '(' and {text.count(')')} ')'; balance them"
    if text.count("(") > MAX_DEPTH:
        return f"it is no formula, or is nested past the limit of {MAX_DEPTH}; simplify it"
    return "it is no formula; write * between factors, as in 0.1 * (v + 40)"


def _number(value: Any) -> Node:
    if not (value == 0 or 1 / LARGEST_NUMBER <= abs(value) <= LARGEST_NUMBER):
        raise InputError("it has a number that is not 0, or between 1e-30 and 1e30 in size")
    return Node("number", number=Fraction(repr(float(value))))


def _converted(tree: ast.expr, text: str, depth: int) -> Node:
    if depth > MAX_DEPTH:
        raise InputError(f"it is nested past the limit of {MAX_DEPTH} operations; simplify it")

    def inner(*trees: ast.expr) -> tuple[Node, ...]:
        return tuple(_converted(each, text, depth + 1) for each in trees)

    written = text[tree.col_offset : tree.end_col_offset]
    match tree:
        case ast.Constant() if re.fullmatch(_DECIMAL, written):
            return _number(float(written))
        case ast.Name(id=name) if name not in FUNCTIONS:
            return Node("name", name=name)
        case ast.UnaryOp(op=ast.UAdd()):
            return inner(tree.operand)[0]
        case ast.UnaryOp(op=ast.USub()):
            return Node("negative", inner(tree.operand))
        case ast.BinOp() if type(tree.op) in _OPERATORS:
            return Node(_OPERATORS[type(tree.op)], inner(tree.left, tree.right))
        case ast.Call(func=ast.Name(id="where"), keywords=[]):
            return Node("where", inner(*_sides_and_values(tree.args)))
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in (*FUNCTIONS, *COMPOSED):
                # The nearest spelling would be another function, and so another model.
                fix = f"write {_OTHER_SPELLINGS[name]}" if name in _OTHER_SPELLINGS else _ALLOWED
                raise InputError(f"{name[:40]} is no function; {fix}")
            several = name in ("min", "max")
            if not (2 <= len(tree.args) <= 8 if several else len(tree.args) == 1):
                wanted = "2 to 8 arguments" if several else "one argument"
                raise InputError(f"{name} takes {wanted}; write decimals with a point")
            parts = inner(*tree.args)
            return _within_limit(COMPOSED[name](*parts) if name in COMPOSED else Node(name, parts))
        case ast.Compare():
            raise InputError(f"{written[:40]!r} is a comparison; write where(a < b, x, y)")
        case ast.Call():
            raise InputError(f"{written[:40]!r} lacks an operator; write * between factors")
    raise InputError(f"{written[:40]!r} has no meaning here; {_ALLOWED}")


def _degree(node: Node) -> int:
    return max(map(_degree, node.parts), default=1) * max(1, abs(node.whole_exponent or 1))
