"""What a format's parser gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats


@dataclass(frozen=True)
class Beats:
    """What a file says, before it is checked.

    `stamps` are in ms. `offline` marks values that are lost time, and not intervals. `place` tells
    where a value stands in the file. `labels` are of the beats that end the values.
    """

    format: str
    values: Floats
    unit: str | None
    place: Callable[[int], str] = lambda index: f"interval {index + 1}"
    stamps: Floats | None = None
    offline: Flags | None = None
    labels: NDArray[np.str_] | None = None
