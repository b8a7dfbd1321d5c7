"""Whether a model's equations make sense with given constants."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.toml import TomlFile
from hhgpu.models.curves import (
    OFF_ROUND_MV,
    denominators,
    evaluate,
    over_voltage,
    singularities,
    steady_and_tau,
    steady_values,
)
from hhgpu.models.equations import Channel, Equations, Gate, Part, expressions_of
from hhgpu.models.expression import Node
from hhgpu.models.rewriting import curves_in

# Curves must be finite over the first range, and within their bounds over the second, which a
# reversal potential below it widens.
DEFINED_MV, USUAL_MV = (-120, 80), (-100, 60)
# Published fits overshoot a little: the A-current of Connor and Stevens reaches 1.013.
LOWEST_STEADY, HIGHEST_STEADY = -0.001, 1.02
MAX_REVERSAL_MV = 200
MAX_MISTAKES = 20
NEAR_REST_MV = -65 - OFF_ROUND_MV


class Mistake(InputError):
    def __init__(self, file: TomlFile, path: tuple[str, ...], problem: str) -> None:
        super().__init__(f"{file.place_of(*path)}: {'.'.join(path)}: {problem}")


class Mistakes:
    """Collects a file's mistakes, so that one run shows them all."""

    def __init__(self) -> None:
        self.found: list[InputError] = []

    @contextmanager
    def noted(self) -> Iterator[None]:
        """A mistake ends the block."""
        try:
            yield
        except InputError as mistake:
            self.found.append(mistake)

    def raise_any(self) -> None:
        if len(self.found) == 1:
            raise self.found[0]
        if self.found:
            raise InputError("\n".join(map(str, self.found[:MAX_MISTAKES])))


def check_equations(
    file: TomlFile,
    equations: Equations,
    constants: Mapping[str, float],
    unread_gates: Collection[str] = (),
) -> None:
    """The channels may use `unread_gates`, which have mistakes of their own."""
    if not (unread_gates or equations.is_gated):
        return _check_general(file, equations, constants)
    gate_names = [*(gate.name for gate in equations.gates), *unread_gates]
    mistakes, reversals = Mistakes(), []
    for channel in equations.channels:
        with mistakes.noted():
            reversals.append(_reversal(file, channel, constants))
    low = max(DEFINED_MV[0], min([USUAL_MV[0], *reversals]))
    for gate in equations.gates:
        before = len(mistakes.found)
        for title, node in gate.curves.items():
            if problem := _undefined(node, constants) or _new_zero(node, constants, equations):
                mistakes.found.append(Mistake(file, ("gates", gate.name, title), problem))
        if len(mistakes.found) == before:
            with mistakes.noted():
                _check_gate(file, gate, constants, _grid(low, USUAL_MV[1]))
    for channel in equations.channels:
        with mistakes.noted():
            _check_conductance(file, channel, {**constants, **_openings(gate_names)})
    mistakes.raise_any()


def _check_general(file: TomlFile, equations: Equations, constants: Mapping[str, float]) -> None:
    """With the variables at their start. A mistake spoils what follows, so it is the only one."""
    for each in equations.variables:
        if not np.isfinite(evaluate(each.start, constants)):
            raise Mistake(
                file, ("variables", each.name, "start"), "it is undefined; check its constants"
            )
    v = _grid(*USUAL_MV)
    values = steady_values(equations, constants, v)
    parts: list[Part] = [*equations.in_order().values(), *equations.parts]
    for part in {id(each): each for each in parts}.values():
        for path, node in expressions_of(part).items():
            for curve in curves_in(node, constants):
                if problem := _undefined(curve, constants) or _new_zero(
                    curve, constants, equations
                ):
                    raise Mistake(file, path, problem)
            if (bad := ~np.isfinite(over_voltage(node, values, v))).any():
                problem = (
                    f"it is undefined or infinite at v = {v[bad][0]:.0f} mV with the variables at "
                    "their start; keep denominators from 0, and the arguments of log positive"
                )
                raise Mistake(file, path, problem)
        if isinstance(part, Gate):
            _check_gate(file, part, values, v)
    at_rest = steady_values(equations, constants, NEAR_REST_MV)
    opened = _openings([gate.name for gate in equations.gates])
    for channel in equations.channels:
        _reversal(file, channel, at_rest)
        _check_conductance(file, channel, steady_values(equations, constants, NEAR_REST_MV, opened))


def _openings(gates: list[str]) -> dict[str, NDArray[np.float64]]:
    return dict(zip(gates, np.random.default_rng(0).uniform(size=(len(gates), 64)), strict=True))


def _check_conductance(file: TomlFile, channel: Channel, values: Mapping[str, Any]) -> None:
    conductance = evaluate(channel.conductance, values)
    if not (np.isfinite(conductance) & (conductance >= -1e-12)).all():
        problem = "it is negative or undefined for gates between 0 and 1; check its signs"
        raise Mistake(file, ("channels", channel.name, "conductance"), problem)


def _grid(low: float, high: float) -> NDArray[np.float64]:
    return np.arange(low + OFF_ROUND_MV, high, 0.1, dtype=np.float64)


def _reversal(file: TomlFile, channel: Channel, constants: Mapping[str, float]) -> float:
    reversal = float(evaluate(channel.reversal, constants))
    if not abs(reversal) <= MAX_REVERSAL_MV:
        problem = f"it is {reversal:g}; give it in mV, within {MAX_REVERSAL_MV} of 0"
        raise Mistake(file, ("channels", channel.name, "reversal"), problem)
    return reversal


def _undefined(node: Node, constants: Mapping[str, float]) -> str | None:
    v = _grid(*DEFINED_MV)
    if not all(over_voltage(below, constants, v).any() for below in denominators(node)):
        return "it divides by 0; check its constants"
    for found in singularities(node, constants):
        if found.limit is None and DEFINED_MV[0] <= found.v <= DEFINED_MV[1]:
            return (
                f"it has a pole at v = {found.v:.4g} mV, where a denominator is 0 and there is no "
                "limit; check the signs, and that a factor of v and constants alone is 0 there too"
            )
    if (bad := ~np.isfinite(over_voltage(node, constants, v))).any():
        return (
            f"it is undefined or infinite at v = {v[bad][0]:.0f} mV; keep the arguments of log, "
            "sqrt and fractional powers positive, as with max(..., 1e-9)"
        )
    return None


def _new_zero(node: Node, constants: Mapping[str, float], equations: Equations) -> str | None:
    """The kernels have a repair for each zero that the file's own constants give."""
    known = {found[:2] for found in singularities(node, equations.constants)}
    for found in singularities(node, constants):
        if found[:2] not in known and found.limit is not None:
            return f"it is 0/0 at v = {found.v:.4g} mV only with these; put them in the file"
    return None


def _check_gate(
    file: TomlFile, gate: Gate, constants: Mapping[str, float], v: NDArray[np.float64]
) -> None:
    def require(title: str, values: NDArray[np.float64], good: NDArray[np.bool_], why: str) -> None:
        if not good.all():
            worst = np.flatnonzero(~good)[np.argmax(abs(values[~good]))]
            problem = f"it is {values[worst]:.3g} at v = {v[worst]:.0f} mV, {why}"
            raise Mistake(file, ("gates", gate.name, title), problem)

    steady, tau = steady_and_tau(gate, constants, v)
    if "alpha" in gate.curves:
        for title, node in gate.curves.items():
            rate = over_voltage(node, constants, v)
            why = "and a negative rate makes the gate leave 0 to 1; check its signs"
            require(title, rate, rate > -1e-9, why)
        why = "and so is beta, so the gate has no steady state; keep their sum positive"
        require("alpha", np.zeros_like(v), np.isfinite(tau) & (tau > 0), why)
        return
    inside = (steady >= LOWEST_STEADY) & (steady <= HIGHEST_STEADY)
    require("steady", steady, inside, "so the gate leaves 0 to 1; put any factor in the channel")
    if "tau_ms" in gate.curves:
        require("tau_ms", tau, tau > 0, "but a time constant cannot be negative or 0; check it")
