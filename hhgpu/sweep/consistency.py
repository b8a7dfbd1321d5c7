"""Checks that involve more than one key."""

from hhgpu.models.model import CLASSIC, gates_of, name_of
from hhgpu.sweep.handover import check_handover
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.steps import whole_steps
from hhgpu.sweep.values import BadKey

# The keys that these checks read.
CHECKED_KEYS = (
    *("neurons", "inhibitory", "weights", "edges", "events", "initial_state"),
    *("method", "order", "dt_ms", "threshold", "stiff_period_ms", "model"),
)


def check_point(point: Point, measure: Measure) -> None:
    _check_network(point)
    _check_model(point)
    check_handover(point)
    if point.order == 2 and point.dt_ms > point.stiff_period_ms:
        raise BadKey(
            "dt_ms",
            f"order = 2 allows a neuron one spike a step, so dt_ms = {point.dt_ms} must not "
            f"exceed stiff_period_ms = {point.stiff_period_ms}; shorten it, or use order = 4",
        )
    _check_exponents(point, measure.lyapunov)
    if measure.trace_ms and not whole_steps(measure.trace_ms, point.dt_ms):
        nearest = max(1, round(measure.trace_ms / point.dt_ms)) * point.dt_ms
        raise BadKey(
            "trace_ms",
            f"trace_ms = {measure.trace_ms} is not a multiple of dt_ms = {point.dt_ms}, and the "
            f"state is known only at the steps; use trace_ms = {nearest:.12g}, or change dt_ms",
        )
    if measure.trace_neurons and max(measure.trace_neurons) >= point.neurons:
        raise BadKey(
            "trace_neurons",
            f"trace_neurons holds {max(measure.trace_neurons)}, which is out of range; "
            f"the neurons are 0 to {point.neurons - 1}",
        )


def _check_network(point: Point) -> None:
    if point.inhibitory > point.neurons:
        raise BadKey(
            "inhibitory",
            f"inhibitory = {point.inhibitory} is more than neurons = {point.neurons}; "
            "it counts the inhibitory ones among all neurons, so lower it",
        )
    for source in (point.edges, point.events, point.initial_state):
        if source:
            source.check_fits(point.neurons)
    if point.edges and point.edges.weighted and point.weights == "lognormal":
        raise BadKey(
            "weights",
            f'weights = "lognormal" would replace the weights in {point.edges.name}; '
            "leave out one of the two",
        )
    if point.initial_state and point.initial_state.has_inhibition and not point.inhibitory:
        raise BadKey(
            "initial_state",
            f"{point.initial_state.name} has inhibitory conductance, but inhibitory = 0; "
            "set inhibitory, or set those columns to 0",
        )


def _check_model(point: Point) -> None:
    if point.method == "library" and point.model != CLASSIC:
        raise BadKey(
            "method",
            "the library method's table holds the spikes of the built-in Hodgkin-Huxley neuron, "
            f"so it cannot run the model {name_of(point.model)}; use adaptive, etd4rk or rk4",
        )
    if (state := point.initial_state) and set(state.gates) != set(gates := gates_of(point.model)):
        raise BadKey(
            "initial_state",
            f"{state.name} has the gates {', '.join(state.gates)}, but the model "
            f"{name_of(point.model)} has {', '.join(gates)}; sweep each model with its own state",
        )


def _check_exponents(point: Point, count: int) -> None:
    variables = point.neurons * (1 + len(gates_of(point.model)) + (4 if point.inhibitory else 2))
    if count > variables:
        raise BadKey(
            "lyapunov",
            f"lyapunov = {count}, but this network has only {variables} variables; lower it",
        )
