"""What a user should know about a sweep before it runs."""

import logging
import warnings

from hhgpu.errors import AccuracyWarning, counted
from hhgpu.inputs.edges import Edges
from hhgpu.inputs.events import Events
from hhgpu.inputs.junctions import Junctions
from hhgpu.inputs.source import Source
from hhgpu.inputs.stimulus import Stimulus
from hhgpu.models.model import NeuronModel, described
from hhgpu.sweep.circuit_notes import circuit_lines
from hhgpu.sweep.conventions import conventions_of
from hhgpu.sweep.effects import why_no_effect
from hhgpu.sweep.handover import handover_caution
from hhgpu.sweep.modelled import MODEL_KEYS
from hhgpu.sweep.passed_over import passed_over
from hhgpu.sweep.product import latest_end_ms
from hhgpu.sweep.stepping import stepping_advice
from hhgpu.sweep.sweep import Sweep

log = logging.getLogger("hhgpu")

MAX_DESCRIBED = 20


def announce(sweep: Sweep) -> None:
    """Log how each input was read, and warn of what looks unintended."""
    for line in filter(None, (*readings(sweep), stepping_advice(sweep))):
        log.info("%s", line)
    for caution in cautions(sweep):
        warnings.warn(caution, AccuracyWarning, stacklevel=3)


def readings(sweep: Sweep) -> list[str]:
    lines = []
    for key, source in sweep.sources[:MAX_DESCRIBED]:
        notes = "; ".join([*source.reading.notes, _contents(source, sweep)])
        lines.append(f"Read {key} from {source.name}: {notes}")
    if len(sweep.sources) > MAX_DESCRIBED:
        lines.append(f"... and {len(sweep.sources) - MAX_DESCRIBED:,} more inputs")
    return lines + circuit_lines(sweep)


def drive(sweep: Sweep) -> str:
    """One line, since the default Poisson input is easy to forget."""
    if sweep.tables:
        return "Drive: only what the populations and projections name"

    def of(key: str) -> str:
        values = sweep.values_of(key)
        if any(cells and key in cells.values for cells in sweep.values_of("cells")):
            return "as in cells"
        return f"{min(values):g} to {max(values):g}" if len(values) > 1 else f"{values[0]:g}"

    parts = []
    if of("poisson_rate_hz") != "0":
        poisson = (
            f"poisson_rate_hz = {of('poisson_rate_hz')}, input_strength = {of('input_strength')}"
        )
        if "poisson_rate_hz" not in sweep.axes and of("poisson_rate_hz") != "as in cells":
            poisson += "; the default, which poisson_rate_hz = 0 turns off"
        parts.append(f"Poisson input ({poisson})")
    currents = ("current", "current_sd", "current_amplitude", "white_noise", "ou_sd")
    parts += [f"{key} = {of(key)}" for key in currents if of(key) != "0"]
    parts += [key for key in ("stimulus", "events") if key in sweep.axes]
    return f"Drive: {', '.join(parts) or 'none'}"


def cautions(sweep: Sweep) -> list[str]:
    found = [caution for _, source in sweep.sources for caution in source.reading.cautions]
    found += sweep.points.cautions if sweep.points else ()
    found += passed_over(sweep)
    if sweep.tables:
        return list(dict.fromkeys(found))[:MAX_DESCRIBED]
    if sweep.axes.keys() & {*MODEL_KEYS, "model", "cells"}:
        ends = sweep.extremes(["model", "cells"], [*MODEL_KEYS, *sweep.constants, "inhibitory"])
        found += conventions_of(ends, sweep.axes)
    if "initial_state" in sweep.axes:
        states = sweep.distinct("initial_state", "method", "threshold", "stiff_period_ms")
        found += filter(None, map(handover_caution, states))
    if any(sweep.values_of("current_amplitude")) and not any(
        sweep.values_of("current_frequency_hz")
    ):
        found.append("current_amplitude adds nothing at 0 Hz; give current_frequency_hz")
    linked = sweep.points.keys if sweep.points else ()
    found += filter(None, (_without_effect(key, sweep) for key in sweep.swept if key not in linked))
    return list(dict.fromkeys(found))[:MAX_DESCRIBED]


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
    named = " by name" if source.names else ""
    if isinstance(source, Edges) and sweep.tables:
        count = counted(len(source.pre), "junction" if isinstance(source, Junctions) else "synapse")
        return f"{count}{named}, weights sum to {source.weight.sum():,.10g}"
    if isinstance(source, Edges):
        neurons = source.neurons or source.highest_neuron + 1
        total, largest = source.weight.sum(), source.weight.max(initial=0)
        coupling = max(sweep.values_of("coupling"))
        pulse = f"largest pulse {largest * coupling:.4g} (weight {largest:.6g} x S {coupling:g})"
        scale = max(sweep.values_of("inhibitory_scale"))
        if scale != 1 and any(sweep.values_of("inhibitory")):
            pulse += f", times {scale:g} if inhibitory"
        size = f"{neurons:,} neurons{named}, {len(source.pre):,} synapses"
        if source.longest_delay_ms:
            size += f" with delays up to {source.longest_delay_ms:g} ms"
        return f"{size}, weights sum to {total:,.10g}; {pulse}"
    if isinstance(source, Events):
        end_ms = latest_end_ms(sweep)
        late = int((source.time_ms >= end_ms).sum())
        return (
            f"{len(source.time_ms):,} events for {source.highest_neuron + 1:,} neurons{named}, "
            f"up to {source.time_ms.max(initial=0):.6g} ms"
            + (f"; {late:,} left out, at or after the end" if late else "")
        )
    if isinstance(source, Stimulus):
        whom = "all neurons" if source.neuron is None else f"{len(set(source.neuron)):,} neurons"
        return f"{len(source.time_ms):,} steps for {whom}{named}, up to {source.time_ms.max():g} ms"
    replaced = [key for key in getattr(source, "values", ()) if key in sweep.axes]
    return f"{source.neurons:,} neurons{named}" + "".join(f"; replaces {key}" for key in replaced)
