"""A few figures over time, for the report."""

from collections.abc import Mapping
from typing import Any

from unspike.hrv._figures import bands, time_domain
from unspike.hrv._figures.measuring import Measurer
from unspike.hrv._figures.metrics import Metrics, window_ends
from unspike.hrv._figures.settings import Settings
from unspike.hrv._formats.recording import Recording

TRENDS = ("mean_hr", "rmssd", "lf_welch", "hf_welch")
# In seconds: the usual window, and the shortest that shows LF, which a short recording gets.
_WINDOW, _SHORT_WINDOW = 300, 120
_POINTS = (60, 600)  # enough to show a course, and no more than a plot has pixels for


def trends(beats: Recording, whole: Metrics) -> list[Mapping[str, Any]]:
    """The start, stop, coverage and TRENDS of the user's windows, or else of some that suit."""
    if whole.windows:
        return [
            {"start": w.start, "stop": w.stop, "coverage": w.coverage, **w.values}
            for w in whole.windows
        ]
    duration = whole.stop - whole.start
    window = max(_WINDOW if duration > 6 * _WINDOW else _SHORT_WINDOW, duration / _POINTS[1])
    step = min(window, max((duration - window) / _POINTS[0], 1))
    settings = Settings(**{name: whole.settings[name] for name in Settings.__annotations__})
    measurer, rows = Measurer.of(beats, settings, 1), list[Mapping[str, Any]]()
    for ends in window_ends(whole.start, whole.stop, window, step):
        bridged = measurer.between(measurer.bridged, ends)
        normal, found = bridged.normal_only(), {}
        if not measurer.shortfall(bridged):
            found = time_domain.levels(normal, settings) | time_domain.differences(normal, settings)
            found |= bands.powers(bridged, settings, ("welch",), ("lf", "hf"))
        figures = {n: found[n].mean() for n in TRENDS if not isinstance(found.get(n, ""), str)}
        rows.append({"start": ends[0], "stop": ends[1], "coverage": normal.coverage, **figures})
    return rows
