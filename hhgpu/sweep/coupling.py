"""The steps that continuous coupling allows. docs/circuits.md explains these bounds."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hhgpu.inputs.edges import Edges
from hhgpu.models.graded import Kinetics, Response
from hhgpu.sweep.circuit_point import CircuitPoint, Link, SynapseSpec
from hhgpu.sweep.values import BadKey

# Neighbours feel the whole shape of a spike, which a longer step passes over.
MAX_DEFAULT_DT_MS = 1 / 16
# Of a neuron's coupling conductance over its capacitance, times the step. The second is
# max_gap_relaxation in kernels/core/coupling/stage.h.
DEFAULT_RELAXATION, MAX_GAP_RELAXATION, MAX_GRADED_RELAXATION = 0.25, 0.5, 1.0
# A gate that relaxes this many times in a step lags behind by a share of the step.
MAX_GATE_RELAXATION = 4
MIN_DT_MS = 2.0**-23


def default_step(point: CircuitPoint) -> float:
    rates = (sum(_rates(point, i)) for i in range(len(point.populations)))
    gates = (response_of(p.synapse).fastest_rate for p in point.couplings if not p.is_gap)
    # A faster gate is as good as instant, and gets a warning in place of a tiny step.
    of_gates = max(_step_for(max(gates, default=0), MAX_GATE_RELAXATION / 2), 1 / 256)
    return min(_step_for(max(rates), DEFAULT_RELAXATION), of_gates)


def check_gap_step(point: CircuitPoint) -> None:
    for i, population in enumerate(point.populations):
        if (rate := _rates(point, i)[0]) * point.dt_ms > MAX_GAP_RELAXATION:
            gaps = (link.projection.name for link in point.links_of(i) if link.projection.is_gap)
            raise BadKey(
                "dt_ms",
                f"the gap junctions of {' and '.join(gaps)} level a neuron of {population.name} "
                f"with its neighbours in about {1 / rate:.3g} ms, which dt_ms = {point.dt_ms} "
                f"cannot follow; use dt_ms = {default_step(point)!r}, or leave it out",
            )


def coupling_cautions(point: CircuitPoint) -> Iterator[str]:
    for i, population in enumerate(point.populations):
        if _rates(point, i)[1] * point.dt_ms > MAX_GRADED_RELAXATION:
            yield (
                f"dt_ms = {point.dt_ms} may be too long for the conductance that voltage-driven "
                f"synapses can open in {population.name}: use dt_ms = {default_step(point)!r}"
            )
    for synapse in {each.synapse.name: each.synapse for each in point.couplings}.values():
        if not synapse.kinetics:
            continue
        _, gate, rate, jump = response_of(synapse)
        if rate * point.dt_ms > MAX_GATE_RELAXATION:
            yield (
                f"the gate {synapse.name}.{gate} follows the voltage within {1 / rate:.2g} ms, and "
                f"lags by up to a sixth of dt_ms = {point.dt_ms}: give it instant = true, or use "
                f"dt_ms = {_step_for(rate, MAX_GATE_RELAXATION)!r}"
            )
        if jump:
            yield (
                f"an expression of {synapse.name} jumps, so the error falls only as fast as dt_ms: "
                "spread the jump, as with tanh"
            )


def response_of(synapse: SynapseSpec) -> Response:
    return _response(synapse.kinetics, synapse.constants)


@lru_cache(maxsize=1024)
def _response(kinetics: Kinetics, constants: tuple[tuple[str, float], ...]) -> Response:
    return kinetics.response(dict(constants))


def _step_for(rate: float, relaxation: float) -> float:
    """The longest power of 2."""
    return max(2.0 ** (math.frexp(relaxation / max(rate, 1e-9))[1] - 1), MIN_DT_MS)


def _rates(point: CircuitPoint, i: int) -> tuple[float, float]:
    """A neuron's largest conductance over capacitance, by gap junctions and by graded synapses."""
    part, gaps, graded = point.populations[i].point, 0.0, 0.0
    for link in point.links_of(i):
        own = link.projection
        conductance = own.conductance * _max_weight(point, link, part.neurons)
        if own.is_gap:
            gaps += conductance
        else:
            graded += conductance * response_of(own.synapse).max_open
    given = part.cells.values.get("capacitance") if part.cells else None
    capacitance = part.capacitance if given is None else float(given.min())
    return gaps / capacitance, graded / capacitance


def _max_weight(point: CircuitPoint, link: Link, targets: int) -> float:
    """Onto one target. For a random graph it is an estimate, and the kernel checks the real one."""
    own = link.projection
    if own.edges:
        count = _max_listed(own.edges, own.is_mutual or link.is_reversed, not link.is_reversed)
    else:
        count = own.synapses * (2 if own.is_mutual else 1) / targets
        if own.in_degree is None or link.is_reversed:
            sources = point.populations[link.source].point.neurons - own.is_recurrent
            count = min(count + 3 * math.sqrt(count), sources)
    if own.weights == "lognormal":
        count += 3 * math.sqrt(count * math.expm1(min(own.weight_sigma, 2) ** 2))
    return count


@lru_cache(maxsize=64)
def _max_listed(edges: Edges, at_pre: bool, at_post: bool) -> float:
    ends = [end for end, counts in ((edges.pre, at_pre), (edges.post, at_post)) if counts]
    weights = np.tile(edges.weight, len(ends))
    return float(np.bincount(np.concatenate(ends), weights, minlength=1).max())
