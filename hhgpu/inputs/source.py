"""What edges, events and initial states have in common."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """Checked input data. Two sources are equal if they hold the same numbers."""

    name: str
    digest: str
    highest_neuron: int  # -1 if there is none
    highest_place: str  # where that index stands, for the message
    neurons: int | None  # the size of the network, if the data fixes it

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
            raise InputError(
                f"{self.highest_place}: neuron {self.highest_neuron} is out of range, since "
                f"neurons = {neurons} allows 0 to {neurons - 1}; count from 0, or raise neurons"
            )


def digest_of(*arrays: NDArray[Any]) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
