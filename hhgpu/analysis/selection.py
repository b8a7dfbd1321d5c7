"""Some points of a sweep, chosen by the values of their keys."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hhgpu.display import shown_values
from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.units import in_unit
from hhgpu.storage.manifest import Manifest
from hhgpu.storage.schema import unit_of

Chosen = dict[str, list[Any]]


def chosen_values(axes: Mapping[str, list[Any]], selection: Mapping[str, Any]) -> Chosen:
    """As the results spell them, and in the sweep's order."""
    names, chosen = {name.lower(): name for name in axes}, {}
    for given, wanted in selection.items():
        if not (name := names.get(str(given).lower())):
            fix = suggestion(str(given), [*(n for n in axes if len(axes[n]) > 1), *axes])
            raise InputError(f"the results have no key {str(given)[:60]!r}; {fix}")
        wanted = in_unit(wanted, unit_of(name), name)
        several = isinstance(wanted, list | tuple | range | set) or np.ndim(wanted) > 0
        if name in chosen or not (wanted := list(wanted) if several else [wanted]):
            raise InputError(f"{name} is selected twice, or by an empty list; give its values once")
        places = {_place_of(each, axes[name], name) for each in wanted}
        chosen[name] = [axes[name][place] for place in sorted(places)]
    return chosen


def _place_of(wanted: Any, values: list[Any], name: str) -> int:
    wanted = wanted.item() if isinstance(wanted, np.generic | np.ndarray) else wanted
    wanted = getattr(wanted, "name", wanted) if hasattr(wanted, "digest") else wanted
    if isinstance(wanted, Real | str | None) and wanted in values:
        return values.index(wanted)
    for place, value in enumerate(values):
        if isinstance(value, float) and isinstance(wanted, Real):
            if math.isclose(value, wanted, rel_tol=1e-9):  # as 0.1 + 0.2 is to 0.3
                return place
        elif isinstance(value, str) and value.lower() == str(wanted).lower():
            return place
    raise InputError(
        f"no point has {name} = {str(wanted)[:60]}; choose from {shown_values(values)}"
    )


def chosen_rows(rows: pa.Table, chosen: Chosen) -> NDArray[np.bool_]:
    keep = np.ones(len(rows), bool)
    for name, values in chosen.items():
        wanted = set(values)
        keep &= np.array([value in wanted for value in rows[name].to_pylist()], bool)
    if len(rows) and not keep.any():
        asked = " and ".join(f"{name} = {shown_values(own)}" for name, own in chosen.items())
        raise InputError(f"no finished point has {asked}; select by fewer keys")
    return keep


def narrowed(manifest: Manifest, axes: Chosen, chosen: Chosen, rows: pa.Table) -> Manifest:
    """The sweep of the chosen values. `rows` are its finished points."""
    chosen, linked = dict(chosen), manifest["points"] or {"keys": [], "rows": []}
    # A key that follows others, as dt_ms does the method, is chosen through those.
    if any(len(axes[key]) > 1 and key not in manifest["swept"] for key in chosen):
        chosen |= {key: rows[key].to_pylist() for key in manifest["swept"]}
    places = {key: _places(axes[key], own) for key, own in chosen.items()}
    kept = [
        row
        for row in linked["rows"]
        if all(
            i in places[key] for key, i in zip(linked["keys"], row, strict=True) if key in places
        )
    ]
    for key, column in zip(linked["keys"], zip(*kept, strict=True), strict=False):
        places[key] = {old: new for new, old in enumerate(sorted(set(column)))}
    stored = manifest["axes"] | {
        k: [manifest["axes"][k][i] for i in own] for k, own in places.items()
    }
    renumbered = [
        [places[key][i] for key, i in zip(linked["keys"], row, strict=True)] for row in kept
    ]
    return manifest | {
        "axes": stored,
        "swept": [key for key in manifest["swept"] if len(stored[key]) > 1],
        "points": linked | {"rows": renumbered} if kept else None,
    }


def _places(values: list[Any], chosen: list[Any]) -> dict[int, int]:
    """The new position of each that is kept, by its old one."""
    wanted = set(chosen)
    kept = (place for place, value in enumerate(values) if value in wanted)
    return {old: new for new, old in enumerate(kept)}
