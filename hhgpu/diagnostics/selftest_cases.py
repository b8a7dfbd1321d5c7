"""The sweeps that `hhgpu selftest` runs. Each of CASES adds its keys to NETWORKS."""

from typing import Any

from hhgpu.sweep.methods import METHODS

# The three regimes, with more neurons and orbits than a block has threads.
NETWORKS: dict[str, Any] = {
    "coupling": [0.02, 0.05, 0.08],
    "duration_ms": 40,
    "lyapunov": 1,
    "spikes": True,
    "final_state": True,
    "trace_ms": 5,
}
VARIED: dict[str, Any] = {
    "cells": {"neuron": range(40), "inhibitory": [0, 0, 0, 1] * 10, "g_leak": [0.1, 0.12] * 20},
    "delay_ms": 0.05,
    "current_amplitude": 2,
    "current_frequency_hz": 40,
    "stimulus": {"time_ms": [1.01, 9.9], "current": [8, 4]},
    "starting_voltage_sd": 3,
}
_ONTO = {"synapse": "slow", "total_conductance": 0.1, "probability": 0.3}
CIRCUIT: dict[str, Any] = {
    "coupling": None,
    "dt_ms": 0.0625,
    "duration_ms": 20,
    "field_ms": 1,
    "populations": {
        "a": {"neurons": 41, "current": [8, 12], "starting_voltage_sd": 3},
        "b": {"neurons": 10, "model": "wang-buzsaki", "current": 2},
    },
    "synapses": {
        "slow": {
            "reversal": 0,
            "rise_ms": 1,
            "decay_ms": 20,
            "block": "1 / (1 + exp(-v_post / 16))",
        },
        "sudden": {"reversal": -75, "decay_ms": 6},
    },
    "projections": {
        "aa": {"pre": "a", "post": "a", **_ONTO},
        "ab": {"pre": "a", "post": "b", **_ONTO},
        "ba": {"pre": "b", "post": "a", **_ONTO, "synapse": "sudden", "delay_ms": 0.3},
        "drive": {"poisson_rate_hz": 500, "post": "b", "synapse": "sudden", "conductance": 0.01},
    },
}
_RELEASE = "1 / (1 + exp(-(v_pre + 10) / 4))"
_ALL = {"total_conductance": 0.1, "probability": 1}
# Both continuous couplings in all their forms, beside pulses with and without a delay.
COUPLED: dict[str, Any] = {
    "coupling": None,
    "dt_ms": 0.0625,
    "duration_ms": 6,
    "trace_ms": 1,
    "populations": {
        "a": {"neurons": 35, "current": [15, 20], "current_sd": 2, "starting_voltage_sd": 3},
        "b": {"neurons": 3, "model": "wang-buzsaki", "current": 6, "current_sd": 1},
    },
    "synapses": {
        "staged": {
            "reversal": 0,
            "constants": {"closing": 0.05, "half": 16},
            "definitions": {"bound": "x * (1 - s)"},
            "gates": {"x": {"alpha": f"8 * {_RELEASE}", "beta": 0.5}},
            "variables": {"s": {"start": 0.1, "change": "0.6 * bound - closing * s"}},
            "open": "s^2",
            "block": "1 / (1 + exp(-v_post / half))",
        },
        "instant": {"reversal": -70, "open": _RELEASE},
        "pulsed": {"reversal": -10, "rise_ms": 0.5, "decay_ms": 3},
    },
    "projections": {
        "aa": {"pre": "a", "post": "a", "synapse": "staged", **_ALL},
        "ab": {"pre": "a", "post": "b", **_ONTO, "synapse": "instant", "weights": "lognormal"},
        "bb": {"pre": "b", "post": "b", "synapse": "staged", "conductance": 0.1}
        | {"edges": {"pre": [0, 0], "post": [0, 1]}},
        "within": {"pre": "a", "post": "a", **_ONTO, "synapse": "gap"},
        "between": {"pre": "b", "post": "a", "synapse": "gap", **_ALL, "total_conductance": 0.01},
        "now": {"pre": "a", "post": "a", **_ONTO, "synapse": "pulsed"},
        "later": {"pre": "b", "post": "a", **_ONTO, "synapse": "pulsed", "delay_ms": 0.3},
        "drive": {"poisson_rate_hz": 500, "post": "b", "synapse": "pulsed", "conductance": 0.01},
    },
}
CASES: list[dict[str, Any]] = [
    *(
        {"method": method, "inhibitory": count, "lyapunov_method": way}
        for method in METHODS
        for count in (0, 20)
        for way in ("tangent", "separation")
    ),
    *({"method": method, "precision": "single"} for method in METHODS),
    *({"method": method, "stepping": "whole", "inhibitory": 20} for method in METHODS),
    {"stepping": "whole", "delay_ms": 0.1, "synapse": "exponential", "precision": "single"},
    {"stepping": "whole", "neurons": 1100, "connection_probability": 0.2, "coupling": 0.003}
    | {"poisson_rate_hz": 1000, "duration_ms": 15, "inhibitory": 20},
    {"model": "prinz", "dt_ms": 0.0625, "white_noise": 1, "ou_sd": 1, "current": 2, "neurons": 40},
    CIRCUIT,
    COUPLED,
    {"method": "library", "order": 2, "weights": "lognormal"},
    {"delay_ms": 1.1, "synapse": "exponential", "order": 2},
    {"model": "pospischil", "dt_ms": 0.0625, "duration_ms": 20, **VARIED},
    # Two that many blocks share, and many that share a block.
    {"neurons": 1100, "connection_probability": 0.01, "coupling": 0.05, "duration_ms": 25}
    | {"delay_ms": 0.1},
    {"neurons": 1500, "connection_probability": 0.007, "coupling": 0.05, "duration_ms": 15},
    {"neurons": 4, "connection_probability": 0.5, "seed": range(200), "duration_ms": 15},
]
