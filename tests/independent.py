"""The model as the paper writes it, integrated by SciPy. It shares no code with the product."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.special import exprel

PAPER = {
    **{"capacitance": 1, "v_na": 50, "v_k": -77, "v_leak": -54.387},
    **{"g_na": 120, "g_k": 36, "g_leak": 0.3, "threshold": -50, "stiff_period_ms": 3.5},
    **{"v_excitatory": 0, "rise_ms": 0.5, "decay_ms": 3},
    **{"v_inhibitory": -80, "inhibitory_rise_ms": 0.5, "inhibitory_decay_ms": 7},
    **{"current": 0, "input_strength": 0.1},
}
VARIABLES = ["v", "m", "h", "n", "g_excitatory", "h_excitatory", "g_inhibitory", "h_inhibitory"]


def gate_rates(v):
    """(alpha, beta) of m, h and n."""
    return (
        (1 / exprel(-0.1 * v - 4), 4 * np.exp(-(v + 65) / 18)),
        (0.07 * np.exp(-(v + 65) / 20), 1 / (1 + np.exp(-3.5 - 0.1 * v))),
        (0.1 / exprel(-0.1 * v - 5.5), 0.125 * np.exp(-(v + 65) / 80)),
    )


def slopes(x, c=PAPER):
    v, m, h, n, g_e, h_e, g_i, h_i = x
    current = (
        c["g_na"] * m**3 * h * (c["v_na"] - v)
        + c["g_k"] * n**4 * (c["v_k"] - v)
        + c["g_leak"] * (c["v_leak"] - v)
        + g_e * (c["v_excitatory"] - v)
        + g_i * (c["v_inhibitory"] - v)
        + c["current"]
    )
    gates = [a * (1 - z) - b * z for z, (a, b) in zip((m, h, n), gate_rates(v), strict=True)]
    excitatory = [h_e - g_e / c["rise_ms"], -h_e / c["decay_ms"]]
    inhibitory = [h_i - g_i / c["inhibitory_rise_ms"], -h_i / c["inhibitory_decay_ms"]]
    return np.array([current / c["capacitance"], *gates, *excitatory, *inhibitory])


def resting_state(neurons):
    state = [-65.0, *(a / (a + b) for a, b in gate_rates(-65.0)), 0, 0, 0, 0]
    return np.repeat(np.array(state)[:, None], neurons, axis=1)


def flow(x, start, stop, constants, **options):
    def flat_slopes(_, y):
        return slopes(y.reshape(8, -1), constants).ravel()

    return solve_ivp(
        flat_slopes, (start, stop), x.ravel(), "DOP853", rtol=1e-11, atol=1e-12, **options
    )


class Network:
    """`strengths` is [post, pre]. Integration restarts at every input and spike."""

    def __init__(self, strengths, events=(), inhibitory=0, **constants):
        self.strengths, self.c = np.asarray(strengths, float), PAPER | constants
        self.neurons, self.inhibitory = len(self.strengths), inhibitory
        self.events = sorted(events, key=lambda event: event[1])
        self.x, self.time, self.spikes = resting_state(self.neurons), 0.0, []
        self.last_spike = np.full(self.neurons, -np.inf)

    def advance(self, until):
        while self.time < until:
            while self.events and self.events[0][1] <= self.time:
                self.x[5, self.events.pop(0)[0]] += self.c["input_strength"]
            ready = self.last_spike + self.c["stiff_period_ms"]
            stop = min([until, *ready[ready > self.time], *(t for _, t in self.events[:1])])
            watched = np.flatnonzero(ready <= self.time)
            solution = flow(
                self.x, self.time, stop, self.c, events=list(map(self._crossing, watched))
            )
            self.x, self.time = solution.y[:, -1].reshape(8, -1), solution.t[-1]
            for neuron, times in zip(watched, solution.t_events, strict=True):
                if len(times):
                    self._fire(neuron)
        return self

    def spike_table(self):
        return pd.DataFrame(self.spikes, columns=["neuron", "time_ms"])

    def _crossing(self, neuron):
        def distance(_, y):
            return y[neuron] - self.c["threshold"]

        distance.terminal, distance.direction = True, 1
        return distance

    def _fire(self, neuron):
        self.spikes.append((neuron, self.time))
        self.last_spike[neuron] = self.time
        self.x[7 if neuron >= self.neurons - self.inhibitory else 5] += self.strengths[:, neuron]
