"""The text of a model file, as checked equations. docs/your-model.md has the format."""

import keyword
import math
import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.state import NOT_GATES
from hhgpu.inputs.toml import TomlFile
from hhgpu.models.checks import Mistake, Mistakes, check_equations
from hhgpu.models.expression import FUNCTIONS, LARGEST_NUMBER, Node, parse
from hhgpu.models.model import Channel, Equations, Gate

MAX_ALL_TERMS = 2000
MAX_ENTRIES = {"constants": 32, "gates": 12, "channels": 16}
SETTINGS = ("threshold", "stiff_period_ms", "starting_voltage", "capacitance")
STEPS = ("dt_ms", "stiff_dt_ms")

Keys = tuple[str, ...]
T = TypeVar("T")


def contents_of(file: TomlFile) -> tuple[dict[str, float], Equations]:
    """The settings and the equations. One error has all of the file's mistakes."""
    return _Reader(file).contents()


class _Reader:
    def __init__(self, file: TomlFile) -> None:
        self.file = file
        self.taken: dict[str, str] = {}
        self.mistakes = Mistakes()

    def contents(self) -> tuple[dict[str, float], Equations]:
        top = self._table((), self.file.parsed(), (*SETTINGS, *STEPS, *MAX_ENTRIES))
        for name, example in (("threshold", -20), ("stiff_period_ms", 2)):
            if name not in top:
                line = f"{name} = {example}"
                self._lacks(name, f"put a line such as {line} above the first [section]")
        given = {title: self._section(top, title) for title in MAX_ENTRIES}
        if not top.get("channels"):
            self._lacks("[channels]", "give at least a leak")
        if "capacitance" in given["constants"] and "capacitance" in top:
            self._note(("constants", "capacitance"), "it is given twice; keep one")
        settings = self._each((), {n: top[n] for n in top if n not in MAX_ENTRIES}, self._number)
        constants = self._each(
            ("constants",), dict(sorted(given["constants"].items())), self._number
        )
        self.constants, self.gates = list(given["constants"]), list(given["gates"])
        gates = self._each(("gates",), given["gates"], self._gate)
        channels = self._each(("channels",), given["channels"], self._channel)
        equations = Equations(constants, tuple(gates.values()), tuple(channels.values()))
        if sum(node.size for _, node in equations.expressions()) > MAX_ALL_TERMS:
            raise InputError(
                f"{self.file.path} has over {MAX_ALL_TERMS:,} terms and operations in all, the "
                "limit; simplify its rates"
            )
        if len(constants) == len(self.constants):
            with self.mistakes.noted():
                unread = [name for name in self.gates if name not in gates]
                check_equations(self.file, equations, constants, unread)
        self.mistakes.raise_any()
        return settings, equations

    def _note(self, path: Keys, problem: str) -> None:
        self.mistakes.found.append(Mistake(self.file, path, problem))

    def _lacks(self, what: str, fix: str) -> None:
        self.mistakes.found.append(InputError(f"{self.file.path} has no {what}; {fix}"))

    def _each(
        self, path: Keys, given: dict[str, Any], read: Callable[[Keys, Any], T]
    ) -> dict[str, T]:
        """The entries in which there is no mistake."""
        found = {}
        for name, value in given.items():
            before = len(self.mistakes.found)
            with self.mistakes.noted():
                entry = read((*path, name), value)
                if len(self.mistakes.found) == before:
                    found[name] = entry
        return found

    def _table(self, path: Keys, given: Any, known: Collection[str] = ()) -> dict[str, Any]:
        if not isinstance(given, dict):
            keys = f" of {', '.join(known)}" if known else ""
            raise Mistake(self.file, path, f"it must be a table{keys}; write [{'.'.join(path)}]")
        table: dict[str, Any] = {}
        for written, value in given.items():
            if (name := written.lower()) in table:
                problem = "it is given twice, since letter case does not matter; rename one"
                self._note((*path, written), problem)
            elif known and name not in known:
                fix = "move it above the first [section]" if name in (*SETTINGS, *STEPS) else None
                problem = f"this key is unknown here; {fix or suggestion(name, known)}"
                self._note((*path, written[:40]), problem)
            else:
                table[name] = value
        return table

    def _section(self, top: dict[str, Any], title: str) -> dict[str, Any]:
        section = self._table((title,), top.get(title, {}))
        if len(section) > MAX_ENTRIES[title]:
            problem = f"there are {len(section)}, over the limit of {MAX_ENTRIES[title]}; use fewer"
            raise Mistake(self.file, (title,), problem)
        for name in section if title != "channels" else ():
            if cause := self._name_problem(title, name):
                self._note((title, name[:40]), f"{cause}; rename it")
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
            node = parse(given)
        except InputError as error:
            raise Mistake(self.file, path, str(error)) from None
        own = {"gates": ["v"], "channels": self.gates if path[2] == "conductance" else []}[path[0]]
        allowed = [*own, *self.constants]
        for name in sorted(node.names.difference(allowed)):
            if name == "v" and path[2] == "conductance":
                problem = "it cannot depend on v; put that factor in a gate with instant = true"
            elif name in ("v", *self.gates):
                usable = "v and constants" if "v" in own else "constants"
                problem = f"it cannot depend on {name}; use {usable}"
            else:
                fix = suggestion(name, allowed)
                problem = f"unknown name {name[:40]!r}, which is not in [constants]; {fix}"
            self._note(path, problem)
        return node

    def _gate(self, path: Keys, given: Any) -> Gate:
        table = self._table(path, given, ("alpha", "beta", "steady", "tau_ms", "instant"))
        if not isinstance(instant := table.pop("instant", False), bool):
            raise Mistake(self.file, (*path, "instant"), "it must be true or false")
        titles = sorted(table)
        curves = self._each(path, {title: table[title] for title in titles}, self._expression)
        whole = titles in (["alpha", "beta"], ["steady", "tau_ms"])
        if not (whole or (instant and titles == ["steady"])):
            problem = f"it has {' and '.join(titles) or 'no rates'}"
            raise Mistake(self.file, path, f"{problem}; give alpha and beta, or steady and tau_ms")
        return Gate(path[-1], instant, curves)

    def _channel(self, path: Keys, given: Any) -> Channel:
        parts = Channel._fields[1:]
        table = self._table(path, given, parts)
        nodes: dict[str, Any] = dict.fromkeys(parts) | self._each(path, table, self._expression)
        if missing := [part for part in parts if part not in table]:
            raise Mistake(self.file, path, f"it has no {missing[0]}; give one")
        return Channel(path[-1], **nodes)
