"""What hhgpu raises. Every message gives the cause and the fix."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class HHGPUError(Exception):
    """A problem that the user can fix. The command line prints it and exits with status 2."""


class InputError(HHGPUError, ValueError):
    """A bad sweep, input file, argument or result folder."""


class SetupError(HHGPUError, RuntimeError):
    """The machine cannot do what was asked: no GPU, too little memory, a full disk."""


class AccuracyWarning(UserWarning):
    """The run finished, but some of its numbers need care."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The fix for a word that is none of the choices."""
    choices = list(choices)
    nearest = get_close_matches(word.lower(), choices, n=1) or [
        choice for choice in choices if len(word) > 1 and word.lower() in choice
    ]
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of: {', '.join(choices)}"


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
