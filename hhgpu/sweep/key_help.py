"""The keys as `help()`, tab completion and the manual show them."""

import textwrap
from dataclasses import Field
from inspect import Parameter, Signature
from typing import Any, Literal, NamedTuple, get_args, get_origin

from hhgpu.inputs.request import toml
from hhgpu.sweep.keys import KEYS, SECTION_OF

TABLES = {
    "populations": "A circuit's populations, by name.",
    "synapses": "A circuit's kinds of synapse, by name.",
    "projections": "A circuit's projections and inputs, by name.",
}


class KeyHelp(NamedTuple):
    name: str
    default: str  # as TOML, and empty if there is none
    unit: str
    meaning: str


def help_of(key: "Field[Any]") -> KeyHelp:
    meaning = key.metadata["meaning"]
    if get_origin(key.type) is Literal:
        *others, last = (f"`{toml(choice)}`" for choice in get_args(key.type))
        meaning += f" It is {', '.join(others)} or {last}."
    default = "" if key.default is None else toml(key.default).removesuffix(".0")
    return KeyHelp(key.name, default, key.metadata["unit"], meaning)


def by_section() -> dict[str, list[KeyHelp]]:
    sections = dict.fromkeys(SECTION_OF.values())
    return {s: [help_of(KEYS[name]) for name in KEYS if SECTION_OF[name] == s] for s in sections}


def keys_docstring() -> str:
    lines = []
    for section, keys in by_section().items():
        lines += ["", f"The keys of [{section}]:"]
        for name, default, unit, meaning in keys:
            title = name + (f" = {default}" if default else "") + (f" ({unit})" if unit else "")
            lines += [f"    {title}", *_indented(meaning)]
    lines += ["", "The tables of a circuit:"]
    for name, meaning in TABLES.items():
        lines += [f"    {name}", *_indented(meaning)]
    return "\n".join(lines)


def _indented(text: str) -> list[str]:
    return textwrap.wrap(text, 88, initial_indent=" " * 8, subsequent_indent=" " * 8)


def keys_signature(*first: str) -> Signature:
    """`first` are the arguments before the keys. Others are constants of a model, or NAME.key."""
    defaults = {name: key.default for name, key in KEYS.items()} | dict.fromkeys(TABLES)
    return Signature(
        [
            *(Parameter(name, Parameter.POSITIONAL_ONLY) for name in first),
            *(Parameter(name, Parameter.KEYWORD_ONLY, default=x) for name, x in defaults.items()),
            Parameter("others", Parameter.VAR_KEYWORD),
        ]
    )
