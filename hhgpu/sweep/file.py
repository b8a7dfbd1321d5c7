"""Read a TOML sweep file and `--set` options into flat keys."""

import re
import tomllib
from collections.abc import Container
from typing import Any

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.toml import TomlFile
from hhgpu.sweep.circuit_tables import TABLES
from hhgpu.sweep.keys import SECTION_OF
from hhgpu.sweep.values import BadKey, check_known


class SweepFile(TomlFile):
    def values(self) -> dict[str, Any]:
        """The file's keys, without their sections. Letter case does not matter."""
        sections = dict.fromkeys(SECTION_OF.values())
        values: dict[str, Any] = {}
        parsed = self.parsed()
        tables = [title for title in parsed if title.lower() in TABLES]
        for title, entries in parsed.items():
            section = title.lower()
            if section in TABLES:
                if section in values or not isinstance(entries, dict):
                    raise BadKey(title, f"{title} is a section; write [{section}.NAME] for each")
                values[section] = entries
                continue
            if tables and section in ("network", "drive", "neuron"):
                raise BadKey(
                    title,
                    f"[{title}] cannot stand beside [{tables[0]}], since a circuit says all that "
                    "in its populations, synapses and projections; move its keys there",
                )
            if section in SECTION_OF:
                raise BadKey(title, f"{title} must stand under [{SECTION_OF[section]}]; move it")
            if section not in sections:
                fix = suggestion(
                    section, [*sections, *TABLES] if isinstance(entries, dict) else SECTION_OF
                )
                raise BadKey(title, f"unknown section or key {title!r}; {fix}")
            if not isinstance(entries, dict):
                raise BadKey(title, f"{title} is a section; write it once, as [{section}]")
            for written, value in entries.items():
                name = written.lower()
                if section != "neuron":  # where the model may know it
                    check_known(name)
                if SECTION_OF.get(name, "neuron") != section:
                    raise BadKey(name, f"{name} is in [{section}]; move it to [{SECTION_OF[name]}]")
                if name in values:
                    raise BadKey(name, f"{name} is given twice; keep one")
                values[name] = value
        if not values and not re.search(r"^\s*\[", self.text, re.MULTILINE):
            raise InputError(
                f"{self.path} is empty; `hhgpu init` writes a sweep file to start from"
            )
        return values

    def names(self) -> set[str]:
        """Of a circuit's populations, synapses and projections, in lower case."""
        tables = (own for title, own in self.parsed().items() if title.lower() in TABLES)
        return {name.lower() for own in tables if isinstance(own, dict) for name in own}

    def place_of(self, *keys: str) -> str:
        """A key has one name in all sections, so it is found in the wrong one too."""
        name, dot, key = keys[-1].rpartition(".")
        for table, entries in self.parsed().items() if dot else ():
            if table.lower() in TABLES and isinstance(entries, dict) and name in entries:
                return super().place_of(table, name, key)
        pattern = re.compile(
            rf"""\s*\[*\s*["']?{re.escape(keys[-1])}["']?\s*[]=.]""", re.IGNORECASE
        )
        for number, line in enumerate(self.text.split("\n"), 1):
            if pattern.match(line):
                return f"{self.path}, line {number}"
        return str(self.path)


def parse_setting(setting: str, names: Container[str] = ()) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or a bare word. `names` are a circuit's, in lower case."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not text:
        raise InputError(f"--set {setting}: write it as KEY=VALUE, as in --set dt_ms=0.125")
    section, dot, last = name.rpartition(".")
    # Before the dot stands the key's section, or a name in a circuit.
    is_section = SECTION_OF.get(last.lower(), "neuron") == section.lower()
    name = (
        last.lower()
        if is_section and section.lower() not in names
        else section + dot + last.lower()
    )
    try:
        return name, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text[0] in "[{\"'":
            raise InputError(
                f"--set {setting}: the value is not TOML; quote the words in a list, "
                """as in --set 'method=["rk4","library"]'"""
            ) from None
        return name, text
