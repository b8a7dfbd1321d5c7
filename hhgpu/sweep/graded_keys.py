"""The keys of a graded synapse: `open`, and its tables of equations."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from hhgpu.errors import InputError
from hhgpu.inputs.request import toml
from hhgpu.models.file import as_toml_holds
from hhgpu.models.graded import SECTIONS, Kinetics, read_kinetics
from hhgpu.quantities import Quantity, gate, unbounded
from hhgpu.sweep.values import BadKey, items_of

GRADED_KEYS = ("open", *SECTIONS)
MAX_CHARACTERS = 20_000


def with_tables_as_text(name: str, entry: dict[str, Any]) -> dict[str, Any]:
    """A value must fit a column, and a mapping would be taken for a range."""
    texts: dict[str, Any] = {}
    for key in entry.keys() & SECTIONS:
        texts[key] = [_text(f"{name}.{key}", table) for table in items_of(entry[key])]
    opens = [str(each) if type(each) in (int, float) else each for each in items_of(entry["open"])]
    return entry | texts | {"open": opens}


def _text(key: str, table: Any) -> str:
    if isinstance(table, str) and len(table) <= MAX_CHARACTERS:
        try:
            table = tomllib.loads(f"table = {table}")["table"]
        except (tomllib.TOMLDecodeError, RecursionError):
            table = None
    if not isinstance(table, Mapping):
        example = 's = { alpha = "12 / (1 + exp(-v_pre / 2))", beta = 0.1 }'
        raise BadKey(key, f"{key} must be a table of names; a gate is written as gates.{example}")
    try:
        text = toml(as_toml_holds(table, (key,)))
    except InputError as error:
        raise BadKey(key, str(error)) from None
    if len(text) > MAX_CHARACTERS or not _is_toml(text.lower()):
        problem = f"has a name twice, in any letter case, or over {MAX_CHARACTERS:,} characters"
        raise BadKey(key, f"{key} {problem}; correct it")
    return text.lower()


def _is_toml(text: str) -> bool:
    try:
        return bool(tomllib.loads(f"table = {text}"))
    except tomllib.TOMLDecodeError:
        return False


def states_of(name: str, entry: Mapping[str, Any]) -> list[Quantity]:
    """The columns that it adds to its sources, with any value of its tables."""
    found: dict[str, Quantity] = {}
    for key, quantity in (("gates", gate), ("variables", unbounded)):
        for text in entry.get(key, ()):
            for own, table in tomllib.loads(f"table = {text}")["table"].items():
                if not (isinstance(table, dict) and table.get("instant")):
                    found[own] = quantity(f"{name}.{own}")
    return list(found.values())


@lru_cache(maxsize=64)
def kinetics_of(
    name: str, texts: tuple[tuple[str, str], ...], constants: tuple[tuple[str, float], ...]
) -> Kinetics:
    own = {key: toml(text) if key == "open" else text for key, text in texts}
    with in_synapse(name):
        return read_kinetics(name, own, dict(constants))


@contextmanager
def in_synapse(name: str) -> Iterator[None]:
    """Gives a mistake in its equations the key at which it stands."""
    try:
        yield
    except InputError as error:
        message = re.sub(rf"(?m)^{re.escape(name)}: ", lambda _: f"{name}.", str(error))
        message = message.replace("channels.open.current", "open").replace("at v =", "at v_pre =")
        message = message.replace("which the file does not declare", "which it does not declare")
        found = re.match(r"\w+", message.removeprefix(f"{name}."))
        key = found[0] if found and found[0] in GRADED_KEYS else ""
        raise BadKey(f"{name}.{key}", message) from None
