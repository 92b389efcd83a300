"""The files that hold nothing but signals. They are read in place, so their size is no limit."""

import io
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.errors import ReadError
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.devices.wfdb_record import header_of, wfdb_channels
from unspike.hrv._readers.headings import stated_rate
from unspike.io._arrays import is_npy, long_npy
from unspike.io._binary import is_edf
from unspike.io._open import Source

_HEAD = 256  # bytes
_MOST_CHANNELS = 1024


def stored_channels(
    path: str | os.PathLike[str], rate: float | None, notes: list[str]
) -> tuple[str, list[Channel]] | None:
    """The format and the channels; None for any other file, and for a pipe."""
    if not os.path.isfile(path):
        return None
    if header := header_of(Path(path)):
        return "wfdb_signal", wfdb_channels(header)
    with open(path, "rb") as file:
        head = file.read(_HEAD)
    if is_edf(head):
        return "edf", _edf(lambda: open(path, "rb"), notes)
    if is_npy(head) and (array := long_npy(path)) is not None:
        return "signal", _array_channels("", array, rate)
    return None


def unpacked_channels(source: Source, rate: float | None) -> tuple[str, list[Channel]] | None:
    """The same, for what came from an archive, a pipe or a MAT-file."""
    if source.kind == "edf":
        return "edf", _edf(partial(io.BytesIO, source.data), source.notes)
    if source.array is not None:
        return "signal", _array_channels(*source.array, rate or stated_rate(source.data.decode()))
    return None


def _edf(open_file: Callable[[], IO[bytes]], notes: list[str]) -> list[Channel]:
    from unspike.hrv._readers.devices.edf import edf_channels

    return edf_channels(open_file, notes)


def _array_channels(name: str, array: NDArray[Any], rate: float | None) -> list[Channel]:
    array = array.squeeze()
    rows = np.atleast_2d(array if len(array) < array.shape[-1] else array.T)
    if array.dtype.kind not in "iuf" or rows.ndim > 2 or len(rows) > _MOST_CHANNELS:
        raise ReadError(
            "the array is past the limit of rows for a table, and is no signal; split it"
        )
    if not rate:
        raise ReadError(
            "the array is past the limit of rows for a list of beats. If it is a waveform, give "
            "its sampling rate (rate=, --rate); if not, split it"
        )
    names = (
        [name or "1"] if len(rows) == 1 else [f"{name} {k + 1}".strip() for k in range(len(rows))]
    )
    return [Channel.of_array(own, rate, row) for own, row in zip(names, rows, strict=True)]
