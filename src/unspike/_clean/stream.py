"""`Stream`: `clean` for samples as they arrive."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspike._clean.flatlines import DEAD, KEEP_THEM
from unspike._clean.model import SIDES, Options
from unspike._compat.pickles import series_stream_state
from unspike._core.arrays import Floats, pushed
from unspike._core.checks import choice, integer, number
from unspike._core.choices import Dead, Side
from unspike._core.results import Cleaned
from unspike._core.streams import Resumable
from unspike._kernels.series.live_samples import FITTED_SAMPLES, LONGEST_RUN, LiveSamples

_REASONS = np.array(["", "outlier", "missing", "dead"], object)  # by the kernel's codes


class Stream(Resumable):
    """Find and repair outliers and short gaps as samples arrive, in constant memory.

    After the first 60 samples, each is final before 17 more have come, and is never revised. How
    the samples are cut into pushes changes nothing. A stream can be pickled, and resumed.

    Parameters
    ----------
    side : {"both", "high", "low"}, default "both"
        As for `clean`.
    max_burst : int, default 12
        As for `clean`, but at most 12.
    threshold : float, optional
        As for `clean`.
    max_gap : int, default 10
        As for `clean`, but at most 12.
    resolution : float, optional
        As for `clean`.
    dead : {"missing", "keep"}, default "missing"
        As for `clean`.

    See Also
    --------
    clean : For a whole series, with its seasons.

    Notes
    -----
    It has the model of `clean`, fitted to the last 768 samples, but no season. While fewer than 10
    of those are finite, samples pass unjudged, with NaN for their `sigma`. A code far outside the
    range counts as missing from its first sample, and a stuck value once it has lasted long enough
    to tell. A long excursion that is not constant is taken for a new level.

    Examples
    --------
    >>> y = np.sin(np.arange(200) / 5) + np.random.default_rng(0).normal(0, 0.05, 200)
    >>> y[120] = 4
    >>> stream = unspike.Stream()
    >>> parts = [stream.push(y[:150]), stream.push(y[150:]), stream.close()]
    >>> [len(part.values) for part in parts], np.flatnonzero(parts[0].changed).tolist()
    ([136, 48, 16], [120])
    """

    __module__ = "unspike"
    _upgraded = staticmethod(series_stream_state)

    def __init__(
        self,
        *,
        side: Side = "both",
        max_burst: int = LONGEST_RUN,
        threshold: float | None = None,
        max_gap: int = 10,
        resolution: float | None = None,
        dead: Dead = "missing",
    ) -> None:
        self._settings = {
            "threshold": threshold if threshold is None else number("threshold", threshold, 1, 1e6),
            "max_gap": integer("max_gap", max_gap, 0, LONGEST_RUN),
            "resolution": resolution if resolution is None else number("resolution", resolution, 0),
            "side": choice("side", side, SIDES),
            "max_burst": integer("max_burst", max_burst, 1, LONGEST_RUN),
            "dead": choice("dead", dead, DEAD),
        }
        options = Options(threshold, resolution, side, max_burst)
        parts = options.cleaner(FITTED_SAMPLES), options.repair(), options.stated_resolution
        self._kernel = LiveSamples(*parts, max_gap, dead == "missing")

    def push(self, values: ArrayLike) -> Cleaned:
        """Add a sample, or several. Returns those that are now final, which may be none.

        Parameters
        ----------
        values : float or array_like of shape (n,)
            One sample, or several in order.
        """
        return self._result(*self._advance(pushed(values, "values"), closing=False))

    def close(self) -> Cleaned:
        """End the stream. Returns the samples that were still waiting."""
        return self._result(*self._advance(np.zeros(0), closing=True))

    def _result(self, out: Floats, changed: NDArray[np.uint8]) -> Cleaned:
        values, score, expected, sigma = out
        notes: tuple[str, ...] = ()
        if (first := self._kernel.died_at) >= 0:
            notes = (
                f"The sensor seems dead from sample {first}, and is taken as missing. {KEEP_THEM}",
            )
        settings = self._settings.copy()
        reasons = _REASONS[changed]
        return Cleaned(values, changed != 0, score, expected, sigma, settings, notes, None, reasons)
