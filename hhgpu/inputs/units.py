"""Values that carry a unit are converted or refused. NumPy alone would drop the unit."""

from datetime import timedelta
from typing import Any

import numpy as np

from hhgpu.errors import InputError

_PLAIN = (int, float, str, bool, type(None))
# Brian2 holds values in SI units. Each of ours has its powers of m, kg, s and A, and its size.
_SI: dict[str, tuple[tuple[float, ...], float]] = {
    "": ((0, 0, 0, 0), 1),
    "s": ((0, 0, 1, 0), 1),
    "ms": ((0, 0, 1, 0), 1e-3),
    "us": ((0, 0, 1, 0), 1e-6),
    "Hz": ((0, 0, -1, 0), 1),
    "mV": ((2, 1, -3, -1), 1e-3),
    "uA/cm**2": ((-2, 0, 0, 1), 1e-2),
    "uA/cm**2*ms**0.5": ((-2, 0, 0.5, 1), 1e-2 * 1e-3**0.5),
    "uF/cm**2": ((-4, -1, 4, 2), 1e-2),
    "mS/cm**2": ((-4, -1, 3, 2), 10),
    "mS/cm**2/ms": ((-4, -1, 2, 2), 1e4),
}


def in_unit(value: Any, unit: str, what: str) -> Any:
    """The value as plain numbers in `unit`, which is empty for a pure number."""
    if isinstance(value, list | tuple):
        if set(map(type, value)).issubset(_PLAIN):
            return value
        return [in_unit(item, unit, what) for item in value]
    if type(value) in _PLAIN or not _has_unit(value):
        return value
    try:
        return _converted(value, unit.replace("^", "**").replace(" sqrt(ms)", "*ms**0.5"))
    except Exception:  # each library of units has its own errors
        if not unit:
            fix = (
                "give plain numbers, without a unit (a model works in mV, ms, mS/cm^2 and uA/cm^2)"
            )
        else:
            fix = f"give it in {unit} or a multiple of that, or as plain numbers in {unit}"
        raise InputError(f"{what} carries a unit that hhgpu cannot convert; {fix}") from None


def _is_duration(value: Any) -> bool:
    dtype = getattr(value, "dtype", None)
    return isinstance(value, timedelta) or getattr(dtype, "kind", "") == "m"


def _has_unit(value: Any) -> bool:
    # quantities (and so Neo), Pint, unyt and xarray have `units`, Astropy `unit`, Brian2 `dim`.
    marks = (getattr(value, name, None) for name in ("units", "unit", "dim"))
    return _is_duration(value) or any(m is not None and not callable(m) for m in marks)


def _converted(value: Any, unit: str) -> Any:
    if _is_duration(value):
        durations = np.timedelta64(value) if isinstance(value, timedelta) else np.asarray(value)
        return durations / np.array(1, {"s": "m8[s]", "ms": "m8[ms]", "us": "m8[us]"}[unit])
    if hasattr(getattr(value, "dim", None), "get_dimension"):
        return _from_brian2(value, unit)
    if hasattr(value, "rescale"):
        if not value.dimensionality:
            return value.magnitude
        # Neo's own rescale would copy the whole train, in its own precision.
        return value.magnitude.astype(float) * float(value.units.rescale(unit or "dimensionless"))
    if getattr(value, "units", None) == unit and not hasattr(value, "to"):
        return np.asarray(value)
    converted = value.to(unit)
    return converted.magnitude if hasattr(converted, "magnitude") else converted.value


def _from_brian2(value: Any, unit: str) -> Any:
    powers, size = _SI[unit]
    found = [value.dim.get_dimension(base) for base in ("m", "kg", "s", "A", "K", "mol", "cd")]
    if found != [*powers, 0, 0, 0]:
        raise ValueError(unit)
    return np.asarray(value, float) / size
