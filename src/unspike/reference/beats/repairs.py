"""From the search's steps to the final classes and the corrected intervals."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike.reference.beats.bridge import CLOSING, KNOWN, TIED, filled_in

NORMAL, MISSED, EXTRA, MISPLACED, PREMATURE, UNEXPLAINED, DROPOUT, UNUSABLE, EXCLUDED = range(9)
_IRREGULAR, _FAST_RUN, _FREE = 1, 2, 255


def final_classes(
    steps: NDArray, intervals: Floats, fixed: NDArray, longest: float
) -> tuple[NDArray, NDArray]:
    """`steps` has the search's four rows. Returns each interval's class, and why it is unusable."""
    classes, rhythms = steps[:2]
    is_lost = (classes == UNEXPLAINED) | (classes == DROPOUT)
    loss = np.cumsum(~is_lost)
    is_long_loss = is_lost & (np.bincount(loss, is_lost)[loss] > 4)
    reasons = np.select([rhythms == _IRREGULAR, rhythms == _FAST_RUN, is_long_loss], [1, 3, 2])
    reasons *= classes >= UNEXPLAINED
    is_pause = (intervals > longest) & ((reasons > 0) | is_lost) & (fixed == _FREE)
    is_renamed = (classes > NORMAL) & (classes < UNEXPLAINED) & (fixed != _FREE)
    choices: list = [DROPOUT, UNUSABLE, fixed]
    classes = np.select([is_pause, reasons > 0, is_renamed], choices, classes.astype(int))
    return classes, reasons * ~is_pause


def repair(
    steps: NDArray, intervals: Floats, times: Floats, after_gap: Flags
) -> tuple[Floats, Floats, NDArray]:
    """The corrected intervals, their times and their sources."""
    classes, _, inputs, beats = steps.astype(int)
    firsts = np.flatnonzero(inputs)
    owner = firsts.repeat(beats[firsts])
    place = np.arange(len(owner)) - np.searchsorted(owner, owner)
    means = np.add.reduceat(intervals, firsts).repeat(beats[firsts]) / beats[owner]
    roles = np.select([classes[owner] == NORMAL, place < beats[owner] - 1], [KNOWN, TIED], CLOSING)
    usable = classes[owner] < UNEXPLAINED
    joined = ~(after_gap[owner] & (place == 0)) & np.roll(usable, 1)
    shocks = 0.7 * np.random.default_rng(0).choice([-1.0, 1.0], (np.sum(roles == TIED), 1))
    shares = np.ones(len(owner))
    (filled,) = filled_in(means[usable], roles[usable], joined[usable], shocks)
    shares[usable] = filled / means[usable]
    shares = shares.clip(0.75, 1.25)
    corrected = means * beats[owner] * shares / np.bincount(owner, shares)[owner]
    elapsed = corrected.cumsum() / 1000
    last = np.arange(len(owner)) - place + beats[owner] - 1
    ends = times[owner + inputs[owner] - 1] - (elapsed[last] - elapsed)
    return corrected, ends, owner + place * inputs[owner] // beats[owner]


def recorded_lengths(
    given: Floats, times: Floats, corrected: Floats, ends: Floats, codes: NDArray, chances: Floats
) -> tuple[Floats, Floats]:
    """Those of the premature outputs, and of the uncertain ones. `chances` are of being normal."""
    recorded = corrected.copy()
    is_moved = np.isin(codes, (PREMATURE, MISPLACED))
    for k in np.flatnonzero(is_moved):
        last = k + np.argmin(np.r_[is_moved[k:], False]) - 1  # it ends on a beat that kept its time
        recorded[k] = given[max(np.searchsorted(times, ends[last] - 1e-7) - (last - k), 0)]
    is_uncertain = (chances < 0.95) & ((chances > 0.65) | (codes == NORMAL))
    is_uncertain &= ~np.isin(codes, (MISSED, EXTRA, EXCLUDED))
    return np.where(codes == PREMATURE, recorded, np.nan), np.where(is_uncertain, recorded, np.nan)
