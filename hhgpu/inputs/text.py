"""The one place where users' text files are decoded."""

import codecs
from pathlib import Path

from hhgpu.errors import InputError
from hhgpu.inputs.files import read_bytes, unreadable
from hhgpu.inputs.foreign import binary_format

__all__ = ["read_text", "read_utf8", "unreadable"]

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    return read_utf8(path, []).decode()


def read_utf8(path: Path, notes: list[str]) -> bytes:
    """The file's text, without byte-order mark and with \\n for every line ending."""
    data = read_bytes(path)
    encoding, known = _encoding_of(data), binary_format(data)
    if encoding != "utf-8" or not data.isascii():
        data = _decoded(path, data, encoding, notes).lstrip("\ufeff").encode()
    if b"\0" in data:
        other = f", but in the format {known}" if known else ""
        raise InputError(
            f"{path} is not a text file{other}; give it its format's ending, or save it as plain "
            "text (CSV or TOML) in UTF-8"
        )
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")


def _decoded(path: Path, data: bytes, encoding: str, notes: list[str]) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is not valid {encoding} text; save it as UTF-8") from None
    # Numbers are ASCII in every code page, and names that differ stay different.
    notes.append("not UTF-8, so taken as Windows-1252")
    return data.decode("cp1252", errors="backslashreplace")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return "utf-8"
