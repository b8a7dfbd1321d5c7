"""Circuits that several tests share, so that few kernels are compiled."""

from copy import deepcopy

import hhgpu
from hhgpu.diagnostics.selftest_cases import CIRCUIT, COUPLED
from tests.helpers import EVERYTHING

TABLES = {table: CIRCUIT[table] for table in ("populations", "synapses", "projections")}
RECORDED = EVERYTHING | {"field_ms": 0.5}
# Noise, a sinusoid and a stimulus, for `mixed` and `tangled`.
DRIVEN = {"a.white_noise": 1, "a.stimulus": {"time_ms": [3.1], "current": [2]}}
DRIVEN |= {"b.current_amplitude": 1, "b.current_frequency_hz": 40}


def mixed(**keys):
    """Two models, both shapes, a block, a delay, two projections from one cell, and an input."""
    return hhgpu.Sweep(**deepcopy(TABLES) | {"dt_ms": 1 / 16, "duration_ms": 30} | keys)


def tangled(**keys):
    """Every form of continuous coupling, beside pulses with and without a delay."""
    tables = deepcopy({table: COUPLED[table] for table in TABLES})
    return hhgpu.Sweep(**tables | {"dt_ms": 1 / 16, "duration_ms": 20} | keys)


GABA = {"reversal": -75, "open": "s"}
GABA["gates"] = {"s": {"alpha": "12 / (1 + exp(-v_pre / 2))", "beta": 0.1}}


def joined(synapse=GABA, junctions=None, **keys):
    """Interneurons with a graded synapse and gap junctions, as in the references."""
    own = {"pre": "I", "post": "I", "conductance": 0.02}
    tables = {
        "populations": {"I": {"neurons": 4, "model": "wang-buzsaki", "current": 1.5}},
        "synapses": {"gaba": deepcopy(synapse)},
        "projections": {
            "inhibition": own | {"synapse": "gaba", "probability": 1},
            "junctions": own | {"synapse": "gap"} | (junctions or {"probability": 1}),
        },
    }
    return hhgpu.Sweep(**tables | {"method": "rk4", "duration_ms": 50, "lyapunov": 0} | keys)
