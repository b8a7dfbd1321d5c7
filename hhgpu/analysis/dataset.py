"""The measurements as an xarray Dataset, with a dimension for each swept key."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hhgpu.storage.grid import Grid
from hhgpu.storage.schema import unit_of


def to_xarray(
    grid: Grid, ranks: NDArray[np.int64], table: pd.DataFrame, populations: pd.DataFrame
) -> xr.Dataset:
    dims, shape, coords = [], [], {}
    for keys, rows in grid.factors:
        dims.append(dim := "points" if keys == grid.linked else keys[0])
        shape.append(len(rows))
        for key, values in zip(keys, zip(*rows, strict=True), strict=True):
            coords[key] = dim, np.array(values), _attributes(key)

    def spread(column: pd.Series, places: Any = ranks, more: tuple[int, ...] = ()) -> Any:
        """An unfinished point has NaN, or an empty text."""
        is_number = pd.api.types.is_numeric_dtype(column)
        values = np.full(
            (grid.size, *more), np.nan if is_number else "", float if is_number else object
        )
        values[places] = column if is_number else column.fillna("")
        return values.reshape([*shape, *more])

    fixed = {key: own[0] for key, own in grid.axes.items() if len(own) == 1 and key not in coords}
    data = {
        name: (dims, spread(table[name]), _attributes(name))
        for name in table.columns.difference([*fixed, *coords], sort=False)
        if table[name].notna().any() or table.empty
    }
    number, names = pd.factorize(populations.population)
    if len(names) > 1 or populations.peak_frequency_hz.notna().any():
        coords["population"] = "population", np.array(names, object), {}
        places = ranks[pd.Index(table.point).get_indexer(populations.point)], number
        for name in populations.drop(columns=["point", "population"]).dropna(axis=1, how="all"):
            values = spread(populations[name], places, (len(names),))
            title = f"population_{name}" if name in table else name
            data[title] = [*dims, "population"], values, _attributes(name)
    # NetCDF has no booleans.
    attrs = {key: int(x) if isinstance(x, bool) else x for key, x in fixed.items() if x is not None}
    return xr.Dataset(data, coords, attrs)


def _attributes(column: str) -> dict[str, str]:
    return {"units": unit} if (unit := unit_of(column)) else {}
