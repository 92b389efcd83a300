"""An account of a series of beats: its division into steps between trusted beats."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, Indices


@dataclass(frozen=True)
class Account:
    """Each input interval's kind. A step's first interval has its number of `beats`; others 0."""

    kinds: NDArray[np.uint8]
    beats: NDArray[np.uint8]

    @cached_property
    def firsts(self) -> Indices:
        """Each step's first input interval."""
        return np.flatnonzero(self.beats)

    def means(self, intervals: Floats) -> Floats:
        """Each step's time, over its true intervals."""
        return np.add.reduceat(intervals, self.firsts) / self.beats[self.firsts]

    def for_inputs(self, by_step: NDArray) -> NDArray:
        return np.repeat(by_step, np.diff(self.firsts, append=len(self.beats)))

    def for_outputs(self, by_step: NDArray) -> NDArray:
        return np.repeat(by_step, self.beats[self.firsts])
