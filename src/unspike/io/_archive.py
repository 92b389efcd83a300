"""Takes a file out of gzip or zip, within the limit on size."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import PurePath, PurePosixPath

from unspike._core.errors import ReadError
from unspike.io._health_export import HEAD, is_health_export
from unspike.io._library import as_read_error
from unspike.io._parts import choose_part, is_part
from unspike.io._source import MAX_BYTES, UNPACKS_TOO_LARGE, read_stream

_ONE_NUMBER = 136  # bytes of a .npy file, at most
_NOT_DATA = re.compile(r"(^|/)(\.|__MACOSX/)|/$|\.(hea|md|pdf|png|jpg|html)$", re.I)


@dataclass(frozen=True)
class Member:
    """`beside` gives the content of the file with that name, or with its own and that ending.
    `other_arrays` gives the name and content of the NumPy files that were packed with it."""

    name: str
    data: bytes
    beside: Callable[[str], bytes | None]
    was_chosen: bool = False
    other_arrays: Callable[[], Iterable[tuple[str, bytes]]] = tuple


def neighbour(path: PurePath, ending: str) -> PurePath:
    return path.with_suffix(ending) if ending.startswith(".") else path.with_name(ending)


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b\x08")


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def from_gzip(outer: Member) -> Member:
    import gzip

    with as_read_error("the gzip file"), gzip.GzipFile(fileobj=io.BytesIO(outer.data)) as file:
        data = read_stream(file, UNPACKS_TOO_LARGE)
    return Member(re.sub(r"(?i)\.gz$", "", outer.name), data, outer.beside)


def from_zip(outer: Member, part: str | None, notes: list[str]) -> Member | None:
    """None for a workbook, which is a zip too."""
    import zipfile

    with as_read_error("the archive or workbook"):
        archive = zipfile.ZipFile(io.BytesIO(outer.data))
    sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.xml" in sizes:
        if sum(sizes.values()) > MAX_BYTES:
            raise ReadError(UNPACKS_TOO_LARGE)
        return None
    if "[Content_Types].xml" in sizes:
        raise ReadError(
            "this is an Office document, and no .xlsx workbook; save it as one, or as CSV"
        )

    def content(name: str) -> bytes:
        with as_read_error("the archive or workbook"), archive.open(name) as file:
            return read_stream(file, UNPACKS_TOO_LARGE, sizes[name])

    def is_from_apple(name: str) -> bool:
        with as_read_error("the archive or workbook"), archive.open(name) as file:
            return is_health_export(file.read(HEAD))

    def arrays() -> Iterator[tuple[str, bytes]]:
        if sum(sizes.values()) <= MAX_BYTES:
            yield from ((n, content(n)) for n in names if n != name and n.endswith(".npy"))

    def beside(ending: str) -> bytes | None:
        other = str(neighbour(PurePosixPath(name), ending))
        return content(other) if other in sizes else None

    names = [name for name in sizes if not _NOT_DATA.search(name)]
    # Apple's export has its name in the phone's language, among routes and documents.
    if not any(is_part(name, part) for name in names):
        names = [name for name in names if name.endswith(".xml") and is_from_apple(name)] or names
    series = [n for n in names if sizes[n] > _ONE_NUMBER or not n.endswith(".npy")] or names
    name = choose_part(series, part if len(series) > 1 else None, "files", notes)
    return Member(name, content(name), beside, len(series) > 1 or is_part(name, part), arrays)
