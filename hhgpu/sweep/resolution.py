"""A sweep as its result folder stores it: every key with its values."""

from dataclasses import asdict
from typing import Any

from hhgpu.inputs.source import Source
from hhgpu.models.cell_types import CLASSIC
from hhgpu.models.model import NeuronModel, gates_of
from hhgpu.sweep.keys import POINT_KEYS, UNSTORED, Measure, Point, key_of
from hhgpu.sweep.product import Product, with_each_default_step


def resolved(sweep: Product, recorded: Measure) -> dict[str, Any]:
    names = (*POINT_KEYS, *sweep.constants)
    stepped = list(with_each_default_step(sweep))
    measure = {
        name: value
        for name, value in asdict(recorded).items()
        if name not in UNSTORED or value != UNSTORED[name]
    }
    if not recorded.lyapunov:
        measure.pop("lyapunov_method", None)
    measure |= {name: list(value) for name, value in measure.items() if isinstance(value, tuple)}
    whole: dict[str, Any] = {
        "axes": {name: list(map(_stored, _values(sweep, name, stepped))) for name in names},
        "swept": sweep.swept,
        "measure": measure,
    }
    sources = (*sweep.values_of("cells"), *sweep.values_of("edges"))
    sources += tuple(s for key, s in sweep.sources if key.endswith((".cells", ".edges")))
    named = recorded.final_state and any(source and source.names for source in sources)
    is_classic = not sweep.tables and all(model == CLASSIC for model in sweep.models)
    if named or recorded.trace_variables or not is_classic:
        gates = list(dict.fromkeys(gate for model in sweep.models for gate in gates_of(model)))
        gates += [each.name for each in sweep.tables.graded_states] if sweep.tables else []
        whole["model_columns"] = {"constants": sweep.constants, "gates": gates}
        whole["model_columns"] |= {"named": True} if named else {}
        if sweep.tables:
            whole["model_columns"]["synapses"] = sweep.tables.pulsed
        if traced := recorded.trace_variables:
            spelt = {name.lower(): name for name in gates}
            whole["model_columns"]["traced"] = [spelt.get(name, name) for name in traced]
    if points := sweep.points:
        index = [{value: i for i, value in enumerate(sweep.axes[key])} for key in points.keys]
        rows = [list(map(dict.__getitem__, index, row)) for row in points.rows]
        whole["points"] = {"keys": list(points.keys), "rows": rows}
    return whole


def _values(sweep: Product, name: str, stepped: list[Point]) -> tuple[Any, ...]:
    replaced = name == "inhibitory" and "cells" in sweep.axes and name not in sweep.swept
    followed = key_of(name).metadata["follows"]
    if (name in sweep.axes and not replaced) or not (followed or sweep.tables):
        return sweep.values_of(name)
    points = *sweep.distinct(*followed), *(stepped if followed else ())
    return tuple(dict.fromkeys(point.value(name) for point in points))


def _stored(value: Any) -> Any:
    if not isinstance(value, Source):
        return value
    text = {"text": value.file.text} if isinstance(value, NeuronModel) else {}
    return {"name": value.name, "digest": value.digest} | text
