"""What single precision cannot follow."""

from hhgpu.models.model import NeuronModel
from hhgpu.sweep.effects import synaptic_times
from hhgpu.sweep.keys import Point
from hhgpu.sweep.modelled import physiology_of
from hhgpu.sweep.values import BadKey

ROUNDING = 2.0**-25  # a change below this share of a number is lost
# How far from its goal a slow variable may stall.
WARNED_STALL, REFUSED_STALL = 0.001, 0.01


def check_slow_variables(point: Point) -> None:
    if (stall := _stall(point)) and stall[0] > REFUSED_STALL:
        raise BadKey("precision", stall[1])


def stall_cautions(point: Point) -> list[str]:
    return [stall[1]] if (stall := _stall(point)) and stall[0] > WARNED_STALL else []


def _stall(point: Point) -> tuple[float, str] | None:
    """A variable stops where the change of one step, its distance times dt / tau, is lost."""
    if point.precision != "single":
        return None
    times = {key: point.value(key) for key in synaptic_times(point)}
    if isinstance(point.model, NeuronModel):
        times |= [physiology_of(point).slowest]
    name, time_ms = max(times.items(), key=lambda item: item[1], default=("", 0))
    return ROUNDING * time_ms / point.dt_ms, (
        f"{name} takes {time_ms:,.0f} ms, so what it changes in dt_ms = {point.dt_ms} is partly "
        'lost in the rounding of single precision: use precision = "double"'
    )
