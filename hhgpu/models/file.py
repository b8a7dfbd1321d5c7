"""Read a model file. docs/your-model.md has the format."""

import keyword
import math
import os
import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hhgpu.errors import InputError, printable, suggestion
from hhgpu.inputs.request import Request, is_path, path_of
from hhgpu.inputs.source import Reading, digest_of
from hhgpu.inputs.state import NOT_GATES
from hhgpu.inputs.toml import TomlFile
from hhgpu.models.checks import Mistake, check_equations
from hhgpu.models.expression import FUNCTIONS, LARGEST_NUMBER, Node, parse
from hhgpu.models.model import CLASSIC, Channel, Equations, Gate, Model, NeuronModel

SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("shipped").glob("*.toml"))}
MOST_BYTES, MOST_ALL_TERMS = 65_536, 2000
MOST = {"constants": 32, "gates": 12, "channels": 16}
SETTINGS = ("threshold", "stiff_period_ms", "starting_voltage", "capacitance")
STEPS = ("dt_ms", "stiff_dt_ms")

Keys = tuple[str, ...]


def read_model(given: Any, folder: Path) -> Model:
    if isinstance(given, NeuronModel):
        return given
    if isinstance(given, Mapping) and list(given) == ["file"]:
        given = given["file"]
    if not is_path(given):
        raise InputError(f"model cannot be a {type(given).__name__}; give a name or a file")
    if (name := str(given).strip().lower()) in SHIPPED:
        return name if name == CLASSIC else shipped_model(name)
    path = path_of(given, folder)
    if not path.suffix and not path.exists():
        raise InputError(f"there is no model {str(given)!r}; {suggestion(name, SHIPPED)}")
    return _model_of(TomlFile.read(path, MOST_BYTES), printable(os.fspath(given)))


def shipped_model(name: str) -> NeuronModel:
    return _model_of(TomlFile.read(SHIPPED[name]), name)


@lru_cache(maxsize=32)
def _model_of(file: TomlFile, name: str) -> NeuronModel:
    from hhgpu.models.header import header_of  # SymPy is slow to import

    reader = _Reader(file)
    settings, equations = reader.contents()
    check_equations(file, equations, equations.constants)
    try:
        header = header_of(equations)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    # Comments and layout do not count.
    contents = repr((sorted(settings.items()), equations)).encode()
    digest = digest_of(np.frombuffer(contents, np.uint8))
    reading = Reading(Request.of("model", file.path, Path()).spelling, (), (), False, ())
    return NeuronModel(name, digest, -1, "", None, None, reading, file, equations, settings, header)


class _Reader:
    def __init__(self, file: TomlFile) -> None:
        self.file = file
        self.taken: dict[str, str] = {}

    def contents(self) -> tuple[dict[str, float], Equations]:
        top = self._table((), self.file.parsed(), (*SETTINGS, *STEPS, *MOST))
        for name, example in (("threshold", -20), ("stiff_period_ms", 2)):
            if name not in top:
                raise InputError(
                    f"{self.file.path} has no {name}; put a line such as {name} = {example} "
                    "above the first [section]"
                )
        settings = {n: self._number((n,), value) for n, value in top.items() if n not in MOST}
        constants = {
            name: self._number(("constants", name), value)
            for name, value in sorted(self._section(top, "constants").items())
        }
        if "capacitance" in constants and "capacitance" in settings:
            raise Mistake(self.file, ("constants", "capacitance"), "it is given twice; keep one")
        gates = tuple(self._gate(*entry) for entry in self._section(top, "gates").items())
        channels = tuple(self._channel(*entry) for entry in self._section(top, "channels").items())
        if not channels:
            raise InputError(f"{self.file.path} has no [channels]; give at least a leak")
        equations = Equations(constants, gates, channels)
        self._check_names(equations)
        if sum(node.size for _, node in equations.expressions()) > MOST_ALL_TERMS:
            raise InputError(
                f"{self.file.path} has over {MOST_ALL_TERMS:,} terms and operations in all, the "
                "limit; simplify its rates"
            )
        return settings, equations

    def _table(self, path: Keys, given: Any, known: Collection[str] = ()) -> dict[str, Any]:
        if not isinstance(given, dict):
            keys = f" of {', '.join(known)}" * bool(known)
            raise Mistake(self.file, path, f"it must be a table{keys}; write [{'.'.join(path)}]")
        table: dict[str, Any] = {}
        for written, value in given.items():
            if (name := written.lower()) in table:
                problem = "it is given twice, since letter case does not matter; rename one"
                raise Mistake(self.file, (*path, written), problem)
            if known and name not in known:
                fix = "move it above the first [section]" if name in (*SETTINGS, *STEPS) else None
                problem = f"this key is unknown here; {fix or suggestion(name, known)}"
                raise Mistake(self.file, (*path, written[:40]), problem)
            table[name] = value
        return table

    def _section(self, top: dict[str, Any], title: str) -> dict[str, Any]:
        section = self._table((title,), top.get(title, {}))
        if len(section) > MOST[title]:
            problem = f"there are {len(section)}, over the limit of {MOST[title]}; use fewer"
            raise Mistake(self.file, (title,), problem)
        for name in section if title != "channels" else ():
            if cause := self._name_problem(title, name):
                raise Mistake(self.file, (title, name[:40]), f"{cause}; rename it")
            self.taken[name] = title
        return section

    def _name_problem(self, title: str, name: str) -> str | None:
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
            return "a name is a letter, and then up to 39 letters, digits or _"
        if name in self.taken:
            return f"that name is also among the {self.taken[name]}"
        reserved = name in ("v", *FUNCTIONS) or keyword.iskeyword(name)
        return (
            "that name is reserved"
            if reserved or (title == "gates" and name in NOT_GATES)
            else None
        )

    def _number(self, path: Keys, value: Any) -> float:
        if type(value) not in (int, float) or not abs(value) <= LARGEST_NUMBER or math.isnan(value):
            raise Mistake(self.file, path, "it must be a finite number, without quotes or unit")
        return float(value) + 0.0

    def _expression(self, path: Keys, given: Any) -> Node:
        try:
            return parse(given)
        except InputError as error:
            raise Mistake(self.file, path, str(error)) from None

    def _gate(self, name: str, given: Any) -> Gate:
        path = ("gates", name)
        table = self._table(path, given, ("alpha", "beta", "steady", "tau_ms", "instant"))
        if not isinstance(instant := table.pop("instant", False), bool):
            raise Mistake(self.file, (*path, "instant"), "it must be true or false")
        forms = [["alpha", "beta"], ["steady", "tau_ms"], *[["steady"]] * instant]
        if (titles := sorted(table)) not in forms:
            problem = f"it has {' and '.join(titles) or 'no rates'}"
            raise Mistake(self.file, path, f"{problem}; give alpha and beta, or steady and tau_ms")
        return Gate(name, instant, {t: self._expression((*path, t), table[t]) for t in titles})

    def _channel(self, name: str, given: Any) -> Channel:
        path, parts = ("channels", name), Channel._fields[1:]
        table = self._table(path, given, parts)
        if missing := [part for part in parts if part not in table]:
            raise Mistake(self.file, path, f"it has no {missing[0]}; give one")
        return Channel(name, *(self._expression((*path, part), table[part]) for part in parts))

    def _check_names(self, equations: Equations) -> None:
        gates = [gate.name for gate in equations.gates]
        for path, node in equations.expressions():
            own = ["v"] if path[0] == "gates" else gates * (path[2] == "conductance")
            allowed = [*own, *equations.constants]
            for name in sorted(node.names.difference(allowed)):
                if name == "v" and path[2] == "conductance":
                    problem = "it cannot depend on v; put that factor in a gate with instant = true"
                elif name in ("v", *gates):
                    problem = f"it cannot depend on {name}; use {'v and ' * ('v' in own)}constants"
                else:
                    fix = suggestion(name, allowed)
                    problem = f"unknown name {name[:40]!r}, which is not in [constants]; {fix}"
                raise Mistake(self.file, path, problem)
