"""When a key changes nothing. A point may also be a row of the results."""

from collections.abc import Callable
from typing import Any

from hhgpu.inputs.source import Source
from hhgpu.models.model import CLASSIC, NeuronModel
from hhgpu.sweep.methods import TRAITS

Reason = tuple[Callable[[Any], bool], str]


def _given(value: Any) -> bool:
    return isinstance(value, str | Source)


def _unconnected(point: Any) -> bool:
    return not _given(point.edges) and (point.connection_probability == 0 or point.neurons == 1)


def has_random_input(point: Any) -> bool:
    return bool(point.poisson_rate_hz > 0 and point.input_strength > 0)


def is_autonomous(point: Any) -> bool:
    return not has_random_input(point) and not (_given(point.events) and point.input_strength)


def has_random_graph(point: Any) -> bool:
    if point.coupling == 0 or _unconnected(point):
        return False
    drawn = not _given(point.edges) and point.connection_probability < 1
    return bool(drawn or (point.weights == "lognormal" and point.weight_sigma > 0))


def _unexcited(point: Any) -> bool:
    fed = point.input_strength > 0 and (point.poisson_rate_hz > 0 or _given(point.events))
    silent = point.coupling == 0 or _unconnected(point) or point.inhibitory == point.neurons
    return silent and not fed and not _given(point.initial_state)


_NO_SYNAPSES: Reason = _unconnected, "the network has no synapses"
_UNCOUPLED: Reason = lambda p: p.coupling == 0, "coupling = 0"
_NO_INHIBITION: Reason = lambda p: p.inhibitory == 0, "inhibitory = 0"
_NO_EXCITATION: Reason = _unexcited, "no neuron gets an excitatory pulse"
_NO_STRENGTH: Reason = lambda p: p.input_strength == 0, "input_strength = 0"
_NOTHING_RANDOM = "neither the graph nor the input is random"

_REASONS: dict[str, list[Reason]] = {
    "connection_probability": [
        (lambda p: _given(p.edges), "`edges` gives the graph"),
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
        (lambda p: p.poisson_rate_hz == 0 and not _given(p.events), "there are no inputs")
    ],
    "v_na": [(lambda p: p.model == CLASSIC and p.g_na == 0, "g_na = 0")],
    "v_k": [(lambda p: p.model == CLASSIC and p.g_k == 0, "g_k = 0")],
    "v_leak": [(lambda p: p.model == CLASSIC and p.g_leak == 0, "g_leak = 0")],
    "starting_voltage": [(lambda p: _given(p.initial_state), "`initial_state` gives the state")],
    **{name: [_NO_EXCITATION] for name in ("v_excitatory", "rise_ms", "decay_ms")},
    **{
        name: [_NO_INHIBITION]
        for name in ("v_inhibitory", "inhibitory_rise_ms", "inhibitory_decay_ms")
    },
    "stiff_dt_ms": [
        (lambda p: not TRAITS[p.method].uses_stiff_dt, "the method takes no small steps")
    ],
    "interpolation": [(lambda p: p.method != "library", "only the library method interpolates")],
    "graph_seed": [(lambda p: not has_random_graph(p), "nothing in the graph is random")],
    "seed": [(lambda p: not (has_random_graph(p) or has_random_input(p)), _NOTHING_RANDOM)],
    "independent": [(lambda p: not (has_random_graph(p) or has_random_input(p)), _NOTHING_RANDOM)],
}


def why_no_effect(key: str, point: Any, graph_seed_given: bool = False) -> str | None:
    if key == "seed" and graph_seed_given and not has_random_input(point):
        return "graph_seed fixes the graph, and the input is not random"
    if isinstance(model := point.model, NeuronModel) and key in model.equations.constants:
        used = any(key in node.names for _, node in model.equations.expressions())
        return None if used or key == "capacitance" else "no expression of the model has it"
    return next((reason for applies, reason in _REASONS.get(key, ()) if applies(point)), None)
