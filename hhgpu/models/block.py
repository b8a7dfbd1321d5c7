"""A synapse's `block`: a factor in terms of v_post, as for NMDA."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from hhgpu.errors import InputError, suggestion
from hhgpu.models.cell_types import Block
from hhgpu.models.curves import over_voltage, singularities
from hhgpu.models.expression import Node, parse

VOLTAGE = "v_post"
LOWEST_MV, HIGHEST_MV, MAX_FACTOR = -120, 80, 10


@lru_cache(maxsize=256)
def parsed_block(text: str, constants: tuple[str, ...]) -> Node:
    """With `v` for the voltage, as a model has it."""
    node = parse(text)
    if unknown := sorted(node.names - {VOLTAGE, *constants}):
        fix = suggestion(unknown[0], [VOLTAGE, *constants])
        raise InputError(f"{unknown[0][:40]} is neither {VOLTAGE} nor one of its constants; {fix}")
    if any(each.what == "where" for each in node.walk()):
        raise InputError("a jump would lower the order; spread it, as with tanh, or use min or max")
    return node.renamed(VOLTAGE, "v")


def check_block(text: str, constants: Mapping[str, float]) -> None:
    node = parsed_block(text, tuple(constants))
    for found in singularities(node, constants):
        if LOWEST_MV <= found.v <= HIGHEST_MV:
            raise InputError(f"it divides by 0 at {found.v:.4g} mV; write it without that")
    v = np.linspace(LOWEST_MV, HIGHEST_MV, 401)
    factor = over_voltage(node, constants, v)
    if not (fine := (factor >= 0) & (factor <= MAX_FACTOR)).all():
        i = int(np.argmin(fine))
        raise InputError(
            f"it is {factor[i]:.4g} at {v[i]:g} mV; a block is the share of the conductance that "
            f"is open, so keep it from 0 to about 1 (at most {MAX_FACTOR})"
        )


@lru_cache(maxsize=256)
def block_of(text: str, constants: tuple[str, ...]) -> Block:
    import sympy  # it is slow to import

    from hhgpu.models.statements import Statements
    from hhgpu.models.symbolic import V, finite, symbolic

    symbols = {name: sympy.Symbol(f"p[first + {i}]") for i, name in enumerate(constants)}
    factor = finite(symbolic(parsed_block(text, constants), symbols | {"v": V}))
    code = Statements("T")
    value, by_v = code.compute([factor, factor.diff(V)])
    code.add(f"return {{T({value}), T({by_v})}};")
    return Block(code.text(), len(constants))
