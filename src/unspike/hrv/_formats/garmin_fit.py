"""Garmin's FIT files."""

import io
import warnings

import numpy as np

from unspike._core.errors import ReadError, require
from unspike.hrv._formats.beats import Beats
from unspike.io._open import Source
from unspike.io._source import check_rows, quote


def parse(source: Source) -> Beats:
    fitdecode = require("fitdecode", "files")
    values: list[float] = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about fields of other messages
            check = fitdecode.CrcCheck.RAISE
            for frame in fitdecode.FitReader(io.BytesIO(source.data), check_crc=check):
                if frame.frame_type == fitdecode.FIT_FRAME_DATA and frame.global_mesg_num == 78:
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
    return Beats("garmin_fit", np.array(values), "ms")
