"""The text of a model file, as checked equations. docs/your-model.md has the format."""

import keyword
import math
import re
from collections.abc import Callable, Collection
from functools import partial
from graphlib import CycleError
from typing import Any, TypeVar

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.state import NOT_GATES
from hhgpu.inputs.toml import TomlFile
from hhgpu.models.checks import Mistake, Mistakes, check_equations
from hhgpu.models.equations import (
    Channel,
    Definition,
    Equations,
    Flux,
    Gate,
    Variable,
    expressions_of,
)
from hhgpu.models.expression import FUNCTIONS, LARGEST_NUMBER, Node, parse
from hhgpu.models.rewriting import with_plain_definitions_inlined

MAX_ALL_TERMS, MAX_STATES = 6000, 32
MAX_ENTRIES = {"constants": 32, "gates": 32, "variables": 32, "definitions": 128, "channels": 32}
SETTINGS = ("threshold", "stiff_period_ms", "starting_voltage", "capacitance")
STEPS = ("dt_ms", "stiff_dt_ms")

Keys = tuple[str, ...]
T = TypeVar("T")


def contents_of(file: TomlFile) -> tuple[dict[str, float], Equations]:
    """The settings and the equations. One error has all of the file's mistakes."""
    settings, _, equations = written_and_inlined(file)
    return settings, equations


def written_and_inlined(file: TomlFile) -> tuple[dict[str, float], Equations, Equations]:
    return Reader(file).contents()


class Reader:
    def __init__(self, file: TomlFile) -> None:
        self.file = file
        self.taken: dict[str, str] = {}
        self.mistakes = Mistakes()

    def contents(self) -> tuple[dict[str, float], Equations, Equations]:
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
        if (states := len(given["gates"]) + len(given["variables"])) > MAX_STATES:
            problem = (
                f"with the gates there are {states}, over the limit of {MAX_STATES}; use fewer"
            )
            raise Mistake(self.file, ("variables",), problem)
        self.names = ["v", *self.taken, *(f"i_{name}" for name in given["channels"])]
        return settings, *self._checked(self._equations(constants, given), given)

    def _checked(self, written: Equations, given: dict[str, Any]) -> tuple[Equations, Equations]:
        """As written, and with the plain definitions inlined."""
        self._check_size(written)
        equations = written
        with self.mistakes.noted():
            self._check_circles(written)
            equations = with_plain_definitions_inlined(written, partial(Mistake, self.file))
            self._check_size(equations)
            self._check_starts(equations)
            self._check_values(equations, given)
        self.mistakes.raise_any()
        return written, equations

    def _equations(self, constants: dict[str, float], given: dict[str, Any]) -> Equations:
        def read(title: str, entry: Callable[[Keys, Any], T]) -> tuple[T, ...]:
            return tuple(self._each((title,), given[title], entry).values())

        definitions = read(
            "definitions", lambda at, text: Definition(at[-1], self._expression(at, text))
        )
        variables, gates = read("variables", self._variable), read("gates", self._gate)
        every = read("channels", self._channel)
        channels = tuple(each for each in every if isinstance(each, Channel))
        fluxes = tuple(each for each in every if isinstance(each, Flux))
        return Equations(constants, gates, channels, fluxes, variables, definitions)

    def _check_size(self, equations: Equations) -> None:
        if sum(node.size for _, node in equations.expressions()) > MAX_ALL_TERMS:
            raise InputError(
                f"{self.file.path} has over {MAX_ALL_TERMS:,} terms and operations in all, with "
                "its definitions written out, which is the limit; simplify its rates"
            )

    def _check_circles(self, equations: Equations) -> None:
        try:
            equations.in_order()
        except CycleError as error:
            circle = error.args[1][::-1]
            named = (
                p
                for p in equations.parts
                if p.name == circle[0] and isinstance(p, Gate | Definition)
            )
            first = equations.currents.get(circle[0]) or next(named)
            problem = (
                f"it is part of a circle, since {' needs '.join(circle)}; break the circle, or "
                "make one of them a variable with its own `change`"
            )
            raise Mistake(self.file, next(iter(expressions_of(first)))[:2], problem) from None

    def _check_starts(self, equations: Equations) -> None:
        for each in equations.variables:
            for name in sorted(each.start.names - self._taken_as("constants"))[:1]:
                problem = f"it cannot depend on {name}; use numbers and constants"
                raise Mistake(self.file, ("variables", each.name, "start"), problem)

    def _taken_as(self, title: str) -> set[str]:
        return {name for name, section in self.taken.items() if section == title}

    def _check_values(self, equations: Equations, given: dict[str, Any]) -> None:
        """What uses a name that has a mistake of its own has no value, but for a channel's gate."""
        unread = [name for name in given["gates"] if name not in equations.in_order()]
        stand_ins = tuple(Gate(name, False, {}) for name in unread)
        is_gated = equations._replace(gates=equations.gates + stand_ins).is_gated
        if len(equations.constants) == len(given["constants"]) and (
            is_gated or not self.mistakes.found
        ):
            check_equations(self.file, equations, equations.constants, unread)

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
            if reserved or (title in ("gates", "variables") and name in NOT_GATES)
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
        for name in sorted(node.names.difference(self.names)):
            fix = suggestion(name, self.names)
            self._note(path, f"unknown name {name[:40]!r}, which the file does not declare; {fix}")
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

    def _channel(self, path: Keys, given: Any) -> Channel | Flux:
        table = self._table(path, given, (*Channel._fields[1:], "current"))
        if "current" not in table:
            return Channel(path[-1], **self._parts(path, table, Channel._fields[1:]))
        if len(table) > 1:
            problem = (
                "`current` takes the place of conductance and reversal; give one or the others"
            )
            raise Mistake(self.file, path, problem)
        return Flux(path[-1], **self._parts(path, table, ("current",)))

    def _variable(self, path: Keys, given: Any) -> Variable:
        parts = Variable._fields[1:]
        return Variable(path[-1], **self._parts(path, self._table(path, given, parts), parts))

    def _parts(self, path: Keys, table: dict[str, Any], parts: Keys) -> dict[str, Any]:
        nodes: dict[str, Any] = dict.fromkeys(parts) | self._each(path, table, self._expression)
        if missing := [part for part in parts if part not in table]:
            meaning = {
                "change": f", which is d{path[-1]}/dt in 1/ms",
                "start": ", its value at time 0",
            }
            raise Mistake(
                self.file, path, f"it has no {missing[0]}{meaning.get(missing[0], '')}; give one"
            )
        return nodes
