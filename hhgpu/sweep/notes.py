"""What a user should know about a sweep before it runs."""

import logging
import warnings

from hhgpu.errors import AccuracyWarning
from hhgpu.inputs.edges import Edges
from hhgpu.inputs.events import Events
from hhgpu.inputs.source import Source
from hhgpu.inputs.stimulus import Stimulus
from hhgpu.models.model import NeuronModel, described
from hhgpu.sweep.effects import why_no_effect
from hhgpu.sweep.handover import handover_caution
from hhgpu.sweep.sweep import Sweep

log = logging.getLogger("hhgpu")

MOST_DESCRIBED = 20


def announce(sweep: Sweep) -> None:
    """Log how each input was read, and warn of what looks unintended."""
    for line in readings(sweep):
        log.info("%s", line)
    for caution in cautions(sweep):
        warnings.warn(caution, AccuracyWarning, stacklevel=3)


def readings(sweep: Sweep) -> list[str]:
    lines = []
    for key, source in sweep.sources[:MOST_DESCRIBED]:
        notes = "; ".join([*source.reading.notes, _contents(source, sweep)])
        lines.append(f"Read {key} from {source.name}: {notes}")
    if len(sweep.sources) > MOST_DESCRIBED:
        lines.append(f"... and {len(sweep.sources) - MOST_DESCRIBED:,} more inputs")
    return lines


def cautions(sweep: Sweep) -> list[str]:
    found = [caution for _, source in sweep.sources for caution in source.reading.cautions]
    if not {"neurons", "cells"} & sweep.axes.keys():
        for point in sweep.distinct("edges"):
            if (edges := point.edges) and 0 < edges.highest_neuron + 1 < point.neurons:
                needed = edges.highest_neuron + 1
                found.append(
                    f"{edges.name} connects only the first {needed} of the default "
                    f"{point.neurons} neurons, and the others count in the rate; set neurons = "
                    f"{needed}, or neurons = {point.neurons} to confirm"
                )
    if "initial_state" in sweep.axes:
        states = sweep.distinct("initial_state", "method", "threshold", "stiff_period_ms")
        found += filter(None, map(handover_caution, states))
    if any(sweep.values_of("current_amplitude")) and not any(
        sweep.values_of("current_frequency_hz")
    ):
        found.append("current_amplitude adds nothing at 0 Hz; give current_frequency_hz")
    linked = sweep.points.keys if sweep.points else ()
    found += filter(None, (_without_effect(key, sweep) for key in sweep.swept if key not in linked))
    return list(dict.fromkeys(found))[:MOST_DESCRIBED]


def _without_effect(key: str, sweep: Sweep) -> str | None:
    reason = None
    for point in sweep:
        if not (reason := why_no_effect(key, point, "graph_seed" in sweep.axes)):
            return None
    return (
        f"sweeping {key} has no effect, since {reason}: its runs repeat one another; give one value"
    )


def _contents(source: Source, sweep: Sweep) -> str:
    if isinstance(source, NeuronModel):
        return described(source)
    named = " by name" * bool(source.names)
    if isinstance(source, Edges):
        neurons = source.neurons or source.highest_neuron + 1
        total, largest = source.weight.sum(), source.weight.max(initial=0)
        coupling = max(sweep.values_of("coupling"))
        pulse = f"largest pulse {largest * coupling:.4g} (weight {largest:.6g} x S {coupling:g})"
        scale = max(sweep.values_of("inhibitory_scale"))
        if scale != 1 and any(sweep.values_of("inhibitory")):
            pulse += f", times {scale:g} if inhibitory"
        size = f"{neurons:,} neurons{named}, {len(source.pre):,} synapses"
        size += f" with delays up to {source.longest_delay_ms:g} ms" * bool(source.longest_delay_ms)
        return f"{size}, weights sum to {total:,.10g}; {pulse}"
    if isinstance(source, Events):
        end_ms = max(sweep.values_of("transient_ms")) + max(sweep.values_of("duration_ms"))
        late = int((source.time_ms >= end_ms).sum())
        return (
            f"{len(source.time_ms):,} events for {source.highest_neuron + 1:,} neurons{named}, "
            f"up to {source.time_ms.max(initial=0):.6g} ms"
            + f"; {late:,} left out, at or after the end"
            * bool(late)
        )
    if isinstance(source, Stimulus):
        whom = "all neurons" if source.neuron is None else f"{len(set(source.neuron)):,} neurons"
        return f"{len(source.time_ms):,} steps for {whom}{named}, up to {source.time_ms.max():g} ms"
    replaced = [key for key in getattr(source, "values", ()) if key in sweep.axes]
    return f"{source.neurons:,} neurons{named}" + "".join(f"; replaces {key}" for key in replaced)
