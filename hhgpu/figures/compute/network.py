"""The dynamics of the paper's network."""

import numpy as np
import pandas as pd

from hhgpu.figures.compute.lab import REGIMES, Lab
from hhgpu.sweep.methods import METHODS

VARIABLES = ["v", "m", "h", "n", "g_excitatory", "h_excitatory"]


def lyapunov(lab: Lab) -> pd.DataFrame:
    table = lab.run(
        keep=True,
        coupling=lab.couplings(41, 11),
        method=METHODS,
        duration_ms=lab.scaled(60_000, 5000),
        lyapunov=1,
        lyapunov_method="separation",
    ).table
    regular = table.coupling.map(table[table.method == "rk4"].set_index("coupling").firing_rate_hz)
    measured = ["lyapunov_per_ms", "lyapunov_se_per_ms", "firing_rate_hz", "firing_rate_se_hz"]
    return table[["method", "coupling", *measured]].assign(
        rate_error=abs(table.firing_rate_hz - regular) / regular
    )


def spectrum(lab: Lab) -> pd.DataFrame:
    """Not in the paper."""
    result = lab.run(
        keep=True,
        coupling=lab.couplings(41, 11),
        transient_ms=500,
        duration_ms=lab.scaled(20_000, 1500),
        lyapunov=lab.scaled(40, 24),
    )
    derived = ["point", "coupling", "kaplan_yorke_dimension", "lyapunov_positive_sum_per_ms"]
    return result.spectrum.merge(result.table[derived]).drop(columns="point")


def rasters(lab: Lab) -> pd.DataFrame:
    result = lab.run(coupling=REGIMES, method="rk4", transient_ms=500, duration_ms=500, spikes=True)
    return result.spikes.merge(result.table[["point", "coupling"]]).drop(columns="point")


def convergence(lab: Lab) -> pd.DataFrame:
    """The distance of each final state from the same method's at the reference step.

    The smallest step, twice the reference's, is not drawn. Its error bounds the reference's own,
    and so how far a finer reference could move the other points.
    """
    reference = lab.scaled(12, 10)
    pieces = []
    for method in METHODS:
        # The adaptive method refines its small step along with the large one.
        ratio = 4 if method == "adaptive" else 1
        states = {}
        for power in range(reference, 3, -1):
            result = lab.run(
                keep=True,
                coupling=REGIMES,
                method=method,
                dt_ms=2.0**-power,
                stiff_dt_ms=2.0**-power / ratio,
                duration_ms=lab.scaled(2000, 600),
                final_state=True,
            )
            state = result.final_state.set_index("point")[VARIABLES]
            states[power] = state.set_index(
                state.index.map(result.table.set_index("point").coupling)
            )
            if power < reference:
                squares = ((states[power] - states[reference]) ** 2).sum(axis=1)
                distance = np.sqrt(squares.groupby(level=0).sum())
                pieces.append(
                    pd.DataFrame(
                        {
                            "method": method,
                            "coupling": distance.index,
                            "dt_ms": 2.0**-power,
                            "error": distance.to_numpy(),
                        }
                    )
                )
    return pd.concat(pieces).assign(reference_dt_ms=2.0**-reference)
