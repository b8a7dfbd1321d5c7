"""The key `cells`: a table of what differs from neuron to neuron."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.inputs.columns import Layout
from hhgpu.inputs.neurons import roughly
from hhgpu.inputs.request import Request, settled
from hhgpu.inputs.sheet import Sheet
from hhgpu.inputs.source import Reading, Source, digest_of
from hhgpu.inputs.state import order_of_all
from hhgpu.inputs.tables import columns_of, read_sheet

DRIVE_UNITS = {"current": "uA/cm^2", "poisson_rate_hz": "Hz", "input_strength": "mS/cm^2"}
DRIVE_UNITS |= {"white_noise": "", "ou_sd": "uA/cm^2", "starting_voltage": "mV"}


@dataclass(frozen=True, eq=False, repr=False)
class CellTable(Source):
    """Neurons with names are numbered in the order of its rows."""

    values: dict[str, NDArray[np.float64]]  # by key, and then by neuron
    extremes: dict[int, str]  # the neurons at which a column is lowest or highest, and their places

    @property
    def constants(self) -> list[str]:
        return [name for name in self.values if name not in ("inhibitory", *DRIVE_UNITS)]


def read_cells(given: Any, folder: Path, constants: tuple[str, ...]) -> CellTable:
    if isinstance(given, CellTable):
        return given
    optional = tuple(
        dict.fromkeys(("inhibitory", *DRIVE_UNITS, *constants, "capacitance", "threshold"))
    )
    aliases = {"neuron": "name"}
    units = DRIVE_UNITS | {"threshold": "mV"}
    layout = Layout("cells", ("neuron",), optional, ("neuron",), aliases, units, ("inhibitory",))
    return settled(partial(_read, layout), Request.of("cells", given, folder))


def _goes_by_rows(sheet: Sheet, layout: Layout, request: Request) -> bool:
    """Only if every column is a key. Any other could be the neurons, under some other title."""
    roles = [layout.role_of(title) for title in sheet.titles or ()]
    return bool(roles) and request.options.columns is None and set(roles) <= set(layout.optional)


def _read(layout: Layout, request: Request) -> CellTable:
    sheet = read_sheet(request, layout)
    if _goes_by_rows(sheet, layout, request):
        columns = columns_of(sheet, replace(layout, required=(), indices=()), request)
        neuron = np.arange(len(next(iter(columns.values.values()))), dtype=np.int32)
        request.refuse("a table without the column neuron", "first_index", "names")
        request.notes.append("neurons numbered in the order of the rows")
        columns.values["neuron"] = neuron
    else:
        columns = columns_of(sheet, layout, request)
        neuron = columns.indices("neuron")
    order, names = order_of_all(neuron, columns, request), columns.names
    if names:
        order, names = np.arange(len(neuron)), tuple(names[i] for i in neuron.tolist())
        if re.fullmatch(r"(grand )?totals?|sum|mean|average", roughly(names[-1])):
            request.cautions.append(
                f"{columns.place(len(names) - 1)}: {names[-1]!r} counts as a neuron; remove that "
                "row if it sums up the others"
            )
    keys = sorted(columns.values.keys() - {"neuron"})
    values = {key: columns.numbers(key, -np.inf, np.inf, "")[order] for key in keys}
    if "inhibitory" in values:
        columns.require(
            "inhibitory", np.isin(columns.values["inhibitory"], (0, 1)), "is not 0 or 1"
        )
    ends = {int(end(column)) for column in values.values() for end in (np.argmin, np.argmax)}
    titles = np.frombuffer(f"{len(neuron)} {keys}".encode(), np.uint8)
    digest = digest_of(titles, *values.values(), names=names)
    return CellTable(
        columns.name or f"<cells {digest[:8]}>",
        digest,
        -1,
        "",
        len(neuron),
        names,
        Reading.of(request, columns, neuron),
        values,
        {i: columns.place(int(order[i])) for i in sorted(ends)},
    )
