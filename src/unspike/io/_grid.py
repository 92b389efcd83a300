"""The rows of a delimited text, before any of them has a meaning."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.errors import ReadError
from unspike._kernels.text.delimited import split
from unspike.io._cells import Bytes, Cells


@dataclass(frozen=True)
class Grid:
    """The cells lie end to end, each followed by one byte."""

    data: Bytes
    offsets: NDArray[np.uint32]  # where each cell begins in the data
    firsts: NDArray[np.int64]  # the row's first cell
    counts: NDArray[np.int64]  # its number of cells
    filled: NDArray[np.int32]  # that number, without the empty ones at its end
    lines: NDArray[np.int32]  # in the file

    @classmethod
    def of(cls, text: bytes, delimiter: str) -> "Grid":
        if not delimiter.isascii():
            text = text.replace(delimiter.encode(), b"\x1f")
            delimiter = "\x1f"
        data, offsets, firsts, filled, lines, unclosed = split(text, ord(delimiter))
        if unclosed:
            raise ReadError(
                f"line {unclosed}: a quotation mark is never closed; close it, or delete it"
            )
        return cls(data, offsets, firsts[:-1], np.diff(firsts), filled, lines)

    def __len__(self) -> int:
        return len(self.firsts)

    def take(self, rows: NDArray[Any] | slice) -> "Grid":
        parts = ("firsts", "counts", "filled", "lines")
        return replace(self, **{part: getattr(self, part)[rows] for part in parts})

    def cells(self, column: int, with_the_rest: bool = False) -> Cells:
        """A row that is too short has an empty cell."""
        absent = self.counts <= column
        at = self.firsts + np.minimum(column, self.counts - 1) if column else self.firsts
        last = np.maximum(at, self.firsts + self.filled - 1) if with_the_rest else at
        starts = self.offsets[at].astype(np.int64)
        stops = self.offsets[1:][last].astype(np.int64) - 1
        stops[absent] = starts[absent]
        return Cells(self.data, starts, stops)

    @cached_property
    def initials(self) -> Bytes:
        """Each row's first byte. If its first cell is empty, that is the delimiter."""
        return self.data.take(self.offsets.take(self.firsts))

    def head(self, count: int) -> list[list[str]]:
        """The first rows, as text."""
        firsts = self.firsts[:count].tolist()
        counts = self.counts[:count].tolist()
        if not firsts:
            return []
        ends = self.offsets[firsts[0] : firsts[-1] + counts[-1] + 1].tolist()
        data = self.data[: ends[-1]].tobytes()
        origin = firsts[0]
        return [
            [
                data[ends[i] : ends[i + 1] - 1].decode().strip()
                for i in range(first - origin, first - origin + size)
            ]
            for first, size in zip(firsts, counts, strict=True)
        ]

    def usual_width(self) -> int:
        return int(np.bincount(self.filled).argmax())
