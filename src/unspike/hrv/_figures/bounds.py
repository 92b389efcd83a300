"""A figure's 95% range, from its values in the versions."""

import numpy as np
from scipy.special import stdtrit

from unspike._core.arrays import Floats
from unspike.hrv._figures.names import EXTENDED_LABELS, LABELS, SIGNED

_LEVEL = 0.95
# The versions know nothing of a fault that passed, or of a rare event that a fault hid. With these
# allowances the bounds hold nine times in ten in benchmarks/figure_scores.py. Powers need less,
# because their draws already vary widely. DFA needs more: its fluctuations feel each rare event.
_ALLOWANCE, _POWER_ALLOWANCE, _DFA_ALLOWANCE = 2.4, 1.7, 2.75
_WIDEST_LOG_RATIO = 100  # far past any meaning; it only keeps a bound finite


def _prediction_interval(draws: Floats, allowance: float) -> Floats:
    count = len(draws)
    reach = stdtrit(count - 1, (1 + _LEVEL) / 2) * draws.std(ddof=1) * np.sqrt(1 + 1 / count)
    return np.asarray(draws.mean() + allowance * reach * np.array([-1, 1]))


def bounds(name: str, estimate: float, draws: Floats) -> tuple[float, float]:
    """Where one more version would fall, as the true beats do, widened to hold the estimate."""
    if len(draws) < 2:
        return estimate, estimate
    unit = (LABELS.get(name) or EXTENDED_LABELS[name])[1]
    if unit == "ms²" and min(estimate, draws.min()) > 0:  # a power errs by a factor
        log_ratios = _prediction_interval(np.log(draws / estimate), _POWER_ALLOWANCE)
        low, high = estimate * np.exp(log_ratios.clip(max=_WIDEST_LOG_RATIO))
    else:
        low, high = _prediction_interval(
            draws, _DFA_ALLOWANCE if name.startswith("dfa") else _ALLOWANCE
        )
    if name not in SIGNED:
        low, high = max(low, 0), min(high, 100 if unit in ("%", "n.u.") else np.inf)
    return float(min(low, estimate)), float(max(high, estimate))
