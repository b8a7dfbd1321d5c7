"""A TOML file that can say on which line a key stands."""

import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from hhgpu.errors import InputError, in_bytes
from hhgpu.inputs.foreign import refuse_foreign
from hhgpu.inputs.request import path_of
from hhgpu.inputs.text import read_text

_TITLE_OR_KEY = re.compile(r"""\s*(\[*)([\w\s."'-]{1,200})[]=]""")
_REWRITE = "hhgpu reads TOML here: `hhgpu init` writes a sweep, and with --example model a model"


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str

    @classmethod
    def read(cls, path: Path, max_bytes: int | None = None) -> Self:
        path = path_of(path)
        too_large = max_bytes and os.path.isfile(path) and path.stat().st_size > max_bytes
        text = "" if too_large else read_text(path)
        if max_bytes and (too_large or len(text) > max_bytes):
            raise InputError(f"{path} is over the limit of {in_bytes(max_bytes)}; shorten it")
        return cls(path, text)

    def place_of(self, *keys: str) -> str:
        """The file, and the line that has most of these keys, from the first."""
        wanted, best, place = [key.lower() for key in keys], 0, str(self.path)
        table: list[str] = []
        for number, line in enumerate(self.text.split("\n"), 1):
            if found := _TITLE_OR_KEY.match(line):
                own = [part.strip(" \t\"'").lower() for part in found[2].split(".")]
                table, own = (own, own) if found[1] else (table, table + own)
                if best < len(own) and own == wanted[: len(own)]:
                    best, place = len(own), f"{self.path}, line {number}"
        return place

    def parsed(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            refuse_foreign(self.path, self.text, _REWRITE, ("XML", "JSON", "code"))
            lines = self.text.rstrip("\n").split("\n")
            found = re.search(r"line (\d+)", str(error))
            number = min(int(found[1]), len(lines)) if found else len(lines)
            line, cause = lines[number - 1].strip(), str(error).split(" (at ")[0]
            raise InputError(
                f"{self.path}, line {number}: {line[:80]!r} is not TOML ({cause}); {_fix(line)}"
            ) from None
        except (RecursionError, ValueError):
            raise InputError(
                f"{self.path} has lists nested too deeply, or a number too long; correct it"
            ) from None


class GeneratedToml(TomlFile):
    """Made from a user's dict or keys."""

    def place_of(self, *keys: str) -> str:
        """Its user never saw these lines."""
        return str(self.path)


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
