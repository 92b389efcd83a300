"""Takes a file out of gzip or zip, within the limit on size."""

import contextlib
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath

from unspike._core.errors import ReadError
from unspike.io._health_export import HEAD, is_health_export
from unspike.io._parts import choose_part, is_part
from unspike.io._source import MAX_BYTES, quote, read_stream

_TOO_LARGE = "the file unpacks to more than the limit of 1 GiB; split it"
_NOT_DATA = re.compile(r"(^|/)(\.|__MACOSX/)|/$|\.(hea|md|pdf|png|jpg|html)$", re.I)


@dataclass(frozen=True)
class Member:
    """`beside` gives the content of the file that has its name with another ending, if any.
    `other_arrays` gives the name and content of the NumPy files that were packed with it."""

    name: str
    data: bytes
    beside: Callable[[str], bytes | None]
    was_chosen: bool = False
    other_arrays: Callable[[], Iterable[tuple[str, bytes]]] = tuple


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b\x08")


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def from_gzip(outer: Member) -> Member:
    import gzip
    import zlib

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(outer.data)) as file:
            data = read_stream(file, _TOO_LARGE)
    except (OSError, EOFError, zlib.error) as error:
        raise ReadError(
            f"the gzip file is damaged: {quote(str(error))}; copy or export the file again"
        ) from None
    return Member(re.sub(r"(?i)\.gz$", "", outer.name), data, outer.beside)


def from_zip(outer: Member, part: str | None, notes: list[str]) -> Member | None:
    """None for a workbook, which is a zip too."""
    import zipfile

    with _as_read_error():
        archive = zipfile.ZipFile(io.BytesIO(outer.data))
    sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.xml" in sizes:
        if sum(sizes.values()) > MAX_BYTES:
            raise ReadError(_TOO_LARGE)
        return None
    if "[Content_Types].xml" in sizes:
        raise ReadError(
            "this is an Office document, and no .xlsx workbook; save it as one, or as CSV"
        )

    def content(name: str) -> bytes:
        with _as_read_error(), archive.open(name) as file:
            return read_stream(file, _TOO_LARGE, sizes[name])

    def is_from_apple(name: str) -> bool:
        with _as_read_error(), archive.open(name) as file:
            return is_health_export(file.read(HEAD))

    def arrays() -> Iterator[tuple[str, bytes]]:
        if sum(sizes.values()) <= MAX_BYTES:
            yield from ((n, content(n)) for n in names if n != name and n.endswith(".npy"))

    def beside(ending: str) -> bytes | None:
        other = str(PurePosixPath(name).with_suffix(ending))
        return content(other) if other in sizes else None

    names = [name for name in sizes if not _NOT_DATA.search(name)]
    # Apple's export has its name in the phone's language, among routes and documents.
    if not any(is_part(name, part) for name in names):
        names = [name for name in names if name.endswith(".xml") and is_from_apple(name)] or names
    name = choose_part(names, part if len(names) > 1 else None, "files", notes)
    return Member(name, content(name), beside, len(names) > 1 or is_part(name, part), arrays)


@contextlib.contextmanager
def _as_read_error() -> Iterator[None]:
    try:
        yield
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # zipfile and each of its codecs have their own
        raise ReadError(
            f"the archive or workbook is unreadable: {quote(str(error))}; "
            "copy or export the file again"
        ) from None
