"""The methods. Each is a struct in the header of its name in kernels/core/methods."""

from typing import NamedTuple


class Traits(NamedTuple):
    dt_ms: float  # the default
    # The largest step at which it has been checked against the reference rates.
    largest_checked_dt_ms: float
    # Roughly what a step costs beside one of rk4. It orders batches and weights the progress.
    step_cost: float
    uses_stiff_dt: bool = True
    step_keys: tuple[str, ...] = ("dt_ms",)  # those that decide its accuracy
    freezes: bool = False  # whether it holds a neuron at its reset for the refractory period
    takes_small_steps: bool = False  # in a spike, so that its neurons share no stages
    gains_by_scheduling: bool = False  # of instructions, which takes GCC a tenth longer


TRAITS = {
    "rk4": Traits(1 / 32, 1 / 16, 1.0, uses_stiff_dt=False, gains_by_scheduling=True),
    "adaptive": Traits(0.25, 0.36, 3.0, step_keys=("dt_ms", "stiff_dt_ms"), takes_small_steps=True),
    "etd4rk": Traits(0.25, 0.36, 2.2),
    "library": Traits(0.25, 0.36, 1.6, freezes=True),
}
METHODS = tuple(TRAITS)
