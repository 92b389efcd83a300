"""The channels of a WFDB record, through `wfdb`; and which files make up a record."""

import contextlib
import re
import shutil
import tempfile
import weakref
from functools import partial
from pathlib import Path

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError, require
from unspike.hrv._detection.channel import Channel, Part
from unspike.hrv._readers.contents import Signals
from unspike.hrv._readers.devices.wfdb_header import base_time, frame_rate, header_rows
from unspike.hrv._readers.request import Request
from unspike.io._library import as_read_error
from unspike.io._open import Source

_LONGEST_HEADER = 2**22  # bytes; one that lists thousands of segments is under this
_BYTES_A_SAMPLE = {
    8: 1,
    80: 1,
    16: 2,
    61: 2,
    160: 2,
    24: 3,
    32: 4,
    212: 1.5,
    310: 4 / 3,
    311: 4 / 3,
}
_LAYOUT = re.compile(r"(\d+)(?:x(\d+))?(?::\d+)?(?:\+(\d+))?")  # format, per frame, skew, offset
_as_read_error = partial(as_read_error, "the WFDB record", "copy its files again")


def _rows(header: Path) -> list[list[str]]:
    with contextlib.suppress(OSError):
        if header.is_file():
            with header.open("rb") as file:
                return header_rows(file.read(_LONGEST_HEADER))
    return []


def listed_files(header: Path) -> list[Path]:
    """The signal files, or the segments' headers, that a header names and that are there."""
    record, *rest = _rows(header) or [[""]]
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


def parse(source: Source, request: Request) -> Signals:
    assert source.path is not None
    source.path.stat()  # for the usual error, if it is not there
    if not listed_files(source.path):
        raise ReadError(
            "this WFDB header has no signal file beside it; for beats that are already marked, "
            "give the record's annotation file"
        )
    wfdb = require("wfdb", "signals")
    with _as_read_error():
        record = _Record(source.path.absolute())
        about = wfdb.rdheader(record.name, rd_segments=True)
        # A first segment, which may be a layout with no samples, describes every signal.
        first = next(filter(None, getattr(about, "segments", [about])))
        channels = [
            Channel(
                label or str(number + 1),
                float(about.fs * each),
                partial(record.samples, number, each),
                (Part(0, about.sig_len * each, 0.0),),
                record.start,
            )
            for number, (label, each) in enumerate(
                zip(about.sig_name, first.samps_per_frame, strict=True)
            )
        ]
    return Signals("wfdb_signal", channels)


class _Record:
    """Some published headers break the format, and wfdb can read part of a record only if its
    header states the length. For those, it gets a mended header in a temporary folder."""

    def __init__(self, header: Path) -> None:
        fields, *signals = _rows(header)
        self.name = str(header.with_suffix(""))
        self.start = base_time(fields)
        has_length = len(fields) > 3 and fields[3].strip("0")
        is_in_order = len(fields) < 5 or ":" in fields[4]
        if "/" in fields[0] or (has_length and is_in_order and "." not in fields[0]):
            return
        folder = Path(tempfile.mkdtemp(prefix="unspike-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        for path in listed_files(header):
            try:
                (folder / path.name).symlink_to(path)
            except OSError:  # Windows may not allow links
                shutil.copyfile(path, folder / path.name)
        length = fields[3] if has_length else str(_frames(header.parent, signals))
        first_row = ["mended", fields[1], f"{frame_rate(fields):f}", length]
        (folder / "mended.hea").write_text("\n".join(map(" ".join, [first_row, *signals])), "utf-8")
        self.name = str(folder / "mended")

    def samples(self, channel: int, each: int, start: int, stop: int) -> Floats:
        """A frame has `each` of them."""
        frames = start // each, (stop - 1) // each + 1
        with _as_read_error():
            wfdb = require("wfdb", "signals")
            record = wfdb.rdrecord(self.name, *frames, [channel], smooth_frames=each == 1)
        if record.n_sig == 0:  # these segments lack the channel
            return np.full(stop - start, np.nan)
        samples = record.p_signal[:, 0] if each == 1 else record.e_p_signal[0]
        return np.ascontiguousarray(samples[start % each :][: stop - start], float)


def _frames(folder: Path, signals: list[list[str]]) -> int:
    """By the size of the first signal file."""
    name = signals[0][0]
    layouts = [_LAYOUT.match(fields[1]) for fields in signals if fields[0] == name]
    if not all(layouts) or (first := layouts[0]) is None or int(first[1]) not in _BYTES_A_SAMPLE:
        raise ValueError("its header states no length")
    in_a_frame = sum(int(layout[2] or 1) for layout in layouts if layout)
    size = (folder / name).stat().st_size - int(first[3] or 0)
    return int(size / _BYTES_A_SAMPLE[int(first[1])] / in_a_frame)
