"""A model's expressions as NumPy curves over the voltage, for checks and plots."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.models.equations import Channel, Definition, Equations, Flux, Gate
from hhgpu.models.expression import ARITHMETIC, Node

# As in kernels/core/cell_types/singularities.h, which finds the same zeros while a point starts.
SEARCHED_MV = np.arange(-200.37, 200)
ZERO_SHARE = 1e-4
OFF_ROUND_MV = 0.0137  # rates are 0/0 at round voltages, so a grid is shifted by this

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **ARITHMETIC,
    "exp": lambda x: np.exp(np.clip(x, -700, 700)),
    "exprel": lambda x: np.where(x == 0, 1, np.expm1(np.minimum(x, 700)) / x),
    "log": np.log,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
    "cosh": lambda x: np.cosh(np.clip(x, -700, 700)),
    "abs": np.abs,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "where": lambda a, b, x, y: np.where(a < b, x, y),
}


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    """NaN or infinite where it is undefined."""
    if not node.parts:
        return np.asarray(values[node.name] if node.name else float(node.number), float)
    parts = [evaluate(part, values) for part in node.parts]
    with np.errstate(all="ignore"):
        if node.what != "**":
            return _FUNCTIONS[node.what](*parts)
        if node.whole_exponent is not None:
            return parts[0] ** node.whole_exponent
        return np.where(parts[0] < 0, np.nan, parts[0] ** parts[1])


def over_voltage(node: Node, constants: Mapping[str, float], v: Any) -> NDArray[np.float64]:
    return np.broadcast_to(evaluate(node, {**constants, "v": v}), np.shape(v))


def steady_and_tau(
    gate: Gate, constants: Mapping[str, float], v: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    found = {title: over_voltage(node, constants, v) for title, node in gate.curves.items()}
    if "steady" in found:
        return found["steady"], found.get("tau_ms", np.zeros_like(v))
    with np.errstate(all="ignore"):
        tau = 1 / (found["alpha"] + found["beta"])
        return found["alpha"] * tau, tau


def current_of(channel: Channel | Flux, values: Mapping[str, Any]) -> Any:
    if isinstance(channel, Flux):
        return evaluate(channel.current, values)
    with np.errstate(all="ignore"):
        drive = values["v"] - evaluate(channel.reversal, values)
        return evaluate(channel.conductance, values) * drive


def steady_values(
    equations: Equations, constants: Mapping[str, float], v: Any, held: Mapping[str, Any] = {}
) -> dict[str, Any]:
    """Of every name. Unless `held`, a variable is at its start and a gate at its steady state."""
    values: dict[str, Any] = {**constants, "v": v}
    values |= {each.name: evaluate(each.start, constants) for each in equations.variables}
    values |= held
    for name, part in equations.in_order().items():
        if isinstance(part, Definition):
            values[name] = evaluate(part.value, values)
        elif isinstance(part, Channel | Flux):
            values[name] = current_of(part, values)
        elif isinstance(part, Gate) and name not in held:
            values[name] = steady_and_tau(part, values, v)[0]
    return values


def denominators(node: Node) -> list[Node]:
    found = [each.parts[1] for each in node.walk() if each.what == "/"]
    for power in (each for each in node.walk() if each.what == "**"):
        if (power.parts[1].exact or 0) < 0:
            found.append(power.parts[0])
    return list(dict.fromkeys(found))


class Singularity(NamedTuple):
    denominator: Node
    which: int  # of that denominator's zeros, from below
    v: float
    limit: float | None  # None at a pole or a jump


def singularities(node: Node, constants: Mapping[str, float]) -> list[Singularity]:
    return [
        Singularity(below, which, v, _limit(node, constants, v))
        for below in denominators(node)
        if "v" in below.names
        for which, v in enumerate(_zeros(below, constants))
    ]


def _zeros(node: Node, constants: Mapping[str, float]) -> list[float]:
    """Minima of its size, since a zero need not change the sign."""
    size = abs(over_voltage(node, constants, SEARCHED_MV))
    zeros = []
    for i in np.flatnonzero((size[:-2] > size[1:-1]) & (size[1:-1] <= size[2:])):
        v, least = SEARCHED_MV[i + 1], 0.0
        for reach in (1, 1e-2, 1e-4, 1e-6):
            nearby = v + np.linspace(-reach, reach, 201)
            sizes = np.nan_to_num(abs(over_voltage(node, constants, nearby)), nan=np.inf)
            v, least = nearby[np.argmin(sizes)], sizes.min()
        if least < ZERO_SHARE * min(size[i], size[i + 2]):
            zeros.append(float(v))
    return zeros


def _limit(node: Node, constants: Mapping[str, float], v: float) -> float | None:
    near = over_voltage(node, constants, v + np.array([-0.01, -0.001, 0.001, 0.01]))
    scale = abs(over_voltage(node, constants, v + np.array([-2.01, 2.01]))).max()
    if not np.isfinite(near).all() or not np.ptp(near) <= 0.02 * max(abs(near).max(), scale):
        return None
    return float(near[1:3].mean())
