"""The grid on which a point's noise is constant."""

from typing import Any

from hhgpu.sweep.keys import POINT_KEYS, Point, has_noise
from hhgpu.sweep.steps import nearest_multiple, whole_steps
from hhgpu.sweep.values import BadKey

USUAL_MS: Any = POINT_KEYS["noise_step_ms"].default


def with_noise_step(given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a Point. One without noise keeps the default, and so its id."""
    noisy = has_noise(given.get("white_noise", 0), given.get("ou_sd", 0), given.get("cells"))
    if not noisy or "noise_step_ms" in given:
        return given
    dt_ms = given.get("dt_ms", POINT_KEYS["dt_ms"].default)
    return given | {"noise_step_ms": nearest_multiple(USUAL_MS, dt_ms)}


def check_noise_step(point: Point) -> None:
    if point.is_noisy and not whole_steps(point.noise_step_ms, point.dt_ms):
        raise BadKey(
            "noise_step_ms",
            f"noise_step_ms = {point.noise_step_ms} is not a multiple of dt_ms = {point.dt_ms}, "
            "and the noise can change only between steps; use noise_step_ms = "
            f"{nearest_multiple(point.noise_step_ms, point.dt_ms)}, or a step that divides it",
        )


def noise_steps(point: Point) -> int:
    """For how many steps the noise is constant."""
    return round(point.noise_step_ms / point.dt_ms) if point.is_noisy else 0
