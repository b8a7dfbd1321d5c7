"""Each neuron's firing rate."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hhgpu.analysis.regimes import numeric_axes
from hhgpu.plots.curves import evenly_chosen
from hhgpu.plots.points import chosen_points
from hhgpu.plots.style import PAGE_IN, as_text, label, panels

if TYPE_CHECKING:
    from hhgpu.result import Result

MAX_POINTS, MAX_ROWS, MAX_NAMED, MAX_TICKS = 64, 1000, 20, 6


def rates(result: "Result") -> Figure:
    """All neurons, the fastest on top, and beside them the fastest by name."""
    chosen = list(chosen_points(result, MAX_POINTS))
    columns = []
    for row, _ in chosen:
        own = result.of_point("neurons", row["point"])
        columns.append(own.firing_rate_hz.set_axis(own.name.fillna(own.neuron.astype(str))))
    table = pd.concat(columns, axis=1, ignore_index=True)
    table = table.iloc[np.argsort(-table.mean(axis=1).to_numpy(), kind="stable")]

    figure, (every, fastest) = panels(1, 2, PAGE_IN, 3.6)
    style = {
        "aspect": "auto",
        "interpolation": "nearest",
        "vmin": 0,
        "vmax": table.max(axis=None) or 1,
    }
    extent = (-0.5, len(chosen) - 0.5, len(table) - 0.5, -0.5)
    every.imshow(table.iloc[evenly_chosen(len(table), MAX_ROWS)], extent=extent, **style)
    every.set(title=f"{len(table):,} neurons", ylabel="Rank by mean rate")
    every.yaxis.get_major_locator().set_params(integer=True)
    top = table.head(MAX_NAMED)
    figure.colorbar(fastest.imshow(top, **style), label=label("firing_rate_hz"))
    fastest.set_title(f"The fastest {len(top)}")
    fastest.set_yticks(range(len(top)), [as_text(name[:24]) for name in top.index], fontsize=6)

    keys, ticks = result.free_keys(), evenly_chosen(len(chosen), MAX_TICKS)
    for ax in (every, fastest):
        if len(keys) == 1 and numeric_axes(keys):
            ax.set_xticks(ticks, [f"{chosen[i][0][keys[0]]:.3g}" for i in ticks])
            ax.set_xlabel(label(keys[0]))
        else:
            titles = [chosen[i][1].replace(", ", "\n") for i in ticks]
            ax.set_xticks(ticks, titles, rotation=90, fontsize=6)
    return figure
