"""The stated limits, and what a point needs. Nothing here allocates."""

import math
from collections.abc import Iterable
from dataclasses import replace

from hhgpu.errors import InputError, in_bytes
from hhgpu.models.model import CLASSIC_GATES
from hhgpu.sweep.circuit import circuit_of
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.steps import max_delayed_spikes, total_steps, traced_neurons, traced_steps

MAX_POINTS = 1_000_000
MAX_SYNAPSES = 2_000_000_000
MAX_DELAYED_SPIKES = 1000
MAX_SAMPLES = 10_000_000_000
MAX_STEPS = 1_000_000_000_000

SAMPLE_BYTES = 88
LIBRARY_BYTES = 3_700_000


def synapses(point: Point) -> int:
    """The number of synapses; for a random graph, the expected one."""
    if isinstance(point, CircuitPoint):
        listed = (each for each in point.couplings if not point.is_total(each))
        return round(sum(each.synapses for each in (*point.projections, *listed)))
    if point.edges:
        return len(point.edges.pre)
    if point.in_degree is not None:
        return point.in_degree * point.neurons
    return round(point.connection_probability * point.neurons * (point.neurons - 1))


def graph_bytes(point: Point) -> int:
    if isinstance(point, CircuitPoint):  # while its projections are sorted into one graph
        return 64 * (synapses(point) + point.neurons)
    edges, scaled = point.edges, bool(circuit_of(point).projections)
    weighted = point.weights == "lognormal" or scaled or bool(edges and edges.needs_weights)
    entry = 4 + (8 if weighted else 0) + (8 if edges and edges.longest_delay_ms else 0)
    return (synapses(point) + point.neurons) * entry + 8 * point.neurons


def state_bytes(point: Point, measure: Measure) -> int:
    """The state with its checkpoint copies, the work lists, and the output buffers."""
    circuit = circuit_of(point)
    more = 100 * max(0, len(circuit.cell_type.variables) - 1 - len(CLASSIC_GATES))
    more += 150 * max(0, len(circuit.synapse_types) - 2) + _queue_bytes(point)
    if any(part.cells and part.cells.constants for part in point.parts):
        more += 24 * circuit.cell_type.derived_constants
    if isinstance(point, CircuitPoint):  # the inputs, and each population's work lists
        more += 150 * len(point.streams) + 40 * len(point.parts)
    if circuit.cell_type.is_coupled:  # the stages, and constants for each neuron
        more += (
            100 * len(circuit.cell_type.variables) + 16 * circuit.cell_type.derived_constants + 400
        )
    more += 250 if point.is_noisy else 0
    if point.stepping == "whole":  # the sums, and the shadow cells
        more = 2 * more + 700
    spike_buffer = 16 * (32 + 4 * math.ceil(point.dt_ms / point.stiff_period_ms))
    return (
        12_000 * (2 + measure.lyapunov)  # sums over blocks of time
        + (1100 + more) * point.neurons
        + ((600 if measure.by_tangents else 1200) + more) * point.neurons * measure.lyapunov
        + point.neurons * (200 + (3 * spike_buffer if measure.spikes else 0))
        + 8 * SAMPLE_BYTES * len(traced_neurons(point, measure))
        + sum(8 * len(p.events.time_ms) for stream in point.streams for p in stream if p.events)
        + sum(16 * len(part.stimulus.time_ms) for part in point.parts if part.stimulus)
    )


def memory_bytes(point: Point, measure: Measure) -> int:
    """What one point needs while it runs alone."""
    library = LIBRARY_BYTES if point.method == "library" else 0
    return state_bytes(point, measure) + graph_bytes(point) + library


def memory_advice(point: Point, measure: Measure) -> str:
    """What to lower, by the key without which the point would be smallest."""
    without = {
        f"{synapses(point):,} synapses": memory_bytes(point, measure) - graph_bytes(point),
        f"lyapunov = {measure.lyapunov}": memory_bytes(point, replace(measure, lyapunov=0)),
        f"the delay of {point.longest_delay_ms:g} ms (delay_ms)": memory_bytes(point, measure)
        - _queue_bytes(point) * point.neurons * (1 + measure.lyapunov),
    }
    cause = min(without, key=without.__getitem__)
    if 3 * without[cause] > 2 * memory_bytes(point, measure):
        return f"lower neurons = {point.neurons:,}"
    return f"most of it is for {cause} with {point.neurons:,} neurons, so lower one of the two"


def _queue_bytes(point: Point) -> int:
    return 130 * max_delayed_spikes(point)


def trace_samples(points: Iterable[Point], measure: Measure) -> int:
    if not measure.trace_ms:
        return 0
    return sum(len(traced_steps(p, measure)) * len(traced_neurons(p, measure)) for p in points)


def check_point_count(lengths: dict[str, int]) -> None:
    points = math.prod(lengths.values())
    if points > MAX_POINTS:
        factors = " x ".join(f"{count:,} {name}" for name, count in lengths.items() if count > 1)
        raise InputError(
            f"the sweep has {points:,} points ({factors}), over the limit of {MAX_POINTS:,}; "
            "use fewer values, or split it"
        )


def check_sizes(points: Iterable[Point], measure: Measure) -> None:
    for point in points:
        if synapses(point) > MAX_SYNAPSES and isinstance(point, CircuitPoint):
            largest = max(point.all_projections, key=lambda each: each.synapses)
            raise InputError(
                f"the projections make {synapses(point):,} synapses, over the limit of "
                f"{MAX_SYNAPSES:,}; thin out {largest.name}, or use fewer neurons"
            )
        if synapses(point) > MAX_SYNAPSES:
            key = "connection_probability" if point.in_degree is None else "in_degree"
            raise InputError(
                f"neurons = {point.neurons:,} with {key} = "
                f"{point.value(key)} makes {synapses(point):,} synapses "
                f"({in_bytes(graph_bytes(point))}), over the limit of {MAX_SYNAPSES:,}; "
                "lower one of the two"
            )
        if total_steps(point) > MAX_STEPS:
            raise InputError(
                f"duration_ms and dt_ms make {total_steps(point):,} steps, over the limit of "
                f"{MAX_STEPS:,}; shorten the run or lengthen the step"
            )


def check_field(samples: float) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"the field would hold up to {samples:,.0f} samples, over the limit of "
            f"{MAX_SAMPLES:,}; raise field_ms"
        )


def check_samples(samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"the traces would hold {samples:,} samples ({in_bytes(samples * SAMPLE_BYTES)}), "
            f"over the limit of {MAX_SAMPLES:,}; raise trace_ms, or pick fewer trace_neurons"
        )
