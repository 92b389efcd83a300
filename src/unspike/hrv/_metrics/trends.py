"""A few metrics over time, for the report."""

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._correction.corrected import as_corrected
from unspike.hrv._correction.result import Correction
from unspike.hrv._metrics.measure import window_ends
from unspike.hrv._metrics.result import Metrics
from unspike.hrv._metrics.settings import Settings
from unspike.hrv._metrics.table import Table

TRENDS = ("mean_hr", "rmssd", "lf_welch", "hf_welch")
# In seconds: the usual window, and the shortest that shows LF, which a short recording gets.
_WINDOW = 300
_SHORT_WINDOW = 120
_POINTS = (60, 600)  # enough to show a course, and no more than a plot has pixels for


def trends(result: Correction, whole: Metrics, threads: int | None) -> dict[str, Floats]:
    """The start, stop, coverage and TRENDS of the user's windows, or else of some that suit.

    A metric is NaN where it is absent.
    """
    if windows := whole.windows:
        about = {
            name: [getattr(w, name) for w in windows] for name in ("start", "stop", "coverage")
        }
        metrics = {name: [w.values.get(name, np.nan) for w in windows] for name in TRENDS}
        return {name: np.array(course) for name, course in (about | metrics).items()}
    duration = whole.stop - whole.start
    window = max(_WINDOW if duration > 6 * _WINDOW else _SHORT_WINDOW, duration / _POINTS[1])
    step = min(window, max((duration - window) / _POINTS[0], 1))
    settings = Settings(**{name: whole.settings[name] for name in Settings.__annotations__})
    ends = window_ends(whole.start, whole.stop, window, step)
    table = Table(TRENDS, ends, settings, bounds=False, spectra=False)
    if ends.size:
        table.fill(*as_corrected(result), 0, threads)
    starts, stops, _, coverage = table.about
    return {"start": starts, "stop": stops, "coverage": coverage} | {
        name: table.column(name) for name in TRENDS
    }
