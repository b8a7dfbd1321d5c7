"""Read a TOML sweep file and `--set` options into flat keys."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.request import path_of
from hhgpu.inputs.text import read_text
from hhgpu.sweep.keys import SECTION_OF
from hhgpu.sweep.values import BadKey, check_known


@dataclass(frozen=True)
class SweepFile:
    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "SweepFile":
        return cls(path := path_of(path), read_text(path))

    def values(self) -> dict[str, Any]:
        """The file's keys, without their sections. Letter case does not matter."""
        sections = dict.fromkeys(SECTION_OF.values())
        values: dict[str, Any] = {}
        for title, entries in self._parsed().items():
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
                check_known(name)
                if SECTION_OF[name] != section:
                    raise BadKey(name, f"{name} is in [{section}]; move it to [{SECTION_OF[name]}]")
                if name in values:
                    raise BadKey(name, f"{name} is given twice; keep one")
                values[name] = value
        if not values and not re.search(r"^\s*\[", self.text, re.MULTILINE):
            raise InputError(
                f"{self.path} is empty; `hhgpu init` writes a sweep file to start from"
            )
        return values

    def place_of(self, key: str) -> str:
        """The file, and the line of a key or section if it can be found."""
        pattern = re.compile(rf"""\s*\[*\s*["']?{re.escape(key)}["']?\s*[]=]""", re.IGNORECASE)
        for number, line in enumerate(self.text.split("\n"), 1):
            if pattern.match(line):
                return f"{self.path}, line {number}"
        return str(self.path)

    def _parsed(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            lines = self.text.rstrip("\n").split("\n")
            found = re.search(r"line (\d+)", str(error))
            number = min(int(found[1]), len(lines)) if found else len(lines)
            line, cause = lines[number - 1].strip(), str(error).split(" (at ")[0]
            raise InputError(
                f"{self.path}, line {number}: {line[:80]!r} is not TOML ({cause}); {_fix(line)}"
            ) from None


def _fix(line: str) -> str:
    if re.search(r"=\s*[-+]?\d+,\d|\b0,0\d", line):
        return "write decimals with a point, as in 0.05"
    if re.search("[\u201c\u201d\u2018\u2019\u00a0\u2212]", line):
        return "retype its quotes, spaces and minus signs as plain ones"
    if "\\" in line:
        return "write paths with / or in single quotes"
    if "=" not in line and not line.startswith("["):
        return "start a title or comment with #"
    return "write key = value once for each key, with words in quotes and numbers like 0.03125"


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or a bare word."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not text:
        raise InputError(f"--set {setting}: write it as KEY=VALUE, as in --set dt_ms=0.125")
    name = name.lower()
    section, _, last = name.rpartition(".")
    if SECTION_OF.get(last) == section:
        name = last
    check_known(name)
    try:
        return name, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text[0] in "[{\"'":
            raise InputError(
                f"--set {setting}: the value is not TOML; quote the words in a list, "
                """as in --set 'method=["rk4","library"]'"""
            ) from None
        return name, text
