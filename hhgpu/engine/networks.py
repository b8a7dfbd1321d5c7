"""The Network records of a batch, and the arrays that they point to on the device."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Buffer, Device
from hhgpu.engine.coupling import Coupling
from hhgpu.engine.layout import rows_of
from hhgpu.kernels import records
from hhgpu.networks.graph import Graph, build_graph, graph_key
from hhgpu.networks.library import PAPER_GRID, library_key, library_record, table_for
from hhgpu.sweep.circuit import circuit_of
from hhgpu.sweep.circuit_point import CircuitPoint
from hhgpu.sweep.keys import Measure, Point
from hhgpu.sweep.steps import followed_exponents, traced_neurons

Arrays = Sequence[NDArray[Any] | None]


class Networks:
    """Points with the same graph, populations, table or traced neurons share one copy of it."""

    def __init__(
        self,
        points: Sequence[Point],
        measure: Measure,
        device: Device,
        constants: Sequence[bytes],
        coupling: Coupling | None = None,
    ) -> None:
        self._device = device
        self._uploads: dict[int, tuple[Buffer, NDArray[Any]]] = {}  # by address on the device
        self._addresses: dict[Hashable, list[int]] = {}
        self.records = networks = records.zeros("Network", len(points))
        given = np.frombuffer(b"".join(constants), records.dtype("Constants"))
        if isinstance(points[0], CircuitPoint):
            self._describe_circuits(points, given, coupling)
        else:
            networks["constants"] = given
        for network, point in zip(networks, points, strict=True):
            self._describe(network, point, measure)
        if measure.field_ms:
            size = len(circuit_of(points[0]).populations) * records.SUM_LANES
            first = self._upload(np.zeros(len(points) * size))
            networks["field_sums"] = first + 8 * size * np.arange(len(points))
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
        for field in (*Graph._fields, "membership", "projections"):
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
        if len(circuit.populations) > 1:
            key = "membership", circuit.membership
            (network["membership"],) = self._shared(key, lambda: [circuit.population_of_neurons()])
        if point.method == "library":
            (table,) = self._shared(("table", library_key(point)), lambda: [table_for(point)])
            network["library"] = library_record(PAPER_GRID, point.interpolation, table)
        if traced := traced_neurons(point, measure):
            (network["traced"],) = self._shared(traced, lambda: [np.array(traced, np.int32)])
            network["traced_count"] = len(traced)

    def _describe_circuits(
        self, points: Sequence[Any], constants: NDArray[Any], coupling: Coupling | None
    ) -> None:
        populations = records.zeros("Population", len(constants))
        populations["constants"] = constants
        parts = [(point, i, part) for point in points for i, part in enumerate(point.parts)]
        wirings = circuit_of(points[0]).cell_type.wirings
        populations["variables"] = [wirings[i].variables for _, i, _ in parts]
        populations["receptors"] = [len(point.receptors_of(i)) for point, i, _ in parts]
        populations["has_initial_state"] = [part.initial_state is not None for _, _, part in parts]
        if coupling:
            coupling.describe(self.records, populations)
        size = populations.nbytes // len(points)
        self.records["populations"] = self._upload(populations) + size * np.arange(len(points))
        for network, point in zip(self.records, points, strict=True):
            own = [
                (each.strength, each.post, point.receptors_of(each.post).index(each.synapse))
                for each in point.projections
            ]
            # A spike without targets names the first, so there is always one.
            table = np.array(own or [(0, 0, 0)], records.dtype("Projection"))
            (network["projections"],) = self._shared(table.tobytes(), partial(list, [table]))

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
