"""A circuit as it was understood, and what in it looks unintended."""

from collections.abc import Iterator

from hhgpu.errors import counted, printable
from hhgpu.models.model import name_of
from hhgpu.sweep.circuit_point import CircuitPoint, ProjectionSpec, circuits
from hhgpu.sweep.conventions import conventions_of
from hhgpu.sweep.effects import why_no_effect
from hhgpu.sweep.keys import base_of, key_of
from hhgpu.sweep.sweep import Sweep


def circuit_lines(sweep: Sweep) -> list[str]:
    point = next(iter(sweep))
    if not isinstance(point, CircuitPoint):
        return []
    lines = ["The circuit, at the first point:" if len(sweep) > 1 else "The circuit:"]
    for i, (name, part, _) in enumerate(point.populations):
        receptors = ", ".join(each.name for each in point.receptors_of(i)) or "none"
        size = f"{counted(part.neurons, 'neuron')} of {name_of(part.model)}"
        driven = ", ".join(each.name for each in point.graded_of(i))
        drives = f"; its voltage drives: {driven}" if driven else ""
        lines.append(f"  {name}: {size}; receptors: {receptors}{drives}")
    lines += [f"  {p.name}: {_described(p, point)}" for p in point.all_projections]
    return list(map(printable, lines))


def _described(own: ProjectionSpec, point: CircuitPoint) -> str:
    targets, part, _ = point.populations[own.post]
    through = f"to {targets} by {own.synapse.name}"
    if own.pre is None:
        events = own.events and counted(len(own.events.time_ms), "event")
        source = events or f"Poisson input at {own.poisson_rate_hz:g} Hz"
        return f"{source} {through}, of {own.conductance:.4g} mS/cm^2"
    about = "about " if own.probability not in (None, 0, 1) else ""
    weights = float(own.edges.weight.sum()) if own.edges else own.synapses
    weights *= 2 if own.is_mutual else 1
    delay = f", after up to {own.longest_delay_ms:g} ms" if own.longest_delay_ms else ""
    count = counted(round(own.synapses), "junction" if own.is_gap else "synapse")
    return (
        f"{point.populations[own.pre].name} {through}{delay}; {about}"
        f"{count} of {own.conductance:.4g} mS/cm^2, and a total "
        f"conductance of {own.conductance * weights / part.neurons:.4g} for a target"
    )


def circuit_cautions(sweep: Sweep) -> Iterator[str]:
    ends = list(circuits(sweep.extremes(["model", "cells", "weights"])))
    for i, population in enumerate(ends[0].populations):
        given = [base_of(key) for key in sweep.axes if key.startswith(f"{population.name}.")]
        found = conventions_of((point.parts[i] for point in ends), given)
        yield from (f"in {population.name}, {line}" for line in found)
    for key, values in sweep.axes.items():
        if "." in key and values != (key_of(key).default,):
            reasons = [_why_no_effect(key, point) for point in ends]
            if all(reasons):
                yield f"{key} has no effect, since {reasons[0]}; leave it out"
    for name in (each.name for each in ends[0].all_projections if each.pre is not None):
        if not any(p.synapses for point in ends for p in point.all_projections if p.name == name):
            yield f"the projection {name} has no synapses; give it some, or remove it"


def _why_no_effect(key: str, point: CircuitPoint) -> str | None:
    name, _, base = key.rpartition(".")
    if base == "weight_sigma" and point.value(f"{name}.weights") == "constant":
        return 'weights = "constant"'
    if not (part := next((each.point for each in point.populations if each.name == name), None)):
        return None
    if part.cells and base in part.cells.values:
        return f"{part.cells.name} has that column"
    if base == "noise_step_ms":
        return None if point.is_noisy else "there is no noise"
    return why_no_effect(base, part)
