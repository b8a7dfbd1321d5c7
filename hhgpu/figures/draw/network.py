"""The dynamics of the paper's network."""

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from hhgpu.plots.points import raster
from hhgpu.plots.style import BLUE, GREY, METHOD_COLOUR, PAGE_IN, label, lettered, plot_methods

NO_ERROR = 1e-6
REGIME_STYLES = (
    {"marker": "o"},
    {"marker": "x", "linestyle": ":"},
    {"marker": "s", "linestyle": "--", "mfc": "white"},
)


def lyapunov(data: pd.DataFrame) -> Figure:
    figure, (exponent, rate, error) = lettered(1, 3, PAGE_IN, 2.4)
    exponent.axhline(0, color=GREY, linewidth=0.5)
    plot_methods(exponent, data, "coupling", "lyapunov_per_ms")
    plot_methods(rate, data, "coupling", "firing_rate_hz")
    fast = data[data.method != "rk4"].assign(rate_error=data.rate_error.clip(NO_ERROR))
    plot_methods(error, fast, "coupling", "rate_error", linestyle="none")
    error.set(yscale="log", ylabel="Relative rate error against rk4")
    powers = range(-5, 0)
    error.set_yticks(
        [NO_ERROR, *(10.0**p for p in powers)], ["0", *(f"$10^{{{p}}}$" for p in powers)]
    )
    error.minorticks_off()
    rate.legend()
    return figure


def spectrum(data: pd.DataFrame) -> Figure:
    figure, (exponents, dimension, entropy) = lettered(1, 3, PAGE_IN, 2.4)
    colours = ScalarMappable(Normalize(1, data["index"].max() + 1), "viridis")
    exponents.axhline(0, color=GREY, linewidth=0.5)
    for index, rows in data[data.lyapunov_flag == ""].groupby("index"):
        colour = colours.to_rgba(np.array([index]) + 1)[0]
        exponents.plot(rows.coupling, rows.lyapunov_per_ms, color=colour, linewidth=0.7)
    figure.colorbar(colours, ax=exponents, label="Rank")
    exponents.set_ylabel(label("lyapunov_per_ms"))
    points = data.drop_duplicates("coupling")
    dimension.plot(points.coupling, points.kaplan_yorke_dimension, "o-", color=BLUE)
    dimension.set_ylabel("Kaplan-Yorke dimension")
    entropy.plot(points.coupling, points.lyapunov_positive_sum_per_ms, "o-", color=BLUE)
    entropy.set_ylabel(r"Sum of $\lambda > 0$ (1/ms)")
    for ax in (exponents, dimension, entropy):
        ax.set(xlabel=label("coupling"), xticks=[0, 0.05, 0.1])
    return figure


def rasters(data: pd.DataFrame) -> Figure:
    figure, axes = lettered(1, 3, PAGE_IN, 2.2, sharey=True)
    for ax, (coupling, spikes) in zip(axes, data.groupby("coupling"), strict=True):
        raster(ax, spikes)
        ax.set(xlabel=label("time_ms"))
        ax.set_title(f"$S$ = {coupling} mS/cm²", loc="center")
        ax.label_outer()
    return figure


def convergence(data: pd.DataFrame) -> Figure:
    figure, axes = lettered(1, 4, PAGE_IN, 2.6, sharey=True)
    data = data[data.dt_ms > 2 * data.reference_dt_ms]
    for ax, (method, own) in zip(axes, data.groupby("method", sort=False), strict=True):
        for (_, rows), style in zip(own.groupby("coupling"), REGIME_STYLES, strict=True):
            ax.loglog(rows.dt_ms, rows.error, color=METHOD_COLOUR[str(method)], ms=3.5, **style)
        steps = own.dt_ms.unique()
        ax.loglog(steps, 10 * steps**4, color="black", linewidth=0.5)
        ax.set_xscale("log", base=2)
        ax.set_xlabel(label("dt_ms"))
        ax.set_title(str(method), loc="center")
    axes[0].set_ylabel("Error of the final state ($L^2$)")
    for coupling, style in zip(sorted(data.coupling.unique()), REGIME_STYLES, strict=True):
        axes[0].plot([], [], color=GREY, ms=3.5, label=f"$S$ = {coupling} mS/cm²", **style)
    axes[0].plot([], [], color="black", linewidth=0.5, label="fourth order")
    figure.legend(loc="outside lower center", ncols=4)
    return figure
