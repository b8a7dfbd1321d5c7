"""Circuits that several tests share, so that few kernels are compiled."""

from copy import deepcopy

import hhgpu
from hhgpu.diagnostics.selftest import CIRCUIT

TABLES = {table: CIRCUIT[table] for table in ("populations", "synapses", "projections")}


def mixed(**keys):
    """Two models, both shapes, a block, a delay, two projections from one cell, and an input."""
    return hhgpu.Sweep(**deepcopy(TABLES) | {"dt_ms": 1 / 16, "duration_ms": 30} | keys)
