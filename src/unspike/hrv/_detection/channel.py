"""One sampled signal, which is read a piece at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time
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
    """`samples(start, stop)` may be called from any thread, and gives NaN where one is missing."""

    name: str
    rate: float
    samples: Callable[[int, int], Floats]
    parts: tuple[Part, ...]
    start: datetime | time | None = None

    @classmethod
    def of_array(cls, name: str, rate: float, array: NDArray[Any]) -> "Channel":
        def samples(start: int, stop: int) -> Floats:
            piece = array[start:stop]
            if hasattr(piece, "filled"):  # a masked array
                piece = np.ma.filled(piece.astype(float), np.nan)
            return np.ascontiguousarray(piece, float)

        return cls(name, rate, samples, (Part(0, len(array), 0.0),))

    def end_of(self, part: Part) -> float:
        """The time of its last sample."""
        return part.seconds + (part.stop - part.start - 1) / self.rate

    @property
    def duration(self) -> float:
        """In seconds, with the pauses."""
        return self.end_of(self.parts[-1]) + 1 / self.rate
