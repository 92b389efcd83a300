"""A stretch of beats as the figures see it: in versions that differ where beats were hidden."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices

# Each figure's value in each version, or the reason for none.
Figures: TypeAlias = dict[str, Any]


@dataclass(eq=False, repr=False)
class Versions:
    """Intervals from `start` to `stop` seconds, in ms, with a row for each version.

    `values` are the `intervals` after any detrending. A `normal` interval was seen, and the others
    were drawn. A `joined` one directly follows the last. `recorded` is the length that a premature
    interval had, or NaN.
    """

    intervals: Floats
    values: Floats
    times: Floats
    normal: Flags
    joined: Flags
    recorded: Floats
    start: float
    stop: float
    threads: int | None = None
    # What one family of figures leaves for another.
    spectra: dict[str, tuple[Floats, Floats]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.times)

    def taking(self, at: slice | Flags, rows: slice = slice(None)) -> "Versions":
        joined = self.joined if isinstance(at, slice) else self.joined & np.roll(at, 1)
        intervals = np.ascontiguousarray(self.intervals[rows][:, at])
        same = self.values is self.intervals
        return replace(
            self,
            intervals=intervals,
            values=intervals if same else np.ascontiguousarray(self.values[rows][:, at]),
            times=self.times[at],
            normal=self.normal[at],
            joined=joined[at],
            recorded=self.recorded[at],
        )

    def normal_only(self) -> "Versions":
        """One version, of the intervals that were seen."""
        if len(self.values) == 1 and self.normal.all():
            return self
        return self.taking(self.normal, slice(1))

    @cached_property
    def runs(self) -> tuple[Indices, Indices]:
        """Where each unbroken run starts and stops."""
        is_edge = np.ones(len(self) + 1, bool)
        is_edge[1:-1] = ~self.joined[1:]
        (edges,) = is_edge.nonzero()
        return edges[:-1], edges[1:]

    @cached_property
    def elapsed(self) -> Floats:
        """Running totals, from 0: of the intervals, in seconds."""
        return _running(self.intervals[0]) / 1000

    @cached_property
    def seen(self) -> Floats:
        """The same, of the normal ones."""
        return _running(self.intervals[0] * self.normal) / 1000

    @cached_property
    def drawn(self) -> NDArray[np.int32]:
        """Of the number that are not normal."""
        return _running(~self.normal, np.int32)

    @cached_property
    def varied(self) -> NDArray[np.int32]:
        """Of the number in which the versions differ."""
        return _running((self.values[1:] != self.values[0]).any(axis=0), np.int32)

    @cached_property
    def varying(self) -> Indices:
        """Which those are, and then the end."""
        return np.concatenate([(self.varied[1:] != self.varied[:-1]).nonzero()[0], [len(self)]])

    def starts_of(self, length: int) -> Indices:
        """Where `length` intervals in a row begin."""
        starts, stops = self.runs
        return np.flatnonzero(np.repeat(stops, stops - starts) - np.arange(len(self)) >= length)

    def pairs(self) -> tuple[Floats, Floats]:
        follows = self.joined[1:]
        if follows.all():
            return self.values[:, :-1], self.values[:, 1:]
        return self.values[:, :-1][:, follows], self.values[:, 1:][:, follows]

    def on_the_clock(self) -> Floats:
        """The values, with each drawn one moved to the nearest that was seen.

        Counts of equal or close values depend on the recorder's resolution, which draws ignore.
        """
        if self.normal.all() or not self.normal.any():
            return self.values
        seen = np.unique(self.values[0, self.normal])
        values = self.values.copy()
        drawn = values[:, ~self.normal]
        nearest = seen[np.searchsorted((seen[1:] + seen[:-1]) / 2, drawn)]
        values[:, ~self.normal] = np.where((drawn < seen[0]) | (drawn > seen[-1]), drawn, nearest)
        return values


def _running(values: NDArray[Any], kind: type = np.float64) -> NDArray[Any]:
    totals: NDArray[Any] = np.zeros(len(values) + 1, kind)
    np.add.accumulate(values, dtype=kind, out=totals[1:])
    return totals


def absent(reason: str, *names: str) -> Figures:
    return dict.fromkeys(names, reason)
