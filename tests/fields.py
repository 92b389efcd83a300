"""Series as different fields have them, with no faults, and faults to add to them."""

import numpy as np
from hypothesis import strategies as st

from unspike import study


def _rain(rng, n):
    return np.round((rng.random(n) < 0.06) * rng.lognormal(0, 1, n), 1)


KINDS = {
    "noise": lambda rng, n: study.autoregression(n, seed=rng),
    "walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "heavy tails": lambda rng, n: rng.standard_t(3, n),
    "rounded": lambda rng, n: np.round(20 + study.autoregression(n, [0.95], seed=rng) / 8, 1),
    "smooth": lambda rng, n: np.sin(np.arange(n) / rng.uniform(4, 40)),
    "seasonal": lambda rng, n: 9 * np.sin(np.arange(n) * np.pi / 12) ** 3 + rng.normal(size=n),
    "counts": lambda rng, n: rng.poisson(rng.uniform(0.3, 30), n) * 1.0,
    "set points": lambda rng, n: (
        20 * rng.integers(0, 3, n)[np.arange(n) // 25] + rng.normal(size=n)
    ),
    "rain": _rain,
    "total": lambda rng, n: (_rain(rng, n) + rng.integers(0, 2) * rng.random(n)).cumsum(),
    "discharge": lambda rng, n: 100 - (rng.exponential(1, n) ** 3).cumsum(),
    "daily total": lambda rng, n: np.resize(
        rng.poisson(0.4, (n // 96 + 1, 96)).cumsum(axis=1) * 0.2, n
    ),
    "floods": lambda rng, n: 1 + np.convolve(_rain(rng, n), 0.9 ** np.arange(60))[:n],
}


@st.composite
def series(draw, kinds=tuple(KINDS), shortest=60, longest=700):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    return KINDS[draw(st.sampled_from(kinds))](rng, draw(st.integers(shortest, longest)))


@st.composite
def faulty(draw, clean_series, gaps=True):
    """The series, with spikes and bursts of many sizes, and perhaps gaps."""
    y = draw(clean_series).copy()
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size = np.ptp(y) or 1
    for start in rng.integers(0, len(y), draw(st.integers(0, 8))):
        part = y[start : start + rng.choice([1, 1, 1, 2, 3, 7, 15, 40])]
        if gaps and rng.random() < 0.25:
            part[:] = np.nan
        else:
            offsets = rng.choice([-1, 1]) + rng.choice([0, 0.5]) * rng.normal(size=len(part))
            part += size * 10 ** rng.uniform(-1.5, 1.5) * offsets
    return y
