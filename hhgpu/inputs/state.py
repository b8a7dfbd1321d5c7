"""A given initial state, in the columns of `final_state`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.columns import Layout
from hhgpu.inputs.source import Source, digest_of
from hhgpu.inputs.tables import read_table

MEMBRANE = ("v", "m", "h", "n")
SYNAPTIC = ("g_excitatory", "h_excitatory", "g_inhibitory", "h_inhibitory")
VARIABLES = (*MEMBRANE, *SYNAPTIC, "stiff_left_ms")
LAYOUT = Layout("initial_state", ("neuron", *MEMBRANE), (*VARIABLES[4:], "point"), ("neuron",))


@dataclass(frozen=True, eq=False, repr=False)
class InitialState(Source):
    values: dict[str, NDArray[np.float64]]  # every variable, by neuron
    has_inhibition: bool


def read_state(given: Any, folder: Path) -> InitialState:
    if isinstance(given, InitialState):
        return given
    columns = read_table(given, folder, LAYOUT)
    if "point" in columns.values:
        points = columns.values["point"]
        columns.require(
            "point", points == points[:1], "is a second point; keep the rows of only one"
        )
    neuron = columns.indices("neuron")
    if not len(neuron):
        raise InputError(f"{columns.name or 'initial_state'} has no rows; give one for each neuron")
    order = np.argsort(neuron, kind="stable")
    in_place = np.empty(len(neuron), bool)
    in_place[order] = neuron[order] == np.arange(len(neuron))
    columns.require(
        "neuron", in_place, "is repeated or follows a gap; give each neuron from 0 once"
    )

    values = {}
    for name in VARIABLES:
        if name not in columns.values:
            values[name] = np.zeros(len(neuron))
        elif name == "v":
            values[name] = columns.numbers(name, -200, 200, "is not within 200 mV of 0")[order]
        elif name in MEMBRANE:
            # A large step can leave a gate a little outside its range in a saved state.
            values[name] = columns.numbers(name, -0.05, 1.05, "is not between 0 and 1")[order]
        else:
            values[name] = columns.numbers(name, 0, np.inf, "is negative; use 0 or more")[order]
    digest = digest_of(*values.values())
    inhibited = bool(values["g_inhibitory"].any() or values["h_inhibitory"].any())
    name = columns.name or f"<state {digest[:8]}>"
    return InitialState(name, digest, -1, "", len(neuron), values, inhibited)
