"""The rows of a cell, as kernels/core/batch.h and tangent.h lay them out for a kind."""

from dataclasses import dataclass
from functools import cached_property

from hhgpu.inputs.state import MEMBRANE
from hhgpu.kernels.kind import PREBUILT, Kind
from hhgpu.kernels.records import constant, row_names

SLOT_ROWS, STATE_ROWS = row_names("SlotRow"), row_names("StateRow")[:-1]
SUM_LANES = constant("team.h", "sum_lanes")


@dataclass(frozen=True)
class Rows:
    kind: Kind = PREBUILT[0]
    vectors: int = 0

    @property
    def membrane(self) -> tuple[str, ...]:
        """A model's gates go by number, since their names could be those of other rows."""
        model = self.kind.model
        return ("v", *(f"gate_{i}" for i in range(len(model.gates)))) if model else MEMBRANE

    @cached_property
    def state(self) -> list[str]:
        return [*STATE_ROWS, *self.membrane]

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
        return 2 * self.components + 2

    @property
    def count(self) -> int:
        return self.first_vector + self.vectors * self.of_a_vector

    def carried(self, step: int) -> list[int]:
        """The rows without a name that a snapshot must keep."""
        side = range(step % 2 * self.components, (step % 2 + 1) * self.components)
        vectors = range(self.first_vector, self.count, self.of_a_vector)
        return [first + row for first in vectors for row in side]

    def scratch(self, neurons: int) -> int:
        """The length of one perturbation, in whole lanes."""
        return int(-(-neurons * self.components // SUM_LANES) * SUM_LANES)
