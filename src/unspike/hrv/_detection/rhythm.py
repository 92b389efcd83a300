"""Notes on rhythms that pass as normal, though the sinus node may not be driving them."""

import numpy as np

from unspike._core.arrays import Floats, median

# A pacemaker at a fixed rate keeps half of its intervals within this share of their median. Even a
# heart with next to no variability drifts further, within so many beats.
_PACED_WITHIN = 0.0015
_FEWEST_PACED = 30
_PLAINLY_WIDE = 0.9  # a probability; noise or a filter can make a narrow beat look wide
SINUS_ASSUMED = "HRV metrics assume a sinus rhythm, so look at the signal before you use them."


def rhythm_notes(intervals: Floats, wide: Floats) -> tuple[str, ...]:
    """`wide` is each beat's probability of having a wide QRS complex."""
    notes = []
    if (share := np.mean(wide > _PLAINLY_WIDE)) > 0.5:
        notes.append(
            f"{share:.0%} of the beats have a wide QRS complex, as paced and ventricular beats do, "
            f"and those with a bundle branch block. {SINUS_ASSUMED}"
        )
    usual = median(intervals)
    if len(intervals) >= _FEWEST_PACED and median(abs(intervals - usual)) < _PACED_WITHIN * usual:
        notes.append(
            f"The rhythm looks paced: most intervals are within {_PACED_WITHIN * usual:.1f} ms of "
            f"{usual:.0f} ms. {SINUS_ASSUMED}"
        )
    return tuple(notes)
