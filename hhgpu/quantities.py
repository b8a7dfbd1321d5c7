"""Every quantity that a neuron holds, declared once.

The rows of the kernels, the snapshots, the replay's copy, the columns of `traces` and
`final_state`, and the checks of `initial_state` all follow from these declarations.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

NEVER = 1e300  # the time of what does not happen


class Role(Enum):
    CONSTANT = auto()  # the host sets it, and no step changes it
    CHANGING = auto()  # a step changes it in place
    STATE = auto()  # held twice, since a step reads one side and writes the other


class Quantity(NamedTuple):
    name: str  # the kernels call its row row_<name>
    role: Role = Role.STATE
    unit: str = ""
    low: float = 0.0  # the range that `initial_state` may give
    high: float = math.inf
    start: float = 0.0  # unless the cell type or the point gives another
    wide: bool = False  # a double in single precision too: an absolute time, a count or a key
    needs: str = ""  # the feature of a kind without which it has no row
    per_stream: bool = False  # held once for each stream of inputs, in rows that follow each other
    saved_as: str | None = ""  # its field in a snapshot: its name by default, and none for None

    @property
    def field(self) -> str | None:
        return self.name if self.saved_as == "" else self.saved_as

    def complaint(self) -> str:
        """What to say of a value outside the range."""
        if self.high == math.inf:
            return "is negative; use 0 or more"
        if self.low == -self.high:
            return " ".join(f"is not within {self.high:g} {self.unit} of 0".split())
        return f"is not between {round(self.low):g} and {round(self.high):g}"


def of_stream(name: str, stream: int) -> str:
    """The name of a quantity that is held `per_stream`."""
    return f"{name}_{stream}" if stream else name


V = Quantity("v", unit="mV", low=-200, high=200)


def gate(name: str) -> Quantity:
    """A large step can leave a gate a little outside 0 to 1 in a saved state."""
    return Quantity(name, low=-0.05, high=1.05)


def unbounded(name: str) -> Quantity:
    """A variable of a model file, such as a concentration."""
    return Quantity(name, low=-1e30, high=1e30)


def synaptic(type_name: str) -> tuple[Quantity, Quantity]:
    """G and H of one synapse type."""
    return Quantity(f"g_{type_name}", unit="mS/cm^2"), Quantity(f"h_{type_name}", unit="mS/cm^2/ms")


# Counted from the start of the step, and 0 once it is over. Users know it as `stiff_left_ms`.
REFRACTORY_END = Quantity("refractory_end", unit="ms", saved_as="stiff_end")

# What every neuron has, besides the variables of its cell type and of its synapse types.
COMMON = (
    Quantity("current", Role.CONSTANT),
    Quantity("input_strength", Role.CONSTANT, per_stream=True),
    Quantity("poisson_interval", Role.CONSTANT, wide=True, per_stream=True),
    Quantity("key", Role.CONSTANT, wide=True),  # the 64 bits of the random key
    Quantity("neuron", Role.CONSTANT, wide=True),
    Quantity("first_event", Role.CONSTANT, wide=True, per_stream=True),
    Quantity("orbit", Role.CONSTANT),
    Quantity("population", Role.CONSTANT, needs="circuit"),
    Quantity("input_key", Role.CONSTANT, wide=True, needs="circuit", per_stream=True),
    Quantity("first_edge", Role.CONSTANT, wide=True, needs="stimulus"),
    Quantity("amplitude", Role.CONSTANT, needs="sinusoid"),
    Quantity("frequency", Role.CONSTANT, wide=True, needs="sinusoid"),  # in turns a ms
    Quantity("threshold", Role.CONSTANT, needs="thresholds"),
    # kernels/core/noise.h explains those of the noise.
    Quantity("white_sd", Role.CONSTANT, wide=True, needs="noise"),
    Quantity("ou_sd", Role.CONSTANT, wide=True, needs="noise"),
    Quantity("ou_keep", Role.CONSTANT, wide=True, needs="noise"),
    Quantity("ou_kick", Role.CONSTANT, wide=True, needs="noise"),
    Quantity("rearm_mv", Role.CONSTANT, needs="noise"),
    Quantity("earlier_calls", Role.CONSTANT, wide=True),  # single precision could not count on
    Quantity("spike", Role.CHANGING, start=NEVER, saved_as=None),  # the last trial's candidate
    Quantity("calls", Role.CHANGING),
    Quantity("misses", Role.CHANGING, saved_as=None),  # of the library, by candidates
    Quantity("hidden", Role.CHANGING),  # 1 once the refractory period has hidden a crossing
    # 1 once the gap junctions, or the pulses of one step, have been too strong for a coupled step.
    Quantity("gap_strain", Role.CHANGING, needs="coupled"),
    Quantity("pulse_strain", Role.CHANGING, needs="coupled"),
    Quantity("white_spare", Role.CHANGING, wide=True, needs="noise"),
    Quantity("ou_spare", Role.CHANGING, wide=True, needs="noise"),
    REFRACTORY_END,
    Quantity("time", saved_as=None),  # how far into the step the correction has moved the neuron
    Quantity("poisson_ms", wide=True, per_stream=True),
    Quantity("poisson_count", wide=True, per_stream=True),
    Quantity("event_ms", wide=True, per_stream=True),
    Quantity("event_count", wide=True, per_stream=True),
    Quantity("edge_ms", wide=True, needs="stimulus"),
    Quantity("edge_count", wide=True, needs="stimulus"),
    Quantity("stimulus", needs="stimulus"),
    Quantity("noise", needs="noise"),
    Quantity("ou", wide=True, needs="noise"),
    Quantity("disarmed", needs="noise"),
    Quantity("timed", needs="whole"),  # 1 if the neuron may fire, so that its step is split too
)

# A neuron's queue of delayed spikes: the count of all so far, and about when the next pulse is due.
QUEUE = ("count", "due_ms")
# Each delayed spike: its step, its time within that step, and the entry of the graph at which its
# next pulse begins, which is 0 once all have arrived.
DELAYED_SPIKE = ("step", "time", "entry")
