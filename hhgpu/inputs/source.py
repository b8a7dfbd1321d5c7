"""What all input files and objects have in common."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError, printable, suggestion
from hhgpu.inputs.columns import Columns
from hhgpu.inputs.neurons import MAX_NEURONS, Names
from hhgpu.inputs.request import Ambiguity, Request, Spelling


@dataclass(frozen=True)
class Reading:
    """How a source was read."""

    spelling: Spelling
    notes: tuple[str, ...]
    cautions: tuple[str, ...]
    may_count_from_1: bool
    name_places: tuple[str, ...]  # where each name first stands, if the edges have to know it

    @classmethod
    def of(cls, request: Request, columns: Columns, *neurons: NDArray[np.int32]) -> "Reading":
        uncounted = request.options.first_index is None and not columns.names
        lowest = min((int(each.min()) for each in neurons if len(each)), default=0)
        places: tuple[str, ...] = ()
        if columns.names and request.key != "edges":
            places = tuple(map(columns.place, np.unique(neurons[0], return_index=True)[1].tolist()))
        notes = tuple(map(printable, request.notes))
        return cls(request.spelling, notes, request.all_cautions, uncounted and lowest > 0, places)


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """Checked input data. Two sources are equal if they hold the same numbers and names."""

    name: str
    digest: str
    highest_neuron: int  # -1 if there is none
    highest_place: str  # where that index stands, for the message
    neurons: int | None  # the size of the network, if the data fixes it
    names: Names | None  # what the neurons' numbers stand for
    reading: Reading

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"the contents of {self.name}"

    def check_fits(self, neurons: int) -> None:
        if self.neurons not in (None, neurons):
            raise InputError(
                f"{self.name} is for {self.neurons} neurons, but neurons = {neurons}; "
                f"set neurons = {self.neurons}"
            )
        if self.highest_neuron >= neurons:
            fix = f"count from 0, or set neurons = {self.highest_neuron + 1}"
            if self.reading.may_count_from_1 and self.highest_neuron == neurons:
                line = self.reading.spelling.line(first_index=1)
                fix = f"there is no neuron 0, so if the file counts from 1, write:\n{line}"
            raise InputError(
                f"{self.highest_place}: neuron {self.highest_neuron} is out of range, since "
                f"neurons = {neurons} allows 0 to {neurons - 1}; {fix}"
            )

    def numbers_in(self, names: Names | None) -> NDArray[np.int32] | None:
        """The network's number for each of this source's names. None if it gives indices."""
        if self.names is None:
            short_ids = any(n.isdecimal() and len(n) < len(str(MAX_NEURONS)) for n in names or ())
            if short_ids and self.reading.spelling.options.names is None:
                raise InputError(
                    f"{self.name} gives neurons as numbers, which could be the names in `edges` "
                    "(names = true) or indices (names = false). If they are names, write:\n"
                    + self.reading.spelling.line(names=True, first_index=None)
                )
            return None
        number = {name: i for i, name in enumerate(names or ())}
        places = self.reading.name_places or [self.name] * len(self.names)
        for name, place in zip(self.names, places, strict=True):
            if name not in number:
                fix = (
                    suggestion(name, names[:5000])
                    if names
                    else "give indices, or name them in `edges`"
                )
                raise InputError(f"{place}: the network has no neuron named {name!r}; {fix}")
        return np.array([number[name] for name in self.names], np.int32)


def guess_counts_from_1(request: Request, why: str) -> None:
    if request.options.first_index is None:
        cause = f"{request.place} {why}, so it may count from 1"
        request.guesses["first_index"] = Ambiguity(cause, first_index=1)


def digest_of(*arrays: NDArray[Any], names: Names | None = None) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    if names:
        digest.update(json.dumps(names).encode())
    return digest.hexdigest()
