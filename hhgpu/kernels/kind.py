"""A kind names all that a kernel is compiled for. A value never does: only structure."""

from typing import TYPE_CHECKING, NamedTuple

from hhgpu.sweep.methods import METHODS

if TYPE_CHECKING:
    from hhgpu.models.model import NeuronModel
    from hhgpu.sweep.keys import Measure, Point

# The keys that `Kind.of` reads.
KIND_KEYS = (
    "method",
    "inhibitory",
    "model",
    "delay_ms",
    "edges",
    "cells",
    "synapse",
    "stimulus",
    "current_amplitude",
    "precision",
)


class Kind(NamedTuple):
    method: str
    inhibition: bool
    tangents: bool = False
    delays: bool = False
    cells: bool = False  # each neuron has its own constants
    exponential: bool = False
    sinusoid: bool = False
    stimulus: bool = False
    single: bool = False
    model: "NeuronModel | None" = None  # only its header counts

    @classmethod
    def of(cls, point: "Point", measure: "Measure | None" = None) -> "Kind":
        return cls(
            point.method,
            inhibition=point.inhibitory > 0,
            tangents=bool(measure and measure.by_tangents),
            delays=point.longest_delay_ms > 0,
            cells=bool(point.cells and point.cells.constants),
            exponential=point.synapse == "exponential",
            sinusoid=point.current_amplitude != 0,
            stimulus=point.stimulus is not None,
            single=point.precision == "single",
            model=None if isinstance(point.model, str) else point.model,
        )

    @property
    def arguments(self) -> tuple[int, bool]:
        return METHODS.index(self.method), self.inhibition

    @property
    def label(self) -> str:
        return "+".join([self.method, *(name for name in self._fields[1:] if getattr(self, name))])

    @property
    def macros(self) -> tuple[str, ...]:
        """For kernels/core/features.h."""
        features = (f"-DHH_{name.upper()}={int(getattr(self, name))}" for name in FEATURES)
        return f"-DHH_METHOD={self.method}", *features


FEATURES = Kind._fields[1:-1]
# The install builds these, so that a node without a compiler can run them.
PREBUILT = tuple(
    Kind(method, inhibition, tangents)
    for method in ("rk4", "adaptive", "etd4rk", "library")
    for inhibition in (False, True)
    for tangents in (False, True)
)
