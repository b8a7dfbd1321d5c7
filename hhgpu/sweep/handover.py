"""Whether a method can continue an initial state.

In its stiff period, a neuron of the library method holds the values with which it will wake. The
other methods hold the present ones. Neither can stand for the other.
"""

import numpy as np

from hhgpu.sweep.keys import Point
from hhgpu.sweep.values import BadKey

# After this long a spike is over, so a neuron wakes below the threshold.
WHOLE_SPIKE_MS = 3.0
JUST_CROSSED_MS = 1.0


def check_handover(point: Point) -> None:
    state, library = point.initial_state, point.method == "library"
    if not state or _frozen(point) in (None, library):
        return
    neuron = int(np.argmax(state.values["stiff_left_ms"]))
    how, whose = (
        ("in the middle of a spike, which the library method cannot take over", "another method")
        if library
        else (f"frozen by the library method, which {point.method} cannot take over", "library")
    )
    unmarked = "" if state.frozen is not None else "; if that is wrong, add the column `frozen`"
    raise BadKey(
        "initial_state",
        f"{state.name} has neuron {neuron} {how}; continue with {whose}, or end the first run "
        f"when no neuron is in its stiff period{unmarked}",
    )


def handover_caution(point: Point) -> str | None:
    state = point.initial_state
    if not state or not (left := state.values["stiff_left_ms"].max()):
        return None
    if left > point.stiff_period_ms * (1 + 1e-9):
        return (
            f"{state.name} has stiff_left_ms = {left:.4g}, more than stiff_period_ms = "
            f"{point.stiff_period_ms}, and no spike counts until it is over; use the stiff period "
            "of the run that made the state"
        )
    if _frozen(point) is None:
        return (
            f"{state.name} has neurons in their stiff period, and does not say whether the library "
            "method froze them; add the column `frozen` (0 or 1), as `final_state` has it"
        )
    return None


def _frozen(point: Point) -> bool | None:
    """Whether the neurons in their stiff period are frozen. None if unknown, or there are none."""
    assert point.initial_state
    state = point.initial_state
    left = state.values["stiff_left_ms"]
    if not (stiff := left > 0).any():
        return None
    if state.frozen is not None:
        marks = state.frozen[stiff]
        return bool(marks.all() if point.method == "library" else marks.any())
    if point.stiff_period_ms < WHOLE_SPIKE_MS:
        return None
    above = state.values["v"] >= point.threshold
    if (stiff & above).any():
        return False
    # Just after its crossing, a neuron that is not frozen would be above the threshold.
    return True if left.max() > point.stiff_period_ms - JUST_CROSSED_MS else None
