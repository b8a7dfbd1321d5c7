"""Open users' files, and refuse one that unpacks past the limit."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hhgpu.errors import HHGPUError, InputError, in_bytes, printable

# A file may unpack to the larger of these: a size, and a multiple of its own.
MAX_UNPACKED_BYTES, MAX_EXPANSION = 1_000_000_000, 50
GZIP_MARK = b"\x1f\x8b"


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if not data.startswith(GZIP_MARK):
        return data
    try:
        return _gunzipped(path, data)
    except OSError as error:
        raise InputError(f"{path} is a damaged gzip file ({error}); copy it again") from None


def _gunzipped(path: Path, data: bytes) -> bytes:
    import pyarrow as pa

    def stream() -> pa.NativeFile:
        return pa.CompressedInputStream(pa.BufferReader(data), "gzip")

    # The file ends with its size, which is right unless it has several members, or over 4 GB.
    size = int.from_bytes(data[-4:], "little")
    file = stream()
    content = file.read(size) if size <= max(2**26, 20 * len(data)) else b""
    size = len(content)
    # Count before keeping any more, so that a refusal costs no memory.
    while piece := file.read_buffer(2**22).size:
        size += piece
        check_unpacked(path, size, len(data))
    return bytes(content if size == len(content) else stream().read(size))


def check_unpacked(path: Path, size: int, packed: int) -> None:
    if size > max(MAX_UNPACKED_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{path} unpacks to more than {in_bytes(MAX_UNPACKED_BYTES)} and more than "
            f"{MAX_EXPANSION} times its size, which is the limit; if that is right, save it "
            "without compression"
        )


def read_archive(path: Path) -> io.BytesIO:
    """A zip file, such as .xlsx and .npz. Its members cannot exceed the sizes that they declare."""
    data = read_bytes(path)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.infolist()), len(data))
    return io.BytesIO(data)


@contextmanager
def parsed_as(path: Path, what: str, fix: str) -> Iterator[None]:
    """Parsers raise all kinds of error on a damaged file."""
    try:
        yield
    except HHGPUError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise unreadable(path, error) from None
    except Exception as error:
        cause = printable(error)[:200] or type(error).__name__
        raise InputError(f"{path} is not readable as {what} ({cause}); {fix}") from None


def unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"cannot read {path}: {getattr(error, 'strerror', None) or 'no such file'}; check the path "
        "(one in a sweep file is relative to that file)"
    )
