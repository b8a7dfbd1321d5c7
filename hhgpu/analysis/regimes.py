"""Where the largest Lyapunov exponent changes sign."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hhgpu.analysis.summary import parameters
from hhgpu.errors import InputError, suggestion
from hhgpu.sweep.keys import is_numeric

EXPONENT = ["lyapunov_per_ms", "lyapunov_per_ms_low", "lyapunov_per_ms_high"]
POSITIVE_SUM = "lyapunov_positive_sum_per_ms"
Values = NDArray[np.float64]


def numeric_axes(swept: Sequence[str]) -> list[str]:
    """The swept keys that can be a plot's axis, with the coupling first."""
    axes = [name for name in parameters(swept) if is_numeric(name) and name != "population"]
    return sorted(axes, key=lambda name: name != "coupling")


def free_keys(
    table: pd.DataFrame, swept: Sequence[str], linked: Sequence[str], lead: str | None
) -> list[str]:
    """Keys that vary together make one curve, along the one that settles the others."""
    together = [name for name in parameters(swept) if name in linked]
    for name in [lead] if lead in together else numeric_axes(together):
        if len(table.drop_duplicates(name)) == len(table.drop_duplicates(together)):
            return [key for key in swept if key == name or key not in together]
    return list(swept)


def curves(
    summary: pd.DataFrame, keys: Sequence[str]
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The rows of each combination of the keys' values."""
    if not keys:
        yield {}, summary
        return
    for values, rows in summary.groupby(list(keys), sort=False, dropna=False):
        yield dict(zip(keys, values, strict=True)), rows


def counts_as_zero(rows: pd.DataFrame) -> pd.Series:
    """The exponent of periodic firing is 0, even if its error is positive."""
    return (rows.get(POSITIVE_SUM, math.nan) == 0) & (rows[EXPONENT[0]] > 0)


def regime_edges(summary: pd.DataFrame, swept: Sequence[str], along: str | None) -> pd.DataFrame:
    axes = numeric_axes(swept)
    if not axes:
        raise InputError("regime edges need a swept number; give coupling several values")
    along = along or axes[0]
    if along not in axes:
        raise InputError(f"{along!r} is not a swept number; {suggestion(along, axes)}")
    others = [name for name in parameters(swept) if name != along]
    found = []
    for labels, rows in curves(summary.dropna(subset=EXPONENT[0]), others):
        rows = rows.sort_values(along)
        x, mean, low, high = rows[[along, *EXPONENT]].to_numpy(float).T
        neutral = counts_as_zero(rows)
        mean, low = np.where(neutral, 0, mean), np.where(neutral, np.minimum(low, 0), low)
        found += [(*labels.values(), *edge) for edge in _edges(x, mean, low, high)]
    columns = [*others, along, f"{along}_low", f"{along}_high", "becomes", "significant"]
    return pd.DataFrame(found, columns=columns)


def _edges(
    x: Values, mean: Values, low: Values, high: Values
) -> Iterator[tuple[float, float, float, str, bool]]:
    """An edge's interval is the stretch around it in which the confidence band holds zero."""
    decided = np.flatnonzero((low > 0) | (high < 0))

    def crossing(curve: Values, i: int) -> float:
        return float(x[i] + (x[i + 1] - x[i]) * curve[i] / (curve[i] - curve[i + 1]))

    def band_limit(point: int, segment: int) -> float:
        return crossing(low if mean[point] > 0 else high, segment)

    changes = np.flatnonzero(np.diff(mean > 0)).tolist()
    for before, group in groupby(changes, lambda i: int(np.searchsorted(decided, i, "right"))):
        within = list(group)
        left = decided[before - 1] if before else None
        right = decided[before] if before < len(decided) else None
        start = math.nan if left is None else band_limit(left, left)
        stop = math.nan if right is None else band_limit(right, right - 1)
        # Noise crosses back and forth in such a stretch: an odd count is one edge, an even a bump.
        odd = len(within) % 2 == 1
        significant = odd and left is not None and right is not None
        for i in within[:1] if odd else (within[0], within[-1]):
            place = crossing(mean, within[len(within) // 2] if odd else i)
            yield place, start, stop, "regular" if mean[i] > 0 else "chaotic", significant
