"""The tables `populations`, `synapses` and `projections`, as keys of the form NAME.key."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hhgpu.errors import InputError, printable, suggestion
from hhgpu.inputs.edges import read_edges
from hhgpu.inputs.junctions import read_junctions
from hhgpu.inputs.state import read_state
from hhgpu.models.cell_types import CLASSIC
from hhgpu.models.model import cell_type_of, constant_names
from hhgpu.quantities import Quantity
from hhgpu.sweep.circuit_point import GAP, SHARED_KEYS
from hhgpu.sweep.graded_keys import GRADED_KEYS, states_of, with_tables_as_text
from hhgpu.sweep.keys import KEYS, MEASURE_KEYS, ORDER_KEY, PART_KEYS, SECTION_OF
from hhgpu.sweep.modelled import check_constants_exist
from hhgpu.sweep.values import READERS, BadKey, Models, axis_of, check_known, items_of

MAX_PARTS = {"populations": 8, "synapses": 32, "projections": 64}
TABLES = tuple(MAX_PARTS)
MAX_NAME, MAX_CONSTANTS = 40, 8

POPULATION_KEYS = (
    *("neurons", "model", "capacitance", "threshold", "stiff_period_ms"),
    *("current", "current_sd", "current_amplitude", "current_frequency_hz", "stimulus"),
    *("white_noise", "ou_sd", "ou_tau_ms", "noise_step_ms"),
    *("starting_voltage", "starting_voltage_sd", "initial_state", "cells"),
)
SYNAPSE_KEYS = ("reversal", "rise_ms", "decay_ms", "block", *GRADED_KEYS)
SIZES, GRAPHS = ("conductance", "total_conductance"), ("probability", "in_degree", "edges")
DRIVES, OF_A_GRAPH = ("poisson_rate_hz", "events"), ("weights", "weight_sigma", "delay_ms")
PROJECTION_KEYS = ("pre", "post", "synapse", *SIZES, *GRAPHS, *OF_A_GRAPH, *DRIVES)

_INSTEAD = {
    "network": "give it as a key of a population or a projection",
    "drive": "give currents and noise in a population, and inputs as projections",
    "neuron": "give it as a key of a population or a synapse",
}


@dataclass
class Tables:
    """A circuit's names, and the keys that each has."""

    names: dict[str, list[str]] = field(default_factory=lambda: {table: [] for table in TABLES})
    keys: dict[str, list[str]] = field(default_factory=dict)  # by name; given or not
    constants: dict[str, list[str]] = field(default_factory=dict)  # by synapse
    states: dict[str, list[Quantity]] = field(default_factory=dict)  # by graded synapse
    is_coupled: bool = False

    @property
    def pulsed(self) -> list[str]:
        """The synapses that spikes drive."""
        return [name for name in self.names["synapses"] if name not in self.states]

    @property
    def graded_states(self) -> list[Quantity]:
        return [each for own in self.states.values() for each in own]

    @property
    def columns(self) -> list[str]:
        return [ORDER_KEY, *(f"{name}.{key}" for name, keys in self.keys.items() for key in keys)]

    def skeleton(self) -> dict[str, Any]:
        """The tables without their values, which keys of the form NAME.key can fill."""
        own = {name: {"constants": dict.fromkeys(each)} for name, each in self.constants.items()}
        return {table: {n: own.get(n, {}) for n in names} for table, names in self.names.items()}

    def declared(self, word: str, table: str | None = None) -> str | None:
        """The name as it is declared, since letter case does not matter."""
        names = self.names[table] if table else (n for each in self.names.values() for n in each)
        return next((name for name in names if name.lower() == word.lower()), None)


def is_circuit(keys: Mapping[str, Any]) -> bool:
    """A model's constant may have a table's name, but is no table of tables."""
    tables = (keys.get(table) for table in TABLES)
    return any(isinstance(own, Mapping) and set(own) != {"start", "stop", "num"} for own in tables)


def read_tables(keys: Mapping[str, Any], folder: Path) -> tuple[Tables, dict[str, Any], Models]:
    """Also all keys with their inputs read, and the models of all populations."""
    tables, entries = Tables(), {}
    for table in TABLES:
        for name, own in _entries(table, keys.get(table)).items():
            _declare(tables, table, name)
            entries[name] = _lowered(name, own)
            if table == "synapses":
                entries[name] = _with_constants(tables, name, entries[name])
    if not tables.names["populations"]:
        raise BadKey("populations", "a circuit needs a population; add [populations.NAME]")
    given = _with_overrides(tables, entries, keys)
    entries = {n: {k: v for k, v in own.items() if v is not None} for n, own in entries.items()}

    models: list[Any] = []
    for name in tables.names["synapses"]:
        _read_synapse(tables, name, entries[name])
    for name in tables.names["populations"]:
        models += _read_population(tables, name, entries[name], folder)
    for name in tables.names["projections"]:
        _read_projection(tables, name, entries[name], folder)
    _check_used(tables, entries)
    tables.keys = {name: tables.keys[name] for name in entries}
    given |= {f"{name}.{key}": value for name, own in entries.items() for key, value in own.items()}
    return tables, given, list(dict.fromkeys(models))


def _entries(table: str, given: Any) -> Mapping[Any, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise BadKey(table, f"{table} is a table of names; write [{table}.NAME] for each")
    if len(given) > MAX_PARTS[table]:
        raise BadKey(
            table,
            f"there are {len(given):,} {table}, over the limit of {MAX_PARTS[table]}; use fewer",
        )
    for name, own in given.items():
        if not isinstance(own, Mapping):
            raise BadKey(
                f"{name}.",
                f"{name} in {table} is no table of keys; write [{table}.NAME], and its keys below",
            )
    return given


def _declare(tables: Tables, table: str, name: Any) -> None:
    is_plain = isinstance(name, str) and name.isprintable() and name == name.strip()
    if not is_plain or not 0 < len(name) <= MAX_NAME or re.search("[.,=]", name):
        raise BadKey(
            f"{name}.",
            f"{printable(name)[:60]!r} cannot be a name; use 1 to {MAX_NAME} characters, without "
            "a dot, a comma or =",
        )
    if name.lower() in ("circuit", GAP.name) or tables.declared(name):
        taken = "is taken, in any letter case" if tables.declared(name) else "is reserved"
        raise BadKey(f"{name}.", f"the name {name} {taken}; give each part a name of its own")
    tables.names[table].append(name)


def _lowered(name: str, entry: Mapping[Any, Any]) -> dict[str, Any]:
    lowered = {str(key).lower(): value for key, value in entry.items()}
    if len(lowered) < len(entry):
        raise BadKey(f"{name}.", f"{name} has a key twice, in different letter case; keep one")
    return lowered


def _with_constants(tables: Tables, name: str, entry: dict[str, Any]) -> dict[str, Any]:
    constants, key = entry.pop("constants", {}), f"{name}.constants"
    if not isinstance(constants, Mapping) or len(constants) > MAX_CONSTANTS:
        example = "as in { magnesium = 1 }"
        raise BadKey(key, f"{key} must be a table of at most {MAX_CONSTANTS} numbers, {example}")
    constants = _lowered(name, constants)
    for constant in constants:
        is_taken = constant in (*KEYS, *PART_KEYS, "v", "v_post", "v_pre", "constants")
        if is_taken or not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", constant):
            raise BadKey(
                key,
                f"{key} has {constant[:40]!r}; a constant's name is letters, digits and _, and is "
                "neither a key nor a voltage, so rename it",
            )
    tables.constants[name] = list(constants)
    _check_keys(name, entry, SYNAPSE_KEYS)
    return entry | constants


def _with_overrides(
    tables: Tables, entries: dict[str, dict[str, Any]], keys: Mapping[str, Any]
) -> dict[str, Any]:
    """Puts each NAME.key into its entry, and returns the other keys."""
    shared = {}
    for key, value in keys.items():
        word, dot, base = key.rpartition(".")
        if dot and not (name := tables.declared(word)):
            fix = suggestion(word, entries)
            raise BadKey(key, f"{key}: the circuit has nothing named {word!r}; {fix}")
        if dot and name:
            entries[name][base.lower()] = value
        elif key not in TABLES and value is not None:
            _check_shared(key)
            shared[key] = value
    return shared


def _check_shared(key: str) -> None:
    check_known(key)
    if key in SHARED_KEYS or key in MEASURE_KEYS:
        return
    fix = f"give it as NAME.{key}, for a population" if key in POPULATION_KEYS else None
    fix = fix or _INSTEAD.get(SECTION_OF[key], "leave it out")
    raise BadKey(key, f"a sweep with populations is a circuit, which has no key {key}; {fix}")


def _check_keys(name: str, entry: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for key in entry:
        if key not in known:
            fix = suggestion(key, known)
            if key in DRIVES:
                fix = "an input is a projection, with that key in place of pre"
            raise BadKey(f"{name}.{key}", f"{name} has the unknown key {key[:60]!r}; {fix}")


def _require(name: str, entry: Mapping[str, Any], keys: tuple[str, ...]) -> None:
    """Exactly one of the keys."""
    given = [key for key in keys if key in entry]
    if not given:
        raise BadKey(f"{name}.", f"{name} lacks {' or '.join(keys)}; add it")
    if len(given) > 1:
        raise BadKey(f"{name}.{given[1]}", f"{name} has both {given[0]} and {given[1]}; keep one")


def _read_population(tables: Tables, name: str, entry: dict[str, Any], folder: Path) -> Models:
    models = axis_of(f"{name}.model", entry.get("model", CLASSIC), folder)
    constants = dict.fromkeys(each for model in models for each in constant_names(model))
    if taken := sorted(constants.keys() & PART_KEYS.keys()):
        problem = f"the model of {name} has the constant {taken[0]}, which is a key in a circuit"
        raise BadKey(f"{name}.model", f"{problem}; rename it")
    known = tuple(dict.fromkeys((*POPULATION_KEYS, *constants)))
    _check_keys(name, entry, known)
    tables.keys[name] = list(known)
    try:
        check_constants_exist(models, entry.keys() & constants.keys())
    except BadKey as error:
        raise BadKey(f"{name}.{error.key}", f"in the population {name}, {error}") from None
    if "initial_state" in entry:
        variables, of_synapses = cell_type_of(models[0]).variables[1:], tables.graded_states
        entry["initial_state"] = [
            read_state(_own_rows(each, name), folder, variables, tables.pulsed, of_synapses)
            for each in items_of(entry["initial_state"])
        ]
    for key in entry.keys() & READERS.keys():
        entry[key] = axis_of(
            f"{name}.{key}", models if key == "model" else entry[key], folder, models
        )
    return models


def _own_rows(state: Any, population: str) -> Any:
    """Of a circuit's `final_state`: this population's rows and columns, with neurons from 0."""
    if "population" not in getattr(state, "columns", ()):
        return state
    own = state[state.population == population].drop(columns="population")
    if own.empty:
        raise InputError(f"initial_state has no rows of the population {population}; give its own")
    return own.assign(neuron=own.neuron - own.neuron.min()).dropna(axis="columns", how="all")


def _read_synapse(tables: Tables, name: str, entry: dict[str, Any]) -> None:
    known = (*SYNAPSE_KEYS, *tables.constants[name])
    _check_keys(name, entry, known)
    for key in ("reversal", *tables.constants[name]):
        _require(name, entry, (key,))
    graded = [key for key in GRADED_KEYS if key in entry]
    if graded and (pulsed := [key for key in ("rise_ms", "decay_ms") if key in entry]):
        raise BadKey(
            f"{name}.{pulsed[0]}",
            f"{name} has {pulsed[0]}, as if spikes drove it, and {graded[0]}, as if the voltage "
            "did; keep one of the two",
        )
    _require(name, entry, ("open",) if graded else ("decay_ms", "open"))
    if graded:
        entry |= with_tables_as_text(name, entry)
        tables.states[name] = states_of(name, entry)
    tables.keys[name] = [key for key in known if key in entry]


def _read_projection(tables: Tables, name: str, entry: dict[str, Any], folder: Path) -> None:
    _check_keys(name, entry, PROJECTION_KEYS)
    for keys in (("pre", *DRIVES), ("post",), ("synapse",), SIZES):
        _require(name, entry, keys)
    if "pre" in entry:
        _require(name, entry, GRAPHS)
    elif odd := [key for key in ("total_conductance", *GRAPHS, *OF_A_GRAPH) if key in entry]:
        problem = f"{name} is an input, with one train for each target, so it has no {odd[0]}"
        raise BadKey(f"{name}.{odd[0]}", f"{problem}; give only its conductance")
    for key, table in (("pre", "populations"), ("post", "populations"), ("synapse", "synapses")):
        if key in entry:
            words = axis_of(f"{name}.{key}", entry[key], folder)
            entry[key] = [_named(tables, table, f"{name}.{key}", word) for word in words]
    _check_coupling(tables, name, entry)
    if "edges" in entry:
        bipartite = len({*entry["pre"], *entry["post"]}) > 1
        read = read_junctions if GAP.name in entry["synapse"] else read_edges
        entry["edges"] = [read(each, folder, bipartite) for each in items_of(entry["edges"])]
    for key in entry.keys() & READERS.keys():
        entry[key] = axis_of(f"{name}.{key}", entry[key], folder)
    implied = OF_A_GRAPH if "pre" in entry else ()
    tables.keys[name] = [key for key in PROJECTION_KEYS if key in entry or key in implied]


def _check_coupling(tables: Tables, name: str, entry: dict[str, Any]) -> None:
    key, synapses = f"{name}.synapse", entry["synapse"]
    if "pre" not in entry and (odd := [each for each in synapses if each not in tables.pulsed]):
        problem = f"{name} is an input of spikes, which has no voltage to drive {odd[0]}"
        raise BadKey(key, f"{problem}; give it a synapse with decay_ms")
    tables.is_coupled |= not set(synapses).issubset(tables.pulsed)
    if GAP.name in synapses and len(synapses) > 1:
        problem = f"{key} holds gap beside other synapses, but a junction has no direction"
        raise BadKey(key, f"{problem}; give the gap junctions a projection of their own")


def _named(tables: Tables, table: str, key: str, word: str | None) -> str:
    if table == "synapses" and word == GAP.name:
        return GAP.name
    if name := tables.declared(str(word), table):
        return name
    known = tables.names[table]
    fix = suggestion(str(word), known) if known else f"declare it as [{table}.NAME]"
    raise BadKey(key, f"{key} = {str(word)[:60]!r}, but there is no such {table[:-1]}; {fix}")


def _check_used(tables: Tables, entries: dict[str, dict[str, Any]]) -> None:
    used = {word for name in tables.names["projections"] for word in entries[name]["synapse"]}
    for name in tables.names["synapses"]:
        if name not in used:
            raise BadKey(
                f"{name}.",
                f"no projection uses the synapse {name}, so it does nothing; name it as the "
                "synapse of one, or remove it",
            )
