"""The arrays of real numbers and of text in a MAT-file, as MATLAB writes with -v4, -v6 and -v7.

SciPy's reader can crash the process on a damaged file, and has no limit on what it unpacks.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from unspike._core.errors import ReadError
from unspike.io._source import MAX_BYTES, UNPACKS_TOO_LARGE, quote

_HEADER = 128
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    17: "u2",  # UTF-16
    18: "u4",  # UTF-32
}
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_LEVEL_4_HEAD = 20  # bytes
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16  # types of element
_CELL, _STRUCTURE, _TEXT, _NUMERIC = 1, 2, 4, range(6, 16)  # classes of array
_CLASS, _COMPLEX = 0xFF, 0x800  # bits of an array's flags
_TAG = 8  # bytes before an element's content, which is padded to a multiple of the same
DEEPEST = 8
_LONGEST_TEXT = 2**20  # characters; more are no names


class _Matrix(NamedTuple):
    """The head of one in level 4."""

    name: str
    is_plain: bool  # and not sparse or complex
    is_text: bool
    kind: np.dtype[Any]
    shape: tuple[int, int]
    start: int  # its first byte
    stop: int


def is_mat(data: bytes) -> bool:
    return data[_HEADER - 4 : _HEADER] in (b"\0\1IM", b"\1\0MI") or bool(_level_4_head(data, 0))


def _level_4_head(data: bytes, at: int) -> _Matrix | None:
    """None if no matrix begins here.

    Level 4 has no signature. Each matrix has five numbers, its name and its values, and the
    first number's digits tell the byte order, 0, the type, and whether it is text or sparse.
    """
    name_at = at + _LEVEL_4_HEAD
    if len(data) <= name_at:
        return None
    for machine, order in enumerate("<>"):
        code, rows, columns, is_complex, length = struct.unpack_from(f"{order}5I", data, at)
        precision, form = divmod(code - 1000 * machine, 10)
        name = data[name_at : name_at + min(length, 100)]
        is_known = 0 <= precision < len(_LEVEL_4_TYPES) and form <= 2 and is_complex <= 1
        if is_known and re.fullmatch(rb"[A-Za-z]\w*\0", name):
            kind = np.dtype(order + _LEVEL_4_TYPES[precision])
            start = name_at + length
            stop = start + kind.itemsize * rows * columns * (2 if is_complex else 1)
            is_plain = form < 2 and not is_complex
            shape = rows, columns
            return _Matrix(name[:-1].decode(), is_plain, form == 1, kind, shape, start, stop)
    return None


def _level_4_arrays(data: bytes) -> dict[str, NDArray[Any]]:
    found = {}
    at = 0
    while at < len(data):
        if (matrix := _level_4_head(data, at)) is None:
            raise ReadError(f"the .mat file is damaged at byte {at:,}; save it again")
        if matrix.stop > len(data):
            raise ReadError("the .mat file is damaged: it is cut short; save it again")
        if matrix.is_plain and matrix.stop > matrix.start:
            values = np.frombuffer(data[matrix.start : matrix.stop], matrix.kind)
            values = values.reshape(matrix.shape, order="F")
            found[matrix.name] = rows_of_text(values) if matrix.is_text else values
        at = matrix.stop
    return found


def rows_of_text(codes: NDArray[Any]) -> NDArray[np.str_]:
    """MATLAB keeps several names as the rows of a matrix of characters."""
    if codes.ndim != 2 or not 0 < codes.size <= _LONGEST_TEXT:
        return np.array([""])
    printable = np.where((codes >= ord(" ")) & (codes < 0xD800), codes, ord(" "))
    return np.char.strip(
        np.ascontiguousarray(printable, np.uint32).view(f"U{codes.shape[1]}")[:, 0]
    )


def mat_arrays(data: bytes) -> dict[str, NDArray[Any]]:
    """By their paths, such as "data.rr" or "trials.2"."""
    if _level_4_head(data, 0):
        return _level_4_arrays(data)
    order = "<" if data[_HEADER - 2] == ord("I") else ">"
    room = MAX_BYTES
    found: dict[str, NDArray[Any]] = {}
    try:
        for kind, content in _elements(memoryview(data)[_HEADER:], order):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(content, room + 1)
                if (room := room - len(unpacked)) < 0:
                    raise ReadError(UNPACKS_TOO_LARGE)
                kind, content = next(_elements(memoryview(unpacked), order))
            if kind == _MATRIX:
                found.update(_arrays(content, order, None))
    except ReadError:
        raise
    except (ValueError, LookupError, StopIteration, struct.error, zlib.error) as error:
        raise ReadError(f"the .mat file is damaged: {quote(str(error))}; save it again") from None
    return found


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each one's type and content."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if small_size := kind >> 16:  # the content of a small element is in its tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(small_size, 4)]
            at += _TAG
            continue
        if at + _TAG + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[at + _TAG : at + _TAG + size]
        padding = 0 if kind == _COMPRESSED else -size % _TAG
        at += _TAG + size + padding


def _arrays(data: memoryview, order: str, path: str | None) -> list[tuple[str, NDArray[Any]]]:
    """Those in a matrix element, which holds its flags, its shape, its name and then its parts."""
    if not len(data) or (path or "").count(".") > DEEPEST:
        return []
    parts = _elements(data, order)

    def next_content() -> memoryview:
        return next(parts)[1]

    (flags,) = struct.unpack_from(f"{order}I", next_content())
    array_class = flags & _CLASS
    if array_class not in (_CELL, _STRUCTURE, _TEXT, *_NUMERIC) or flags & _COMPLEX:
        return []
    shape = np.frombuffer(next_content(), f"{order}i4").tolist()
    name = bytes(next_content()).decode("latin-1")
    if not (path := path or name):
        return []  # MATLAB's own record of its objects
    if array_class in _NUMERIC:
        kind, content = next(parts)
        return [(path, np.frombuffer(content, order + _TYPES[kind]).reshape(shape, order="F"))]
    if array_class == _TEXT:
        kind, content = next(parts, (0, memoryview(b"")))
        if kind == _UTF8:
            kind, content = (
                18,
                memoryview(
                    bytes(content)
                    .decode(errors="replace")
                    .encode(f"utf-32{'le' if order == '<' else 'be'}")
                ),
            )
        codes = np.frombuffer(content, order + _TYPES.get(kind, "u1"))
        fits = codes.size == math.prod(shape)
        return [(path, rows_of_text(codes.reshape(shape, order="F") if fits else codes))]
    fields = [""]
    if array_class == _STRUCTURE:
        (width,) = struct.unpack_from(f"{order}I", next_content())
        names = bytes(next_content()).decode("latin-1")
        fields = [f".{names[at : at + width]}".split("\0")[0] for at in range(0, len(names), width)]
    if not fields:
        return []
    is_numbered = array_class == _CELL or math.prod(shape) > 1
    found = []
    for number, (_, content) in enumerate(parts):
        item, field = divmod(number, len(fields))
        owner = f"{path}.{item + 1}" if is_numbered else path
        found += _arrays(content, order, owner + fields[field])
    return found
