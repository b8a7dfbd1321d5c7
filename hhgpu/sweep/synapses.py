"""The shapes of a pulse synapse. Each is a struct in kernels/core/synapses, with _ for -."""

from typing import NamedTuple


class Shape(NamedTuple):
    has_rise: bool  # if not, a pulse raises G at once, and H stays 0


SHAPES = {
    "double-exponential": Shape(has_rise=True),
    "exponential": Shape(has_rise=False),
}
