"""What is random or driven in a point, and when a key changes nothing.

A point may also be a row of the results.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hhgpu.inputs.cells import CellTable
from hhgpu.inputs.source import Source
from hhgpu.models.cell_types import BUILT_IN
from hhgpu.models.model import NeuronModel
from hhgpu.sweep.circuit_point import CircuitPoint, Part
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.synapses import SHAPES

SYNAPTIC_TIMES = ("rise_ms", "decay_ms", "inhibitory_rise_ms", "inhibitory_decay_ms")
Reason = tuple[Callable[[Any], bool], str]


def _given(value: Any) -> bool:
    return isinstance(value, str | Source)


def _in_degree(point: Any) -> float | None:
    """A row has NaN for None."""
    return None if point.in_degree is None or math.isnan(point.in_degree) else point.in_degree


def _unconnected(point: Any) -> bool:
    density = point.connection_probability if _in_degree(point) is None else point.in_degree
    return not _given(point.edges) and (density == 0 or point.neurons == 1)


def _positive(point: Any, key: str) -> bool:
    """For some neuron. A row has only the name of its `cells`, which could hold anything."""
    if isinstance(point.cells, CellTable) and key in point.cells.values:
        return bool(point.cells.values[key].any())
    return isinstance(point.cells, str) or bool(getattr(point, key) > 0)


def _has_poisson_input(point: Any) -> bool:
    return _positive(point, "poisson_rate_hz") and _positive(point, "input_strength")


def _has_noise(point: Any) -> bool:
    return _positive(point, "white_noise") or _positive(point, "ou_sd")


def _is_fed(point: Any) -> bool:
    return _has_poisson_input(point) or (
        _given(point.events) and _positive(point, "input_strength")
    )


def has_random_input(point: Any) -> bool:
    """Whether anything draws from `seed` but the perturbations."""
    spread = point.starting_voltage_sd > 0 and not _given(point.initial_state)
    return _has_poisson_input(point) or _has_noise(point) or spread


def is_autonomous(point: Any) -> bool:
    """Whether the drive is constant, at least in the later half of the measured time."""
    return all(_is_steady(part) for stream in point.streams for part in stream)


def _is_steady(point: Any) -> bool:
    is_random = _has_poisson_input(point) or _has_noise(point)
    if is_random or (point.current_amplitude and point.current_frequency_hz):
        return False
    changes = [np.zeros(0)]
    if point.events and _positive(point, "input_strength"):
        changes.append(point.events.time_ms)
    if point.stimulus:
        changes.append(point.stimulus.change_times_ms)
    share = (np.concatenate(changes) - point.transient_ms) / point.duration_ms
    return not ((share > 0.5) & (share < 1)).any()


def may_hide_its_input(row: Any) -> bool:
    """Whether `has_random_input` had to assume the worst of this row."""
    return isinstance(row.cells, str)


def has_random_graph(point: Any) -> bool:
    """Whether anything draws from `graph_seed`."""
    if point.current_sd > 0 or point.coupling == 0 or _unconnected(point):
        return bool(point.current_sd > 0)
    if (in_degree := _in_degree(point)) is None:
        drawn = not _given(point.edges) and point.connection_probability < 1
    else:
        drawn = in_degree < point.neurons - 1
    return bool(drawn or (point.weights == "lognormal" and point.weight_sigma > 0))


def _unexcited(point: Any) -> bool:
    silent = point.coupling == 0 or _unconnected(point) or point.inhibitory == point.neurons
    is_unfed = not (_is_fed(point) or _given(point.initial_state))
    return isinstance(point, Part) or (silent and is_unfed)


def _closed(channel: str) -> Reason:
    """Of a built-in cell type. A model file could use the reversal potential elsewhere."""
    return lambda p: p.model in BUILT_IN and getattr(p, f"g_{channel}") == 0, f"g_{channel} = 0"


_NO_SYNAPSES: Reason = _unconnected, "the network has no synapses"
_UNCOUPLED: Reason = lambda p: p.coupling == 0, "coupling = 0"
_NO_INHIBITION: Reason = lambda p: p.inhibitory == 0, "inhibitory = 0"
_NO_EXCITATION: Reason = _unexcited, "no neuron gets an excitatory pulse"
_NO_STRENGTH: Reason = lambda p: not _positive(p, "input_strength"), "input_strength = 0"
_NO_RISE: Reason = lambda p: not SHAPES[p.synapse].has_rise, "an exponential synapse has no rise"
_NOTHING_RANDOM = "neither the graph nor the input is random"

_REASONS: dict[str, list[Reason]] = {
    "connection_probability": [
        (lambda p: _given(p.edges), "`edges` gives the graph"),
        (lambda p: _in_degree(p) is not None, "in_degree takes its place"),
        (lambda p: p.neurons == 1, "neurons = 1"),
        _UNCOUPLED,
    ],
    "coupling": [(lambda p: _unconnected(p) and not p.independent, _NO_SYNAPSES[1])],
    "edges": [(lambda p: p.coupling == 0 and p.edges and not p.edges.neurons, _UNCOUPLED[1])],
    "inhibitory": [_NO_SYNAPSES, _UNCOUPLED],
    "inhibitory_scale": [_NO_INHIBITION, _NO_SYNAPSES, _UNCOUPLED],
    "weights": [_NO_SYNAPSES, _UNCOUPLED],
    "weight_sigma": [
        (lambda p: p.weights == "constant", 'weights = "constant"'),
        _NO_SYNAPSES,
        _UNCOUPLED,
    ],
    "poisson_rate_hz": [_NO_STRENGTH],
    "events": [_NO_STRENGTH],
    "input_strength": [
        (
            lambda p: not _positive(p, "poisson_rate_hz") and not _given(p.events),
            "there are no inputs",
        )
    ],
    **{f"v_{channel}": [_closed(channel)] for channel in ("na", "k", "leak")},
    **{
        name: [(lambda p: _given(p.initial_state), "`initial_state` gives the state")]
        for name in ("starting_voltage", "starting_voltage_sd")
    },
    **{name: [_NO_EXCITATION] for name in ("v_excitatory", "decay_ms")},
    **{name: [_NO_INHIBITION] for name in ("v_inhibitory", "inhibitory_decay_ms")},
    "rise_ms": [_NO_EXCITATION, _NO_RISE],
    "inhibitory_rise_ms": [_NO_INHIBITION, _NO_RISE],
    "in_degree": [_UNCOUPLED],
    "delay_ms": [_NO_SYNAPSES, _UNCOUPLED],
    **{n: [_NO_INHIBITION, _NO_SYNAPSES, _UNCOUPLED] for n in ("e_to_i_scale", "i_to_i_scale")},
    "current_amplitude": [(lambda p: p.current_frequency_hz == 0, "current_frequency_hz = 0")],
    "current_frequency_hz": [(lambda p: p.current_amplitude == 0, "current_amplitude = 0")],
    "ou_tau_ms": [(lambda p: not _positive(p, "ou_sd"), "ou_sd = 0")],
    "noise_step_ms": [(lambda p: not _has_noise(p), "there is no noise")],
    "stiff_dt_ms": [
        (lambda p: not TRAITS[p.method].uses_stiff_dt, "the method takes no small steps")
    ],
    "interpolation": [(lambda p: p.method != "library", "only the library method interpolates")],
    "graph_seed": [(lambda p: not has_random_graph(p), "nothing in the graph is random")],
    "seed": [(lambda p: not (has_random_graph(p) or has_random_input(p)), _NOTHING_RANDOM)],
    "independent": [(lambda p: not (has_random_graph(p) or has_random_input(p)), _NOTHING_RANDOM)],
}


def synaptic_times(point: Any) -> list[str]:
    """The keys of the synaptic time constants that act in a point."""
    if isinstance(point, CircuitPoint):
        return [key for key, _ in point.constants if key.endswith((".rise_ms", ".decay_ms"))]
    return [key for key in SYNAPTIC_TIMES if not why_no_effect(key, point)]


def why_no_effect(key: str, point: Any, graph_seed_given: bool = False) -> str | None:
    if key == "seed" and graph_seed_given and not has_random_input(point):
        return "graph_seed fixes the graph, and the input is not random"
    if isinstance(model := point.model, NeuronModel) and key in model.equations.constants:
        used = any(key in node.names for _, node in model.equations.expressions())
        return None if used or key == "capacitance" else "no expression of the model has it"
    return next((reason for applies, reason in _REASONS.get(key, ()) if applies(point)), None)
