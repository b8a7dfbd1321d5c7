"""The Network records of a batch, and the arrays that they point to on the device."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Buffer, Device
from hhgpu.engine.layout import rows_of
from hhgpu.kernels import records
from hhgpu.networks.graph import Graph, build_graph, graph_key
from hhgpu.networks.library import PAPER_GRID, library_key, library_record, table_for
from hhgpu.sweep.circuit import circuit_of
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.steps import followed_exponents, traced_neurons

Arrays = Sequence[NDArray[Any] | None]


class Networks:
    """Points with the same graph, populations, table or traced neurons share one copy of it."""

    def __init__(
        self, points: Sequence[Point], measure: Measure, device: Device, constants: Sequence[bytes]
    ) -> None:
        self._device = device
        self._uploads: dict[int, tuple[Buffer, NDArray[Any]]] = {}  # by address on the device
        self._addresses: dict[Hashable, list[int]] = {}
        self.records = networks = records.zeros("Network", len(points))
        networks["constants"] = np.frombuffer(b"".join(constants), records.dtype("Constants"))
        for network, point in zip(networks, points, strict=True):
            self._describe(network, point, measure)
        networks["first_traced"] = np.cumsum(networks["traced_count"]) - networks["traced_count"]
        if exponents := followed_exponents(points[0], measure):
            rows = rows_of(points[0], measure)
            values = networks["neurons"] * (rows.components + rows.max_delayed)
            sizes = exponents * (values + -values % records.SUM_LANES)
            networks["scratch"] = self._upload(np.zeros(sizes.sum())) + 8 * (sizes.cumsum() - sizes)

    @cached_property
    def on_host(self) -> NDArray[Any]:
        """The records with the host's own copy of each graph."""
        moved = {0: 0} | {at: array.ctypes.data for at, (_, array) in self._uploads.items()}
        networks = self.records.copy()
        for field in (*Graph._fields, "types"):
            networks[field] = [moved[address] for address in networks[field].tolist()]
        return networks

    def _describe(self, network: Any, point: Point, measure: Measure) -> None:
        circuit = circuit_of(point)
        network["neurons"], network["delay_ms"] = point.neurons, point.delay_ms
        network["has_initial_state"] = point.initial_state is not None
        for population in circuit.populations:
            network["strength"][population.synapse_type] = population.strength
        graph = self._shared(("graph", graph_key(point)), lambda: build_graph(point))
        for field, address in zip(Graph._fields, graph, strict=True):
            network[field] = address
        if len(circuit.synapse_types) > 1:
            key = "types", circuit.membership
            (network["types"],) = self._shared(key, lambda: [circuit.synapse_type_of_neurons()])
        if point.method == "library":
            (table,) = self._shared(("table", library_key(point)), lambda: [table_for(point)])
            network["library"] = library_record(PAPER_GRID, point.interpolation, table)
        if traced := traced_neurons(point, measure):
            (network["traced"],) = self._shared(traced, lambda: [np.array(traced, np.int32)])
            network["traced_count"] = len(traced)

    def _shared(self, key: Hashable, make: Callable[[], Arrays]) -> list[int]:
        if key not in self._addresses:
            self._addresses[key] = list(map(self._upload, make()))
        return self._addresses[key]

    def _upload(self, array: NDArray[Any] | None) -> int:
        if array is None:
            return 0
        buffer = self._device.upload(array)
        self._uploads[buffer.address] = buffer, array
        return buffer.address
