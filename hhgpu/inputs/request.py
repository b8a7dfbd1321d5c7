"""A file or object with the options that say how to read it, and advice on those it lacks."""

import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from hhgpu.errors import InputError, listed, printable, suggestion

T = TypeVar("T")
Wanted = str | bool | int | float


class Options(BaseModel):
    """docs/your-network.md explains them."""

    model_config = ConfigDict(strict=True, frozen=True)

    variable: str | None = None
    columns: dict[str, str | bool] | list[str] | None = None
    where: dict[str, Wanted | list[Wanted]] | None = None
    rows: str | None = None
    names: bool | None = None
    first_index: int | None = None
    undirected: bool | None = None
    repeated: str | None = None
    loops: str | None = None
    unequal: str | None = None


_EXAMPLES = {
    "variable": '"A"',
    "columns": '{ pre = "A", post = "B" }, or a list in order for a file without a header',
    "where": '{ Type = "chemical" }',
    "rows": '"pre" or "post"',
    "names": "true or false",
    "first_index": "0 or 1",
    "undirected": "true or false",
    "repeated": '"sum"',
    "loops": '"drop"',
    "unequal": '"mean", "max", "min" or "sum"',
}
_CHOICES = {
    "rows": ("pre", "post"),
    "first_index": (0, 1),
    "repeated": ("sum",),
    "loops": ("drop",),
    "unequal": ("mean", "max", "min", "sum"),
}


class Ambiguity(InputError):
    """The input can be read in more than one way. `options` choose the likeliest."""

    def __init__(self, cause: str, **options: Any) -> None:
        super().__init__(cause)
        self.options = options


@dataclass(frozen=True)
class Spelling:
    """A key's value as the user would write it."""

    key: str
    file: str | None  # None for an object in memory
    options: Options

    def line(self, **more: Any) -> str:
        """With more options: for a sweep file, or for an object, in Python."""
        options = self.options.model_copy(update=more).model_dump(exclude_none=True)
        if self.file is None:
            others = "".join(f", {name!r}: {value!r}" for name, value in options.items())
            return f"{self.key}={{'file': {self.key}{others}}}"
        return f"{self.key} = {toml({'file': self.file} | options)}"


@dataclass(frozen=True)
class Request:
    key: str
    given: Any
    folder: Path
    options: Options
    notes: list[str] = field(default_factory=list)  # how it was read
    cautions: list[str] = field(default_factory=list)
    guesses: dict[str, Ambiguity] = field(default_factory=dict)  # not worth a refusal on their own
    unread: list[Ambiguity] = field(default_factory=list)  # each with the options that confirm it
    bipartite: bool = False  # edges from one population to another, whose matrix has any shape
    electrical: bool = False  # edges that are gap junctions

    @classmethod
    def of(cls, key: str, given: Any, folder: Path) -> "Request":
        if isinstance(given, Mapping):
            parts = {str(name).lower(): value for name, value in given.items()}
            if "file" in parts:
                return cls(key, parts.pop("file"), folder, _checked_options(key, parts))
            if parts and parts.keys() <= _EXAMPLES.keys():
                raise InputError(f'{key} lacks a file; write {key} = {{ file = "NAME", ... }}')
        return cls(key, given, folder, Options())

    @property
    def is_file(self) -> bool:
        return is_path(self.given)

    @property
    def path(self) -> Path:
        return path_of(self.given, self.folder)

    @property
    def suffix(self) -> str:
        """The format's ending, also under gzip; empty for an object."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix if self.is_file else ""

    @property
    def name(self) -> str | None:
        return printable(os.fspath(self.given)) if self.is_file else None

    @property
    def place(self) -> str:
        return printable(self.path) if self.is_file else self.key

    @property
    def spelling(self) -> Spelling:
        return Spelling(self.key, os.fspath(self.given) if self.is_file else None, self.options)

    @property
    def all_cautions(self) -> tuple[str, ...]:
        line = self.spelling.line
        guessed = (
            f"{ambiguity}; if so, write {line(**ambiguity.options)}; if not, give first_index = 0"
            for ambiguity in self.guesses.values()
        )
        unread = (
            f"{ambiguity}. To confirm, write:\n{line(**ambiguity.options)}"
            for ambiguity in self.unread
        )
        return (*map(printable, self.cautions), *guessed, *unread)

    def pass_over(self, what: str, *options: str) -> None:
        for name in options:
            if getattr(self.options, name) is not None:
                self.cautions.append(
                    f"{self.place}: the option {name} does nothing for {what}; remove it"
                )

    def refuse(self, what: str, *options: str) -> None:
        """An option that would change nothing is a misunderstanding."""
        for name in options:
            if getattr(self.options, name) is not None:
                raise InputError(
                    f"{self.place}: the option {name} does not apply to {what}; remove it"
                )


def settled(read: Callable[[Request], T], request: Request) -> T:
    """Read, or refuse with one line that settles every ambiguity, and that has been tried."""
    ambiguities: list[Ambiguity] = []
    if request.bipartite or not request.electrical:
        request.refuse("anything but the gap junctions of one population", "loops", "unequal")
    while True:
        try:
            found = read(request)
        except Ambiguity as ambiguity:
            options = request.options.model_copy(update=ambiguity.options)
            if options == request.options:
                raise InputError(str(ambiguity)) from None
            ambiguities.append(ambiguity)
            request = replace(
                request, options=options, notes=[], cautions=[], guesses={}, unread=[]
            )
            continue
        except InputError as error:
            if not ambiguities:
                raise
            raise InputError(
                f"{_advice(ambiguities, request)}\nThen mend this too: {error}"
            ) from None
        if ambiguities:
            raise InputError(_advice([*ambiguities, *request.guesses.values()], request))
        return found


def chosen_variable(names: list[str], what: str, request: Request) -> str:
    """Which sheet or matrix of a file that can hold several."""
    wanted = request.options.variable
    if not names:
        raise InputError(f"{request.place} holds no {what} that can be read; save one in it")
    if wanted is None and len(names) > 1:
        cause = (
            f"{request.place} holds more than one {what} ({listed(names)}); `variable` picks one"
        )
        raise Ambiguity(cause, variable=names[0])
    if wanted is not None and wanted not in names:
        raise InputError(f"{request.place} has no {what} {wanted!r}; {suggestion(wanted, names)}")
    request.notes.append(f"{what} {wanted or names[0]!r}")
    return wanted or names[0]


def _advice(ambiguities: list[Ambiguity], request: Request) -> str:
    options = {
        name: value for ambiguity in ambiguities for name, value in ambiguity.options.items()
    }
    later = (str(ambiguity).replace(request.place, "It also", 1) for ambiguity in ambiguities[1:])
    causes = ". ".join(
        [str(ambiguities[0]), *(re.sub("^It also([:,])", r"Also\1", c) for c in later)]
    )
    return f"{causes}. If this is what you mean, write:\n{request.spelling.line(**options)}"


def _checked_options(key: str, given: dict[str, Any]) -> Options:
    for name, value in given.items():
        if name not in _EXAMPLES:
            raise InputError(
                f"{key} has the unknown option {name!r}; {suggestion(name, _EXAMPLES)}"
            )
        if name in _CHOICES and isinstance(value, str):
            given[name] = value.strip().lower()
        elif isinstance(value, tuple):
            given[name] = list(value)
    wrong = [n for n, choices in _CHOICES.items() if given.get(n) not in (None, *choices)]
    try:
        options = Options(**given)
    except ValidationError as error:
        wrong.append(str(error.errors()[0]["loc"][0]))
    if wrong:
        name = wrong[0]
        raise InputError(f"{key} has {name} = {given[name]!r}; write {name} = {_EXAMPLES[name]}")
    return options


def toml(value: Any) -> str:
    """A value on one line of TOML, whose escapes are JSON's but for surrogate pairs."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml(key) for key in value)
        pairs = (f"{key} = {toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def path_of(given: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """Every path that a user gives passes here, since no shell expands the ~ in --out=~/res."""
    return folder / os.path.expanduser(given)
