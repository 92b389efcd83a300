"""`Stream`: `clean` for samples as they arrive."""

import numpy as np
from numpy.typing import ArrayLike

from unspike._clean.support import allowed_range, event_sizes
from unspike._core.arrays import Flags, Floats, pushed
from unspike._core.checks import choice, integer, number
from unspike._core.results import Cleaned
from unspike._core.streams import Resumable
from unspike._kernels.chunks import ChunkCleaner
from unspike._kernels.live_samples import FITTED_SAMPLES, LONGEST_RUN, LiveSamples
from unspike._kernels.start import BLOCK
from unspike._kernels.sweep import Filter
from unspike.fourier._filters import START
from unspike.fourier._windows import tables

_SIDES = {"both": 0, "high": 1, "low": -1}


class Stream(Resumable):
    """Find and repair outliers and short gaps as samples arrive, in constant memory.

    After the first 60 samples, each is settled before 17 more have come, and is never revised. How
    the samples are cut into pushes changes nothing. A stream can be pickled, and resumed.

    Parameters
    ----------
    side, max_burst, threshold, max_gap, resolution
        As for `clean`, but `max_burst` and `max_gap` are at most 12.

    Notes
    -----
    It has the model of `clean`, fitted to the last 768 samples, but no season. While fewer than 10
    of those are finite, samples pass unjudged, with NaN for their `sigma`.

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

    def __init__(
        self,
        *,
        side: str = "both",
        max_burst: int = LONGEST_RUN,
        threshold: float | None = None,
        max_gap: int = 10,
        resolution: float | None = None,
    ) -> None:
        self._settings = {
            "threshold": threshold if threshold is None else number("threshold", threshold, 1, 1e6),
            "max_gap": integer("max_gap", max_gap, 0, LONGEST_RUN),
            "resolution": resolution if resolution is None else number("resolution", resolution, 0),
            "side": choice("side", side, _SIDES),
            "max_burst": integer("max_burst", max_burst, 1, LONGEST_RUN),
        }
        fourier, step = Filter(tables(BLOCK, START.window)[0], START), resolution
        cleaner = ChunkCleaner(
            FITTED_SAMPLES, fourier, threshold or 0, -1 if step is None else step, LONGEST_RUN
        )
        self._kernel = LiveSamples(cleaner, _support, _SIDES[side], max_gap, max_burst)

    def push(self, values: ArrayLike) -> Cleaned:
        """Add a sample, or several. Returns those that are now settled, which may be none."""
        return self._result(*self._advance(pushed(values, "values"), False))

    def close(self) -> Cleaned:
        """End the stream. Returns the samples that were still waiting."""
        return self._result(*self._advance(np.zeros(0), True))

    def _result(self, out: Floats, changed: Flags) -> Cleaned:
        return Cleaned(out[0], changed.view(bool), out[1], out[2], out[3], self._settings.copy())


def _support(recent: Floats, accepted: Flags) -> tuple[float, ...]:
    return *allowed_range(recent[accepted]), *event_sizes(recent)
