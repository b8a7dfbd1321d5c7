"""A sweep as its result folder stores it: every key with its values."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from hhgpu.inputs.source import Source
from hhgpu.models.file import STEPS
from hhgpu.models.model import NeuronModel, gates_of
from hhgpu.sweep.keys import POINT_KEYS, UNSTORED
from hhgpu.sweep.modelled import MODEL_KEYS

if TYPE_CHECKING:
    from hhgpu.sweep.sweep import Sweep

# Unless it is given, each of these keys follows those others. So does each constant its model.
FOLLOWED = {
    "neurons": ("edges", "cells"),
    "inhibitory": ("cells",),
    "graph_seed": ("seed",),
    **dict.fromkeys(STEPS, ("method", "model")),
    **dict.fromkeys(MODEL_KEYS, ("model",)),
}


def resolved(sweep: "Sweep") -> dict[str, Any]:
    names = (*POINT_KEYS, *sweep.constants)
    measure = {
        name: value
        for name, value in asdict(sweep.measure).items()
        if name not in UNSTORED or value != UNSTORED[name]
    }
    if not sweep.measure.lyapunov:
        measure.pop("lyapunov_method", None)
    if sweep.measure.trace_neurons:
        measure["trace_neurons"] = list(sweep.measure.trace_neurons)
    whole: dict[str, Any] = {
        "axes": {name: list(map(_stored, _values(sweep, name))) for name in names},
        "swept": sweep.swept,
        "measure": measure,
    }
    sources = (*sweep.values_of("cells"), *sweep.values_of("edges"))
    named = sweep.measure.final_state and any(source and source.names for source in sources)
    if named or any(isinstance(model, NeuronModel) for model in sweep.models):
        gates = list(dict.fromkeys(gate for model in sweep.models for gate in gates_of(model)))
        whole["model_columns"] = {"constants": sweep.constants, "gates": gates}
        whole["model_columns"] |= {"named": True} if named else {}
    if points := sweep.points:
        index = [{value: i for i, value in enumerate(sweep.axes[key])} for key in points.keys]
        rows = [list(map(dict.__getitem__, index, row)) for row in points.rows]
        whole["points"] = {"keys": list(points.keys), "rows": rows}
    return whole


def _values(sweep: "Sweep", name: str) -> tuple[Any, ...]:
    replaced = name == "inhibitory" and "cells" in sweep.axes and name not in sweep.swept
    if (name in sweep.axes and not replaced) or (name in POINT_KEYS and name not in FOLLOWED):
        return sweep.values_of(name)
    points = sweep.distinct(*FOLLOWED.get(name, ("model",)))
    return tuple(dict.fromkeys(point.value(name) for point in points))


def _stored(value: Any) -> Any:
    if not isinstance(value, Source):
        return value
    text = {"text": value.file.text} if isinstance(value, NeuronModel) else {}
    return {"name": value.name, "digest": value.digest} | text
