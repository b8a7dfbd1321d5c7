"""Where the cells of a coupled batch lie: by team, population, graph, neuron and orbit.

So a vector or a warp holds one cell type however small the circuits are, and orbits that share a
graph find their sources side by side.
"""

import math
from collections.abc import Hashable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Device
from hhgpu.kernels import records
from hhgpu.sweep.keys import Point

MAX_SLOTS = records.constant("records.h", "max_slots_in_a_team")
SMALL_CIRCUIT = 32  # neurons
SHARED_PASS = 8  # networks that one pass over a graph should serve


class Places(NamedTuple):
    of_slots: NDArray[np.int64]
    total: int
    # By network, as in kernels/core/records.h.
    first: NDArray[np.int64]  # and by population
    copies: NDArray[np.int64]
    end: NDArray[np.int64]


def cpu_share(points: Sequence[Point]) -> int:
    """The networks of a team: as few as fill the vectors, so that they stay in the cache."""
    return records.GROUP_SIZE if points[0].neurons <= SMALL_CIRCUIT else SHARED_PASS


def coupled_teams(
    points: Sequence[Point], orbits: int, constants: Sequence[bytes], device: Device
) -> NDArray[np.int64]:
    """The first network of each team, and the end."""
    count, ends = len(points), [0, len(points)]
    if device.backend == "cpu":  # the lanes of a vector share the constants of the pulse synapses
        ends[1:1] = (i for i in range(1, count) if constants[i] != constants[i - 1])
        share = cpu_share(points)
    else:  # as many as let the smallest population fill its warps, if a block has the room
        sizes = (orbits * part.neurons for part in points[0].parts)
        filling = max(records.GROUP_SIZE // math.gcd(records.GROUP_SIZE, size) for size in sizes)
        room = MAX_SLOTS // (orbits * max(point.neurons for point in points))
        wanted = -(-count // device.resident_teams)
        if points[0].neurons <= SMALL_CIRCUIT:
            wanted, room = wanted + -wanted % filling, room - room % filling or room
        share = max(1, min(wanted, room))
    return np.array(
        [*(i for first, end in pairwise(ends) for i in range(first, end, share)), count]
    )


def places_of(
    points: Sequence[Point], orbits: int, teams: NDArray[np.int64], graphs: Sequence[Hashable]
) -> Places:
    sizes = np.array([[part.neurons for part in point.parts] for point in points])
    first, copies, end = (
        np.zeros_like(sizes),
        np.zeros(len(points), int),
        np.zeros(len(points), int),
    )
    place = 0
    for begin, stop in pairwise(teams):
        bundles = [list(own) for _, own in groupby(range(begin, stop), graphs.__getitem__)]
        for population in range(sizes.shape[1]):
            for own in bundles:
                first[own, population] = place + orbits * np.arange(len(own))
                copies[own] = orbits * len(own)
                place += orbits * len(own) * int(sizes[own[0], population])
            place += -place % records.GROUP_SIZE
        end[begin:stop] = place

    def by_slot(values: NDArray[np.int64]) -> NDArray[np.int64]:
        """From values by network, orbit and population."""
        return np.repeat(np.broadcast_to(values, counts.shape).ravel(), counts.ravel())

    counts = np.repeat(sizes[:, None], orbits, axis=1)
    neuron = np.arange(counts.sum()) - by_slot(counts.cumsum().reshape(counts.shape) - counts)
    starts = by_slot(first[:, None] + np.arange(orbits)[:, None])
    # A vector of sums may reach past the last place.
    return Places(
        starts + neuron * by_slot(copies[:, None, None]),
        place + records.GROUP_SIZE,
        first,
        copies,
        end,
    )
