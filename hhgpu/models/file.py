"""A model from its name, its file, its text, or a dict of the file's shape."""

import os
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hhgpu.errors import InputError, in_bytes, printable, suggestion
from hhgpu.inputs.request import Request, is_path, path_of, toml
from hhgpu.inputs.source import Reading, digest_of
from hhgpu.inputs.toml import GeneratedToml, TomlFile
from hhgpu.models.cell_types import BUILT_IN, CLASSIC
from hhgpu.models.model import Equations, Model, NeuronModel
from hhgpu.models.reader import SETTINGS, STEPS, contents_of, written_and_inlined

__all__ = ["SETTINGS", "SHIPPED", "STEPS", "equations_of", "read_model", "shipped_model"]

SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("shipped").glob("*.toml"))}
MAX_BYTES, MAX_LEVELS = 65_536, 4


def read_model(given: Any, folder: Path) -> Model:
    if isinstance(given, NeuronModel):
        return given
    if isinstance(given, Mapping) and list(given) == ["file"]:
        given = given["file"]
    if isinstance(given, Mapping):
        lines = (f"{toml(key)} = {toml(value)}\n" for key, value in as_toml_holds(given).items())
        return _model_in_memory(GeneratedToml, "".join(lines))
    if not is_path(given):
        raise InputError(
            f"model cannot be a {type(given).__name__}; give a name, a file, its text or a dict"
        )
    if isinstance(given, str) and "\n" in given and "=" in given:
        return _model_in_memory(TomlFile, given.replace("\r\n", "\n"))
    if (name := str(given).strip().lower()) in BUILT_IN:
        return name
    if name in SHIPPED:
        return shipped_model(name)
    path = path_of(given, folder)
    if not path.suffix and not os.path.exists(path):
        raise InputError(f"there is no model {str(given)[:80]!r}; {suggestion(name, SHIPPED)}")
    return _model_of(TomlFile.read(path, MAX_BYTES), printable(os.fspath(given)))


def shipped_model(name: str) -> NeuronModel:
    return _model_of(TomlFile.read(SHIPPED[name]), name)


def equations_of(model: Model) -> Equations:
    return model.equations if isinstance(model, NeuronModel) else _classic_equations()


@cache
def _classic_equations() -> Equations:
    return contents_of(TomlFile.read(SHIPPED[CLASSIC]))[1]


def as_toml_holds(value: Any, path: tuple[str, ...] = ("model",)) -> Any:
    if isinstance(value, Mapping) and len(path) <= MAX_LEVELS:
        return {str(key): as_toml_holds(item, (*path, str(key))) for key, item in value.items()}
    value = value.item() if isinstance(value, np.generic) else value
    if type(value) in (str, bool, int, float) and (isinstance(value, str) or abs(value) < 1e300):
        return value
    raise InputError(f"{'.'.join(path)}: give a finite number without unit, or a formula as text")


def _model_in_memory(kind: type[TomlFile], text: str) -> NeuronModel:
    if len(text) > MAX_BYTES:
        raise InputError(f"model is over the limit of {in_bytes(MAX_BYTES)}; shorten it")
    return _model_of(kind(Path("model"), text), None)


@lru_cache(maxsize=32)
def _model_of(file: TomlFile, name: str | None) -> NeuronModel:
    from hhgpu.models.general_header import general_header_of  # SymPy is slow to import
    from hhgpu.models.header import header_of

    settings, written, equations = written_and_inlined(file)
    try:
        header = (header_of if equations.is_gated else general_header_of)(equations)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    # Comments and layout do not count.
    contents = f"({sorted(settings.items())!r}, {equations.spelling})".encode()
    digest = digest_of(np.frombuffer(contents, np.uint8))
    spelling = Request.of("model", file.path, Path()).spelling
    reading = Reading(spelling, (), _unused(file, written), False, ())
    name = name or f"<model {digest[:8]}>"
    return NeuronModel(name, digest, -1, "", None, None, reading, file, equations, settings, header)


def _unused(file: TomlFile, equations: Equations) -> tuple[str, ...]:
    used = {"capacitance"}.union(*(node.names for _, node in equations.expressions()))
    constants = (
        f"{file.place_of('constants', name)}: no expression has the constant {name}, so it does "
        "nothing, whatever a sweep sets it to; use it or remove it (the capacitance is the key "
        "`capacitance`, and an injected current is the sweep's `current`)"
        for name in equations.constants
        if name not in used
    )
    gates = (
        f"{file.place_of('gates', gate.name)}: no channel has the gate {gate.name}, so it does "
        "nothing to the voltage; put it in a conductance, or remove it"
        for gate in equations.gates
        if gate.name not in used
    )
    definitions = (
        f"{file.place_of('definitions', each.name)}: no expression has the definition {each.name}, "
        "so it does nothing; use it or remove it"
        for each in equations.definitions
        if each.name not in used
    )
    return tuple(map(printable, (*constants, *gates, *definitions)))
