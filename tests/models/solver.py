"""One neuron of a model file, by Python's own arithmetic and SciPy. It trusts the tests' files."""

import tomllib
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "tanh", "cosh")}


def spike_times(path, current, duration_ms, **constants):
    model = tomllib.loads(path.read_text().lower())
    names = FUNCTIONS | model["constants"] | constants
    moving = [name for name, gate in model["gates"].items() if not gate.get("instant")]
    compiled = cache(lambda text: compile(str(text), "", "eval"))

    def value(text, **variables):
        return eval(compiled(text), names, variables)

    def steady_and_rate(name, v):
        gate = model["gates"][name]
        if "steady" in gate:
            return value(gate["steady"], v=v), 1 / value(gate.get("tau_ms", 1), v=v)
        alpha, beta = value(gate["alpha"], v=v), value(gate["beta"], v=v)
        return alpha / (alpha + beta), alpha + beta

    def slopes(_, x):
        kinetics = {name: steady_and_rate(name, x[0]) for name in model["gates"]}
        gates = {name: own[0] for name, own in kinetics.items()} | dict(
            zip(moving, x[1:], strict=True)
        )
        ionic = sum(
            value(channel["conductance"], **gates) * (value(channel["reversal"]) - x[0])
            for channel in model["channels"].values()
        )
        gating = ((kinetics[name][0] - gates[name]) * kinetics[name][1] for name in moving)
        return [(ionic + current) / model.get("capacitance", 1), *gating]

    def crossing(_, x):
        return x[0] - model["threshold"]

    crossing.direction, v = 1, model["starting_voltage"]
    start = [v, *(steady_and_rate(name, v)[0] for name in moving)]
    options = {"events": crossing, "rtol": 1e-11, "atol": 1e-12}
    return solve_ivp(slopes, (0, duration_ms), start, "DOP853", **options).t_events[0]
