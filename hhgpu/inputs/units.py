"""Values that carry a unit are converted or refused. NumPy alone would drop the unit."""

from datetime import timedelta
from typing import Any

import numpy as np

from hhgpu.errors import InputError

_PLAIN = (int, float, str, bool, type(None))


def in_unit(value: Any, unit: str, what: str) -> Any:
    """The value as plain numbers in `unit`, which is empty for a pure number."""
    if isinstance(value, list | tuple):
        if set(map(type, value)).issubset(_PLAIN):
            return value
        return [in_unit(item, unit, what) for item in value]
    if type(value) in _PLAIN or not _has_unit(value):
        return value
    try:
        return _converted(value, unit.replace("^", "**"))
    except Exception:  # each library of units has its own errors
        wanted = f"in {unit}" if unit else "without a unit"
        raise InputError(
            f"{what} carries a unit that hhgpu cannot convert; give plain numbers, {wanted}"
        ) from None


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
    if hasattr(value, "rescale"):
        if not value.dimensionality:
            return value.magnitude
        # Neo's own rescale would copy the whole train, in its own precision.
        return value.magnitude.astype(float) * float(value.units.rescale(unit or "dimensionless"))
    if getattr(value, "units", None) == unit and not hasattr(value, "to"):
        return np.asarray(value)
    converted = value.to(unit)
    return converted.magnitude if hasattr(converted, "magnitude") else converted.value
