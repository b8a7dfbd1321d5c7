"""A given initial state, in the columns of `final_state`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError
from hhgpu.inputs.columns import Columns, Layout, normalised
from hhgpu.inputs.neurons import Names
from hhgpu.inputs.request import Ambiguity, Request, settled
from hhgpu.inputs.source import Reading, Source, digest_of
from hhgpu.inputs.tables import columns_of, read_sheet
from hhgpu.quantities import REFRACTORY_END, Quantity, V, gate, synaptic

CLASSIC_GATES = tuple(map(gate, "mhn"))
_SYNAPTIC = (*synaptic("excitatory"), *synaptic("inhibitory"))
# The columns that every state has, after those of its cell type. They default to 0.
SHARED = (*_SYNAPTIC, REFRACTORY_END._replace(name="stiff_left_ms"))

MEMBRANE = tuple(each.name for each in (V, *CLASSIC_GATES))
SYNAPTIC = tuple(each.name for each in _SYNAPTIC)
UNITS = {each.name: each.unit for each in (V, *SHARED)}
_SHARED_NAMES = tuple(each.name for each in SHARED)
VARIABLES = (*MEMBRANE, *_SHARED_NAMES)
NOT_GATES = ("neuron", "time_ms", "point", "frozen", "neuron_name", "v_mv", *_SHARED_NAMES)


def synaptic_columns(synapses: Sequence[str]) -> list[str]:
    """G and H of a circuit's synapses."""
    return [quantity.name for name in synapses for quantity in synaptic(name.lower())]


def layout_for(gates: tuple[str, ...], receptors: tuple[str, ...] = ()) -> Layout:
    required = "neuron", "v", *gates
    optional = *_SHARED_NAMES, *receptors, "frozen", "point", "neuron_name"
    special = {"flags": ("frozen",), "texts": ("neuron_name",)}
    return Layout("initial_state", required, optional, ("neuron",), {"v": "v_mv"}, UNITS, **special)


@dataclass(frozen=True, eq=False, repr=False)
class InitialState(Source):
    values: dict[str, NDArray[np.float64]]  # every variable, by neuron
    has_inhibition: bool
    frozen: NDArray[np.bool_] | None  # by the library method; None if the table does not say
    is_final_state: bool
    labels: Names | None = None  # the names that its numbered neurons had in their run
    receptors: tuple[str, ...] = ()  # the columns of a circuit's own synapses

    @property
    def gates(self) -> list[str]:
        return [name for name in self.values if name not in ("v", *NOT_GATES, *self.receptors)]

    def numbered(self, names: Names | None) -> "InitialState":
        """In the order that the neurons have in a network of these names."""
        named = replace(self, names=self.labels) if names and self.labels else self
        if named.is_final_state and not named.names:
            return self
        if (numbers := named.numbers_in(names)) is None:
            return self
        order = np.argsort(numbers)
        values = {name: column[order] for name, column in self.values.items()}
        frozen = None if self.frozen is None else self.frozen[order]
        return replace(self, values=values, frozen=frozen)


def read_state(
    given: Any,
    folder: Path,
    gates: Sequence[Quantity | str] = CLASSIC_GATES,
    synapses: Sequence[str] = (),
    graded: Sequence[Quantity] = (),
) -> InitialState:
    """`gates` are the cell type's variables besides V. A name stands for a plain gate.

    A circuit has `synapses` that spikes drive, and the states of its `graded` ones.
    """
    if isinstance(given, InitialState):
        return given
    own = tuple(gate(each) if isinstance(each, str) else each for each in gates)
    receptors = tuple(q for name in synapses for q in synaptic(name.lower()) if q not in SHARED)
    return settled(
        partial(_read, own, receptors, graded), Request.of("initial_state", given, folder)
    )


def _read(
    gates: tuple[Quantity, ...],
    receptors: tuple[Quantity, ...],
    graded: Sequence[Quantity],
    request: Request,
) -> InitialState:
    roles = tuple(normalised(each.name) for each in (*receptors, *graded))
    layout = layout_for(tuple(each.name for each in gates), roles)
    columns = columns_of(read_sheet(request, layout), layout, request)
    # A graded synapse that is not given has its own start.
    receptors += tuple(each for each in graded if normalised(each.name) in columns.values)
    of_receptors = tuple(each.name for each in receptors)
    if "point" in columns.values:
        points = columns.values["point"]
        columns.require(
            "point",
            points == points[:1],
            "is a second point; keep the rows of only one, or choose it with `where`",
        )
    neuron = columns.indices("neuron")
    order = order_of_all(neuron, columns, request)
    quantities = V, *gates, *SHARED, *receptors
    values = {each.name: _variable(each, columns)[order] for each in quantities}
    frozen = None
    if "frozen" in columns.values:
        columns.require("frozen", np.isin(columns.values["frozen"], (0, 1)), "is not 0 or 1")
        frozen = columns.values["frozen"][order] == 1
    labels = None
    if "neuron_name" in columns.values and not columns.names:
        labels = _labels(columns, order)
    spelt = (*(columns.names or ()), *of_receptors) if graded else columns.names
    digest = digest_of(*values.values(), names=spelt)
    return InitialState(
        columns.name or f"<state {digest[:8]}>",
        digest,
        -1,
        "",
        len(neuron),
        columns.names,
        Reading.of(request, columns, neuron),
        values,
        has_inhibition=bool(values["g_inhibitory"].any() or values["h_inhibitory"].any()),
        frozen=frozen,
        is_final_state="point" in columns.values,
        labels=labels,
        receptors=of_receptors,
    )


def _labels(columns: Columns, order: NDArray[np.intp]) -> Names | None:
    """None where a point without names has left the column empty."""
    labels = columns.values["neuron_name"]
    if not any(labels):
        return None
    is_first = np.zeros(len(labels), bool)
    is_first[np.unique(labels, return_index=True)[1]] = True
    columns.require(
        "neuron_name", is_first & (labels != ""), "is empty or repeated; name each once"
    )
    return tuple(labels[order])


def order_of_all(neuron: NDArray[np.int32], columns: Columns, request: Request) -> NDArray[np.intp]:
    """The row of each neuron, in a table that must have every one once."""
    if not len(neuron):
        raise InputError(f"{request.place} has no rows; give one for each neuron")
    order, count = np.argsort(neuron, kind="stable"), np.arange(len(neuron))
    if request.options.first_index is None and np.array_equal(neuron[order], count + 1):
        raise Ambiguity(f"{request.place} has the neurons 1 to {len(neuron)}", first_index=1)
    in_place = np.empty(len(neuron), bool)
    in_place[order] = neuron[order] == count
    if columns.names and not in_place.all():
        row = int(order[np.argmin(in_place[order])])
        name = columns.names[neuron[row]]
        raise InputError(f"{columns.place(row)}: {name!r} is repeated; give each neuron once")
    columns.require("neuron", in_place, "is repeated or follows a gap; give each neuron once")
    return order


def _variable(quantity: Quantity, columns: Columns) -> NDArray[np.float64]:
    if (role := normalised(quantity.name)) not in columns.values:
        return np.full(len(columns.values["neuron"]), quantity.start)
    return columns.numbers(role, quantity.low, quantity.high, quantity.complaint())
