"""Intervals that were not seen, as the normal ones around them suggest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike._kernels.beats.bridge import Role, bridge


@dataclass(eq=False, repr=False)
class Holed:
    """A series whose unseen intervals hold first guesses. `restarts` follow a break in it."""

    guesses: Floats
    roles: NDArray[np.uint8]
    restarts: Flags

    @property
    def unknowns(self) -> int:
        return int(np.count_nonzero(self.roles % 2))

    def filled(self, shocks: Floats) -> tuple[Indices, Floats]:
        """Where the unseen intervals are, and their values for each column of `shocks`."""
        steps = np.arange(len(self.guesses))
        history = (steps - np.maximum.accumulate(steps * self.restarts)).clip(max=255)
        moves = bridge(self.guesses, self.roles, history.astype(np.uint8), shocks)
        unseen = np.flatnonzero(self.roles)
        roles = self.roles[unseen]
        values = np.repeat(self.guesses[unseen, None], shocks.shape[1], axis=1)
        moving = np.flatnonzero(roles % 2)
        tied = roles[moving] == Role.TIED
        values[moving] += moves
        values[moving[tied] + 1] -= moves[tied]
        return unseen, values
