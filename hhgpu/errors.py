"""What hhgpu raises. Every message gives the cause and the fix."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any


class HHGPUError(Exception):
    """A problem that the user can fix. The command line prints it and exits with status 2."""

    def __str__(self) -> str:
        return "\n".join(map(printable, super().__str__().split("\n")))

    def __reduce__(self) -> tuple[Any, ...]:
        """Skips __init__, whose arguments a subclass may change, so every error unpickles."""
        return type(self).__new__, (type(self), *self.args), self.__dict__


class InputError(HHGPUError, ValueError):
    """A bad sweep, input file, argument or result folder."""


class SetupError(HHGPUError, RuntimeError):
    """The machine cannot do what was asked: no GPU, too little memory, a full disk."""


class AccuracyWarning(UserWarning):
    """The run goes on or has finished, but some of its numbers need care."""


class PointWarning(AccuracyWarning):
    """It repeats the column `message` of the results."""


def printable(text: object) -> str:
    r"""Users' text with control characters and undecodable bytes spelt out.

    >>> print(printable("a\x1b[2J\udcff.csv"))
    a\x1b[2J\xff.csv
    """
    plain = str(text)
    return plain if plain.isprintable() else "".join(map(_visible, plain))


def _visible(character: str) -> str:
    if character.isprintable():
        return character
    if 0xDC80 <= ord(character) <= 0xDCFF:  # how Python keeps a byte that is not UTF-8
        return f"\\x{ord(character) - 0xDC00:02x}"
    return ascii(character)[1:-1]


def listed(words: Iterable[object], most: int = 8) -> str:
    """The first few, for a message."""
    every = [printable(word)[:60] for word in words]
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def missing_extra(what: str, library: str, extra: str) -> SetupError:
    return SetupError(f"{what} needs {library}; run `pip install '.[{extra}]'` in the checkout")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The fix for a word that is none of the choices."""
    spelt = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), spelt, n=1) or [
        choice for choice in spelt if len(word) > 1 and word.lower() in choice
    ]
    if nearest:
        return f"did you mean {spelt[nearest[0]]!r}?"
    return f"use one of: {listed(spelt.values(), 80)}"


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}; use one of: {', '.join(choices)}")


def in_bytes(size: float) -> str:
    """A size for a message, such as '1.5 GB'."""
    for unit in ("kB", "MB", "GB"):
        size /= 1000
        if size < 999.5:
            return f"{size:.3g} {unit}"
    return f"{size / 1000:,.1f} TB"
