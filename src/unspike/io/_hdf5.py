"""The arrays in an HDF5 file or a MATLAB 7.3 file, through `h5py`."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.errors import ReadError, require
from unspike.io._library import as_read_error
from unspike.io._matlab import DEEPEST, rows_of_text
from unspike.io._source import MAX_BYTES, UNPACKS_TOO_LARGE

_MOST_OBJECTS = 100_000  # links can form a circle


def is_hdf5(data: bytes) -> bool:
    return data.startswith((b"\x89HDF\r\n", b"MATLAB 7.3"))


def hdf5_arrays(data: bytes) -> dict[str, NDArray[Any]]:
    """By their paths, such as "data.rr". An attribute that is one value or text counts too."""
    h5py = require("h5py", "lab")
    found = {}
    room = MAX_BYTES
    with as_read_error("the HDF5 file"), h5py.File(io.BytesIO(data)) as file:
        for count, (path, item) in enumerate(_objects(h5py, file, [])):
            if count > _MOST_OBJECTS:
                raise ReadError(f"the file has more than the limit of {_MOST_OBJECTS:,} variables")
            for name, value in item.attrs.items():
                text = value.decode(errors="replace") if isinstance(value, bytes) else value
                if not name.startswith(("MATLAB", "H5")) and np.isscalar(text):
                    found[".".join([*path, name])] = np.array([text])
            if _is_stored_here(h5py, item) and item.dtype.kind in "biuf":
                if (room := room - item.nbytes) < 0:
                    raise ReadError(UNPACKS_TOO_LARGE)
                found[".".join(path)] = _values(item)
    return found


def _is_stored_here(h5py: Any, item: Any) -> bool:
    """A dataset can point to any other file on this machine."""
    is_dataset = isinstance(item, h5py.Dataset) and "MATLAB_empty" not in item.attrs
    return bool(is_dataset and item.size and not item.external and not item.is_virtual)


def _objects(h5py: Any, item: Any, path: list[str]) -> Iterator[tuple[list[str], Any]]:
    yield path, item
    if len(path) > DEEPEST:
        return
    if isinstance(item, h5py.Group):
        for name in item:
            is_own = isinstance(item.get(name, getlink=True), h5py.HardLink)
            if is_own and not name.startswith("#"):  # MATLAB keeps its cells' contents there
                yield from _objects(h5py, item[name], [*path, name])
    elif _is_stored_here(h5py, item) and h5py.check_ref_dtype(item.dtype):  # a MATLAB cell array
        for number, reference in enumerate(item[()].ravel() if item.size <= _MOST_OBJECTS else ()):
            yield from _objects(h5py, item.file[reference], [*path, str(number + 1)])


def _values(dataset: Any) -> NDArray[Any]:
    values = np.asarray(dataset[()])
    if (matlab_class := dataset.attrs.get("MATLAB_class")) is None:
        return values
    return rows_of_text(values.T) if matlab_class == b"char" else values.T
