"""One neuron of a model file, by Python's own arithmetic and SciPy. It trusts the tests' files."""

import tomllib
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import exprel

FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "tanh", "cosh")}
FUNCTIONS |= {"exprel": exprel, "min": min, "max": max}
compiled = cache(lambda text: compile(str(text).replace("^", "**"), "", "eval"))


class Values(dict):
    """Works out each name when it is first used. A gate that is not given is steady."""

    def __init__(self, model, **given):
        super().__init__(FUNCTIONS | model["constants"] | given)
        self.model = model

    def of(self, text):
        return eval(compiled(text), {}, self)

    def __missing__(self, name):
        if name in self.model["definitions"]:
            self[name] = self.of(self.model["definitions"][name])
        elif name in self.model["gates"]:
            self[name] = self.steady_and_rate(name)[0]
        elif "current" in (channel := self.model["channels"][name.removeprefix("i_")]):
            self[name] = self.of(channel["current"])
        else:
            self[name] = self.of(channel["conductance"]) * (
                self["v"] - self.of(channel["reversal"])
            )
        return self[name]

    def steady_and_rate(self, name):
        gate = self.model["gates"][name]
        if "steady" in gate:
            return self.of(gate["steady"]), 1 / self.of(gate.get("tau_ms", 1))
        alpha, beta = self.of(gate["alpha"]), self.of(gate["beta"])
        return alpha / (alpha + beta), alpha + beta


class Cell:
    def __init__(self, text, current, **constants):
        empty = {section: {} for section in ("constants", "definitions", "gates", "variables")}
        self.model = model = empty | {"starting_voltage": -65} | tomllib.loads(text.lower())
        model["constants"] |= constants
        self.current = current
        self.gates = [name for name, gate in model["gates"].items() if not gate.get("instant")]
        self.names = ["v", *self.gates, *model["variables"]]
        starts = {name: Values(model).of(own["start"]) for name, own in model["variables"].items()}
        at_start = Values(model, v=model["starting_voltage"], **starts)
        self.start = [at_start[name] for name in self.names]

    def slopes(self, _, x):
        model = self.model
        values = Values(model, **dict(zip(self.names, x, strict=True)))
        ionic = sum(values[f"i_{name}"] for name in model["channels"])
        kinetics = {name: values.steady_and_rate(name) for name in self.gates}
        return [
            (self.current - ionic) / model.get("capacitance", 1),
            *((steady - values[name]) * rate for name, (steady, rate) in kinetics.items()),
            *(values.of(own["change"]) for own in model["variables"].values()),
        ]

    def solve(self, duration_ms):
        def crossing(_, x):
            return x[0] - self.model["threshold"]

        crossing.direction = 1
        options = {"events": crossing, "rtol": 1e-11, "atol": 1e-12}
        return solve_ivp(self.slopes, (0, duration_ms), self.start, "DOP853", **options)


def spike_times(path, current, duration_ms, **constants):
    return Cell(path.read_text(), current, **constants).solve(duration_ms).t_events[0]
