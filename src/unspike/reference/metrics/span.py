"""The beats that a family of metrics is given."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unspike._core.arrays import Flags, Floats

NEARLY = 0.97  # a five-minute window's beats span a little less than five minutes


@dataclass(frozen=True)
class Span:
    """`intervals`, and `values` after any detrending, have a row for each of the `imputations`, and
    then any with the uncertain beats reclassified. `premature` has recorded lengths, or NaN."""

    times: Floats
    normal: Flags
    joined: Flags
    premature: Floats
    intervals: Floats
    values: Floats
    imputations: int = 1
    start: float = -np.inf
    stop: float = np.inf
    min_coverage: float = 0

    def __len__(self) -> int:
        return len(self.times)

    def only(self, kept: Flags) -> "Span":
        joined = self.joined & np.r_[False, kept[:-1]][: len(kept)]
        return replace(
            self,
            times=self.times[kept],
            normal=self.normal[kept],
            joined=joined[kept],
            premature=self.premature[kept],
            intervals=self.intervals[:, kept],
            values=self.values[:, kept],
        )

    def between(self, start: float, stop: float, min_coverage: float) -> "Span":
        kept = self.only((start < self.times) & (self.times <= stop))
        return replace(kept, start=start, stop=stop, min_coverage=min_coverage)

    def with_rows(self, rows: Any, imputations: int) -> "Span":
        return replace(
            self, intervals=self.intervals[rows], values=self.values[rows], imputations=imputations
        )

    def runs(self, x: Floats) -> list[Floats]:
        """The parts of `x` in which each interval directly follows the last."""
        return np.split(x, 1 + np.flatnonzero(~self.joined[1:]))

    def in_a_row(self, x: Floats, count: int) -> Floats:
        """Every `count` adjacent values, as rows."""
        places = np.arange(len(x) - count + 1)[:, None] + np.arange(count)
        return x[places[self.joined[places[:, 1:]].all(axis=1)]]
