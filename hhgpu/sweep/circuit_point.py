"""One point of a circuit: its populations, synapses and projections, with their values."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from typing import Any, NamedTuple

from hhgpu.inputs.edges import Edges
from hhgpu.inputs.events import Events
from hhgpu.inputs.source import Source
from hhgpu.models.graded import Kinetics
from hhgpu.sweep.keys import POINT_KEYS, Point, point_id, seed_for

# The keys of a Point that a circuit has too. Its other columns are null.
SHARED_KEYS = (
    *("method", "dt_ms", "stiff_dt_ms", "order", "precision", "stepping"),
    *("duration_ms", "transient_ms", "seed", "graph_seed"),
)
# A spike's further projections go through the queue of delayed spikes, even without a delay.
NO_DELAY_MS = 1e-12
# With more sources, an all-to-all coupling is a total, and has no list of synapses.
MAX_LISTED_SOURCES = 32


class SynapseSpec(NamedTuple):
    name: str
    reversal: float
    rise_ms: float | None
    decay_ms: float | None  # only if spikes drive it
    block: str | None
    constants: tuple[tuple[str, float], ...]
    kinetics: Kinetics | None = None  # only if the voltage drives it

    @property
    def columns(self) -> list[str]:
        """Of its state, which its source holds."""
        return [f"{self.name}.{name}" for name in (self.kinetics.names if self.kinetics else ())]

    @property
    def peak(self) -> float:
        """The largest conductance that a pulse of size 1 gives."""
        return _peak(self.rise_ms, self.decay_ms) if self.rise_ms else 1.0


GAP = SynapseSpec("gap", 0.0, None, None, None, ())


@lru_cache(maxsize=1024)
def _peak(rise_ms: float, decay_ms: float) -> float:
    """Unlike a C library's, this arithmetic has the same bits on every machine."""
    with localcontext(Context(40)):
        rise, decay = Decimal(rise_ms), Decimal(decay_ms)
        power = rise / (decay - rise) * (rise / decay).ln() if rise != decay else Decimal(-1)
        return float(rise * power.exp())


@dataclass(frozen=True, slots=True)
class Part(Point):
    """The neurons of one population alone, without synapses or inputs."""


class PopulationSpec(NamedTuple):
    name: str
    point: Part
    names: tuple[str, ...] | None


class ProjectionSpec(NamedTuple):
    name: str
    pre: int | None  # None for an input
    post: int
    synapse: SynapseSpec
    conductance: float  # of one synapse of weight 1
    synapses: float  # their number; for a random graph, the expected one
    probability: float | None = None
    in_degree: int | None = None
    edges: Edges | None = None  # in the numbers of its two populations
    weights: str = "constant"
    weight_sigma: float = 1.0
    delay_ms: float = 0.0
    poisson_rate_hz: float = 0.0
    events: Events | None = None

    @property
    def strength(self) -> float:
        return self.conductance / self.synapse.peak

    @property
    def longest_delay_ms(self) -> float:
        return self.delay_ms + (self.edges.longest_delay_ms if self.edges else 0)

    @property
    def is_gap(self) -> bool:
        return self.synapse.name == GAP.name

    @property
    def ends(self) -> tuple[int, int]:
        """`pre` and `post`, of one that is no input."""
        assert self.pre is not None
        return self.pre, self.post

    @property
    def is_recurrent(self) -> bool:
        return self.pre == self.post

    @property
    def is_mutual(self) -> bool:
        """Whether each edge reaches both its neurons within the one population."""
        return self.is_gap and self.is_recurrent

    @property
    def is_random(self) -> bool:
        return self.weights == "lognormal" or not (self.edges or self.probability == 1)


class Link(NamedTuple):
    """A coupling as it reaches one population. Gap junctions reach both of theirs."""

    projection: ProjectionSpec
    source: int
    is_reversed: bool  # whether it reaches the projection's `pre`


@dataclass(frozen=True, slots=True)
class CircuitPoint(Point):
    """The keys that it does not share with a Point hold what changes nothing."""

    populations: tuple[PopulationSpec, ...] = ()
    # These are in the order of their names, so that the file's order changes no bit.
    projections: tuple[ProjectionSpec, ...] = ()  # those that spikes drive
    couplings: tuple[ProjectionSpec, ...] = ()  # gap junctions and graded synapses
    inputs: tuple[ProjectionSpec, ...] = ()

    def value(self, name: str) -> Any:
        if name in POINT_KEYS:
            return getattr(self, name) if name in SHARED_KEYS or name == "neurons" else None
        return next((value for key, value in self.constants if key == name), None)

    @property
    def id(self) -> int:
        own = dict(self.constants)
        return point_id(lambda name: own[name] if name in own else self.value(name), own)

    @property
    def parts(self) -> tuple[Point, ...]:
        return tuple(each.point for each in self.populations)

    def receptors_of(self, population: int) -> list[SynapseSpec]:
        """The synapses that reach it, in the order of its synapse types."""
        own = {p.synapse for p in (*self.projections, *self.inputs) if p.post == population}
        return sorted(own, key=lambda synapse: synapse.name.lower())

    @property
    def all_projections(self) -> tuple[ProjectionSpec, ...]:
        return *self.projections, *self.couplings, *self.inputs

    def links_of(self, population: int) -> list[Link]:
        return [
            Link(each, each.ends[0], False)
            if each.post == population
            else Link(each, each.post, True)
            for each in self.couplings
            if each.post == population or (each.is_gap and each.pre == population)
        ]

    def graded_of(self, population: int) -> list[SynapseSpec]:
        """The synapses that its voltage drives, in the order of their states."""
        own = {p.synapse.name: p.synapse for p in self.couplings if p.pre == population}
        return [own[name] for name in sorted(own.keys() - {GAP.name}, key=str.lower)]

    def is_total(self, coupling: ProjectionSpec) -> bool:
        """Whether a neuron's sum is that over all sources, less its own part."""
        sizes = [self.populations[end].point.neurons for end in coupling.ends]
        others = sizes[0] - coupling.is_recurrent
        is_full = coupling.probability == 1 or coupling.in_degree == others
        return is_full and coupling.weights == "constant" and max(sizes) > MAX_LISTED_SOURCES

    def inputs_of(self, population: int) -> list[ProjectionSpec]:
        return [each for each in self.inputs if each.post == population]

    @property
    def streams(self) -> tuple[tuple[Point, ...], ...]:
        inputs = [self.inputs_of(i) for i in range(len(self.populations))]
        return tuple(
            tuple(
                self._fed(part, own[stream]) if stream < len(own) else part
                for part, own in zip(self.parts, inputs, strict=True)
            )
            for stream in range(max(1, *map(len, inputs)))
        )

    def _fed(self, part: Point, by: ProjectionSpec) -> Point:
        drive: dict[str, Any] = {"poisson_rate_hz": by.poisson_rate_hz, "events": by.events}
        return replace(part, **drive, input_strength=by.strength, seed=seed_for(self.seed, by.name))

    @property
    def sources(self) -> list[Source]:
        numbered = (s for p in self.all_projections for s in (p.edges, p.events) if s)
        of_parts = (source for part in self.parts for source in part.sources)
        given = (value for _, value in self.constants if isinstance(value, Source))
        return [*given, *of_parts, *numbered]

    @property
    def names(self) -> Any:
        if not any(each.names for each in self.populations):
            return None
        padded = ((*(p.names or ()), *[None] * p.point.neurons) for p in self.populations)
        return tuple(n for own, p in zip(padded, self.parts, strict=True) for n in own[: p.neurons])

    @property
    def longest_delay_ms(self) -> float:
        sources = [each.pre for each in self.projections]
        may_loop = any(
            p.is_recurrent and p.edges and p.edges.needs_weights for p in self.projections
        )
        is_queued = may_loop or len(set(sources)) < len(sources)
        shortest = NO_DELAY_MS if is_queued else 0.0
        return max([shortest, *(p.longest_delay_ms for p in self.projections)])

    @property
    def is_noisy(self) -> bool:
        return any(part.is_noisy for part in self.parts)


def circuits(points: Iterable[Point]) -> Iterator[CircuitPoint]:
    return (point for point in points if isinstance(point, CircuitPoint))
