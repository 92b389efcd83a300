"""One sampled signal, which is read a piece at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime, time
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats


class Part(NamedTuple):
    """Samples `start` up to `stop`, which have no pause among them, and the time of the first."""

    start: int
    stop: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Channel:
    """`samples(start, stop)` may be called from any thread, and gives NaN where one is missing.

    `kind` is what its file says that it is, apart from its name: "ecg", "optical" or "other".
    `offset` is the time of its first sample, on the scale of its file's events. `faults` are
    what its timestamps showed.
    """

    name: str
    rate: float
    samples: Callable[[int, int], Floats]
    parts: tuple[Part, ...]
    start: datetime | time | None = None
    kind: str | None = None
    offset: float = 0.0
    faults: tuple[str, ...] = ()

    @classmethod
    def of_array(cls, name: str, rate: float, array: NDArray[Any], **about: Any) -> "Channel":
        def samples(start: int, stop: int) -> Floats:
            piece = array[start:stop]
            if hasattr(piece, "filled"):  # a masked array
                piece = np.ma.filled(piece.astype(float), np.nan)
            return np.ascontiguousarray(piece, float)

        return replace(cls(name, rate, samples, (Part(0, len(array), 0.0),)), **about)

    def split(self, starts: Iterable[int]) -> "Channel":
        """With a pause of unknown length before each of those samples. It has one part so far."""
        count = self.parts[0].stop
        edges = sorted({0, count, *(start for start in starts if 0 < start < count)})
        return replace(self, parts=tuple(Part(a, b, a / self.rate) for a, b in pairwise(edges)))

    def end_of(self, part: Part) -> float:
        """The time of its last sample."""
        return part.seconds + (part.stop - part.start - 1) / self.rate

    @property
    def duration(self) -> float:
        """In seconds, with the pauses."""
        return self.end_of(self.parts[-1]) + 1 / self.rate
