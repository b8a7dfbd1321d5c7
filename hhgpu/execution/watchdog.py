"""A GPU that drives a display ends a launch after about 2 s, and no launch is under one step."""

from collections.abc import Iterable, Iterator, Sequence

from hhgpu.backends.device import Device
from hhgpu.sweep.keys import Measure, Point

# One block does each of these alone. The bounds are estimates, and keep a margin of about five.
MAX_PRODUCTS = 5e6  # pairs of perturbations times neurons, in a renormalisation
MAX_FUSED_STATES = 20_000  # neurons times orbits or vectors, in the fused kernel


def is_too_large_to_fuse(neurons: int, exponents: int) -> bool:
    return neurons * (1 + exponents) > MAX_FUSED_STATES


def watchdog_cautions(
    devices: Iterable[Device], points: Sequence[Point], measure: Measure, correction: str | None
) -> Iterator[str]:
    if not any(device.has_watchdog for device in devices):
        return
    risk = "the GPU drives a display, and may end a launch that takes over 2 s, as one step of"
    neurons, count = max(point.neurons for point in points), measure.lyapunov
    if count**2 * neurons > MAX_PRODUCTS:
        yield f"{risk} lyapunov = {count} may; use a GPU without a display, or --backend cpu"
    elif correction == "kernel" and is_too_large_to_fuse(neurons, count):
        yield f"{risk} {neurons:,} neurons may in the fused kernel; use --correction host"
