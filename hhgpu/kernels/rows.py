"""Where each quantity of a neuron lies among the rows of its cell. The kernels are told from here.

In order, a cell has its constant rows, its changing rows, its state twice, the sums of a whole
step, the stages of a coupled one, its tangent vectors, its queue of delayed spikes, and its own
constants. Narrow rows come before wide ones.
"""

from dataclasses import dataclass
from functools import cached_property

from hhgpu.kernels.kind import PREBUILT, Kind
from hhgpu.kernels.stage_rows import stage_rows
from hhgpu.quantities import COMMON, DELAYED_SPIKE, QUEUE, Quantity, Role, of_stream, synaptic
from hhgpu.sweep.methods import TRAITS

ABSENT = -1
# A vector's two sides are followed by how much later the candidate spike comes, the same for the
# pulse that is being delivered, and then the same for each delayed spike.
SHIFTS = ("shift", "sent")
SUM_ROWS = 5  # kernels/core/steppings/whole/sums.h


@dataclass(frozen=True)
class Rows:
    kind: Kind = PREBUILT[0]
    vectors: int = 0
    max_delayed: int = 0
    synapse_names: tuple[str, ...] = ()  # no row's place depends on them

    @cached_property
    def membrane(self) -> tuple[Quantity, ...]:
        """A model file's gates go by number, since their names could be those of other rows."""
        v, *others = self.kind.cell_type.variables
        if self.kind.cell_type.header:
            others = [each._replace(name=f"gate_{i}") for i, each in enumerate(others)]
        return v, *others

    @cached_property
    def variables(self) -> tuple[Quantity, ...]:
        """What the differential equations move, and a trace holds."""
        names = self.synapse_names or map(str, range(self.kind.synapse_types))
        return *self.membrane, *(each for name in names for each in synaptic(name))

    @cached_property
    def common(self) -> list[Quantity]:
        held = [
            each._replace(name=of_stream(each.name, stream))
            for each in COMMON
            if not each.needs or getattr(self.kind, each.needs)
            for stream in range(self.kind.streams if each.per_stream else 1)
        ]
        if not self.kind.whole:
            return held
        # A whole step may be taken again, and its calls must count once.
        return [each._replace(role=Role.STATE) if each.name == "calls" else each for each in held]

    @cached_property
    def own(self) -> list[Quantity]:
        """The rows before the state."""
        return self._of_role(Role.CONSTANT) + self._of_role(Role.CHANGING)

    @cached_property
    def state(self) -> list[Quantity]:
        return [*self.variables, *self._of_role(Role.STATE)]

    def _of_role(self, role: Role) -> list[Quantity]:
        return sorted((each for each in self.common if each.role is role), key=lambda q: q.wide)

    def of(self, name: str, step: int) -> int:
        if name in (own := [each.name for each in self.own]):
            return own.index(name)
        side = len(own) + step % 2 * len(self.state)
        return side + [each.name for each in self.state].index(name)

    @property
    def components(self) -> int:
        """Of one neuron's part in a perturbation. A frozen neuron's last is when it wakes."""
        return len(self.variables) + (1 if TRAITS[self.kind.method].freezes else 0)

    @property
    def first_sum(self) -> int:
        return len(self.own) + 2 * len(self.state)

    @cached_property
    def of_coupling(self) -> dict[str, int]:
        return stage_rows(self.kind) if self.kind.coupled else {}

    @cached_property
    def first_vector(self) -> int:
        sums = (1 + self.vectors) * self.kind.synapse_types + (1 if self.kind.stimulus else 0)
        first = self.first_sum + (SUM_ROWS * sums if self.kind.whole else 0)
        if own := self.of_coupling:
            first += own["shared_stage_rows"] + (1 + self.vectors) * own["stage_rows"]
        return first

    @property
    def of_a_vector(self) -> int:
        return 2 * self.components + len(SHIFTS) + self.max_delayed

    @property
    def first_queue(self) -> int:
        return self.first_vector + self.vectors * self.of_a_vector

    @property
    def delayed_entries(self) -> range:
        """The rows that are 0 unless a spike is under way."""
        first = self.first_queue + len(QUEUE) + DELAYED_SPIKE.index("entry")
        return range(first, self.first_constant, len(DELAYED_SPIKE))

    @property
    def first_constant(self) -> int:
        if not self.kind.delays:
            return self.first_queue
        return self.first_queue + len(QUEUE) + self.max_delayed * len(DELAYED_SPIKE)

    @property
    def first_given(self) -> int:
        """The capacitance, and then the model's constants."""
        return self.first_constant + self.kind.cell_type.derived_constants

    @property
    def count(self) -> int:
        given = 1 + len(self.kind.cell_type.constants)
        return self.first_given + given if self.kind.cells else self.first_constant

    def is_narrow(self, row: int) -> bool:
        """Whether it holds floats."""
        if row < self.first_sum:
            narrow = not [*self.own, *self.state, *self.state][row].wide
        elif row < self.first_vector:
            narrow = True
        elif row < self.first_queue:
            narrow = (row - self.first_vector) % self.of_a_vector < 2 * self.components
        else:
            narrow = self.first_constant <= row < self.first_given
        return narrow and self.kind.single

    @cached_property
    def fields(self) -> dict[str, str]:
        """The rows that a snapshot keeps by name, each with its field there."""
        changed = (each for each in self.common if each.role is not Role.CONSTANT)
        return {q.name: q.field for q in (*self.variables, *changed) if q.field and not q.needs}

    @cached_property
    def optional(self) -> list[Quantity]:
        """They come last among the `carried` rows."""
        return [q for q in self.common if q.needs and q.field and q.role is not Role.CONSTANT]

    def carried(self, step: int) -> list[int]:
        """The rows that a snapshot keeps without a name, since only some kinds have them."""
        side = range(step % 2 * self.components, (step % 2 + 1) * self.components)
        shifts = range(self.of_a_vector - self.max_delayed, self.of_a_vector)
        vectors = range(self.first_vector, self.first_queue, self.of_a_vector)
        return [
            *(first + row for first in vectors for row in (*side, *shifts)),
            *range(self.first_queue, self.first_constant),
            *(self.of(each.name, step) for each in self.optional),
        ]

    def enumerators(self) -> dict[str, int]:
        """What stands for HH_ROWS in kernels/core/features.h. A state's rows count in its side."""
        kind, own, state = self.kind, self.own, self.state
        rows = dict.fromkeys((each.name for each in COMMON), ABSENT)
        rows |= {q.name: i for part in (own, state) for i, q in enumerate(part) if q in self.common}
        changing = self._of_role(Role.CHANGING)
        has_fixed_count = not (kind.tangents or kind.delays or kind.cells)
        return {
            **{f"row_{name}": row for name, row in rows.items()},
            "row_v": 0,  # and the other variables of the membrane
            "row_g": len(self.membrane),  # and H, for each synapse type
            "first_changing_row": len(own) - len(changing),
            "first_wide_changing_row": len(own) - sum(each.wide for each in changing),
            "first_state_row": len(own),
            "first_wide_state_row": len(state) - sum(each.wide for each in state),
            "state_rows": len(state),
            "first_sum_row": self.first_sum,
            "sum_rows": SUM_ROWS,
            "fixed_cell_rows": self.count if has_fixed_count else 0,
            "synapse_types": kind.synapse_types,
            "input_streams": kind.streams,
            "cell_types_in_use": max(1, len(kind.cell_type.wirings)),
            "max_variables": len(self.membrane),
            "max_derived_constants": kind.cell_type.derived_constants,
            "traced_values": len(self.variables),
            "tangent_v": 0,
            "tangent_g": len(self.membrane),
            "tangent_wake": len(self.variables),
            "tangent_rows": self.components,
            **_numbered("tangent", (*SHIFTS, "delayed"), 2 * self.components),
            **_numbered("queue", (*QUEUE, "rows")),
            **_numbered("delayed", (*DELAYED_SPIKE, "rows")),
            **self.of_coupling,
        }


def _numbered(prefix: str, names: tuple[str, ...], first: int = 0) -> dict[str, int]:
    return {f"{prefix}_{name}": row for row, name in enumerate(names, first)}
