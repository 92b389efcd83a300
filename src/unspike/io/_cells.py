"""A column of text, kept as spans of one buffer so that no work is done a cell at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike._kernels.text.delimited import join
from unspike._kernels.text.numerals import MISSING, TEXT, read_number, read_numbers, write_numbers

Bytes = NDArray[np.uint8]


def form_of(cell: str) -> int:
    return read_number(cell.encode(errors="replace"))[0]


def is_number(cell: str) -> bool:
    return form_of(cell) not in (MISSING, TEXT)


def is_missing(cell: str) -> bool:
    return form_of(cell) == MISSING


@dataclass(frozen=True)
class Cells:
    """UTF-8 text. A byte follows each cell, so neighbours can be taken as one with it between."""

    data: Bytes
    starts: NDArray[np.int64]
    stops: NDArray[np.int64]

    @classmethod
    def of_texts(cls, texts: Sequence[str]) -> "Cells":
        encoded = [text.encode(errors="backslashreplace") + b" " for text in texts]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        return cls(
            np.frombuffer(b"".join(encoded) or b" ", np.uint8), offsets[:-1], offsets[1:] - 1
        )

    @classmethod
    def of_numbers(cls, values: NDArray[Any], whole: bool = False) -> "Cells":
        """Each as `repr` gives it, and NaN as an empty cell. `whole` leaves out any ".0"."""
        whole = whole or values.dtype.kind in "biu"
        data, offsets = write_numbers(np.ascontiguousarray(values, np.float64), whole)
        return cls(data, offsets[:-1], offsets[1:] - 1)

    @classmethod
    def end_to_end(cls, parts: Sequence["Cells"]) -> "Cells":
        texts = [join([(p.data, p.starts, p.stops)], len(p), as_csv=False) for p in parts]
        offsets = np.r_[0, np.concatenate([p.stops - p.starts for p in parts]).cumsum()]
        return cls(np.frombuffer(b"".join([*texts, b" "]), np.uint8), offsets[:-1], offsets[1:])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int | np.integer[Any]) -> str:
        return self.data[self.starts[row] : self.stops[row]].tobytes().decode().strip()

    def take(self, rows: NDArray[Any] | slice) -> "Cells":
        return Cells(self.data, *(np.ascontiguousarray(a[rows]) for a in (self.starts, self.stops)))

    def only(self, rows: Flags) -> "Cells":
        """With the others empty."""
        return Cells(self.data, self.starts, np.where(rows, self.stops, self.starts))

    def spanning(self, firsts: Indices, stops: Indices) -> "Cells":
        """Each run of neighbours as one cell."""
        starts = np.r_[self.starts, len(self.data)][firsts]
        return Cells(self.data, starts, np.maximum(np.r_[0, self.stops][stops], starts))

    def replaced(self, rows: Indices, others: "Cells") -> "Cells":
        starts, stops = self.starts.copy(), self.stops.copy()
        starts[rows] = others.starts + len(self.data)
        stops[rows] = others.stops + len(self.data)
        return Cells(np.concatenate([self.data, others.data]), starts, stops)

    def numerals(self) -> tuple[Bytes, Floats]:
        """Each cell's form, and its value if it is a number."""
        return read_numbers(self.data, self.starts, self.stops)

    def letters(self, at: int = 0) -> Bytes:
        """Each cell's byte at this place, or 0."""
        places = self.starts + at
        return self.data.take(places, mode="clip") * (places < self.stops)

    def padded(self, most: int) -> Bytes:
        """A row of bytes for each cell, cut at `most` and filled up with zeros."""
        lengths = self.stops - self.starts
        width = int(np.clip(lengths.max(initial=0), 1, most))
        data = np.concatenate([self.data, np.zeros(width, np.uint8)])
        rows = np.lib.stride_tricks.sliding_window_view(data, width)[self.starts]
        return np.multiply(rows, np.arange(width) < lengths[:, None], out=rows)

    def categories(self, most: int = 64) -> tuple[list[str], Indices]:
        """The distinct texts, cut at `most` bytes, and which of them each cell is."""
        rows = self.padded(most)
        texts = rows.view(f"S{rows.shape[1]}")[:, 0]
        changes = np.ones(len(texts), bool)  # only these are sorted, and they are mostly few
        changes[1:] = texts[1:] != texts[:-1]
        distinct, which = np.unique(texts[changes], return_inverse=True)
        names = [text.decode(errors="ignore").strip() for text in distinct.tolist()]
        return names, which[np.cumsum(changes) - 1]
