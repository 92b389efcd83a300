"""The channels of a WFDB record, through `wfdb`; and which files make up a record."""

import contextlib
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError, require
from unspike.hrv._detection.channel import Channel, Part
from unspike.io._source import quote

_LONGEST_HEADER = 2**22  # bytes; one that lists thousands of segments is under this


def listed_files(header: Path) -> list[Path]:
    """The signal files, or the segments' headers, that a header names and that are there."""
    lines = []
    with contextlib.suppress(OSError):
        if header.is_file():
            with header.open("rb") as file:
                lines = file.read(_LONGEST_HEADER).decode("ascii", "ignore").splitlines()
    record, *rest = [line.split() for line in lines if line.strip()[:1] not in ("", "#")] or [[""]]
    ending = ".hea" if "/" in record[0] else ""
    paths = (header.parent / (fields[0] + ending) for fields in rest if "/" not in fields[0])
    return [path for path in dict.fromkeys(paths) if _is_file(path)]


def _is_file(path: Path) -> bool:
    with contextlib.suppress(OSError, ValueError):
        return path.is_file()
    return False


def header_of(path: Path) -> Path | None:
    """If the path is a record's header, or one of its signal files."""
    if path.suffix == ".hea":
        return path
    header = path.with_suffix(".hea") if path.name else path
    return header if path in listed_files(header) else None


@contextlib.contextmanager
def _as_read_error() -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError, ReadError):
        raise
    except FileNotFoundError as error:
        name = quote(Path(error.filename or "").name)
        raise ReadError(
            f"the WFDB record's signal file, {name}, is not beside it; put it in the same folder"
        ) from None
    except Exception as error:  # wfdb raises the base class too
        raise ReadError(
            f"the WFDB record is damaged: {quote(str(error))}; copy its files again"
        ) from None


def wfdb_channels(header: Path) -> list[Channel]:
    header.stat()  # for the usual error, if it is not there
    if not listed_files(header):
        raise ReadError(
            "this WFDB header has no signal file beside it; for beats that are already marked, "
            "give the record's annotation file"
        )
    wfdb = require("wfdb", "signals")
    name = str(header.absolute().with_suffix(""))
    with _as_read_error():
        record = wfdb.rdheader(name, rd_segments=True)
        length = record.sig_len or wfdb.rdrecord(name, channels=[0], physical=False).sig_len
        start = record.base_time
        if start and record.base_date:
            start = datetime.combine(record.base_date, start)
        # A record in segments is read at its frame rate.
        in_a_frame = getattr(record, "samps_per_frame", None) or [1] * len(record.sig_name)
        return [
            Channel(
                label or str(number + 1),
                float(record.fs * each),
                partial(_samples, wfdb, name, number, each, bool(record.sig_len)),
                (Part(0, length * each, 0.0),),
                start,
            )
            for number, (label, each) in enumerate(zip(record.sig_name, in_a_frame, strict=True))
        ]


def _samples(
    wfdb: Any, name: str, channel: int, each: int, has_length: bool, start: int, stop: int
) -> Floats:
    """A frame has `each` of them. Without a length in its header, wfdb reads only to the end."""
    last = (stop - 1) // each + 1 if has_length else None
    with _as_read_error():
        record = wfdb.rdrecord(name, start // each, last, [channel], smooth_frames=each == 1)
    if record.n_sig == 0:  # these segments lack the channel
        return np.full(stop - start, np.nan)
    samples = record.p_signal[:, 0] if each == 1 else record.e_p_signal[0]
    return np.ascontiguousarray(samples[start % each :][: stop - start], float)
