"""A table's column of markers, comments or conditions, as events."""

from collections.abc import Callable

import numpy as np

from unspike._core.arrays import Floats, Indices
from unspike.hrv._readers.contents import Event
from unspike.hrv._readers.headings import Heading
from unspike.io._table import Table

_NO_EVENT = ("", "0", "0.0", "nan", "na", "none", "null", "-")
_LONGEST_NAME = 80
_MOST_NAMES = 1000


def row_events(
    table: Table, headings: list[Heading], seconds: Callable[[Indices], Floats]
) -> list[Event]:
    """Text on one row is a marker. Text that fills a run of rows lasts as long as they do."""
    events: list[Event] = []
    for column in (i for i, heading in enumerate(headings) if heading.names_events):
        texts, which = table[column].cells.categories(_LONGEST_NAME)
        names = [text.removeprefix("#*").strip() for text in texts]
        starts = np.flatnonzero(np.diff(which, prepend=-1))
        stops = np.r_[starts[1:], len(which)]
        named = np.array([name.lower() not in _NO_EVENT for name in names])[which[starts]]
        if len(names) > _MOST_NAMES or len(names) == 1 or not named.any():
            continue
        starts, stops = starts[named], stops[named]
        onsets, ends = seconds(starts), seconds(stops.clip(max=len(which) - 1))
        durations = np.where(stops - starts > 1, ends - onsets, 0)
        events += map(Event, (names[k] for k in which[starts]), onsets.tolist(), durations.tolist())
    return events
