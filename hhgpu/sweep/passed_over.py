"""What a user wrote that the sweep as a whole leaves without effect, or takes in another sense."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hhgpu.errors import counted, listed
from hhgpu.inputs.edges import Edges
from hhgpu.sweep.circuit_notes import circuit_cautions
from hhgpu.sweep.effects import why_no_effect
from hhgpu.sweep.keys import MEASURE_KEYS, NOISE_KEYS, POINT_KEYS, Point, base_of
from hhgpu.sweep.product import latest_end_ms
from hhgpu.sweep.sweep import Sweep

# For each key, the others that decide whether it is read, and when it is not.
_OVERRULED: dict[str, tuple[tuple[str, ...], Callable[[Point], bool]]] = {
    "connection_probability": (("edges", "in_degree"), lambda p: bool(p.edges or p.in_degree)),
    "weight_sigma": (("weights",), lambda p: p.weights == "constant"),
    "current_frequency_hz": (("current_amplitude",), lambda p: not p.current_amplitude),
    "ou_tau_ms": (("ou_sd", "cells"), lambda p: bool(why_no_effect("ou_tau_ms", p))),
    "noise_step_ms": ((*NOISE_KEYS, "cells"), lambda p: not p.is_noisy),
}
MAX_STRETCH = 0.01


def passed_over(sweep: Sweep) -> Iterator[str]:
    if sweep.tables:
        yield from (*circuit_cautions(sweep), *_late_rows(sweep), *_stretched_bins(sweep))
        return
    if not {"neurons", "cells"} & sweep.axes.keys():
        for point in sweep.distinct("edges"):
            if point.edges and point.edges.neurons is None and point.edges.highest_neuron >= 0:
                yield from _unconnected(point.edges, point.neurons)
    yield from _overruled(sweep)
    yield from _late_rows(sweep)
    yield from _unnamed_states(sweep)
    yield from _stretched_bins(sweep)
    yield from _different_noises(sweep)


def _unconnected(edges: Edges, neurons: int) -> Iterator[str]:
    """A list of edges does not say how many neurons there are."""
    needed = edges.highest_neuron + 1
    is_connected = np.zeros(needed, bool)
    is_connected[edges.pre] = is_connected[edges.post] = True
    if 2 * (connected := int(is_connected.sum())) < needed:
        line = edges.reading.spelling.line(names=True, first_index=None)
        yield (
            f"{edges.name} connects only {connected:,} of the {neurons:,} neurons that its numbers "
            f"count up to, and the others count in the rate; set neurons = {needed} to confirm, "
            f"or if the numbers are ids, write:\n{line}"
        )
    elif needed < neurons:
        yield (
            f"{edges.name} connects only the first {needed} of the default {neurons} neurons, and "
            f"the others count in the rate; set neurons = {needed}, or neurons = {neurons} to "
            "confirm"
        )


def _overruled(sweep: Sweep) -> Iterator[str]:
    single = {
        key: values[0]
        for key, values in sweep.axes.items()
        if len(values) == 1 and (key not in POINT_KEYS or values[0] != POINT_KEYS[key].default)
    }
    for key, value in single.items():
        if key in _OVERRULED:
            others, is_overruled = _OVERRULED[key]
            if all(map(is_overruled, points := list(sweep.distinct(*others)))):
                reason = why_no_effect(key, points[0])
                yield f"{key} = {value} has no effect, since {reason}; leave it out"
        tables = sweep.values_of("cells")
        if all(cells and key in cells.values for cells in tables):
            name = tables[0].name
            yield f"{key} = {value} has no effect, since {name} has that column; leave it out"


def _late_rows(sweep: Sweep) -> Iterator[str]:
    end_ms = latest_end_ms(sweep)
    for key in (name for name in sweep.axes if base_of(name) in ("events", "stimulus")):
        for source in filter(None, sweep.values_of(key)):
            if late := int((source.time_ms > end_ms).sum()):
                yield (
                    f"{source.name} has {counted(late, 'row')} after the run's end at {end_ms:g} "
                    f"ms, up to {source.time_ms.max():g} ms; check that its times are in ms, and "
                    "raise duration_ms or remove those rows"
                )


def _unnamed_states(sweep: Sweep) -> Iterator[str]:
    if "initial_state" not in sweep.axes:
        return
    for point in sweep.distinct("initial_state", "edges", "cells"):
        state = point.initial_state
        if not (state and state.is_final_state and point.names) or state.names or state.labels:
            continue
        if state.reading.spelling.options.names is None:
            yield (
                f"{state.name} does not name its neurons, so they are taken in the order that this "
                "network has; add the column neuron_name, or to confirm, write:\n"
                + state.reading.spelling.line(names=False)
            )


def _different_noises(sweep: Sweep) -> Iterator[str]:
    if "noise_step_ms" in sweep.axes or not sweep.axes.keys() & {*NOISE_KEYS, "cells"}:
        return
    points = sweep.extremes(["dt_ms", "method", "model", "cells"], NOISE_KEYS)
    if len(steps := sorted({point.noise_step_ms for point in points if point.is_noisy})) > 1:
        yield (
            f"these steps give noise_step_ms = {listed(list(map(str, steps)))}, and so different "
            "paths of the noise; give one noise_step_ms that every dt_ms divides"
        )


def _stretched_bins(sweep: Sweep) -> Iterator[str]:
    if (bin_ms := sweep.measure.synchrony_bin_ms) == MEASURE_KEYS["synchrony_bin_ms"].default:
        return
    for duration_ms in sweep.values_of("duration_ms"):
        used_ms = duration_ms / max(1, round(duration_ms / bin_ms))
        if not math.isclose(used_ms, bin_ms, rel_tol=MAX_STRETCH):
            yield (
                f"synchrony_bin_ms = {bin_ms:g} does not divide duration_ms = {duration_ms:g}, so "
                f"the bins are {used_ms:.6g} ms; make the duration a multiple of the bin"
            )
            return
