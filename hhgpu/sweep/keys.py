"""Every key of a sweep, with its section, range and default. The defaults are the paper's."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import Field as DataField
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import Field

from hhgpu.inputs.cells import CellTable
from hhgpu.inputs.edges import MOST_DELAY_MS, Edges
from hhgpu.inputs.events import Events
from hhgpu.inputs.neurons import MOST_NEURONS, Names
from hhgpu.inputs.source import Source
from hhgpu.inputs.state import InitialState
from hhgpu.inputs.stimulus import Stimulus
from hhgpu.models.model import CLASSIC, Model
from hhgpu.sweep.methods import METHODS

T = TypeVar("T")

if TYPE_CHECKING:
    Method = str
else:
    Method = Literal[METHODS]
Voltage = Annotated[float, Field(ge=-200, le=200)]
Conductance = Annotated[float, Field(ge=0, le=1e6)]
Scale = Annotated[float, Field(ge=0, le=1e6)]
Current = Annotated[float, Field(ge=-1e6, le=1e6)]
TimeConstant = Annotated[float, Field(ge=1e-3, le=1e6)]
Step = Annotated[float, Field(ge=1e-7, le=10)]
Seed = Annotated[int, Field(ge=0, le=2**63 - 1)]


def key(section: str, default: T, unit: str = "", holds: type | None = None) -> T:
    """`holds` is the type of its values, where the default is None."""
    about = {"section": section, "unit": unit, "holds": holds or type(default)}
    return field(default=default, metadata=about)


@dataclass(frozen=True, slots=True)
class Point:
    """One network to simulate. In a sweep, each of these can be a list."""

    neurons: Annotated[int, Field(ge=1, le=MOST_NEURONS)] = key("network", 100)
    inhibitory: Annotated[int, Field(ge=0)] = key("network", 0)
    connection_probability: Annotated[float, Field(ge=0, le=1)] = key("network", 0.1)
    coupling: Conductance = key("network", 0.05, "mS/cm^2")
    inhibitory_scale: Scale = key("network", 1.0)
    weights: Literal["constant", "lognormal"] = key("network", "constant")
    weight_sigma: Annotated[float, Field(ge=0, le=10)] = key("network", 1.0)
    edges: Edges | None = key("network", None)

    poisson_rate_hz: Annotated[float, Field(ge=0, le=1e7)] = key("drive", 100.0, "Hz")
    input_strength: Conductance = key("drive", 0.1, "mS/cm^2")
    current: Current = key("drive", 0.0, "uA/cm^2")
    events: Events | None = key("drive", None)

    capacitance: Annotated[float, Field(ge=1e-3, le=1e3)] = key("neuron", 1.0, "uF/cm^2")
    v_na: Voltage = key("neuron", 50.0, "mV")
    v_k: Voltage = key("neuron", -77.0, "mV")
    v_leak: Voltage = key("neuron", -54.387, "mV")
    g_na: Conductance = key("neuron", 120.0, "mS/cm^2")
    g_k: Conductance = key("neuron", 36.0, "mS/cm^2")
    g_leak: Conductance = key("neuron", 0.3, "mS/cm^2")
    v_excitatory: Voltage = key("neuron", 0.0, "mV")
    rise_ms: TimeConstant = key("neuron", 0.5, "ms")
    decay_ms: TimeConstant = key("neuron", 3.0, "ms")
    v_inhibitory: Voltage = key("neuron", -80.0, "mV")
    inhibitory_rise_ms: TimeConstant = key("neuron", 0.5, "ms")
    inhibitory_decay_ms: TimeConstant = key("neuron", 7.0, "ms")
    threshold: Voltage = key("neuron", -50.0, "mV")
    stiff_period_ms: Annotated[float, Field(ge=0.1, le=100)] = key("neuron", 3.5, "ms")

    method: Method = key("solver", "etd4rk")
    dt_ms: Step = key("solver", 0.25, "ms")  # a sweep makes it the method's
    stiff_dt_ms: Step = key("solver", 0.03125, "ms")
    interpolation: Literal["linear", "cubic"] = key("solver", "linear")
    order: Literal[2, 4] = key("solver", 4)

    duration_ms: Annotated[float, Field(gt=0, le=1e9)] = key("run", 60000.0, "ms")
    transient_ms: Annotated[float, Field(ge=0, le=1e9)] = key("run", 0.0, "ms")
    seed: Seed = key("run", 0)
    graph_seed: Seed = key("run", 0)  # a sweep makes it the seed
    independent: bool = key("run", False)
    initial_state: InitialState | None = key("run", None)

    # The order of the keys is that of a sweep's points, so later keys come last.
    cells: CellTable | None = key("network", None)
    delay_ms: Annotated[float, Field(ge=0, le=MOST_DELAY_MS)] = key("network", 0.0, "ms")
    in_degree: Annotated[int, Field(ge=0)] | None = key("network", None, holds=int)
    e_to_i_scale: Scale = key("network", 1.0)
    i_to_i_scale: Scale = key("network", 1.0)
    current_sd: Annotated[float, Field(ge=0, le=1e6)] = key("drive", 0.0, "uA/cm^2")
    current_amplitude: Current = key("drive", 0.0, "uA/cm^2")
    current_frequency_hz: Annotated[float, Field(ge=0, le=1e6)] = key("drive", 0.0, "Hz")
    stimulus: Stimulus | None = key("drive", None)
    starting_voltage: Voltage = key("run", -65.0, "mV")
    starting_voltage_sd: Annotated[float, Field(ge=0, le=100)] = key("run", 0.0, "mV")
    synapse: Literal["double-exponential", "exponential"] = key("neuron", "double-exponential")
    precision: Literal["double", "single"] = key("solver", "double")
    model: Model = key("neuron", CLASSIC)
    # Those of the model that are not among the keys above, by name. A key above that the model
    # lacks is None.
    constants: tuple[tuple[str, float], ...] = ()

    def value(self, name: str) -> Any:
        """Of any key. None for a constant that the model lacks."""
        return getattr(self, name) if name in POINT_KEYS else dict(self.constants).get(name)

    @property
    def id(self) -> int:
        """A hash of the parameters, so the same in every sweep that holds this point."""
        return point_id(self.value, [name for name, _ in self.constants])

    @property
    def names(self) -> Names | None:
        return next((each.names for each in (self.cells, self.edges) if each and each.names), None)

    @property
    def longest_delay_ms(self) -> float:
        return self.delay_ms + (self.edges.longest_delay_ms if self.edges else 0)

    def random_key(self, seed: int) -> int:
        """The generator's key: the seed, mixed with the coupling if points are independent."""
        return _hash(f"{seed},{self.coupling}") if self.independent else seed

    def columns(self) -> dict[str, Any]:
        """The parameters as they stand in the results."""
        values = (*((name, getattr(self, name)) for name in POINT_KEYS), *self.constants)
        return {name: value.name if isinstance(value, Source) else value for name, value in values}


@dataclass(frozen=True, slots=True)
class Measure:
    """What to record, which is the same for all points of a sweep."""

    lyapunov: Annotated[int, Field(ge=0, le=1000)] = key("measure", 1)
    separation: Annotated[float, Field(ge=1e-16, le=1)] = key("measure", 1e-6)
    renormalise_ms: Annotated[float, Field(gt=0, le=1e6)] | None = key("measure", None, "ms")
    synchrony_bin_ms: Annotated[float, Field(ge=1e-3, le=1e6)] = key("measure", 5.0, "ms")
    spikes: bool = key("measure", False)
    final_state: bool = key("measure", False)
    per_neuron: bool = key("measure", False)
    trace_ms: Annotated[float, Field(gt=0, le=1e9)] | None = key("measure", None, "ms")
    trace_neurons: tuple[Annotated[int, Field(ge=0)], ...] | None = key("measure", None)
    lyapunov_method: Literal["tangent", "separation"] = key("measure", "tangent")

    @property
    def by_tangents(self) -> bool:
        return self.lyapunov > 0 and self.lyapunov_method == "tangent"


@dataclass(frozen=True)
class _Axes:
    """Keys that give values to other keys."""

    points: None = key("run", None)


@dataclass(frozen=True)
class _OfAModel:
    constant: Annotated[float, Field(ge=-1e30, le=1e30)] = key("neuron", 0.0)


POINT_KEYS = {entry.name: entry for entry in fields(Point) if entry.metadata}
MEASURE_KEYS = {entry.name: entry for entry in fields(Measure)}
KEYS = POINT_KEYS | MEASURE_KEYS | {entry.name: entry for entry in fields(_Axes)}
SECTION_OF: dict[str, str] = {name: entry.metadata["section"] for name, entry in KEYS.items()}
# What a key of [measure] stands for where sweep.json leaves it out. It does so at these values, so
# a sweep that the first release could run resolves as it did then.
UNSTORED: dict[str, Any] = {"per_neuron": False, "lyapunov_method": "separation"}
SEED_KEYS = ("seed", "graph_seed")
NUMERIC_KEYS = [
    name
    for name, entry in POINT_KEYS.items()
    if entry.metadata["holds"] in (int, float) and name != "order"
]
_SORTED_DEFAULTS = [(name, POINT_KEYS[name].default) for name in sorted(POINT_KEYS)]


def key_of(name: str) -> "DataField[Any]":
    """Any other name is taken for a constant of a model."""
    return KEYS.get(name) or fields(_OfAModel)[0]


def is_numeric(name: str) -> bool:
    return name in NUMERIC_KEYS or name not in KEYS


def point_id(value_of: Callable[[str], Any], constants: Iterable[str] = ()) -> int:
    """Values at their default stay out, so a key added in a later release changes no id.

    An input counts by its digest. 53 bits survive a conversion to floating point.
    """
    given = [
        f"{name}={value.digest if isinstance(value, Source) else value}"
        for name, default in (*_SORTED_DEFAULTS, *((name, None) for name in sorted(constants)))
        if (value := value_of(name)) != default
    ]
    return _hash(",".join(given)) >> 11


def _hash(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())
