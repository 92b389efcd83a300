"""Which beats to keep, and between which of them the heart was not seen."""

from dataclasses import dataclass

import numpy as np

from unspike._core.arrays import Flags, Floats, median, nearby_mean, spans
from unspike.hrv._detection.pieces import MISSING, PAUSED, Fault

NOISY = "no beat stands out from the noise"
_REAL_FROM = 0.5  # a probability
# Noise is heavy where a third of so many beats in a row are likely to be false.
_JUDGED_TOGETHER, _NOISY_BELOW = 7, 2 / 3
# Noise can give a few beats by chance, so those between two gaps need this sum of log odds. No beat
# counts for more than _SUREST, so that takes three plain beats, or more doubtful ones.
_EVIDENCE, _SUREST = 20, 0.999
_ROOM_FOR_A_BEAT = 1.5  # of the usual interval
_NEIGHBOURS = 4  # intervals on each side, whose median is the usual one


@dataclass(eq=False, repr=False)
class Selection:
    """`kept` picks the beats. `is_gap` is of the intervals between those. Each has a reason."""

    kept: Flags
    is_gap: Flags
    reasons: list[str]


def select_beats(
    times: Floats, probabilities: Floats, faults: list[Fault], longest: float
) -> Selection:
    """`probabilities` says how likely each beat is to be real. `longest` is in seconds."""
    is_noise = (
        nearby_mean(probabilities, np.ones(len(probabilities), bool), _JUDGED_TOGETHER // 2)
        < _NOISY_BELOW
    )
    kept = (probabilities >= _REAL_FROM) & ~is_noise
    capped = probabilities.clip(_REAL_FROM, _SUREST)
    log_odds = np.log(capped / (1 - capped)).round(3)  # logarithms differ in their last bit
    while True:  # twice, if some beats stand alone
        at = np.flatnonzero(kept)
        is_gap = (np.diff(times[at]) > longest) | (np.diff(is_noise.cumsum()[at]) > 0)
        named = _faulty(times[at], faults)
        is_gap[[*named]] = True
        edges = np.r_[0, np.flatnonzero(is_gap) + 1, len(at)]
        is_lone = np.diff(np.r_[0, log_odds[at].cumsum()][edges]) < _EVIDENCE
        if not len(at) or not is_lone.any():
            reasons = [named.get(i, NOISY) for i in np.flatnonzero(is_gap).tolist()]
            return Selection(kept, is_gap, reasons)
        kept[at[spans(len(at), edges[:-1][is_lone], edges[1:][is_lone])]] = False


def _faulty(times: Floats, faults: list[Fault]) -> dict[int, str]:
    """The intervals in which a fault may hide a beat, with the reason that takes most of each."""
    lengths: dict[int, dict[str, float]] = {}
    for start, stop, reason in faults:
        first, last = times.searchsorted([start, stop]).tolist()
        for i in range(max(first - 1, 0), min(last, len(times) - 1)):
            own = lengths.setdefault(i, {})
            own[reason] = own.get(reason, 0) + min(stop, times[i + 1]) - max(start, times[i])
    # A coarse or simulated signal can be flat between two good beats.
    return {
        i: max(own, key=own.__getitem__)
        for i, own in lengths.items()
        if own.keys() & {MISSING, PAUSED} or _is_long(times, i)
    }


def _is_long(times: Floats, i: int) -> bool:
    usual = median(np.diff(times[max(i - _NEIGHBOURS, 0) : i + _NEIGHBOURS + 2]))
    return bool(times[i + 1] - times[i] > _ROOM_FOR_A_BEAT * usual)
