"""Outlier removers on real faults that people labelled: python benchmarks/fault_scores.py.

Each series has `value`; `fault`, which is 1, 0, or empty where nothing is scored; and `true`.
"""

import csv
from collections import Counter

import numpy as np
from labelled import DATA
from numpy.lib.stride_tricks import sliding_window_view

import unspike
from unspike._core.arrays import runs
from unspike._core.numerics import bridge

_LONGEST = 12  # samples in a short fault
_MATERIAL, _GROSS = 3, 30  # local steps
_SHARES = ("single", "short", "gross", "long")


def _around(y, reach):
    return sliding_window_view(np.pad(y, reach, "reflect"), 2 * reach + 1)


def _hampel(window):
    return lambda y: unspike.outliers.hampel(bridge(y), window=window).values


def _streamed(y):
    stream = unspike.Stream()
    return np.r_[stream.push(y).values, stream.close().values]


METHODS = {
    "clean": lambda y: unspike.clean(y).values,
    "Stream": _streamed,
    "Hampel 7": _hampel(7),
    "Hampel 21": _hampel(21),
}


def is_tuned_on(name):
    """Two of the three river sites, and the services with odd numbers."""
    return int(name[-2:]) % 2 == 1 if name.startswith("cloud") else "Franklin" not in name


def load(folder):
    with (folder / "sources.tsv").open(newline="") as file:
        names = [row["name"] for row in csv.DictReader(file, delimiter="\t")]
    series = {}
    for name in names:
        with (folder / f"{name}.csv").open(newline="") as file:
            _, *lines = csv.reader(file)
        series[name] = np.array(
            [[cell or "nan" for cell in line] for line in lines], float
        ).T.copy()
    return series


def _local_steps(y, good):
    """The upper quartile of the 97 nearest steps between good samples, or their overall median."""
    steps = abs(np.diff(np.where(good, y, np.nan)))
    at = np.flatnonzero(~np.isnan(steps))
    quartiles = np.partition(_around(steps[at], 48), 72)[:, 72]
    return np.interp(np.arange(len(y)), at, quartiles).clip(np.median(steps[steps > 0]))


def _counts(y, fault, true, result):
    good, changed, counts = fault == 0, (result != y) & ~np.isnan(y), Counter()
    step = _local_steps(y, good)
    for start, stop in zip(*runs(fault == 1), strict=True):
        at = slice(start, stop)
        if stop - start > _LONGEST:
            kinds, is_mended = ["long"], changed[at].mean() >= 0.8
        else:
            size, right = abs(y - true)[at].max(), np.r_[y[start - 1], true[at], y[stop]]
            slack = np.clip(size / 4, _MATERIAL * step[start], 10 * step[start])
            is_mended = all(
                (result[at] >= right.min() - slack) & (result[at] <= right.max() + slack)
            )
            kinds = ["single" if stop - start == 1 else "short"]
            kinds += ["gross"] if size > _GROSS * step[start] else []
        counts.update(kinds + [f"{kind} mended" for kind in kinds if is_mended])
    near = np.c_[_around(bridge(np.where(fault == 1, np.nan, y)), 25)[changed], y[changed]]
    beyond = np.maximum(near.min(axis=1) - result[changed], result[changed] - near.max(axis=1))
    counts.update(
        good=good.sum(),
        changed=np.sum(good & changed),
        damage=np.sum(good & ~(abs(result - y) <= _MATERIAL * step)),
        wild=np.sum(beyond > _MATERIAL * step[changed]),
    )
    return counts


def pooled(series, method):
    counts = sum((_counts(*own, method(own[0])) for own in series.values()), Counter())
    shares = {kind: counts[f"{kind} mended"] / counts[kind] for kind in _SHARES}
    rates = {kind: 1000 * counts[kind] / counts["good"] for kind in ("changed", "damage")}
    return shares | rates | {"wild": counts["wild"]}


def report():
    every = load(DATA / "faults")
    others = {name: own for name, own in every.items() if not is_tuned_on(name)}
    for title, series in (("all", every), ("other sites", others)):
        for name, method in METHODS.items():
            figures = (f"{key} {value:.3g}" for key, value in pooled(series, method).items())
            print(f"{title:12}{name:10}", *figures, sep="  ")


if __name__ == "__main__":
    report()
