"""Input events at given times: tables, NEST's spike files and Neo trains."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.inputs.columns import Layout, normalised
from hhgpu.inputs.neurons import Names
from hhgpu.inputs.request import Request, settled
from hhgpu.inputs.sheet import Sheet
from hhgpu.inputs.source import Reading, Source, digest_of, guess_counts_from_1
from hhgpu.inputs.tables import columns_of, read_sheet
from hhgpu.inputs.units import in_unit

LAYOUT = Layout(
    "events",
    ("neuron", "time_ms"),
    (),
    indices=("neuron",),
    aliases={
        "neuron": "sender senders neuron_id node_id node_ids gid cell cell_id root_id name",
        "time_ms": "t_ms times_ms spike_time_ms spike_times_ms",
    },
    units={"time_ms": "ms"},
)
_NEST_TITLES = {"sender", "senders"}


@dataclass(frozen=True, eq=False, repr=False)
class Events(Source):
    """Sorted by neuron, then time. A repeated row is two inputs at once."""

    neuron: NDArray[np.int32]
    time_ms: NDArray[np.float64]

    def numbered(self, names: Names | None) -> "Events":
        """With the numbers that the neurons have in a network of these names."""
        if (numbers := self.numbers_in(names)) is None:
            return self
        order = np.argsort(numbers[self.neuron], kind="stable")
        neuron, time_ms = numbers[self.neuron][order], self.time_ms[order]
        return replace(self, neuron=neuron, time_ms=time_ms, highest_neuron=int(numbers.max()))


def are_trains(given: Any) -> bool:
    """True for a Neo train, a segment, or a list of trains, which is then one value of the key."""
    if isinstance(given, list | tuple):
        return (
            bool(given) and all(hasattr(item, "t_stop") for item in given) and _is_train(given[0])
        )
    return _is_train(given) or hasattr(given, "spiketrains") or hasattr(given, "all_channel_ids")


def _is_train(given: Any) -> bool:
    return hasattr(given, "t_stop") and isinstance(given, np.ndarray)


def read_events(given: Any, folder: Path) -> Events:
    if isinstance(given, Events):
        return given
    return settled(_read, Request.of("events", given, folder))


def _read(request: Request) -> Events:
    sheet = _from_trains(request) if are_trains(request.given) else read_sheet(request, LAYOUT)
    titles = [normalised(title) for title in sheet.titles or ()]
    from_nest = request.suffix == ".gdf" or bool(_NEST_TITLES & set(titles))
    layout = LAYOUT
    if from_nest:  # whose `times` are in ms
        layout = replace(LAYOUT, aliases={**LAYOUT.aliases, "time_ms": "times time t_ms"})
    columns = columns_of(sheet, layout, request)
    neuron = columns.indices("neuron")
    time_ms = columns.numbers("time_ms", 0, 1e15, "is out of range; times count from 0")
    highest = columns.highest(neuron)
    if not columns.names and len(neuron) and neuron.min() > 0:
        if from_nest:
            guess_counts_from_1(request, "looks like NEST's output and has no neuron 0")
        elif request.is_file and len(np.unique(neuron)) == highest[0] > 2:
            guess_counts_from_1(request, f"has the neurons 1 to {highest[0]} but no neuron 0")
    if not len(neuron) and request.is_file:
        request.cautions.append(f"{request.place} holds no event; check that it is complete")
    order = np.lexsort((time_ms, neuron))
    digest = digest_of(neuron[order], time_ms[order], names=columns.names)
    name = columns.name or f"<events {digest[:8]}>"
    reading = Reading.of(request, columns, neuron)
    return Events(
        name, digest, *highest, None, columns.names, reading, neuron[order], time_ms[order]
    )


def _from_trains(request: Request) -> Sheet:
    """A train feeds the neuron of its annotation `neuron`, or else that of its position."""
    given = request.given
    trains = [given] if _is_train(given) else list(getattr(given, "spiketrains", given))
    neurons = [train.annotations.get("neuron") for train in trains]
    annotated = None not in neurons
    request.notes.append(
        f"Neo trains by {'their annotation `neuron`' if annotated else 'position'}"
    )
    times = [in_unit(train, "ms", f"events, train {i}") for i, train in enumerate(trains)]
    train_of = np.repeat(np.arange(len(trains)), [len(each) for each in times])
    cells = [np.array(neurons)[train_of] if annotated else train_of, np.concatenate([[], *times])]
    return Sheet(["neuron", "time_ms"], cells, lambda i: f"events, train {train_of[i]}", "events")
