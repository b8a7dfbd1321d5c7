"""The rows of a cell, as kernels/core/batch.h, tangent.h and flights.h lay them out for a kind."""

from dataclasses import dataclass
from functools import cached_property

from hhgpu.inputs.state import MEMBRANE
from hhgpu.kernels.kind import PREBUILT, Kind
from hhgpu.kernels.records import constant, row_names
from hhgpu.models.model import CLASSIC, constant_names, derived_constants

SLOT_ROWS, STATE_ROWS = row_names("SlotRow"), row_names("StateRow")[:-1]
STIMULUS_ROWS = row_names("StimulusRow")
RING_ROWS, FLIGHT_ROWS = row_names("RingRow", "flights.h"), row_names("FlightRow", "flights.h")
WIDE_ROWS = {
    *(
        "poisson_interval",
        "key",
        "neuron",
        "first_event",
        "first_edge",
        "frequency",
        "earlier_calls",
    ),
    *(f"{stream}_{what}" for stream in ("poisson", "event", "edge") for what in ("ms", "count")),
}
SUM_LANES = constant("team.h", "sum_lanes")


@dataclass(frozen=True)
class Rows:
    kind: Kind = PREBUILT[0]
    vectors: int = 0
    flights: int = 0

    @property
    def membrane(self) -> tuple[str, ...]:
        """A model's gates go by number, since their names could be those of other rows."""
        model = self.kind.model
        return ("v", *(f"gate_{i}" for i in range(len(model.gates)))) if model else MEMBRANE

    @cached_property
    def state(self) -> list[str]:
        return [*STATE_ROWS, *self.membrane, *STIMULUS_ROWS * self.kind.stimulus]

    def of(self, name: str, step: int) -> int:
        if name in SLOT_ROWS:
            return SLOT_ROWS.index(name)
        return len(SLOT_ROWS) + step % 2 * len(self.state) + self.state.index(name)

    @property
    def components(self) -> int:
        """Of one neuron's part in a perturbation."""
        return len(self.membrane) + 2 * (1 + self.kind.inhibition) + (self.kind.method == "library")

    @property
    def first_vector(self) -> int:
        return len(SLOT_ROWS) + 2 * len(self.state)

    @property
    def of_a_vector(self) -> int:
        return 2 * self.components + 2 + self.flights

    @property
    def first_flight(self) -> int:
        return self.first_vector + self.vectors * self.of_a_vector

    @property
    def flight_entries(self) -> range:
        """The rows that are 0 unless a spike is under way."""
        first = self.first_flight + len(RING_ROWS) + FLIGHT_ROWS.index("entry")
        return range(first, self.first_constant, len(FLIGHT_ROWS))

    @property
    def first_constant(self) -> int:
        ring = len(RING_ROWS) + self.flights * len(FLIGHT_ROWS)
        return self.first_flight + ring * self.kind.delays

    @property
    def first_given(self) -> int:
        """The capacitance, and then the model's constants."""
        return self.first_constant + derived_constants(self.kind.model or CLASSIC)

    @property
    def count(self) -> int:
        given = 1 + len(constant_names(self.kind.model or CLASSIC))
        return self.first_given + given if self.kind.cells else self.first_constant

    def is_narrow(self, row: int) -> bool:
        """Whether it holds floats."""
        if row < self.first_vector:
            narrow = [*SLOT_ROWS, *self.state, *self.state][row] not in WIDE_ROWS
        elif row < self.first_flight:
            narrow = (row - self.first_vector) % self.of_a_vector < 2 * self.components
        else:
            narrow = self.first_constant <= row < self.first_given
        return narrow and self.kind.single

    def carried(self, step: int) -> list[int]:
        """The rows without a name in a snapshot, which it must keep too."""
        side = range(step % 2 * self.components, (step % 2 + 1) * self.components)
        shifts = range(self.of_a_vector - self.flights, self.of_a_vector)
        vectors = range(self.first_vector, self.first_flight, self.of_a_vector)
        return [
            *(first + row for first in vectors for row in (*side, *shifts)),
            *range(self.first_flight, self.first_constant),
            *(self.of(name, step) for name in STIMULUS_ROWS * self.kind.stimulus),
        ]

    def scratch(self, neurons: int) -> int:
        """The length of one perturbation, in whole lanes."""
        return int(-(-neurons * (self.components + self.flights) // SUM_LANES) * SUM_LANES)
