"""The arrays of real numbers in a MAT-file, as MATLAB writes with -v4, -v6 and -v7.

SciPy's reader can crash the process on a damaged file, and has no limit on what it unpacks.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.errors import ReadError
from unspike.io._source import MAX_BYTES, quote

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
}
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCTURE, _NUMERIC, _COMPLEX = 1, 2, range(6, 16), 0x800
_DEEPEST = 8


def is_mat(data: bytes) -> bool:
    return data[_HEADER - 4 : _HEADER] in (b"\0\1IM", b"\1\0MI") or bool(_level_4_head(data, 0))


def _level_4_head(data: bytes, at: int) -> tuple[str, np.dtype[Any], tuple[int, ...], int] | None:
    """A matrix's name, type, shape and first byte; None if none begins here.

    Level 4 has no signature. Each matrix has five numbers, its name and its values, and the
    first number's digits tell the byte order, 0, the type, and whether it is text or sparse.
    """
    for order, machine in (("<", 0), (">", 1)) if len(data) > at + 20 else ():
        code, rows, columns, is_complex, length = struct.unpack_from(f"{order}5I", data, at)
        precision, name = code // 10 - 100 * machine, data[at + 20 : at + 20 + length][:100]
        is_known = 0 <= precision < len(_LEVEL_4_TYPES) and code % 10 <= 2 and is_complex <= 1
        if is_known and re.fullmatch(rb"[A-Za-z]\w*\0", name):
            is_real = code % 10 == 0 and not is_complex
            kind, shape = order + _LEVEL_4_TYPES[precision], (rows, columns, 1 + is_complex)
            return name[:-1].decode() if is_real else "", np.dtype(kind), shape, at + 20 + length
    return None


def _level_4_arrays(data: bytes) -> dict[str, NDArray[Any]]:
    found, at = {}, 0
    while at < len(data):
        if (head := _level_4_head(data, at)) is None:
            raise ReadError(f"the .mat file is damaged at byte {at:,}")
        name, kind, shape, first = head
        if (at := first + kind.itemsize * math.prod(shape)) > len(data):
            raise ReadError("the .mat file is damaged: it is cut short")
        if name and at > first:
            found[name] = np.frombuffer(data[first:at], kind).reshape(shape[:2], order="F")
    return found


def mat_arrays(data: bytes) -> dict[str, NDArray[Any]]:
    """By their paths, such as "data.rr" or "trials.2"."""
    if _level_4_head(data, 0):
        return _level_4_arrays(data)
    order, room = "<" if data[_HEADER - 2] == ord("I") else ">", MAX_BYTES
    found: dict[str, NDArray[Any]] = {}
    try:
        for kind, content in _elements(memoryview(data)[_HEADER:], order):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(content, room + 1)
                if (room := room - len(unpacked)) < 0:
                    raise ReadError("the file unpacks to more than the limit of 1 GiB; split it")
                kind, content = next(_elements(memoryview(unpacked), order))
            if kind == _MATRIX:
                found.update(_arrays(content, order, None))
    except ReadError:
        raise
    except (ValueError, LookupError, StopIteration, struct.error, zlib.error) as error:
        raise ReadError(f"the .mat file is damaged: {quote(str(error))}") from None
    return found


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small element, whose content is in its tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
        elif at + 8 + size > len(data):
            raise ValueError("it is cut short")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (kind != _COMPRESSED) * (-size % 8)


def _arrays(data: memoryview, order: str, path: str | None) -> list[tuple[str, NDArray[Any]]]:
    if not len(data) or (path or "").count(".") > _DEEPEST:
        return []
    parts = _elements(data, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts)[1])
    if flags & 255 not in (_CELL, _STRUCTURE, *_NUMERIC) or flags & _COMPLEX:
        return []
    shape, name = np.frombuffer(next(parts)[1], f"{order}i4").tolist(), bytes(next(parts)[1])
    if not (path := path or name.decode("latin-1")):
        return []  # MATLAB's own record of its objects
    if flags & 255 in _NUMERIC:
        kind, content = next(parts)
        return [(path, np.frombuffer(content, order + _TYPES[kind]).reshape(shape, order="F"))]
    fields = [""]
    if flags & 255 == _STRUCTURE:
        (width,) = struct.unpack_from(f"{order}I", next(parts)[1])
        names = bytes(next(parts)[1]).decode("latin-1")
        fields = [f".{names[at : at + width]}".split("\0")[0] for at in range(0, len(names), width)]
    found = []
    for number, (_, content) in enumerate(parts if fields else ()):
        item = f".{number // len(fields) + 1}" * (math.prod(shape) > 1 or flags & 255 == _CELL)
        found += _arrays(content, order, path + item + fields[number % len(fields)])
    return found
