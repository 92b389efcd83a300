"""The rate of a table of samples: from the user, from its clock, or from its titles."""

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.hrv._detection.channel import Part
from unspike.hrv._readers.headings import Heading
from unspike.hrv._readers.plausibility import IF_THEY_ARE
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.time_columns import Start, readings, time_columns
from unspike.hrv._readers.timestamps import Sampling, longest_usual_step, usual_period
from unspike.io._source import quote
from unspike.io._table import Table

# Hz. They span a factor of 1,000, so stamps with no unit give such a rate in just one.
_RATES = (15, 15_000)
_AGREEMENT = 0.1  # of the user's rate; a clock that is further from it is of something else
_FEWEST_ROWS = 10


def sampling_of(
    table: Table, headings: list[Heading], stated: float | None, request: Request, notes: list[str]
) -> tuple[Sampling, Start]:
    """Also the time of the first sample, if the table gives it."""
    if request.time_column is not None:
        columns = [table.find(request.time_column)]
    else:
        columns = time_columns(table, headings) if request.use_times else []
    clocks = {
        column: clock
        for column in (columns if len(table) >= _FEWEST_ROWS else ())
        if (clock := _clock(table, column, headings[column], request.rate or stated))
    }
    if clocks:
        # A device's own clock is steadier than the phone's beside it.
        column = min(clocks, key=lambda own: longest_usual_step(clocks[own][0]))
        sampling = Sampling.of(clocks[column][0])
        name = quote(table.names[column])
        if not request.rate or abs(sampling.rate / request.rate - 1) < _AGREEMENT:
            if sampling.goes_back:
                notes.append(f"The time in {name} goes back, so later times are only approximate.")
            return sampling, next((start for _, start in clocks.values() if start), None)
        notes.append(f"Column {name} shows {sampling.rate:.5g} Hz, and was not used.")
    if not (rate := request.rate or stated):
        raise ReadError(
            f"line {table.line()} and after: this is a waveform, and neither a clock nor a title "
            f"gives a usable sampling rate; give it (rate=, --rate). {IF_THEY_ARE}"
        )
    return Sampling(rate, (Part(0, len(table), 0.0),)), None


def _clock(
    table: Table, column: int, heading: Heading, rate: float | None
) -> tuple[Floats, Start] | None:
    """Its stamps in seconds, if it tells the time of samples."""
    is_counter = (
        heading.unit is None
        and table[column].kind == "number"
        and (
            heading.counts_samples or np.median(np.diff(table[column].rough_numbers()[:1000])) == 1
        )
    )
    if table[column].kind not in ("number", "time") or (is_counter and not rate):
        return None
    for reading in readings(table, column, heading, rate if is_counter else None):
        known = np.flatnonzero(abs(reading.stamps) < 1e16)
        if len(known) < 2:
            continue
        # A packet's time may stand only on its first row.
        latest = known[(known.searchsorted(np.arange(len(table)), "right") - 1).clip(0)]
        stamps = (reading.stamps[latest] - reading.stamps[known[0]]) / 1000
        if 1 / _RATES[1] < usual_period(stamps) <= 1 / _RATES[0]:
            return stamps, reading.start
    return None
