"""What a format's parser gives."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats


@dataclass(frozen=True)
class Beats:
    """What a file says, before it is checked.

    `stamps` are in ms. `offline` marks values that are lost time, and not intervals. `place` tells
    where a value stands in the file. `start` is the time of the first stamp or, with none, of the
    first beat. The rest is as in a `Recording`.
    """

    format: str
    values: Floats
    unit: str | None
    place: Callable[[int], str] = lambda index: f"interval {index + 1}"
    stamps: Floats | None = None
    offline: Flags | None = None
    labels: NDArray[np.str_] | None = None
    start: datetime | time | None = None
    sensor: str = "ecg"
    kinds: NDArray[np.str_] | None = None
    recorded: Floats | None = None
