"""When a point's step or method is too coarse for its constants."""

import math

from hhgpu.models.model import cell_type_of
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.coupling import coupling_cautions
from hhgpu.sweep.effects import synaptic_times
from hhgpu.sweep.keys import Point
from hhgpu.sweep.methods import TRAITS
from hhgpu.sweep.modelled import extreme_cells, steps_in_file
from hhgpu.sweep.precision import stall_cautions

# By order, the longest step in synaptic time constants. docs/methods.md has the errors beyond it.
MAX_TIME_CONSTANTS = {4: 1.5, 2: 0.75}
MAX_TURNS = 0.1  # of the sinusoid in a step
# A conductance over the capacitance, times the step. The paper's neuron has 43 at 0.36 ms.
MAX_MEMBRANE_PACE = 65
# The voltage stays this near v_na for less than a large step.
PEAK_MV, PEAK_DT_MS = 35, 1 / 16
FINEST_SINGLE_DT_MS = 1 / 64
LOWEST_LIBRARY_THRESHOLD = -55
# How far from 0 a model file's measured step may put the exponent of periodic firing, in 1/ms.
CHOSEN_EXPONENT = 0.003


def step_cautions(point: Point) -> list[str]:
    cautions = []
    # A circuit's synapses belong to none of its parts.
    cells = [
        cell
        for part in dict.fromkeys((point, *point.parts))
        for cell in extreme_cells(part).values()
    ]
    # A slow cell's file may give a longer step, which hhgpu/execution/model_steps.py then tries.
    stated = min(steps_in_file(part.model, point.method).get("dt_ms", 0) for part in point.parts)
    if point.dt_ms > (checked := max(TRAITS[point.method].largest_checked_dt_ms, stated)):
        cautions.append(
            f"dt_ms = {point.dt_ms} is beyond {checked}, the largest "
            f"step at which {point.method} is known to be accurate: compare with a smaller one"
        )
    elif needs := [need for cell in cells for need in _needs(cell)]:
        step, cause = min(needs)
        cautions.append(
            f"dt_ms = {point.dt_ms} is too long for {cause}, so spikes may be missed and the "
            f"order is lost: use dt_ms = {2.0 ** math.floor(math.log2(step))!r}"
        )
    if point.precision == "single" and point.dt_ms < FINEST_SINGLE_DT_MS:
        cautions.append(
            f"below dt_ms = {FINEST_SINGLE_DT_MS} the rounding of single precision outweighs the "
            'error of the step, and grows as the step shrinks: use precision = "double"'
        )
    cautions += [c for cell in cells for c in stall_cautions(cell)][:1]
    if point.method == "library" and point.threshold < LOWEST_LIBRARY_THRESHOLD:
        cautions.append(
            f"at threshold = {point.threshold} a crossing need not be a spike, yet the library "
            "method holds the input constant after it: use etd4rk"
        )
    if isinstance(point, CircuitPoint):
        cautions += coupling_cautions(point)
    return cautions


def resolved_rate(point: Point, fires: bool) -> float:
    """The fastest contraction, in 1/ms, whose Lyapunov exponent the steps can follow.

    The bounds are fitted to periodic and driven networks, against a step of 1/256 ms. The second
    is for RK4 steps through a spike, which follow a contraction worse than an exponential does.
    """
    if not fires:
        return 0.6 / point.dt_ms
    through_spikes = {"rk4": point.dt_ms, "adaptive": min(point.dt_ms, point.stiff_dt_ms)}
    small = through_spikes.get(point.method)
    return float(min(0.03 / point.dt_ms**2, 0.016 / small**2 if small else math.inf))


def _needs(point: Point) -> list[tuple[float, str]]:
    """For each constant that the step does not resolve, a step that would."""
    needs = []
    for name in synaptic_times(point):
        time_ms = point.value(name)
        if point.dt_ms > MAX_TIME_CONSTANTS[point.order] * time_ms:
            needs.append((time_ms / (2 if point.order == 4 else 4), f"{name} = {time_ms}"))
    turns = point.current_frequency_hz / 1000 if point.current_amplitude else 0
    if turns * point.dt_ms > MAX_TURNS:
        needs.append((MAX_TURNS / turns, f"current_frequency_hz = {point.current_frequency_hz}"))
    # The others take a spike in small steps, or diverge, which is no secret.
    # For another model, hhgpu/execution/model_steps.py measures it.
    if point.method == "etd4rk" and cell_type_of(point.model).is_tuned:
        name = max(("g_na", "g_k", "g_leak"), key=lambda key: getattr(point, key))
        pace = getattr(point, name) / point.capacitance
        if pace * point.dt_ms > MAX_MEMBRANE_PACE:
            cause = f"{name} = {getattr(point, name)} with capacitance = {point.capacitance}"
            needs.append((MAX_MEMBRANE_PACE / 2 / pace, cause))
        if point.threshold > point.v_na - PEAK_MV and point.dt_ms > PEAK_DT_MS:
            needs.append((PEAK_DT_MS, f"threshold = {point.threshold}, near a spike's peak"))
    return needs
