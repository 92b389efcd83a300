"""NumPy's and MATLAB's files, turned into CSV text for the table reader."""

import contextlib
import io
import math
import os
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.io._cells import Cells
from unspike.io._parts import choose_part
from unspike.io._source import MAX_ROWS, check_rows, quote
from unspike.io._write import csv_bytes

Variables: TypeAlias = dict[str, NDArray[Any]]

_RATE = re.compile(r"(^|\.)(fs|s?freq|(s_?)?rate|sampl\w*[_ ]?(rate|freq\w*))$", re.I)


def is_npy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY")


@dataclass(eq=False, repr=False)
class Series:
    """An array, the others of its file that could be its clock, and a title with any rate."""

    name: str
    array: NDArray[Any]
    clocks: dict[str, Floats]
    title: bytes = b""

    def as_csv(self) -> bytes:
        return self.title + _as_csv(self.array, self.name, self.clocks)


def npy_series(data: bytes, name: str, others: Iterable[tuple[str, bytes]]) -> Series:
    """The `others` are named files."""
    variables = {}
    for other, content in others:
        with contextlib.suppress(ReadError):
            variables[other.removesuffix(".npy")] = _npy_array(content)
    array = _npy_array(data)
    clocks = _clocks_beside(array, variables)
    return Series(name.removesuffix(".npy") if clocks else "", array, clocks, _title(variables))


def long_npy(path: str | os.PathLike[str]) -> NDArray[Any] | None:
    """The array, mapped and not read, if it is too long for a table."""
    if os.path.getsize(path) > MAX_ROWS:
        with contextlib.suppress(Exception), warnings.catch_warnings():  # `_npy_array` names it
            warnings.simplefilter("ignore")
            array: NDArray[Any] = np.load(path, mmap_mode="r", allow_pickle=False)
            return array if array.size > MAX_ROWS else None
    return None


def _npy_array(data: bytes) -> NDArray[Any]:
    file = io.BytesIO(data)
    npy = np.lib.format
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about files from Python 2
            if npy.read_magic(file) == (1, 0):
                shape, by_columns, kind = npy.read_array_header_1_0(file)
            else:
                shape, by_columns, kind = npy.read_array_header_2_0(file)
        # Unlike numpy.load, this cannot allocate more than the file holds, or run a pickle.
        array = np.frombuffer(data, kind, math.prod(shape), file.tell())
        array = array.reshape(shape, order="F" if by_columns else "C")
    except Exception as error:  # the header is parsed as a Python literal, with any of its errors
        raise ReadError(
            f"the .npy file is damaged, or holds objects: {quote(str(error))}; "
            "save it again, as floats"
        ) from None
    return array


def chosen_series(
    variables: Variables, part: str | None, notes: list[str], with_clocks: bool
) -> Series:
    series = [name for name, own in variables.items() if own.size > 1 and own.dtype.kind != "U"]
    if with_clocks and part is None and len(series) == 2:  # one may be the other's clock
        series = [own for own in series if _clocks_beside(variables[own], variables)] or series
    name = choose_part(series, part, "variables", notes)
    clocks = _clocks_beside(variables[name], variables) if with_clocks else {}
    return Series(name.rpartition(".")[2], variables[name], clocks, _title(variables))


def rate_among(variables: Variables) -> float | None:
    rates = {
        array.item()
        for name, array in variables.items()
        if array.size == 1 and array.dtype.kind in "iuf" and _RATE.search(name)
    }
    return rates.pop() if len(rates) == 1 else None


def _title(variables: Variables) -> bytes:
    return f"# sampling rate: {rate}\n".encode() if (rate := rate_among(variables)) else b""


def _clocks_beside(array: NDArray[Any], variables: dict[str, NDArray[Any]]) -> dict[str, Floats]:
    """The variables that rise throughout, with a value for each of a series that does not."""
    if array.squeeze().ndim != 1 or array.dtype.kind not in "iuf" or _never_falls(array):
        return {}
    return {
        # There is one more beat than there are intervals.
        name.rpartition(".")[2]: other.ravel()[-array.size :]
        for name, other in variables.items()
        if other.squeeze().ndim == 1 and other.size - array.size in (0, 1)
        if other.dtype.kind in "iuf" and _never_falls(other)
    }


def _never_falls(array: NDArray[Any]) -> bool:
    values = array.ravel()
    return bool(values[-1:] > values[:1]) and bool((values[1:] >= values[:-1]).all())


def _as_csv(array: NDArray[Any], name: str, clocks: dict[str, Floats]) -> bytes:
    array = array.squeeze()
    if array.dtype.names and array.ndim == 1:
        names = list(array.dtype.names)
        columns = [array[field] for field in array.dtype.names]
    elif array.ndim == 1:
        names = [name, *clocks] if name else []
        columns = [array, *clocks.values()]
    elif array.ndim == 2:
        names = []
        columns = list(array if len(array) < array.shape[1] else array.T)
    else:
        raise ReadError(
            f"the array has {array.ndim} dimensions, and a table has 1 or 2; "
            "save one series or table"
        )
    if not array.size or any(c.dtype.kind not in "biuf" or c.ndim > 1 for c in columns):
        raise ReadError(
            f"the array holds no real numbers, but {quote(str(array.dtype))}; save it as floats"
        )
    check_rows(array.size)
    return csv_bytes(names, [Cells.of_numbers(column, whole=True) for column in columns])
