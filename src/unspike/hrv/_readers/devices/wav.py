"""A signal in a WAV file, as Hexoskin and sound cards write it, through SciPy."""

import math
import warnings
from pathlib import Path

from unspike.hrv._detection.design import FASTEST
from unspike.hrv._readers.contents import Signals
from unspike.hrv._readers.devices.arrays import array_channels
from unspike.hrv._readers.devices.text_body import checked_rate
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.samples import titled_signal
from unspike.io._library import as_read_error
from unspike.io._open import Source

_AMPLE_RATE = 2000  # Hz, even for a mouse


def parse(source: Source, request: Request) -> Signals:
    from scipy.io import wavfile

    with as_read_error("the WAV file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about chunks that hold no samples
        stated, samples = wavfile.read(source.open())
        rows = samples.reshape(len(samples), -1).T
    rate = request.rate or checked_rate(stated)
    if rate > FASTEST:
        step = math.ceil(rate / _AMPLE_RATE)
        count = rows.shape[1] // step
        rows = rows[:, : count * step].reshape(len(rows), count, step).mean(axis=2)
        rate /= step
    # Only the file's name says what it holds.
    name = titled_signal(Path(source.name).stem.replace("_", " ")) or ""
    names = [name] if len(rows) == 1 else [f"{name} {k + 1}".strip() for k in range(len(rows))]
    return Signals("wav", array_channels(names, rate, rows))
