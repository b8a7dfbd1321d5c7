"""A model's expressions, rewritten so that all that depends on the voltage alone stands together.

Such a part is a curve. Only a curve can be searched for poles, and repaired where it is 0/0.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import reduce

from hhgpu.errors import InputError
from hhgpu.models.equations import Definition, Equations, Gate, Path, names_in
from hhgpu.models.expression import COMPOSED, Node, of_limited_degree, parse

MAX_EXPANDED_TERMS, MAX_EXPANDED_DEPTH = 1000, 64
ONE = parse(1)


def with_plain_definitions_inlined(
    equations: Equations, mistake: Callable[[Path, str], Exception]
) -> Equations:
    """Those of V and constants alone are replaced by their values."""
    plain, allowed = dict[str, Node](), {"v", *equations.constants}

    def inlined(path: Path, node: Node) -> Node:
        try:
            return _with_exprel(_limited(_substituted(node, plain)), allowed)
        except InputError as error:
            raise mistake(path, f"with its definitions written out, {error}") from None

    for name, part in equations.in_order().items():
        if isinstance(part, Definition) and part.value.names <= allowed | plain.keys():
            plain[name] = inlined(("definitions", name), part.value)
    kept = tuple(each for each in equations.definitions if each.name not in plain)
    return equations._replace(definitions=kept).rewritten(inlined)


def _substituted(node: Node, values: Mapping[str, Node]) -> Node:
    if node.name:
        return values.get(node.name, node)
    return node._replace(parts=tuple(_substituted(part, values) for part in node.parts))


def _limited(node: Node) -> Node:
    """It stops early, since definitions of definitions grow exponentially."""
    waiting, count = [(node, 1)], 0
    while waiting:
        each, depth = waiting.pop()
        if (count := count + 1) > MAX_EXPANDED_TERMS or depth > MAX_EXPANDED_DEPTH:
            raise InputError(
                f"it is past the limit of {MAX_EXPANDED_TERMS:,} terms or {MAX_EXPANDED_DEPTH} "
                "levels; simplify them"
            )
        waiting += [(part, depth + 1) for part in each.parts * (2 if each.what == "cosh" else 1)]
    return of_limited_degree(node)


def _with_exprel(node: Node, plain: Collection[str]) -> Node:
    """The zero of an argument with a variable moves, so there exprel must be a function."""
    if node.names.issubset(plain):
        return node
    if node.what == "/" and node == COMPOSED["exprel"](node.parts[1]):
        node = Node("exprel", node.parts[1:])
    return node._replace(parts=tuple(_with_exprel(part, plain) for part in node.parts))


def with_curves_named(node: Node, constants: Collection[str], curves: dict[Node, str]) -> Node:
    """Each curve gives way to a name, which is added to `curves`."""

    def is_plain(part: Node) -> bool:
        return (part.names - {"v"}).issubset(constants)

    def named(part: Node) -> Node:
        if not part.parts or "v" not in part.names:
            return part
        if is_plain(part):
            return Node("name", name=curves.setdefault(part, f"#{len(curves)}"))
        if part.what not in ("*", "/"):
            return part._replace(parts=tuple(map(named, part.parts)))
        factors = list(_factors(part, "*"))
        own = [each for each in factors if is_plain(each[1]) and "v" in each[1].names]
        others = [(how, named(factor)) for how, factor in factors if (how, factor) not in own]
        return _product([("*", named(_product(own))), *others])

    return named(node)


def _factors(node: Node, how: str) -> Iterator[tuple[str, Node]]:
    """Each with whether it multiplies or divides."""
    if node.what not in ("*", "/"):
        yield how, node
        return
    yield from _factors(node.parts[0], how)
    yield from _factors(node.parts[1], "*" if node.what == how else "/")


def _product(factors: list[tuple[str, Node]]) -> Node:
    return reduce(lambda product, each: Node(each[0], (product, each[1])), factors, ONE)


def curves_in(node: Node, constants: Collection[str]) -> list[Node]:
    curves: dict[Node, str] = {}
    with_curves_named(node, constants, curves)
    return list(curves)


def guarded_arguments(node: Node) -> Iterator[tuple[Node, bool]]:
    """Of its logarithms (with True) and roots. A `where` may be what keeps them from harm."""
    if node.what in ("log", "sqrt") or (node.what == "**" and node.whole_exponent is None):
        yield node.parts[0], node.what == "log"
    for part in node.parts[: 2 if node.what == "where" else None]:
        yield from guarded_arguments(part)


def variables_behind(node: Node, equations: Equations) -> list[str]:
    """Those on which its value depends at once, in the file's order."""
    names = node.names
    for name, part in reversed(equations.in_order().items()):
        if name in names and not (isinstance(part, Gate) and not part.instant):
            names |= names_in(part)
    return [each.name for each in equations.variables if each.name in names]
