"""Every key of a sweep, with its meaning, unit, range and default. The defaults are the paper's."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import Field as DataField
from dataclasses import dataclass, field, fields
from enum import Flag, auto
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import Field

from hhgpu.inputs.cells import CellTable
from hhgpu.inputs.edges import MAX_DELAY_MS, Edges
from hhgpu.inputs.events import Events
from hhgpu.inputs.neurons import MAX_NEURONS, Names
from hhgpu.inputs.source import Source
from hhgpu.inputs.state import InitialState
from hhgpu.inputs.stimulus import Stimulus
from hhgpu.models.cell_types import CLASSIC
from hhgpu.models.model import Model
from hhgpu.sweep.methods import METHODS
from hhgpu.sweep.synapses import SHAPES

T = TypeVar("T")

if TYPE_CHECKING:
    Method = str
    Shape = str
else:
    Method, Shape = Literal[METHODS], Literal[tuple(SHAPES)]
Voltage = Annotated[float, Field(ge=-200, le=200)]
Conductance = Annotated[float, Field(ge=0, le=1e6)]
Scale = Annotated[float, Field(ge=0, le=1e6)]
Current = Annotated[float, Field(ge=-1e6, le=1e6)]
TimeConstant = Annotated[float, Field(ge=1e-3, le=1e6)]
Step = Annotated[float, Field(ge=1e-7, le=10)]
Seed = Annotated[int, Field(ge=0, le=2**63 - 1)]


class Affects(Flag):
    """What depends on a key. A sweep visits each combination of the keys that affect something."""

    NOTHING = 0
    KIND = auto()  # the kernels that a point needs
    SIZE = auto()  # its synapses and steps, which have limits
    CHECKS = auto()  # the checks that involve several keys
    CELL = auto()  # a lone neuron without input, on which a step is measured


NOISE_KEYS = ("white_noise", "ou_sd")
KIND, SIZE, CHECKS, CELL = Affects.KIND, Affects.SIZE, Affects.CHECKS, Affects.CELL


def key(
    meaning: str,
    section: str,
    default: T,
    unit: str = "",
    affects: Affects = Affects.NOTHING,
    follows: tuple[str, ...] = (),
    holds: type | None = None,
) -> T:
    """Unless it is given, a key takes its value from those that it `follows`.

    `holds` is the type of its values, where the default is None.
    """
    about = {"meaning": meaning, "section": section, "unit": unit, "affects": affects}
    about |= {"follows": follows, "holds": holds or type(default)}
    return field(default=default, metadata=about)


def of_model(meaning: str, default: T, unit: str, affects: Affects = Affects.NOTHING) -> T:
    """A key of [neuron] that a model's file can set."""
    return key(meaning, "neuron", default, unit, CELL | affects, follows=("model",))


@dataclass(frozen=True, slots=True)
class Point:
    """One network to simulate. In a sweep, each of these can be a list."""

    neurons: Annotated[int, Field(ge=1, le=MAX_NEURONS)] = key(
        "The number of neurons. `cells` sets it, and so does `edges` if it is a matrix, has "
        "names, or needs more.",
        "network",
        100,
        affects=SIZE | CHECKS,
        follows=("edges", "cells"),
    )
    inhibitory: Annotated[int, Field(ge=0)] = key(
        "How many neurons are inhibitory. They are the last ones.",
        "network",
        0,
        affects=KIND | CHECKS,
        follows=("cells",),
    )
    connection_probability: Annotated[float, Field(ge=0, le=1)] = key(
        "The probability of a synapse from one neuron to another. 1 is all-to-all.",
        "network",
        0.1,
        affects=SIZE,
    )
    coupling: Conductance = key(
        "The strength S of a synapse with weight 1. With the default synapse, the conductance "
        "peaks at 0.35 S.",
        "network",
        0.05,
        "mS/cm^2",
    )
    inhibitory_scale: Scale = key(
        "A factor on the strength of inhibitory synapses.", "network", 1.0
    )
    weights: Literal["constant", "lognormal"] = key(
        "Whether a graph's weights are all 1, or log-normal with mean 1.",
        "network",
        "constant",
        affects=CHECKS,
    )
    weight_sigma: Annotated[float, Field(ge=0, le=10)] = key(
        "The standard deviation of a log-normal weight's logarithm.", "network", 1.0
    )
    edges: Edges | None = key(
        "Your own graph, in place of a random one: a file, a table, a matrix or a NetworkX graph.",
        "network",
        None,
        affects=KIND | SIZE | CHECKS,
    )

    poisson_rate_hz: Annotated[float, Field(ge=0, le=1e7)] = key(
        "The rate of the excitatory Poisson input to each neuron.", "drive", 100.0, "Hz"
    )
    input_strength: Conductance = key(
        "The size of one input pulse, which acts as S does for a spike.", "drive", 0.1, "mS/cm^2"
    )
    current: Current = key("A constant current into every neuron.", "drive", 0.0, "uA/cm^2")
    events: Events | None = key(
        "Your own times of input pulses, which add to the Poisson input.",
        "drive",
        None,
        affects=CHECKS,
    )

    capacitance: Annotated[float, Field(ge=1e-3, le=1e3)] = of_model(
        "The membrane's capacitance.", 1.0, "uF/cm^2"
    )
    v_na: Voltage = of_model("The sodium reversal potential.", 50.0, "mV")
    v_k: Voltage = of_model("The potassium reversal potential.", -77.0, "mV")
    v_leak: Voltage = of_model("The leak's reversal potential.", -54.387, "mV")
    g_na: Conductance = of_model("The peak sodium conductance.", 120.0, "mS/cm^2")
    g_k: Conductance = of_model("The peak potassium conductance.", 36.0, "mS/cm^2")
    g_leak: Conductance = of_model("The leak conductance.", 0.3, "mS/cm^2")
    v_excitatory: Voltage = key(
        "The reversal potential of excitatory synapses.", "neuron", 0.0, "mV"
    )
    rise_ms: TimeConstant = key("The rise time of excitatory synapses.", "neuron", 0.5, "ms")
    decay_ms: TimeConstant = key("The decay time of excitatory synapses.", "neuron", 3.0, "ms")
    v_inhibitory: Voltage = key(
        "The reversal potential of inhibitory synapses.", "neuron", -80.0, "mV"
    )
    inhibitory_rise_ms: TimeConstant = key(
        "The rise time of inhibitory synapses.", "neuron", 0.5, "ms"
    )
    inhibitory_decay_ms: TimeConstant = key(
        "The decay time of inhibitory synapses.", "neuron", 7.0, "ms"
    )
    threshold: Voltage = of_model(
        "A spike is an upward crossing of this voltage.", -50.0, "mV", CHECKS
    )
    stiff_period_ms: Annotated[float, Field(ge=0.1, le=100)] = of_model(
        "The refractory period. A crossing counts only this long after the last spike.",
        3.5,
        "ms",
        CHECKS,
    )

    method: Method = key(
        "The integration method.", "solver", "etd4rk", affects=KIND | SIZE | CHECKS | CELL
    )
    dt_ms: Step = key(
        "The step. It is 1/32 ms for rk4, and is measured for another model. If it does not "
        "divide the run, the last step is shorter.",
        "solver",
        0.25,
        "ms",
        affects=SIZE | CHECKS | CELL,
        follows=("method", "model"),
    )
    stiff_dt_ms: Step = key(
        "The small step of the adaptive method, which the others take only to stay stable.",
        "solver",
        0.03125,
        "ms",
        affects=CHECKS | CELL,
        follows=("method", "model"),
    )
    interpolation: Literal["linear", "cubic"] = key(
        "How the library method reads its table.", "solver", "linear"
    )
    order: Literal[2, 4] = key(
        "The order of accuracy. 2 leaves out the spike-spike correction.",
        "solver",
        4,
        affects=CHECKS,
    )

    duration_ms: Annotated[float, Field(gt=0, le=1e9)] = key(
        "The measured time.", "run", 60000.0, "ms", affects=SIZE
    )
    transient_ms: Annotated[float, Field(ge=0, le=1e9)] = key(
        "The time that is simulated first, and not measured. Times in the results include it.",
        "run",
        0.0,
        "ms",
        affects=SIZE,
    )
    seed: Seed = key(
        "The seed of the input, the noise, the perturbations and, by default, the graph.", "run", 0
    )
    graph_seed: Seed = key(
        "The seed of the graph. It equals `seed` unless you give it.", "run", 0, follows=("seed",)
    )
    independent: bool = key(
        "Whether every coupling gets a graph and an input of its own.", "run", False
    )
    initial_state: InitialState | None = key(
        "A table with the whole state at time 0, such as the `final_state` of another run.",
        "run",
        None,
        affects=CHECKS,
    )

    # The order of the keys is that of a sweep's points, so later keys come last.
    cells: CellTable | None = key(
        "A table of what differs from neuron to neuron.",
        "network",
        None,
        affects=KIND | SIZE | CHECKS,
    )
    delay_ms: Annotated[float, Field(ge=0, le=MAX_DELAY_MS)] = key(
        "The delay of every synapse. It adds to any column `delay_ms` of `edges`.",
        "network",
        0.0,
        "ms",
        affects=KIND | CHECKS,
    )
    in_degree: Annotated[int, Field(ge=0)] | None = key(
        "The exact number of random sources of each neuron, in place of a probability.",
        "network",
        None,
        holds=int,
        affects=SIZE | CHECKS,
    )
    e_to_i_scale: Scale = key(
        "A factor on the synapses from excitatory to inhibitory neurons.", "network", 1.0
    )
    i_to_i_scale: Scale = key("A factor on the synapses among inhibitory neurons.", "network", 1.0)
    current_sd: Annotated[float, Field(ge=0, le=1e6)] = key(
        "The standard deviation of `current` over the neurons, drawn once from `graph_seed`.",
        "drive",
        0.0,
        "uA/cm^2",
    )
    current_amplitude: Current = key(
        "The amplitude of a sinusoidal current.", "drive", 0.0, "uA/cm^2", affects=KIND | CHECKS
    )
    current_frequency_hz: Annotated[float, Field(ge=0, le=1e6)] = key(
        "The frequency of that sinusoid.", "drive", 0.0, "Hz"
    )
    stimulus: Stimulus | None = key(
        "A table of steps of current.", "drive", None, affects=KIND | CHECKS
    )
    starting_voltage: Voltage = key(
        "The voltage at time 0. The gates start at their steady state there.",
        "run",
        -65.0,
        "mV",
        affects=CELL,
        follows=("model",),
    )
    starting_voltage_sd: Annotated[float, Field(ge=0, le=100)] = key(
        "The standard deviation of that voltage over the neurons, drawn from `seed`.",
        "run",
        0.0,
        "mV",
    )
    synapse: Shape = key(
        "The shape of the conductance that a pulse causes.",
        "neuron",
        "double-exponential",
        affects=KIND | CHECKS,
    )
    precision: Literal["double", "single"] = key(
        "The precision of the neurons' arithmetic.", "solver", "double", affects=KIND | CHECKS
    )
    model: Model = key(
        "The neuron model: a name, a file, its text or a dict. Its constants are keys too.",
        "neuron",
        CLASSIC,
        affects=KIND | SIZE | CHECKS | CELL,
    )
    stepping: Literal["split", "whole"] = key(
        "Whether a step is split at every pulse, or taken whole. A circuit takes it whole.",
        "solver",
        "split",
        affects=KIND | SIZE | CHECKS,
    )
    white_noise: Scale = key(
        "The intensity σ of white noise, as in C dV = … + σ dW.",
        "drive",
        0.0,
        "uA/cm^2 sqrt(ms)",
        affects=KIND | CHECKS,
    )
    ou_sd: Scale = key(
        "The standard deviation of an Ornstein-Uhlenbeck current.",
        "drive",
        0.0,
        "uA/cm^2",
        affects=KIND | CHECKS,
    )
    ou_tau_ms: TimeConstant = key("The time constant of that current.", "drive", 5.0, "ms")
    noise_step_ms: Annotated[float, Field(ge=1e-7, le=1e6)] = key(
        "The noise is constant for this long. The default moves to the nearest multiple of "
        "`dt_ms`.",
        "drive",
        0.25,
        "ms",
        affects=CHECKS,
        follows=("dt_ms", "method", "model", "cells", *NOISE_KEYS),
    )
    # Those of the model that are not among the keys above, by name. A key above that the model
    # lacks is None. A circuit has the keys of its parts here, as NAME.key.
    constants: tuple[tuple[str, Any], ...] = ()

    def value(self, name: str) -> Any:
        """Of any key. None for a constant that the model lacks."""
        return getattr(self, name) if name in POINT_KEYS else dict(self.constants).get(name)

    @property
    def id(self) -> int:
        """A hash of the parameters, so the same in every sweep that holds this point."""
        return point_id(self.value, [name for name, _ in self.constants])

    @property
    def parts(self) -> "tuple[Point, ...]":
        """Its neurons in order, as points of one model each. Only a circuit has several."""
        return (self,)

    @property
    def streams(self) -> "tuple[tuple[Point, ...], ...]":
        """For each stream of inputs, its parts with that stream's rate, events and strength."""
        return ((self,),)

    @property
    def sources(self) -> list[Source]:
        values = (*(getattr(self, name) for name in POINT_KEYS), *dict(self.constants).values())
        return [value for value in values if isinstance(value, Source)]

    @property
    def names(self) -> Names | None:
        return next((each.names for each in (self.cells, self.edges) if each and each.names), None)

    @property
    def end_ms(self) -> float:
        return self.transient_ms + self.duration_ms

    @property
    def longest_delay_ms(self) -> float:
        return self.delay_ms + (self.edges.longest_delay_ms if self.edges else 0)

    @property
    def is_noisy(self) -> bool:
        return has_noise(self.white_noise, self.ou_sd, self.cells)

    def random_key(self, seed: int) -> int:
        """The generator's key: the seed, mixed with the coupling if points are independent."""
        return _hash(f"{seed},{self.coupling}") if self.independent else seed

    def columns(self) -> dict[str, Any]:
        """The parameters as they stand in the results."""
        values = (*((name, self.value(name)) for name in POINT_KEYS), *self.constants)
        return {name: value.name if isinstance(value, Source) else value for name, value in values}


@dataclass(frozen=True, slots=True)
class Measure:
    """What to record, which is the same for all points of a sweep."""

    lyapunov: Annotated[int, Field(ge=0, le=1000)] = key(
        "How many Lyapunov exponents to measure.", "measure", 1
    )
    separation: Annotated[float, Field(ge=1e-16, le=1)] = key(
        "The distance of a perturbed orbit. Setting it selects the separation method.",
        "measure",
        1e-6,
    )
    renormalise_ms: Annotated[float, Field(gt=0, le=1e6)] | None = key(
        "The time between renormalisations. The tangent method uses 4 ms, or 0.25 ms if you ask"
        " for more exponents than there are neurons. The separation method uses 4 ms for one "
        "exponent, 1 ms for several, and 0.125 ms for more than there are neurons.",
        "measure",
        None,
        "ms",
    )
    synchrony_bin_ms: Annotated[float, Field(ge=1e-3, le=1e6)] = key(
        "The bin in which `synchrony` counts spikes.", "measure", 5.0, "ms"
    )
    spikes: bool = key("Whether to record every spike.", "measure", False)
    final_state: bool = key("Whether to record the state at the end.", "measure", False)
    per_neuron: bool = key("Whether to record each neuron's rate.", "measure", False)
    trace_ms: Annotated[float, Field(gt=0, le=1e9)] | None = key(
        "The time between samples of the state. It must be a multiple of `dt_ms`.",
        "measure",
        None,
        "ms",
    )
    trace_neurons: tuple[Annotated[int, Field(ge=0)], ...] | None = key(
        "The neurons to sample. By default all are.", "measure", None
    )
    lyapunov_method: Literal["tangent", "separation"] = key(
        "Whether exponents come from the linearised equations, or from perturbed orbits as in "
        "the paper.",
        "measure",
        "tangent",
    )
    trace_variables: tuple[str, ...] | None = key(
        "The columns of the traces. By default all variables are.", "measure", None
    )
    field_ms: Annotated[float, Field(gt=0, le=1e9)] | None = key(
        "The time between samples of each population's mean voltage and rate. It must be a "
        "multiple of `dt_ms`.",
        "measure",
        None,
        "ms",
    )

    @property
    def by_tangents(self) -> bool:
        return self.lyapunov > 0 and self.lyapunov_method == "tangent"


@dataclass(frozen=True)
class _Axes:
    """Keys that give values to other keys."""

    points: None = key(
        "A table whose columns are keys that vary together, and whose rows are points.", "run", None
    )


@dataclass(frozen=True)
class _OfAModel:
    constant: Annotated[float, Field(ge=-1e30, le=1e30)] = of_model(
        "A constant of a model or of a synapse.", 0.0, ""
    )


@dataclass(frozen=True)
class _OfAPart:
    """The keys of a circuit's synapses and projections that are not among those of a Point."""

    reversal: Voltage | None = key("The reversal potential.", "synapses", None, "mV", holds=float)
    rise_ms: TimeConstant | None = key(
        "The rise time of a synapse that spikes drive. Without it, the conductance jumps.",
        "synapses",
        None,
        "ms",
        holds=float,
    )
    decay_ms: TimeConstant | None = key(
        "The decay time of a synapse that spikes drive.", "synapses", None, "ms", holds=float
    )
    block: str | None = key(
        "A factor on the conductance, in terms of `v_post`.",
        "synapses",
        None,
        affects=KIND | CHECKS,
        holds=str,
    )
    # Those of a graded synapse. The tables are held as their TOML.
    open: str | None = key(
        "The open share of a graded synapse's conductance, in terms of its state and `v_pre`.",
        "synapses",
        None,
        affects=KIND | CHECKS,
        holds=str,
    )
    definitions: str | None = key(
        "A graded synapse's named expressions.", "synapses", None, affects=KIND | CHECKS, holds=str
    )
    gates: str | None = key(
        "A graded synapse's gates, which start at 0.",
        "synapses",
        None,
        affects=KIND | CHECKS,
        holds=str,
    )
    variables: str | None = key(
        "A graded synapse's other states.", "synapses", None, affects=KIND | CHECKS, holds=str
    )
    pre: str | None = key(
        "The population of the sources.",
        "projections",
        None,
        affects=KIND | SIZE | CHECKS,
        holds=str,
    )
    post: str | None = key(
        "The population of the targets.",
        "projections",
        None,
        affects=KIND | SIZE | CHECKS,
        holds=str,
    )
    synapse: str | None = key(
        "The name of the synapse, or `gap` for gap junctions.",
        "projections",
        None,
        affects=KIND | CHECKS,
        holds=str,
    )
    conductance: Conductance | None = key(
        "The conductance of one synapse of weight 1.", "projections", None, "mS/cm^2", holds=float
    )
    total_conductance: Conductance | None = key(
        "That conductance, times the mean number of synapses onto a target.",
        "projections",
        None,
        "mS/cm^2",
        holds=float,
    )
    probability: Annotated[float, Field(ge=0, le=1)] | None = key(
        "The probability of a synapse from a source to a target, or of a junction between two "
        "neurons.",
        "projections",
        None,
        affects=SIZE | CHECKS,
        holds=float,
    )
    poisson_rate_hz: Annotated[float, Field(ge=0, le=1e7)] | None = key(
        "The rate of a Poisson input to each target, in place of `pre`.",
        "projections",
        None,
        "Hz",
        holds=float,
    )
    populations: str | None = key(
        "The names of the populations, in their order.", "populations", None, holds=str
    )


PART_KEYS = {entry.name: entry for entry in fields(_OfAPart)}
ORDER_KEY = "circuit.populations"
POINT_KEYS = {entry.name: entry for entry in fields(Point) if entry.metadata}
MEASURE_KEYS = {entry.name: entry for entry in fields(Measure)}
KEYS = POINT_KEYS | MEASURE_KEYS | {entry.name: entry for entry in fields(_Axes)}
SECTION_OF: dict[str, str] = {name: entry.metadata["section"] for name, entry in KEYS.items()}
# What a key of [measure] stands for where sweep.json leaves it out. It does so at these values, so
# a sweep that the first release could run resolves as it did then.
UNSTORED: dict[str, Any] = {
    "per_neuron": False,
    "lyapunov_method": "separation",
    "trace_variables": None,
    "field_ms": None,
}
SEED_KEYS = ("seed", "graph_seed")
NUMERIC_KEYS = [
    name
    for name, entry in POINT_KEYS.items()
    if entry.metadata["holds"] in (int, float) and name != "order"
]
_CONSTANT = fields(_OfAModel)[0]
_SORTED_DEFAULTS = [(name, POINT_KEYS[name].default) for name in sorted(POINT_KEYS)]


def has_noise(white_noise: float, ou_sd: float, cells: CellTable | None) -> bool:
    """A column of `cells` takes the place of its key."""
    own = cells.values if cells else {}
    given = zip(NOISE_KEYS, (white_noise, ou_sd), strict=True)
    return any(own[name].any() if name in own else value > 0 for name, value in given)


def keys_affecting(what: Affects) -> list[str]:
    return [name for name, entry in POINT_KEYS.items() if what in entry.metadata["affects"]]


@lru_cache(maxsize=4096)
def key_of(name: str) -> "DataField[Any]":
    """Any other name is taken for a constant of a model or a synapse."""
    own = PART_KEYS.get(base_of(name)) if "." in name else None
    return own or KEYS.get(base_of(name)) or _CONSTANT


def base_of(name: str) -> str:
    """The key of NAME.key."""
    return name.rpartition(".")[2]


def is_numeric(name: str) -> bool:
    if "." in name:
        return key_of(name).metadata["holds"] in (int, float)
    return name in NUMERIC_KEYS or name not in KEYS


def point_id(value_of: Callable[[str], Any], constants: Iterable[str] = ()) -> int:
    """Values at their default stay out, so a key added in a later release changes no id.

    An input counts by its digest. 53 bits survive a conversion to floating point.
    """
    own = [(name, None) for name in sorted(constants) if not _is_usual(name, value_of(name))]
    given = [
        f"{name}={value.digest if isinstance(value, Source) else value}"
        for name, default in (*_SORTED_DEFAULTS, *own)
        if (value := value_of(name)) != default
    ]
    return _hash(",".join(given)) >> 11


def _is_usual(name: str, value: Any) -> bool:
    return "." in name and key_of(name) is not _CONSTANT and bool(value == key_of(name).default)


def seed_for(seed: int, name: str) -> int:
    """Each part of a circuit draws from its own, so that adding one changes no other."""
    return _hash(f"{seed},{name.lower()}") >> 1


def _hash(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())
