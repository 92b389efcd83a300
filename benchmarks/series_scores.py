"""Outlier removers on real series: python benchmarks/series_scores.py [METHOD...].

The methods are clean, hampel, stl (which needs statsmodels) and biweight.
"""

import csv
import itertools
import sys
import zlib

import numpy as np
from labelled import DATA

import unspike
from unspike._core.numerics import bridge

# The share of the samples that is struck, and the shortest and longest run.
CASES = {"1%": (0.01, 1, 1), "5%": (0.05, 1, 1), "15%": (0.15, 1, 1), "bursts": (0.05, 3, 10)}
_SAMPLES = 4000  # a short series is struck again, until a case has seen about this many


def _stl(y, period):
    """Two rounds, as in R's tsclean: replace what is 3 IQR outside a robust trend and season."""
    from statsmodels.nonparametric.smoothers_lowess import lowess
    from statsmodels.tsa.seasonal import STL

    y, t, span = bridge(y), np.arange(len(y)) * 1.0, max(0.05 * len(y), 11)
    for _ in range(2):
        season = np.zeros(len(y))
        if period and len(y) > 2 * period:
            jump = -(-period // 10)
            jumps = {"seasonal_jump": 2, "trend_jump": 2 * jump, "low_pass_jump": jump}
            fit = STL(y, period, 11, seasonal_deg=0, robust=True, **jumps).fit(1, 15)
            if fit.resid.var() <= 0.4 * (y - fit.trend).var():
                season = fit.seasonal
        rest = y - season - lowess(y - season, t, span / len(y), 0, span / 10, return_sorted=False)
        low, high = np.quantile(rest, [0.25, 0.75])
        far = abs(rest - (low + high) / 2) > 3.5 * (high - low)
        y = np.where(far, bridge(np.where(far, np.nan, y - season)) + season, y)
    return y


METHODS = {
    "clean": lambda y, _: unspike.clean(y).values,
    "hampel": lambda y, _: unspike.outliers.hampel(y, window=7).values,
    "stl": _stl,
    "biweight": lambda y, _: unspike.biweight_cleaner(bridge(y), block=199).values,
}


def load(folder):
    with (folder / "sources.tsv").open(newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            yield (
                row["name"],
                np.loadtxt(folder / f"{row['name']}.csv", skiprows=1),
                int(row["period"] or 0),
            )


def _unit(y):
    """The robust scale of the steps; from their mean size where over a third are ties."""
    steps = np.diff(y)[~np.isnan(np.diff(y))]
    sizes = abs(steps - np.median(steps))
    return 1.2533 * sizes.mean() if np.mean(sizes == 0) > 1 / 3 else 1.4826 * np.median(sizes)


def _errors(n, share, shortest, longest, rng):
    errors = np.zeros(n)
    while np.count_nonzero(errors) < share * n:
        length = rng.integers(shortest, longest + 1)
        start = rng.integers(n - length + 1)
        errors[start : start + length] = rng.choice([-1, 1]) * rng.uniform(4, 12)
    return errors


def score(name, y, period, method, cases):
    """The damage to y itself, in units, and the share of each case's squared error that is left."""
    unit, run = _unit(y), METHODS[method]
    found = {"damage": np.sqrt(np.nanmean((run(y, period) - y) ** 2)) / unit}
    for case in cases:
        rng = np.random.default_rng(zlib.crc32(f"{name} {case}".encode()))
        struck = [
            y + unit * _errors(len(y), *CASES[case], rng)
            for _ in range(max(1, round(_SAMPLES / len(y))))
        ]
        found[case] = np.nansum([(run(x, period) - y) ** 2 for x in struck]) / np.nansum(
            (struck - y) ** 2
        )
    return found


def score_all(folder, method, cases=tuple(CASES)):
    return {name: score(name, y, period, method, cases) for name, y, period in load(folder)}


if __name__ == "__main__":
    for method, folder in itertools.product(sys.argv[1:] or ["clean"], ("series", "series2")):
        found = score_all(DATA / folder, method)
        for name, row in found.items():
            print(f"{method:8} {name:18}", *(f"{key} {value:8.3f}" for key, value in row.items()))
        for key in ("damage", *CASES):
            column = np.array([row[key] for row in found.values()])
            mean, over = np.exp(np.log(column + 1e-9).mean()), np.sum(column > 1)
            middle = f"geometric mean {mean:.3f}, median {np.median(column):.3f}"
            print(f"{method:8} {folder:8} {key:7} {middle}, over 1: {over}")
