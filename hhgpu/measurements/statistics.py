"""Statistics from the running sums that the kernels keep. docs/measurements.md defines them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

FREQUENCIES = 8
DEGREES_OF_FREEDOM = 2 * FREQUENCIES
MIN_INTERVALS = 2


def standard_error(sums: NDArray[Any], times: NDArray[Any]) -> float | None:
    """The standard error of sums.sum() / times.sum(), from the blocks' slowest fluctuations.

    The spread between batch means would be up to twice too large: it counts every burst that a
    boundary cuts in two, although the halves cancel in the total.
    """
    if np.count_nonzero(times) < 2 * DEGREES_OF_FREEDOM:
        return None
    total_time = math.fsum(times.tolist())
    residuals = sums - times * (math.fsum(sums.tolist()) / total_time)
    slowest = np.fft.rfft(residuals)[1 : FREQUENCIES + 1].view(np.float64)
    return math.sqrt(math.fsum(slowest**2) / FREQUENCIES) / total_time


def interval_cvs(trains: NDArray[Any]) -> NDArray[np.float64]:
    """Each neuron's standard deviation over mean of its spike intervals; NaN if it has too few."""
    enough = trains["spikes"] > MIN_INTERVALS
    own, cvs = trains[enough], np.full(len(trains), np.nan)
    cvs[enough] = np.sqrt(own["interval_scatter"] / (own["spikes"] - 1)) / own["interval_mean"]
    return cvs


def interval_cv(trains: NDArray[Any]) -> float | None:
    """The mean over the neurons that have one."""
    cvs = interval_cvs(trains[trains["spikes"] > MIN_INTERVALS])
    return math.fsum(cvs) / len(cvs) if len(cvs) else None


def synchrony(trains: NDArray[Any], tally: Any, bins: int) -> float | None:
    """Chi: the variance of the population's mean count over the mean variance of a neuron's."""
    counts = trains["spikes"].tolist()
    # Python's integers keep these differences of large numbers exact.
    population = bins * int(tally["binned"]["squares"]) - sum(counts) ** 2
    single = bins * int(trains["binned"]["squares"].sum()) - sum(c * c for c in counts)
    return math.sqrt(population / (len(trains) * single)) if single else None


def kaplan_yorke_dimension(exponents: list[float]) -> float | None:
    """None unless the sum of the exponents, in falling order, turns negative."""
    total = 0.0
    for count, exponent in enumerate(exponents):
        if total + exponent < 0:
            return count + total / -exponent
        total += exponent
    return None


def positive_sum(exponents: list[float]) -> float | None:
    """None unless the exponents reach down to one that is not positive."""
    if not exponents or exponents[-1] > 0:
        return None
    return math.fsum(exponent for exponent in exponents if exponent > 0)
