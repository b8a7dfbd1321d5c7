"""The columns, units and metadata of the result tables."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import hhgpu
from hhgpu.errors import InputError
from hhgpu.inputs.state import MEMBRANE, SYNAPTIC, UNITS, synaptic_columns
from hhgpu.measurements.columns import OF_A_NEURON, OF_A_POINT
from hhgpu.measurements.populations import MEASURES, OF_THE_FIELD
from hhgpu.sweep.keys import POINT_KEYS, Measure, key_of

FORMAT_VERSION = 3

_NUMBER, _WHOLE, _TEXT = pa.float64(), pa.int64(), pa.string()
_ARROW = {float: _NUMBER, int: _WHOLE, bool: pa.bool_(), str: _TEXT}
_VARIABLES = dict.fromkeys((*MEMBRANE, *SYNAPTIC), _NUMBER)


def _type_of(key: str) -> Any:
    return _ARROW.get(key_of(key).metadata["holds"], _TEXT)


_CHAOS = ("lyapunov_per_ms", "kaplan_yorke_dimension", "lyapunov_positive_sum_per_ms")

# The tables that grow while a point runs.
STREAMED = ("spikes", "traces", "field")
# The measurements that can be averaged over seeds.
AVERAGED = (
    *(name for name, column in OF_A_POINT.items() if column.averaged),
    *_CHAOS,
)
SUMMARY_COLUMNS = ("group", "ok", "seeds", "diverged", "becomes", "significant")

COLUMNS: dict[str, dict[str, Any]] = {
    "results": {
        **{name: _type_of(name) for name in POINT_KEYS},
        "status": _TEXT,
        "message": _TEXT,
        **{name: _ARROW[column.type] for name, column in OF_A_POINT.items()},
        **dict.fromkeys((*_CHAOS, "lyapunov_se_per_ms"), _NUMBER),
        "lyapunov_flag": _TEXT,
        "backend": _TEXT,
        "wall_s": _NUMBER,
        "hhgpu_version": _TEXT,
    },
    "spikes": {"neuron": _WHOLE, "time_ms": _NUMBER},
    "traces": {"neuron": _WHOLE, "time_ms": _NUMBER, **_VARIABLES},
    "final_state": {"neuron": _WHOLE, **_VARIABLES, "stiff_left_ms": _NUMBER, "frozen": _WHOLE},
    "spectrum": {
        "index": _WHOLE,
        "lyapunov_per_ms": _NUMBER,
        "lyapunov_se_per_ms": _NUMBER,
        "lyapunov_flag": _TEXT,
    },
    "neurons": {name: _ARROW[column.type] for name, column in OF_A_NEURON.items()},
    "populations": {"population": _TEXT, **dict.fromkeys((*MEASURES, *OF_THE_FIELD), _NUMBER)},
    "field": {"population": _TEXT, **dict.fromkeys(("time_ms", "mean_v", "rate_hz"), _NUMBER)},
}

_UNIT_OF_ENDING = {"_per_ms": "1/ms", "_ms": "ms", "_hz": "Hz", "wall_s": "s"}
_UNITS = UNITS | {"mean_v": "mV"} | {name: key.metadata["unit"] for name, key in POINT_KEYS.items()}


class ModelColumns(NamedTuple):
    """The columns that a sweep's models and names decide. Other points have nulls there."""

    constants: tuple[str, ...] = ()
    gates: tuple[str, ...] = MEMBRANE[1:]
    named: bool = False  # whether the neurons of any point are
    traced: tuple[str, ...] = ()  # if not all variables are
    synapses: tuple[str, ...] | None = None  # of a circuit

    @classmethod
    def of(cls, stored: Mapping[str, Any] | None) -> "ModelColumns":
        if not stored:
            return cls()
        later = stored.get("named", False), tuple(stored.get("traced", ()))
        synapses = None if stored.get("synapses") is None else tuple(stored["synapses"])
        own = cls(tuple(stored["constants"]), tuple(stored["gates"]), *later, synapses)
        if taken := {"point", *COLUMNS["results"], *SUMMARY_COLUMNS}.intersection(own.constants):
            raise InputError(f"the results have a column {taken.pop()}; rename that constant")
        return own

    def put_in(self, table: str) -> dict[str, Any]:
        columns = list(COLUMNS[table].items())
        if table == "results":
            columns[len(POINT_KEYS) : len(POINT_KEYS)] = [(n, _type_of(n)) for n in self.constants]
        elif "v" in COLUMNS[table]:
            v = columns.index(("v", _NUMBER))
            columns[v + 1 : v + len(MEMBRANE)] = [(name, _NUMBER) for name in self.gates]
            if self.synapses is not None:
                g = columns.index((SYNAPTIC[0], _NUMBER))
                columns[g : g + len(SYNAPTIC)] = [
                    (n, _NUMBER) for n in synaptic_columns(self.synapses)
                ]
        if table == "traces" and self.traced:
            columns[2:] = [(name, _NUMBER) for name in self.traced]
        if table == "final_state" and self.named:
            columns.append(("neuron_name", _TEXT))
        if self.synapses is not None and "neuron" in COLUMNS[table]:
            columns.insert(1, ("population", _TEXT))
        return dict(columns)


CLASSIC_COLUMNS = ModelColumns()


def unit_of(column: str) -> str:
    if "." in column:
        return str(key_of(column).metadata["unit"])
    endings = (unit for ending, unit in _UNIT_OF_ENDING.items() if column.endswith(ending))
    return _UNITS.get(column) or next(endings, "")


def recorded_tables(measure: Measure) -> list[str]:
    wanted = {
        "results": True,
        "spikes": measure.spikes,
        "traces": measure.trace_ms,
        "final_state": measure.final_state,
        "spectrum": measure.lyapunov,
        "neurons": measure.per_neuron,
        "populations": True,
        "field": measure.field_ms,
    }
    return [name for name in COLUMNS if wanted[name]]


@cache
def schema_of(table: str, own: ModelColumns = CLASSIC_COLUMNS) -> pa.Schema:
    columns = {"point": _WHOLE, **own.put_in(table)}
    metadata = {
        "hhgpu.format_version": str(FORMAT_VERSION),
        "hhgpu.version": hhgpu.__version__,
        "hhgpu.model_columns": json.dumps(own._asdict()),
        "hhgpu.units": json.dumps({name: unit for name in columns if (unit := unit_of(name))}),
    }
    return pa.schema(columns.items(), metadata)


def to_arrow(
    table: str, columns: Mapping[str, Any], own: ModelColumns = CLASSIC_COLUMNS
) -> pa.Table:
    """NaN and None become null, and so does a column that is not given, but for a synapse's."""
    schema, length = schema_of(table, own), len(columns["point"])
    # A synapse type that a point does not use has no conductance.
    if table in ("traces", "final_state") and own.synapses is None:
        columns = {**dict.fromkeys(SYNAPTIC, np.zeros(length)), **columns}
    arrays = [
        pa.array(columns[field.name], field.type, from_pandas=True)
        if field.name in columns
        else pa.nulls(length, field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(arrays, schema=schema)


def empty_table(table: str, own: ModelColumns = CLASSIC_COLUMNS) -> pa.Table:
    return to_arrow(table, {"point": np.zeros(0, np.int64)}, own)
