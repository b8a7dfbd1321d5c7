"""From one value of each of a circuit's keys to its point."""

from dataclasses import replace
from typing import Any

import numpy as np

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.edges import Edges
from hhgpu.inputs.neurons import Names
from hhgpu.models.file import STEPS
from hhgpu.sweep.circuit_point import (
    GAP,
    CircuitPoint,
    Part,
    PopulationSpec,
    ProjectionSpec,
    SynapseSpec,
)
from hhgpu.sweep.circuit_tables import SIZES, Tables
from hhgpu.sweep.coupling import MAX_DEFAULT_DT_MS, default_step
from hhgpu.sweep.graded_keys import GRADED_KEYS, kinetics_of
from hhgpu.sweep.keys import ORDER_KEY, POINT_KEYS, key_of, seed_for
from hhgpu.sweep.modelled import Measured, with_model_defaults
from hhgpu.sweep.noise import with_noise_step
from hhgpu.sweep.values import BadKey

# Nothing is implied in a circuit.
ALONE: dict[str, Any] = {"connection_probability": 0.0, "coupling": 0.0, "poisson_rate_hz": 0.0}
Entries = dict[str, dict[str, Any]]


class CircuitBuilder:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self._known: dict[Any, Any] = {}  # what takes long for a large input

    def point(self, given: dict[str, Any], measured: Measured) -> CircuitPoint:
        point = self._point(given, measured)
        if point.couplings and "dt_ms" not in given and (step := default_step(point)) < point.dt_ms:
            return self._point(given | {"dt_ms": step}, measured)
        return point

    def _point(self, given: dict[str, Any], measured: Measured) -> CircuitPoint:
        tables = self.tables
        entries: Entries = {name: {} for name in tables.keys}
        shared: dict[str, Any] = {"stepping": "whole", "seed": 0} | ALONE
        for key, value in given.items():
            name, dot, base = key.rpartition(".")
            (entries[name] if dot else shared)[base] = value
        names = tables.names["populations"]
        shared = self._steps(entries, shared, measured) | shared
        noise = self._noise_step(entries)
        populations = [self._population(name, entries, shared | noise, measured) for name in names]
        synapses = {name: self._synapse(name, entries[name]) for name in tables.names["synapses"]}
        synapses[GAP.name] = GAP
        projections = [
            self._projection(name, entries[name], populations, synapses)
            for name in sorted(tables.names["projections"], key=str.lower)
        ]

        columns: list[tuple[str, Any]] = [(ORDER_KEY, ", ".join(names))]
        parts = {each.name: each.point for each in populations}
        for name, keys in tables.keys.items():
            for key in keys:
                usual = parts[name].value(key) if name in parts else key_of(f".{key}").default
                columns.append((f"{name}.{key}", entries[name].get(key, usual)))
        return CircuitPoint(
            **shared,
            neurons=sum(part.neurons for part in parts.values()),
            stiff_period_ms=min(part.stiff_period_ms for part in parts.values()),
            noise_step_ms=next((p.noise_step_ms for p in parts.values() if p.is_noisy), 0.25),
            constants=tuple(columns),
            populations=tuple(populations),
            projections=tuple(p for p in projections if p.pre is not None and p.synapse.decay_ms),
            couplings=tuple(each for each in projections if not each.synapse.decay_ms),
            inputs=tuple(each for each in projections if each.pre is None),
        )

    def _steps(
        self, entries: Entries, shared: dict[str, Any], measured: Measured
    ) -> dict[str, Any]:
        """The shortest that any population would take alone."""
        method = shared.get("method", POINT_KEYS["method"].default)
        models = (entries[name].get("model") for name in self.tables.names["populations"])
        own = [with_model_defaults({"model": each, "method": method}, measured) for each in models]
        synapses = (entries[name]["synapse"] for name in self.tables.names["projections"])
        if not set(synapses).issubset(self.tables.pulsed):
            own.append({"dt_ms": MAX_DEFAULT_DT_MS})
        return {n: min(each.get(n, POINT_KEYS[n].default) for each in own) for n in STEPS}

    def _noise_step(self, entries: Entries) -> dict[str, float]:
        given = {n: own["noise_step_ms"] for n, own in entries.items() if "noise_step_ms" in own}
        if len(set(given.values())) > 1:
            raise BadKey(
                f"{list(given)[-1]}.noise_step_ms",
                f"{' and '.join(given)} have different noise_step_ms, but the noise of a circuit "
                "changes at the same times; give it once, and it holds for all",
            )
        return {"noise_step_ms": min(given.values())} if given else {}

    def _population(
        self, name: str, entries: Entries, shared: dict[str, Any], measured: Measured
    ) -> PopulationSpec:
        own = shared | entries[name]
        own |= {key: seed_for(shared[key], name) for key in ("seed", "graph_seed")}
        cells = own.get("cells")
        names = (cells and cells.names) or self._names_in_edges(name, entries)
        if "neurons" not in own:
            if not (cells or names):
                raise BadKey(f"{name}.", f"the population {name} lacks neurons; add their number")
            own["neurons"] = cells.neurons if cells else len(names or ())
        if len(names or ()) > own["neurons"]:
            raise BadKey(
                f"{name}.neurons",
                f"the files of {name} name {len(names or ())} neurons, but neurons = "
                f"{own['neurons']}; raise it, or leave it out",
            )
        for key in ("stimulus", "initial_state"):
            if source := own.get(key):
                own[key] = self._once((source, names), lambda s=source: s.numbered(names))
        if state := own.get("initial_state"):  # the check of the circuit knows its receptors
            own["initial_state"] = replace(state, has_inhibition=False)
        point = Part(**with_noise_step(with_model_defaults(own, measured)))
        return PopulationSpec(name, point, names)

    def _names_in_edges(self, population: str, entries: Entries) -> Names | None:
        ends = tuple(
            (own["edges"], end)
            for own in entries.values()
            for end in ("pre", "post")
            if own.get(end) == population and "edges" in own and own["edges"].names
        )
        names: Names | None = self._once(ends, lambda: _names_at(ends))
        return names

    def _synapse(self, name: str, own: dict[str, Any]) -> SynapseSpec:
        constants = tuple((each, own[each]) for each in self.tables.constants[name])
        times, kinetics = (own.get("rise_ms"), own.get("decay_ms")), None
        if texts := tuple((key, own[key]) for key in GRADED_KEYS if key in own):
            # Any values of the constants give one kernel, so the first will do.
            kinetics = self._once((name, texts), lambda: kinetics_of(name, texts, constants))
        return SynapseSpec(name, own["reversal"], *times, own.get("block"), constants, kinetics)

    def _projection(
        self,
        name: str,
        given: dict[str, Any],
        populations: list[PopulationSpec],
        synapses: dict[str, SynapseSpec],
    ) -> ProjectionSpec:
        own, order = dict(given), self.tables.names["populations"]
        post, synapse = order.index(own.pop("post")), synapses[own.pop("synapse")]
        conductance, total = (own.pop(key, None) for key in SIZES)
        targets = populations[post]
        if "pre" not in own:
            if events := own.get("events"):
                key: Any = events, targets.names
                own["events"] = self._once(key, lambda: events.numbered(targets.names))
            return ProjectionSpec(name, None, post, synapse, conductance, 0, **own)

        sources = populations[pre := order.index(own.pop("pre"))]
        ends = 2 if synapse is GAP and pre == post else 1  # at which an edge reaches a target
        if edges := own.get("edges"):
            key = name, edges, sources.names, targets.names  # equal edges may be read differently
            own["edges"] = self._once(key, lambda: _numbered(edges, sources, targets))
            count = len(edges.pre)
        elif "in_degree" in own:
            count = own["in_degree"] * targets.point.neurons
        else:
            others = sources.point.neurons - (pre == post)
            count = own["probability"] * others * targets.point.neurons / ends
        if conductance is None:
            conductance = total / (ends * count / targets.point.neurons) if count else 0.0
        return ProjectionSpec(name, pre, post, synapse, conductance, count, **own)

    def _once(self, key: Any, make: Any) -> Any:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]


def _names_at(ends: tuple[tuple[Edges, str], ...]) -> Names | None:
    """In the order of the first file. One that has the population at both ends names only it."""
    found: dict[str, None] = {}
    for edges, end in ends:
        is_own = (edges, "pre") in ends and (edges, "post") in ends
        used = np.arange(len(edges.names or ())) if is_own else np.unique(getattr(edges, end))
        found |= dict.fromkeys(np.array(edges.names, object)[used])
    return tuple(found if len({edges for edges, _ in ends}) == 1 else sorted(found)) or None


def _numbered(edges: Edges, sources: PopulationSpec, targets: PopulationSpec) -> Edges:
    if not edges.names:
        for population in (sources, targets):
            edges.numbers_in(population.names)  # it refuses numbers that could be names
        return edges
    ends: dict[str, Any] = {}
    for end, population in (("pre", sources), ("post", targets)):
        number = {name: i for i, name in enumerate(population.names or ())}
        ends[end] = np.array([number.get(n, -1) for n in edges.names], np.int32)[
            getattr(edges, end)
        ]
        if (ends[end] < 0).any():
            name = edges.names[getattr(edges, end)[np.argmin(ends[end])]]
            raise InputError(
                f"{edges.name}: the population {population.name} has no neuron named {name!r}; "
                + suggestion(name, list(number)[:5000])
            )
    return replace(edges, **ends)
