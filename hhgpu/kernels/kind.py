"""A kind names all that a kernel is compiled for. A value never does: only structure."""

from typing import TYPE_CHECKING, NamedTuple

from hhgpu.sweep.methods import METHODS

if TYPE_CHECKING:
    from hhgpu.sweep.keys import Point

# The keys that `Kind.of` reads.
KIND_KEYS = ("method", "inhibitory")


class Kind(NamedTuple):
    method: str
    inhibition: bool

    @classmethod
    def of(cls, point: "Point") -> "Kind":
        return cls(point.method, point.inhibitory > 0)

    @property
    def arguments(self) -> tuple[int, bool]:
        return METHODS.index(self.method), self.inhibition

    @property
    def label(self) -> str:
        return self.method + "+inhibition" * self.inhibition

    @property
    def macros(self) -> tuple[str, ...]:
        """For kernels/core/kind.h."""
        return f"-DHH_METHOD={self.method}", f"-DHH_INHIBITION={int(self.inhibition)}"


# The install builds these, so that a node without a compiler can run them.
PREBUILT = tuple(
    Kind(method, inhibition)
    for method in ("rk4", "adaptive", "etd4rk", "library")
    for inhibition in (False, True)
)
