"""Read a TOML sweep file and `--set` options into flat keys."""

import re
import tomllib
from typing import Any

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.toml import TomlFile
from hhgpu.sweep.keys import SECTION_OF
from hhgpu.sweep.values import BadKey, check_known


class SweepFile(TomlFile):
    def values(self) -> dict[str, Any]:
        """The file's keys, without their sections. Letter case does not matter."""
        sections = dict.fromkeys(SECTION_OF.values())
        values: dict[str, Any] = {}
        for title, entries in self.parsed().items():
            section = title.lower()
            if section in SECTION_OF:
                raise BadKey(title, f"{title} must stand under [{SECTION_OF[section]}]; move it")
            if section not in sections:
                fix = suggestion(section, sections if isinstance(entries, dict) else SECTION_OF)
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

    def place_of(self, *keys: str) -> str:
        """A key has one name in all sections, so it is found in the wrong one too."""
        pattern = re.compile(rf"""\s*\[*\s*["']?{re.escape(keys[-1])}["']?\s*[]=]""", re.IGNORECASE)
        for number, line in enumerate(self.text.split("\n"), 1):
            if pattern.match(line):
                return f"{self.path}, line {number}"
        return str(self.path)


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or a bare word."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not text:
        raise InputError(f"--set {setting}: write it as KEY=VALUE, as in --set dt_ms=0.125")
    name = name.lower()
    section, _, last = name.rpartition(".")
    if SECTION_OF.get(last, "neuron") == section:
        name = last
    try:
        return name, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text[0] in "[{\"'":
            raise InputError(
                f"--set {setting}: the value is not TOML; quote the words in a list, "
                """as in --set 'method=["rk4","library"]'"""
            ) from None
        return name, text
