"""A figure's 95% range, from its values in the versions."""

import numpy as np
from scipy.special import stdtrit

from unspike._core.arrays import Floats
from unspike.hrv._figures.names import EXTENDED_LABELS, LABELS, SIGNED

_LEVEL = 0.95
# The versions know nothing of a fault that passed, or of a rare event that a fault hid. With these
# allowances the bounds hold nine times in ten in benchmarks/figure_scores.py. Powers need less,
# because their draws already vary widely.
_ALLOWANCE, _POWER_ALLOWANCE = 2.3, 1.62


def bounds(name: str, estimate: float, draws: Floats) -> tuple[float, float]:
    """Where one more version would fall, as the true beats do, widened to hold the estimate."""
    count = len(draws)
    if count < 2:
        return estimate, estimate
    reach = stdtrit(count - 1, (1 + _LEVEL) / 2) * draws.std(ddof=1) * np.sqrt(1 + 1 / count)
    unit = (LABELS.get(name) or EXTENDED_LABELS[name])[1]
    reach *= _POWER_ALLOWANCE if unit == "ms²" else _ALLOWANCE
    low, high = draws.mean() - reach, draws.mean() + reach
    if name not in SIGNED:
        low, high = max(low, 0), min(high, 100 if unit in ("%", "n.u.") else np.inf)
    return float(min(low, estimate)), float(max(high, estimate))
