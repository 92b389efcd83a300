"""NumPy's and MATLAB's files, turned into CSV text for the table reader."""

import io
import math
import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.errors import ReadError
from unspike.io._cells import Cells
from unspike.io._matlab import mat_arrays
from unspike.io._parts import choose_part
from unspike.io._source import check_rows, quote
from unspike.io._write import csv_bytes

_RATE = re.compile(r"(^|\.)(fs|s_?rate|sampl\w*_?(rate|freq\w*))$", re.I)


def is_npy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY")


def npy_as_csv(data: bytes) -> bytes:
    file, npy = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about files from Python 2
            first = npy.read_magic(file) == (1, 0)
            header = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
        shape, by_columns, kind = header
        # Unlike numpy.load, this cannot allocate more than the file holds, or run a pickle.
        array = np.frombuffer(data, kind, math.prod(shape), file.tell())
        array = array.reshape(shape, order="F" if by_columns else "C")
    except Exception as error:  # the header is parsed as a Python literal, with any of its errors
        raise ReadError(
            f"the .npy file is damaged, or holds objects: {quote(str(error))}"
        ) from None
    return _as_csv(array, "")


def mat_as_csv(data: bytes, part: str | None, notes: list[str]) -> bytes:
    variables = mat_arrays(data)
    series = [name for name, array in variables.items() if array.size > 1]
    name = choose_part(series, part, "variables", notes)
    rates = {a.item() for key, a in variables.items() if a.size == 1 and _RATE.search(key)}
    stated = f"# sampling rate: {rates.pop()}\n" if len(rates) == 1 else ""
    return stated.encode() + _as_csv(variables[name], name.rpartition(".")[2])


def _as_csv(array: NDArray[Any], name: str) -> bytes:
    array = array.squeeze()
    if array.dtype.names and array.ndim == 1:
        names, columns = list(array.dtype.names), [array[field] for field in array.dtype.names]
    elif array.ndim == 1:
        names, columns = [name] * bool(name), [array]
    elif array.ndim == 2:
        names, columns = [], list(array if len(array) < array.shape[1] else array.T)
    else:
        raise ReadError(f"the array has {array.ndim} dimensions, and a table has 1 or 2")
    if not array.size or any(c.dtype.kind not in "biuf" or c.ndim > 1 for c in columns):
        raise ReadError(f"the array holds no real numbers, but {quote(str(array.dtype))}")
    check_rows(array.size)
    return csv_bytes(names, [Cells.of_numbers(column, whole=True) for column in columns])
