"""A few figures over time, for the report."""

from functools import partial
from operator import attrgetter

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._correction.corrected import as_corrected
from unspike.hrv._correction.result import Correction
from unspike.hrv._figures import bands
from unspike.hrv._figures.measuring import Measurer
from unspike.hrv._figures.metrics import Metrics, window_ends
from unspike.hrv._figures.settings import Settings

TRENDS = ("mean_hr", "rmssd", "lf_welch", "hf_welch")
# In seconds: the usual window, and the shortest that shows LF, which a short recording gets.
_WINDOW = 300
_SHORT_WINDOW = 120
_POINTS = (60, 600)  # enough to show a course, and no more than a plot has pixels for


def trends(result: Correction, whole: Metrics, threads: int | None) -> dict[str, Floats]:
    """The start, stop, coverage and TRENDS of the user's windows, or else of some that suit.

    A figure is NaN where it is absent.
    """
    if windows := whole.windows:
        about = {name: [*map(attrgetter(name), windows)] for name in ("start", "stop", "coverage")}
        figures = {name: [w.values.get(name, np.nan) for w in windows] for name in TRENDS}
        return {name: np.array(course) for name, course in (about | figures).items()}
    duration = whole.stop - whole.start
    window = max(_WINDOW if duration > 6 * _WINDOW else _SHORT_WINDOW, duration / _POINTS[1])
    step = min(window, max((duration - window) / _POINTS[0], 1))
    starts, stops = window_ends(whole.start, whole.stop, window, step).T
    if not len(starts):
        return dict.fromkeys(("start", "stop", "coverage", *TRENDS), starts)
    settings = Settings(**{name: whole.settings[name] for name in Settings.__annotations__})
    measurer = Measurer.of(*as_corrected(result), settings, threads)
    powers = partial(bands.powers, methods=("welch",), wanted=("lf", "hf"))
    return {"start": starts, "stop": stops} | measurer.course(starts, stops, powers, TRENDS)
