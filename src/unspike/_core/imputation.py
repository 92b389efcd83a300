"""Fills gaps with a mixture of methods, weighted by how well each fills gaps cut into the known
samples. `fill.autoregressive` and `clean` share it."""

from dataclasses import dataclass

import numpy as np

from unspike._core import autoregression
from unspike._core.arrays import Flags, Floats, Indices, runs
from unspike._core.autoregression import Autoregression, Orders
from unspike._core.numerics import bridge
from unspike._core.periods import find_periods, sharpened
from unspike._core.seasons import mean_season

_FEWEST_KNOWN = 20  # samples; with fewer, nothing can be tested
_TESTED = 20_000  # known samples in the middle of a series, on which the methods are tested
_HIDDEN_SHARE = 0.12  # of them, in one trial; more would starve the fits
_ENOUGH, _MOST_TRIALS = 8000, 4  # a short series gets several trials, up to this many samples
_ROUNDS = 3  # of fitting and filling; a model hardly moves after that
_SHARPNESS = 4  # a weight is the trials' squared error to minus this power
_SLIGHT = 0.02  # of a weight, which is not worth the work
_GAUSSIAN_KURTOSIS = 3
_NO_SEASON = 0.5  # a sample's worth, where a high order is more likely to be chance
_HIGH_ORDER_WORK = 10**7  # missing samples times order, up to which the order may span a season


@dataclass(frozen=True)
class Imputation:
    """`model` is the stationary one, of the series less its season, and gives the errors."""

    values: Floats
    sigma: Floats
    model: Autoregression
    iterations: int
    periods: list[float]
    weights: dict[str, float]


def fit_and_fill(
    y: Floats, order: int | None, orders: Orders, rounds: int, tolerance: float
) -> tuple[Floats, Autoregression, int]:
    """Alternates the two until no value moves by `tolerance` standard deviations. Also returns the
    last model, and the number of rounds."""
    missing = np.isnan(y)
    current, spread = bridge(y), np.nanstd(y)
    for done in range(1, rounds + 1):  # noqa: B007
        model = autoregression.fit(current, order, ~missing, orders)
        previous, current = current, model.interpolate(y, missing)[0]
        if abs(current - previous).max() <= tolerance * spread:
            break
    return current, model, done


def impute(
    y: Floats, periods: list[float] | None, rounds: int = _ROUNDS, tolerance: float = 0
) -> Imputation:
    """NaN is missing, and the other samples are near 1 in size. Periods of None are found."""
    missing = np.isnan(y)
    if periods is None:
        periods = [sharpened(bridge(y), period) for period in find_periods(y)]
    orders = _orders(y, periods)
    weights = {"autoregression": 1.0}
    if missing.any() and np.sum(~missing) >= _FEWEST_KNOWN:
        weights = _weights(y, periods, orders)
    season = mean_season(y, periods)
    stationary, model, done = fit_and_fill(y - season, None, orders, rounds, tolerance)
    values = np.zeros(len(y))
    for name, weight in weights.items():
        own = stationary + season if name == "autoregression" else _fill(name, y, season, orders)
        values += weight * own
    sigma = model.interpolate(y - season, missing, errors=True)[1]
    return Imputation(np.where(missing, values, y), sigma, model, done, periods, weights)


def _orders(y: Floats, periods: list[float]) -> Orders:
    """The highest spans just over two cycles of a short period, or one of a longer one.

    A sample is worth less if a few floods make up all the variance, or a model would learn their
    shapes and echo them into a gap.
    """
    spans = [int(cycles * period) + 3 for period in periods for cycles in (1.1, 2)]
    limit = min(autoregression.MAX_ORDER, _HIGH_ORDER_WORK // max(int(np.isnan(y).sum()), 1))
    highest = max([Orders().highest, *(span for span in spans if span <= limit)])
    squares = np.diff(y) ** 2
    squares = squares[squares > 0]
    kurtosis = float(np.mean((squares / squares.mean()) ** 2)) if len(squares) else 1
    return Orders(highest, min(_GAUSSIAN_KURTOSIS / kurtosis, 1) * (1 if periods else _NO_SEASON))


def _fill(name: str, y: Floats, season: Floats, orders: Orders) -> Floats:
    if name == "line":
        return bridge(y)
    if name == "seasonal_line":
        return bridge(y - season) + season
    if name == "autoregression":
        return fit_and_fill(y - season, None, orders, _ROUNDS, 0)[0] + season
    return _by_differences(y, orders)


def _by_differences(y: Floats, orders: Orders) -> Floats:
    """Under an autoregression of the steps, which follows a trend and a season that changes."""
    missing = np.isnan(y)
    current = bridge(y)
    known_steps = ~(missing[1:] | missing[:-1])
    for _ in range(_ROUNDS * bool(known_steps.any())):
        steps = autoregression.fit(np.diff(current), None, known_steps, orders)
        drift = steps.mean * np.arange(len(y))
        coefficients = np.diff(np.r_[-1.0, steps.coefficients, 0])  # times the filter of a step
        model = Autoregression(coefficients, steps.noise, float(np.nanmean(y - drift)))
        current = model.interpolate(y - drift, missing)[0] + drift
    return current


def _weights(y: Floats, periods: list[float], orders: Orders) -> dict[str, float]:
    names = ["line", "autoregression", "differenced_autoregression"] + ["seasonal_line"] * bool(
        periods
    )
    starts, stops = runs(np.isnan(y))
    known = np.flatnonzero(~np.isnan(y))
    known = known[max(len(known) - _TESTED, 0) // 2 :][:_TESTED]
    part = y[known[0] : known[-1] + 1]
    squares = np.full(len(names), 1e-24)
    for hidden in _trials(~np.isnan(part), stops - starts):
        trial = np.where(hidden, np.nan, part)
        season = mean_season(trial, [period for period in periods if 2 * period <= len(part)])
        squares += [
            np.sum((_fill(name, trial, season, orders) - part)[hidden] ** 2) for name in names
        ]
    weights = (np.nan_to_num(squares, nan=np.inf) / np.nanmin(squares)) ** -_SHARPNESS
    weights *= weights >= _SLIGHT * weights.sum()
    return {name: float(w / weights.sum()) for name, w in zip(names, weights, strict=True) if w}


def _trials(known: Flags, lengths: Indices) -> Flags:
    """For each trial, the known samples to hide: evenly spaced gaps as long as the real ones."""
    at = np.flatnonzero(known)[1:-1]
    lengths = np.sort(lengths).clip(max=max(len(at) // 8, 1))
    count = max(2, int(_HIDDEN_SHARE * len(at) / lengths.mean()))
    lengths = lengths[((np.arange(count) + 0.5) / count * len(lengths)).astype(int)]
    hidden = np.zeros((min(max(_ENOUGH // len(at), 1), _MOST_TRIALS), len(known)), bool)
    rng = np.random.default_rng(0)
    for trial, marks in enumerate(hidden):
        own = rng.permutation(lengths)
        middles = (np.arange(count) + (trial + 0.5) / len(hidden)) / count * len(at)
        offsets = np.repeat(middles.astype(int) - own // 2 - own.cumsum() + own, own)
        marks[at[(offsets + np.arange(own.sum())).clip(0, len(at) - 1)]] = True
    return hidden
