"""A file's bytes, and their text."""

import codecs
import itertools
import os
import re
import sys
from pathlib import Path
from typing import Any

from unspike._core.errors import ReadError, require
from unspike.io import _health_export as health

MAX_BYTES = 2**30
MAX_ROWS = 10_000_000
UNPACKS_TOO_LARGE = "the file unpacks to more than the limit of 1 GiB; split it"
_LISTED = 12
_PIECE = 2**22  # bytes that are read at once

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


class StandardInput(os.PathLike[str]):
    """Stands where a path would."""

    def __fspath__(self) -> str:
        return "stdin"


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    too_large = "the file is larger than the limit of 1 GiB; split it"
    if isinstance(path, StandardInput):
        return read_stream(sys.stdin.buffer, too_large)
    with Path(path).open("rb") as file:
        return read_stream(file, too_large, os.fstat(file.fileno()).st_size)


def read_stream(file: Any, too_large: str, stated_size: int = 0) -> bytes:
    """In pieces, since a pipe has no size and an archive may lie about its own."""
    if not (first := file.read(_PIECE)):
        raise ReadError("the file is empty; copy or export the file again")
    coming = itertools.chain([first], iter(lambda: file.read(_PIECE), b""))
    if health.is_health_export(first[: health.HEAD]):
        if stated_size > health.MAX_EXPORT_BYTES:
            raise ReadError(health.TOO_LARGE)
        return health.with_beats_only(coming, MAX_BYTES)
    pieces = []
    size = 0
    for piece in coming:
        pieces.append(piece)
        if max(size := size + len(piece), stated_size) > MAX_BYTES:
            raise ReadError(too_large)
    return b"".join(pieces)


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise ReadError(f"the file holds more than the limit of {MAX_ROWS:,} rows; split it")


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # UTF-16 with no mark shows itself by the zeros that are every other byte of ASCII.
    head = data[:4096]
    for name, high, low in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if high.count(0) > 0.8 * len(high) > 0 and len(_CONTROL.findall(low)) < 0.1 * len(low):
            return name
    return None


def is_text(data: bytes) -> bool:
    if _marked_encoding(data) is not None:
        return True
    head = data[:4096].rstrip(b"\0")  # some loggers pad their files
    return bool(head) and not _CONTROL.search(head)


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Text in UTF-8, with no byte-order mark and with LF line endings."""
    encoding = encoding or _marked_encoding(data)
    if encoding is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            encoding = _legacy_encoding(data)
            notes.append(f"The file is not UTF-8; its text was read as {encoding}.")
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise ReadError(
                f"{encoding!r} is not a known text encoding; give one such as utf-8 or cp1252"
            ) from None
        except UnicodeError as error:
            raise ReadError(
                f"the file is not valid {encoding}: {error}; "
                "name its encoding (encoding=, --encoding)"
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise ReadError(
            f"line {line}: the file holds binary data there, and may be damaged; "
            "copy or export the file again"
        )
    return data


def _legacy_encoding(data: bytes) -> str:
    # Lone accents are too little for a detector to go on, and are nearly always Western.
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*[\x80-\xff]{2}[\x40-\xff]*", data[: 2**20])
    candidates = ["cp1252"]
    if words:
        detector = require("charset_normalizer", "files")
        if guess := detector.from_bytes(b" ".join(words[:200])).best():
            candidates.insert(0, guess.encoding)
    for name in candidates:
        try:
            if not name.startswith("utf") and data.decode(name):
                return name
        except UnicodeError:
            continue
    return "latin-1"


def quote(text: str) -> str:
    """A piece of the user's file, fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(names: list[str]) -> str:
    listed = ", ".join(map(quote, names[:_LISTED]))
    return f"{listed}, ..." if len(names) > _LISTED else listed
