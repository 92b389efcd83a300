"""Arrays that can only be signals: those with named channels, and those too long for a table."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.errors import ReadError
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.contents import Signals
from unspike.hrv._readers.headings import Heading, stated_rate
from unspike.hrv._readers.request import Request
from unspike.io._arrays import Variables, rate_among
from unspike.io._open import Source

_MOST_CHANNELS = 1024
_CELL_NUMBER = re.compile(r"\.\d+(?=\.|$)")


def parse_labelled(source: Source, request: Request) -> Signals | None:
    """A matrix beside a sampling rate and a list of names, of which one is a heart signal's."""
    rate = request.rate or rate_among(source.variables)
    matrices = [
        own for own in source.variables.values() if own.dtype.kind in "iuf" and own.ndim == 2
    ]
    if source.part or request.unit or not matrices or not rate:
        return None
    rows = channel_rows(max(matrices, key=np.size))
    for names in _lists_of_names(source.variables):
        if len(names) == len(rows) > 1 and any(
            Heading.of(n).sensor in ("ecg", "optical") for n in names
        ):
            return Signals("signal", array_channels(names, rate, rows))
    return None


def _lists_of_names(variables: Variables) -> list[list[str]]:
    """Each is a matrix of characters, or the texts at one place in the cells of an array."""
    lists: dict[str, list[str]] = {}
    for path, array in variables.items():
        if array.dtype.kind == "U":
            lists.setdefault(_CELL_NUMBER.sub("", path), []).extend(array.ravel().tolist())
    return [*lists.values()]


def parse_long(source: Source, request: Request) -> Signals:
    ((name, array),) = source.variables.items()
    rows = channel_rows(array)
    if array.dtype.kind not in "iuf" or rows.ndim > 2 or len(rows) > _MOST_CHANNELS:
        raise ReadError(
            "the array is past the limit of rows for a table, and is no signal; split it"
        )
    if not (rate := request.rate or stated_rate(source.data.decode())):
        raise ReadError(
            "the array is past the limit of rows for a list of beats. If it is a waveform, give "
            "its sampling rate (rate=, --rate); if not, split it"
        )
    names = [f"{name} {k + 1}".strip() for k in range(len(rows))]
    return Signals(
        "signal", array_channels([name] if name and len(rows) == 1 else names, rate, rows)
    )


def channel_rows(array: NDArray[Any]) -> NDArray[Any]:
    """With a row for each channel."""
    array = np.atleast_2d(array.squeeze())
    return array if len(array) < array.shape[-1] else array.T


def array_channels(names: list[str], rate: float, rows: NDArray[Any]) -> list[Channel]:
    return [
        Channel.of_array(name or str(number), rate, row)
        for number, (name, row) in enumerate(zip(names, rows, strict=True), 1)
    ]
