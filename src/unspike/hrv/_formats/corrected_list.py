"""The corrected list that `unspike hrv` writes."""

import re

import numpy as np

from unspike._core.errors import ReadError
from unspike.hrv._formats.beats import Beats
from unspike.io._open import Source

CORRECTED_VERSION = 1
CORRECTED_TITLE = "# unspike corrected RR intervals in ms, format"


def parse(source: Source) -> Beats | None:
    """What `unspike hrv` writes: a plain list in which comments say which values are gaps."""
    title = re.match(CORRECTED_TITLE.encode() + rb" (\d{1,9})", source.data)
    if title is None:
        return None
    if int(title[1]) > CORRECTED_VERSION:
        raise ReadError(f"line 1: format {int(title[1])} is from a later unspike; upgrade")
    table = source.table()
    values = table.numbers(0)
    gaps = [int(at) - 1 for at in re.findall(rb"(?m)^# gap: value (\d{1,9})", source.data)]
    if any(not 0 <= at < len(values) for at in gaps):
        raise ReadError("a '# gap:' line names a value that the file does not have")
    offline = np.isin(np.arange(len(values)), gaps)
    return Beats("unspike", values, "ms", lambda row: f"line {table.line(row)}", offline=offline)
