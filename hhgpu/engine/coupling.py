"""What a coupled batch has besides: its links, its places, and the memory of its stages."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Buffer, Device
from hhgpu.engine.places import places_of
from hhgpu.kernels import records
from hhgpu.kernels.rows import Rows
from hhgpu.networks.links import Sources, links_key, signal_of, sources_of
from hhgpu.quantities import NEVER

NOBODY = records.constant("records.h", "nobody")


class Coupling:
    def __init__(
        self,
        points: Sequence[Any],
        orbits: int,
        teams: NDArray[np.int64],
        rows: Rows,
        device: Device,
    ) -> None:
        self._points, self._orbits, self._rows, self._device = points, orbits, rows, device
        self._buffers: list[Buffer] = []
        self._keys = list(map(links_key, points))
        self.places = places_of(points, orbits, teams, self._keys)
        self.has_totals = any(point.is_total(each) for point in points for each in point.couplings)
        # By key and population: the address of its links, and the sums of their weights.
        self._links: dict[Hashable, list[tuple[int, list[NDArray[Any]]]]] = {}
        for key, point in zip(self._keys, points, strict=True):
            if key not in self._links:
                self._links[key] = [self._linked(point, i) for i in range(len(point.parts))]

    def constants(self, network: int, population: int) -> list[Any]:
        """They follow the blocks', as kernels/core/coupling/population.h says."""
        point = self._points[network]
        own = [value for each in point.graded_of(population) for _, value in each.constants]
        degrees = self._links[self._keys[network]][population][1]
        for (each, *_), degree in zip(point.links_of(population), degrees, strict=True):
            own += [each.conductance, degree if each.is_gap else each.synapse.reversal]
        return own

    def describe(self, networks: NDArray[Any], populations: NDArray[Any]) -> None:
        """Fills in these records."""
        networks["copies"], networks["end_place"] = self.places.copies, self.places.end
        populations["first_place"] = self.places.first.ravel()
        populations["neurons"] = [part.neurons for point in self._points for part in point.parts]
        links = [each for key in self._keys for each in self._links[key]]
        populations["links"] = [address for address, _ in links]
        populations["link_count"] = [len(degrees) for _, degrees in links]

    def record(self) -> NDArray[Any]:
        places, sizes = self.places, self._rows.of_coupling
        slots, orbits = len(places.of_slots), self._orbits * len(self._points)
        slot_of_place = np.full(places.total, NOBODY, np.int32)
        slot_of_place[places.of_slots] = np.arange(slots)
        components, tree = 1 + self._rows.vectors, records.zeros("Spike", 2 * slots)
        tree["time"] = NEVER
        totals = orbits * places.first.shape[1] * sizes["max_links"] * components
        arrays: dict[str, Any] = {
            "place_of_slot": places.of_slots.astype(np.int32),
            "slot_of_place": slot_of_place,
            "signals": records.aligned_zeros(components * sizes["max_signals"] * places.total),
            "sums": records.aligned_zeros(components * sizes["max_links"] * places.total),
            "totals": np.zeros(totals * (records.SUM_LANES + 1)) if self.has_totals else None,
            "orderings": records.zeros("Ordering", orbits),
            "watched": np.zeros(slots, np.int64),
            "tree": tree,
        }
        addresses = {name: self._upload(array) for name, array in arrays.items()}
        return records.record("Coupling", places=places.total, **addresses)

    def _linked(self, point: Any, population: int) -> tuple[int, list[NDArray[Any]]]:
        own, degrees = point.links_of(population), []
        links = records.zeros("Link", len(own))
        for record, link in zip(links, own, strict=True):
            sources, degree = sources_of(point, population, link)
            degrees.append(degree)
            for field, array in zip(Sources._fields, sources, strict=True):
                record[field] = self._upload(array)
            record["population"], record["signal"] = link.source, signal_of(point, link)
        return self._upload(links if own else None), degrees

    def _upload(self, array: NDArray[Any] | None) -> int:
        if array is None:
            return 0
        self._buffers.append(self._device.upload(array))
        return self._buffers[-1].address
