"""`forecast` on the held-out ends of real series: python benchmarks/forecast_scores.py."""

import numpy as np
from labelled import DATA
from series_scores import load

import unspike
from unspike._core.numerics import bridge

_ORIGINS, _PAST, _STEPS, _LONGEST_PERIOD = 4, 1000, 12, 60


def score(y, period, origins=_ORIGINS):
    """The RMS error over that of repeating the last period or value, and the share in bounds."""
    y, period = bridge(y), period if period <= _LONGEST_PERIOD else 0
    steps, errors, held = max(period, _STEPS), np.zeros(2), []
    for origin in np.linspace(0.6 * len(y), len(y) - steps, origins).astype(int):
        past, truth = y[:origin][-_PAST:], y[origin : origin + steps]
        found, naive = unspike.forecast(past, steps), np.resize(past[-(period or 1) :], steps)
        errors += np.sum((found.values - truth) ** 2), np.sum((naive - truth) ** 2)
        held.append(np.mean((found.lower <= truth) & (truth <= found.upper)))
    return np.sqrt(errors[0] / errors[1]), np.mean(held)


if __name__ == "__main__":
    scores = {name: score(y, period) for name, y, period in load(DATA / "series")}
    for name, (ratio, held) in scores.items():
        print(f"{name:18} error {ratio:.2f} held {held:.2f}")
    ratios, held = np.transpose([*scores.values()])
    mean = np.exp(np.log(ratios).mean())
    print(f"geometric mean {mean:.3f}, worst {ratios.max():.2f}, held {held.mean():.3f}")
