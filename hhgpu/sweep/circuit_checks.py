"""The checks of a circuit that involve more than one key."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from hhgpu.errors import InputError
from hhgpu.inputs.junctions import Junctions
from hhgpu.inputs.neurons import MAX_NEURONS
from hhgpu.inputs.state import SYNAPTIC
from hhgpu.models.block import check_block, parsed_block
from hhgpu.models.cell_types import MAX_DERIVED
from hhgpu.quantities import synaptic
from hhgpu.sweep import modelled
from hhgpu.sweep.circuit import circuit_of
from hhgpu.sweep.circuit_point import CircuitPoint, PopulationSpec, ProjectionSpec
from hhgpu.sweep.consistency import check_cells, check_delays, check_measure, check_point
from hhgpu.sweep.coupling import check_gap_step
from hhgpu.sweep.graded_keys import in_synapse
from hhgpu.sweep.keys import KEYS, Measure, base_of
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.noise import check_noise_step
from hhgpu.sweep.precision import check_slow_variables
from hhgpu.sweep.values import BadKey

MAX_RECEPTORS, MAX_INPUTS, MAX_LINKS, MAX_GRADED = 8, 4, 16, 8  # of one population
MAX_TARGETS = 30_000_000  # of one neuron: kernels/core/records.h packs that count with a projection
MAX_GIVEN = 64  # `max_model_constants` in kernels/core/records.h
NOT_IN_CELLS = ("inhibitory", "poisson_rate_hz", "input_strength")


def check_circuit(point: CircuitPoint, measure: Measure, steps_are_known: bool) -> None:
    _check_solver(point)
    if point.neurons > MAX_NEURONS:
        raise BadKey(
            "populations",
            f"the circuit has {point.neurons:,} neurons, over the limit of {MAX_NEURONS:,}; "
            "use fewer",
        )
    of_a_part = replace(measure, trace_ms=None, field_ms=None, trace_neurons=None)
    for i, population in enumerate(point.populations):
        _check_counts(point, i)
        with _in_population(population.name):
            check_point(population.point, replace(of_a_part, lyapunov=min(measure.lyapunov, 1)))
            _check_state(point, i)
            if steps_are_known:
                check_noise_step(population.point)
    for projection in point.all_projections:
        _check_projection(projection, point.populations)
    for coupling in point.couplings:
        _check_coupling(coupling)
    _check_room(point)
    check_delays(point)
    check_measure(point, measure)


def check_constants(point: CircuitPoint, swept: list[str], steps_are_known: bool) -> None:
    """What the values of a model's or a synapse's constants decide."""
    for name, part, _ in point.populations:
        with _in_population(name):
            own = [base_of(key) for key in swept if key.startswith(f"{name}.")]
            check_cells([part.cells], own, [part.model])
            modelled.check_with_constants(part)
            for cell in modelled.extreme_cells(part).values() if steps_are_known else ():
                check_slow_variables(cell)
    if steps_are_known:
        check_slow_variables(point)
        check_gap_step(point)
    for synapse in dict.fromkeys(each.synapse for each in point.all_projections):
        key, constants, used = f"{synapse.name}.block", dict(synapse.constants), set()
        if synapse.block:
            try:
                check_block(synapse.block, constants)
            except InputError as error:
                raise BadKey(key, f"{key}: {error}") from None
            used = parsed_block(synapse.block, tuple(constants)).names
        if synapse.kinetics:
            used |= synapse.kinetics.used
            with in_synapse(synapse.name):
                synapse.kinetics.check(constants)
        if unused := [name for name in constants if name not in used]:
            raise BadKey(
                f"{synapse.name}.constants",
                f"no expression of {synapse.name} has the constant {unused[0]}; remove it",
            )


@contextmanager
def _in_population(name: str) -> Iterator[None]:
    try:
        yield
    except BadKey as error:
        is_shared = error.key in KEYS and KEYS[error.key].metadata["section"] == "solver"
        message = str(error).removesuffix(', or use stepping = "split"')
        key = error.key if is_shared else f"{name}.{error.key}"
        raise BadKey(key, f"in the population {name}, {message}") from None


def _check_solver(point: CircuitPoint) -> None:
    if TRAITS[point.method].freezes:
        raise BadKey(
            "method",
            "the library method's table holds the spikes of one neuron under the paper's synapses, "
            "so it cannot run a circuit; use etd4rk, adaptive or rk4",
        )
    if point.couplings and TRAITS[point.method].takes_small_steps:
        raise BadKey(
            "method",
            f"the {point.method} method gives a spiking neuron small steps of its own, but those "
            f"that {point.couplings[0].name} couples must share every stage; use rk4 or etd4rk",
        )
    for key, value in (("stepping", "whole"), ("order", 4)):
        if point.value(key) != value:
            raise BadKey(key, f"a circuit takes the whole step, at order 4; leave out {key}")


def _check_counts(point: CircuitPoint, i: int) -> None:
    name, part, _ = point.populations[i]
    targets = sum(point.parts[p.post].neurons for p in point.projections if p.pre == i)
    counts = {
        "kinds of synapse reach": (len(point.receptors_of(i)), MAX_RECEPTORS),
        "inputs reach": (len(point.inputs_of(i)), MAX_INPUTS),
        "projections of gap junctions and graded synapses reach": (
            len(point.links_of(i)),
            MAX_LINKS,
        ),
        "kinds of graded synapse start from": (len(point.graded_of(i)), MAX_GRADED),
        "neurons can be the targets of a neuron of": (targets, MAX_TARGETS),
    }
    for what, (count, limit) in counts.items():
        if count > limit:
            raise BadKey(
                f"{name}.", f"{count:,} {what} {name}, over the limit of {limit:,}; use fewer"
            )
    if odd := [key for key in NOT_IN_CELLS if part.cells and key in part.cells.values]:
        raise BadKey(
            f"{name}.cells",
            f"{name}.cells has the column {odd[0]}, but in a circuit the projections say that; "
            "remove it",
        )


def _check_state(point: CircuitPoint, i: int) -> None:
    if not (state := point.parts[i].initial_state):
        return
    held = {
        quantity.name
        for synapse in point.receptors_of(i)
        for quantity in synaptic(synapse.name.lower())[: 2 if synapse.rise_ms else 1]
    }
    held |= {column for synapse in point.graded_of(i) for column in synapse.columns}
    for column in (*SYNAPTIC, *state.receptors):
        if column not in held and state.values[column].any():
            raise BadKey(
                "initial_state",
                f"{state.name} has {column}, which no synapse of these neurons has; set it to 0",
            )


def _check_projection(own: ProjectionSpec, populations: tuple[PopulationSpec, ...]) -> None:
    targets = populations[own.post]
    if own.events:
        own.events.check_fits(targets.point.neurons)
    if own.pre is None:
        return
    sources = populations[own.pre]
    if (own.in_degree or 0) > (others := sources.point.neurons - own.is_recurrent):
        raise BadKey(
            f"{own.name}.in_degree",
            f"{own.name}.in_degree = {own.in_degree}, but a neuron of {targets.name} has only "
            f"{others} possible sources in {sources.name}; lower it",
        )
    if not (edges := own.edges):
        return
    key, sizes = f"{own.name}.edges", (sources.point.neurons, targets.point.neurons)
    if edges.weighted and own.weights == "lognormal":
        problem = f'weights = "lognormal" would replace the weights in {edges.name}'
        raise BadKey(f"{own.name}.weights", f"{problem}; leave out one of the two")
    if not edges.names and edges.neurons not in (None, max(sizes)):
        raise BadKey(
            key,
            f"{edges.name} is for {edges.neurons} neurons, but {own.name} has {sizes[0]} sources "
            f"and {sizes[1]} targets; give it that shape",
        )
    for end, population in (("pre", sources), ("post", targets)):
        if (highest := getattr(edges, end).max(initial=-1)) >= population.point.neurons:
            raise BadKey(
                key,
                f"{edges.name} has {end} = {highest}, but the population {population.name} has the "
                f"neurons 0 to {population.point.neurons - 1}; count each population from 0, and "
                "check the direction",
            )


def _check_coupling(own: ProjectionSpec) -> None:
    if own.longest_delay_ms:
        raise BadKey(
            f"{own.name}.{'delay_ms' if own.delay_ms else 'edges'}",
            f"{own.name} has a delay, but {own.synapse.name} acts through the present voltage, and "
            "no past voltage is kept; remove the delay, or use a synapse that spikes drive",
        )
    if own.is_mutual and own.in_degree is not None:
        raise BadKey(
            f"{own.name}.in_degree",
            f"a gap junction reaches both its neurons, so in_degree cannot fix their number in "
            f"{own.name}; give probability, which is that of a pair, or edges",
        )
    if own.edges and isinstance(own.edges, Junctions) != own.is_gap:
        raise BadKey(
            f"{own.name}.edges",
            f"{own.edges.name} was read for another kind of synapse; give the edges again",
        )
    if isinstance(own.edges, Junctions) and own.edges.is_mutual != own.is_mutual:
        raise BadKey(
            f"{own.name}.edges",
            f"a junction that {own.edges.name} lists both ways is one junction within a "
            f"population, but two between populations; give {own.name} its edges again, and sweep "
            "the two cases apart",
        )


def _check_room(point: CircuitPoint) -> None:
    cell_type = circuit_of(point).cell_type
    if len(cell_type.constants) > MAX_GIVEN or cell_type.derived_constants > MAX_DERIVED:
        raise BadKey(
            "synapses",
            f"a population's model and synapses have over {MAX_GIVEN} constants, or over "
            f"{MAX_DERIVED} derived ones, which are the limits; write some as numbers",
        )
