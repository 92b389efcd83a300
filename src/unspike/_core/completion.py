"""Stand-ins for missing samples, for the methods that need every one."""

import numpy as np

from unspike._core.arrays import Batch, Flags, Floats, representable
from unspike._core.errors import ArgumentError
from unspike._core.numerics import bridge, mad_sigma, unit_of

_FEWEST_KNOWN = 4
_ROUNDS = 3  # of fitting and filling; the model hardly moves after that
_WILD = 5  # robust standard deviations from the running median of 5


def completed(y: Floats, noisy: bool = True) -> Floats:
    """NaN becomes its conditional mean under an autoregression, plus a seeded draw if `noisy`.

    The draw keeps the noise and the spectrum as they are elsewhere; means alone are too smooth.
    """
    missing = np.isnan(y)
    if not missing.any():
        return y
    if np.sum(~missing) < _FEWEST_KNOWN:
        raise ArgumentError("y", f"needs at least {_FEWEST_KNOWN} samples that are not NaN")
    from scipy.signal import lfilter  # slow to import, and most series need none of this

    from unspike._core import autoregression

    unit = unit_of(y)
    unknown = missing | _wild(y / unit, missing)
    current = bridge(np.where(unknown, np.nan, y / unit))
    for _ in range(_ROUNDS):
        model = autoregression.fit(current, None, ~unknown)
        current = mean = model.interpolate(current, unknown)[0]
        shocks = np.random.default_rng(0).normal(0, model.noise, len(y))
        draw = model.mean + lfilter([1], np.r_[1, -model.coefficients], shocks)
        current = mean + draw - model.interpolate(draw, unknown)[0]
    with np.errstate(over="ignore"):
        return representable(np.where(missing, unit * (current if noisy else mean), y))


def _wild(y: Floats, missing: Flags) -> Flags:
    """Outliers, which must have no say in a stand-in."""
    known = y[~missing]
    wild = np.zeros(len(y), bool)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(known, 2, "reflect"), 5)
    spread = mad_sigma(np.diff(known)) / np.sqrt(2)
    wild[~missing] = abs(known - np.median(windows, axis=1)) > _WILD * spread
    return wild if spread and np.sum(~wild & ~missing) >= _FEWEST_KNOWN else missing


def completed_rows(rows: Floats) -> Floats:
    """Each row with gaps has a model of its own."""
    gappy = np.flatnonzero(np.isnan(rows).any(axis=1))
    whole = rows.copy() if len(gappy) else rows
    for number in gappy:
        whole[number] = completed(rows[number])
    return whole


def complete(series: Batch) -> tuple[Batch, Flags]:
    """Every row completed, and where the stand-ins are."""
    return series.with_rows(completed_rows(series.rows)), np.isnan(series.rows)
