"""`Stream`: `correct` for intervals as they arrive, with running metrics."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspike._compat.pickles import beat_stream_state
from unspike._core.arrays import Flags, Floats, Indices, pushed
from unspike._core.checks import choice, integer, number
from unspike._core.choices import Sensor, Unit
from unspike._core.errors import ArgumentError
from unspike._core.streams import Resumable
from unspike._core.summary import Summarised, Summary, counted, preview
from unspike._kernels.beats.live_beats import AFTER_GAP, IN_DOUBT, LiveBeats
from unspike.hrv._correction.correct import MOST_MISSED, refuse_other_unit
from unspike.hrv._correction.counts import count_intervals
from unspike.hrv._correction.evidence import weights
from unspike.hrv._correction.repair import FURTHEST, ROUGHNESS
from unspike.hrv._metrics.settings import Settings
from unspike.hrv._metrics.table import Table
from unspike.hrv._recording import (
    HUMAN_LIMITS,
    KINDS,
    LONGEST_INTERVAL,
    MILLISECONDS,
    SENSORS,
    as_codes,
    assemble,
    checked_limits,
)

RUNNING = ("mean_hr", "rmssd", "dfa_alpha1")
_WINDOWS = (10, 3600)  # seconds
_KINDS = np.array(KINDS)


@dataclass(frozen=True, eq=False, repr=False)
class Settled(Summarised):
    """The intervals whose classification a `Stream` has just made final.

    Attributes
    ----------
    flagged, kinds : ndarray
        For each of those inputs, in order, as in a `Correction`.
    intervals : ndarray
        What they became, in ms. Their sum is that of the inputs.
    source : ndarray of int
        For each of `intervals`, the input that it came from, counted from the stream's first.
    """

    __module__ = "unspike.hrv"

    flagged: Flags
    kinds: NDArray[np.str_]
    intervals: Floats
    source: Indices

    def plot(self, ax: Any = None) -> Any:
        """Draw the corrected intervals on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        from unspike.hrv._tachogram import plot_settled

        return plot_settled(ax, self.intervals, self.source)

    def _summary(self) -> Summary:
        counts = count_intervals(as_codes(self.kinds)).items()
        facts = {kind: counted(count, "interval") for kind, count in counts if count}
        facts["corrected"] = f"{preview(self.intervals)} ms" if len(self.intervals) else ""
        return Summary(f"Settled: {counted(len(self.kinds), 'input interval')}", facts)


class Stream(Resumable):
    """Correct heartbeats as they arrive, in constant memory.

    After the first 60 intervals, at most 8 wait to be classified, and none is revised. How the
    intervals are cut into pushes changes nothing. A stream can be pickled, and resumed.

    Parameters
    ----------
    unit : {"ms", "s"}, default "ms"
        The unit of the intervals that are pushed. NaN is a gap, and 0 is a beat that was counted
        twice.
    min_interval : float, default 250
        The shortest RR interval that is physiologically possible, in ms.
    max_interval : float, default 2500
        The longest, as for `correct`.
    max_missed : int, default 5
        As for `correct`.
    sensor : {"ecg", "optical"}, default "ecg"
        As for `correct`.
    window : float, default 120
        The length in seconds, up to an hour, of the trailing window for `mean_hr`, `rmssd` and
        `dfa_alpha1`. Those are as `metrics` gives them, or None where it could not measure them.

    See Also
    --------
    correct : For a whole recording, with labels and overrides.

    Examples
    --------
    >>> rr = 800 + 20 * np.sin(np.arange(100))
    >>> stream = unspike.hrv.Stream(unit="ms")
    >>> settled = stream.push(np.r_[rr[:50], rr[50] + rr[51], rr[52:]])
    >>> str(settled.kinds[50]), len(settled.kinds), len(settled.intervals), round(stream.mean_hr)
    ('missed', 91, 92, 75)
    """

    __module__ = "unspike.hrv"
    _upgraded = staticmethod(beat_stream_state)

    def __init__(
        self,
        unit: Unit = "ms",
        *,
        min_interval: float = HUMAN_LIMITS[0],
        max_interval: float = HUMAN_LIMITS[1],
        max_missed: int = 5,
        sensor: Sensor = "ecg",
        window: float = 120.0,
    ) -> None:
        limits = checked_limits(min_interval, max_interval)
        self._settings = {
            "unit": choice("unit", unit, MILLISECONDS),
            "min_interval": limits[0],
            "max_interval": limits[1],
            "max_missed": integer("max_missed", max_missed, 0, MOST_MISSED),
            "sensor": choice("sensor", sensor, SENSORS),
            "window": number("window", window, *_WINDOWS),
        }
        self._kernel = LiveBeats(
            weights(),
            limits,
            optical=sensor == "optical",
            max_missed=max_missed,
            check=partial(refuse_other_unit, limits=limits),
            remembered=int(1000 * window / limits[0]) + 1,
            roughness=ROUGHNESS,
            furthest=FURTHEST,
        )
        self._scale = MILLISECONDS[unit]
        self._running = dict[str, float | None]()

    def push(self, intervals: ArrayLike) -> Settled:
        """Add an interval, or several. Returns those that are now final, which may be none.

        Parameters
        ----------
        intervals : float or array_like of shape (n,)
            One RR interval, or several in order.
        """
        values = pushed(intervals, "intervals")
        if (wrong := LiveBeats.first_outside(values, LONGEST_INTERVAL)) >= 0:
            raise ArgumentError(
                "intervals",
                f"holds {values[wrong]:g} at index {wrong}, which is no interval",
                "push NaN for a gap",
            )
        in_ms = values if self._scale == 1 else values * self._scale
        return self._settled(in_ms, closing=False)

    def close(self) -> Settled:
        """End the stream. Returns the intervals that were still waiting."""
        return self._settled(np.zeros(0), closing=True)

    def _settled(self, values: Floats, closing: bool) -> Settled:
        classes, intervals, source = self._advance(values, closing)
        self._running = {}
        codes = np.frombuffer(classes, np.uint8)
        return Settled(codes.astype(bool), _KINDS.take(codes), intervals, source)

    @property
    def mean_hr(self) -> float | None:
        """The heart rate in the trailing window, in beats a minute."""
        return self._figure("mean_hr")

    @property
    def rmssd(self) -> float | None:
        """RMSSD in the trailing window, in ms."""
        return self._figure("rmssd")

    @property
    def dfa_alpha1(self) -> float | None:
        """DFA alpha 1 in the trailing window."""
        return self._figure("dfa_alpha1")

    def _figure(self, name: str) -> float | None:
        running = self._running = self._running or self._measure()
        return running[name]

    def _measure(self) -> dict[str, float | None]:
        with self._lock:
            lengths, codes, marks = self._kernel.recent()
        # The intervals that end within the window.
        count = 1 + np.searchsorted(np.cumsum(lengths[::-1]), 1000 * self._settings["window"])
        lengths, codes, marks = (part[-count:] for part in (lengths, codes, marks))
        if not len(lengths):
            return dict.fromkeys(RUNNING)
        beats = replace(
            assemble(lengths, np.zeros(len(lengths)), marks & AFTER_GAP > 0, "array"),
            sensor=self._settings["sensor"],
            doubtful=np.where(marks & IN_DOUBT, lengths, np.nan),
        )
        ends = np.array([[0], [beats.times[-1]]])
        table = Table(RUNNING, ends, Settings.of(), bounds=False, spectra=False)
        found = table.fill(beats, codes, 0, 1).values_of(0)
        return {name: found.get(name) for name in RUNNING}
