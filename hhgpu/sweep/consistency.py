"""Checks that involve more than one key."""

from collections.abc import Iterable

from hhgpu.errors import suggestion
from hhgpu.inputs.cells import CellTable
from hhgpu.inputs.state import SYNAPTIC, synaptic_columns
from hhgpu.models.model import cell_type_of, gates_of, name_of
from hhgpu.sweep.circuit import dimension_of
from hhgpu.sweep.circuit_tables import Tables
from hhgpu.sweep.handover import check_handover
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.limits import MAX_DELAYED_SPIKES
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.modelled import check_constants_exist
from hhgpu.sweep.steps import max_delayed_spikes, nearest_multiple, whole_steps
from hhgpu.sweep.synapses import SHAPES
from hhgpu.sweep.values import BadKey, Models

MIN_SINGLE_DT_MS = 2**-12


def check_point(point: Point, measure: Measure) -> None:
    _check_network(point)
    _check_model(point)
    _check_library(point)
    _check_precision(point, measure)
    _check_stepping(point)
    check_handover(point)
    if point.order == 2 and point.dt_ms > point.stiff_period_ms:
        raise BadKey(
            "dt_ms",
            f"order = 2 allows a neuron one spike a step, so dt_ms = {point.dt_ms} must not "
            f"exceed stiff_period_ms = {point.stiff_period_ms}; shorten it, or use order = 4",
        )
    check_measure(point, measure)


def check_measure(point: Point, measure: Measure) -> None:
    _check_exponents(point, measure.lyapunov)
    for key in ("trace_ms", "field_ms"):
        if (every_ms := getattr(measure, key)) and not whole_steps(every_ms, point.dt_ms):
            nearest = nearest_multiple(every_ms, point.dt_ms)
            raise BadKey(
                key,
                f"{key} = {every_ms} is not a multiple of dt_ms = {point.dt_ms}, and the "
                f"state is known only at the steps; use {key} = {nearest:.12g}, or change dt_ms",
            )
    if measure.field_ms and TRAITS[point.method].freezes:
        raise BadKey(
            "field_ms",
            "the library method skips the voltage of each spike, so it has no field; use etd4rk",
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
    for source in (point.cells, point.edges, point.events, point.stimulus, point.initial_state):
        if source:
            source.check_fits(point.neurons)
    if point.in_degree is not None and point.edges:
        raise BadKey("in_degree", "in_degree draws a graph, but `edges` gives one; leave out one")
    if (point.in_degree or 0) >= point.neurons:
        raise BadKey(
            "in_degree",
            f"in_degree = {point.in_degree}, but a neuron has only {point.neurons - 1} others; "
            "lower it, or raise neurons",
        )
    check_delays(point)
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


def check_delays(point: Point) -> None:
    if max_delayed_spikes(point) > MAX_DELAYED_SPIKES:
        raise BadKey(
            "delay_ms",
            f"a delay of {point.longest_delay_ms:g} ms is over the limit of "
            f"{MAX_DELAYED_SPIKES:,} stiff periods; shorten it, or raise stiff_period_ms",
        )


def check_traces(measure: Measure, models: Models, tables: Tables | None = None) -> None:
    for key in ("trace_neurons", "trace_variables"):
        if getattr(measure, key) and not measure.trace_ms:
            raise BadKey(key, f"{key} needs trace_ms, the time between samples")
    gates = [name for model in models for name in gates_of(model)]
    own = synaptic_columns(tables.pulsed) if tables else SYNAPTIC
    if taken := [name for name in gates if tables and name in (*own, "population")]:
        raise BadKey("synapses", f"{taken[0]} is a model's variable, and a column too; rename one")
    known = ["v", *gates, *own, *(each.name for each in (tables.graded_states if tables else ()))]
    for name in measure.trace_variables or ():
        if name not in map(str.lower, known):
            raise BadKey(
                "trace_variables",
                f"trace_variables holds {name[:40]!r}, which is no part of a neuron's state; "
                + suggestion(name, known),
            )


def check_cells(tables: Iterable[CellTable | None], swept: list[str], models: Models) -> None:
    for cells in filter(None, tables):
        if both := [name for name in swept if name in cells.values]:
            raise BadKey(
                both[0],
                f"{both[0]} is swept, but the column {both[0]} of {cells.name} replaces it for "
                "every neuron; remove one of the two",
            )
        check_constants_exist(models, cells.constants)


def _check_stepping(point: Point) -> None:
    if point.stepping != "whole":
        return
    if point.order == 2:
        raise BadKey(
            "order",
            'order = 2 and stepping = "whole" are two ways to take a step without splitting it, '
            "and the second is of order 4; leave out one of the two",
        )
    if point.dt_ms > point.stiff_period_ms / 2:
        raise BadKey(
            "dt_ms",
            f"the whole step allows a neuron one spike a step, so dt_ms = {point.dt_ms} must not "
            f"exceed half of stiff_period_ms = {point.stiff_period_ms}; shorten it, or use "
            'stepping = "split"',
        )


def _check_library(point: Point) -> None:
    if point.method != "library":
        return
    if not cell_type_of(point.model).is_tuned:
        holds = "the spikes of the built-in Hodgkin-Huxley neuron"
        lacks = f"the model {name_of(point.model)}"
    elif point.cells and point.cells.constants:
        holds, lacks = (
            "the spikes of one set of constants",
            f"each cell's {point.cells.constants[0]}",
        )
    elif point.stimulus or point.current_amplitude or point.is_noisy:
        holds, lacks = "spikes under a constant current", "a stimulus, a sinusoid or noise"
    else:
        return
    raise BadKey(
        "method",
        f"the library method's table holds {holds}, so it cannot run {lacks}; use adaptive, "
        "etd4rk or rk4",
    )


def _check_precision(point: Point, measure: Measure) -> None:
    if point.precision != "single":
        return
    if measure.lyapunov and not measure.by_tangents:
        raise BadKey(
            "precision",
            "the separation method needs a distance far above rounding and far below a spike, and "
            'single precision has none; use lyapunov_method = "tangent", or precision = "double"',
        )
    for name in ("dt_ms", "stiff_dt_ms") if TRAITS[point.method].uses_stiff_dt else ("dt_ms",):
        if getattr(point, name) < (least := max(MIN_SINGLE_DT_MS, point.dt_ms / 1024)):
            raise BadKey(
                name,
                f"at {name} = {getattr(point, name)} a step's changes are lost in the rounding of "
                f'single precision; use at least {least}, or precision = "double"',
            )


def _check_model(point: Point) -> None:
    if not (state := point.initial_state):
        return
    if not SHAPES[point.synapse].has_rise and any(state.values[h].any() for h in SYNAPTIC[1::2]):
        raise BadKey(
            "initial_state",
            f"{state.name} has h_excitatory or h_inhibitory, which {point.synapse} synapses lack; "
            "set those columns to 0",
        )
    if set(state.gates) != set(gates := gates_of(point.model)):
        raise BadKey(
            "initial_state",
            f"{state.name} has the gates or variables {', '.join(state.gates)}, but the model "
            f"{name_of(point.model)} has {', '.join(gates)}; sweep each model with its own state",
        )


def _check_exponents(point: Point, count: int) -> None:
    if count > (variables := dimension_of(point)):
        raise BadKey(
            "lyapunov",
            f"lyapunov = {count}, but this network has only {variables} variables; lower it",
        )
