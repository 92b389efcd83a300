"""Garmin's FIT files."""

import io
import warnings
from datetime import datetime

import numpy as np

from unspike._core.errors import ReadError, require
from unspike.hrv._formats.beats import Beats
from unspike.io._open import Source
from unspike.io._source import check_rows, quote

# Numbers of messages. Records and events have time stamps, and intervals have none.
_HRV, _TIMED = 78, (20, 21)


def parse(source: Source) -> Beats:
    fitdecode = require("fitdecode", "files")
    values: list[float] = []
    start = None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about fields of other messages
            check = fitdecode.CrcCheck.RAISE
            for frame in fitdecode.FitReader(io.BytesIO(source.data), check_crc=check):
                if frame.frame_type != fitdecode.FIT_FRAME_DATA:
                    continue
                if start is None and frame.global_mesg_num in _TIMED:
                    stamp = frame.get_value("timestamp", fallback=None)
                    start = stamp if isinstance(stamp, datetime) else None
                if frame.global_mesg_num == _HRV:
                    times = frame.get_value("time", fallback=None)
                    times = times if isinstance(times, tuple) else (times,)
                    values += [round(1000.0 * time, 6) for time in times if time is not None]
                    check_rows(len(values))
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # damaged definitions raise more than fitdecode's own errors
        raise ReadError(f"the FIT file is damaged: {quote(str(error))}") from None
    if not values:
        raise ReadError("the FIT file holds no RR intervals; turn on the device's HRV logging")
    return Beats("garmin_fit", np.array(values), "ms", start=start)
