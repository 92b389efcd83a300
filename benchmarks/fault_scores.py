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
_LENGTH, _CUT, _MARGIN, _FEWEST_EDITS = 20_000, 137, 500, 10  # for stability, in samples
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


def _edits(y, step):
    values = unspike.clean(y).values
    return ~np.isnan(y) & ~(abs(values - y) <= _MATERIAL * step), values


def stability(series):
    """The share of large edits that survive a cut at the start or the end; and the large edits of a
    second pass, over those of the first. Each is a mean over the series with ten or more."""
    found = {"start": [], "end": [], "again": []}
    for y, fault, _ in (own[:, :_LENGTH] for own in series.values()):
        if np.sum(fault == 0) <= 2 * _MARGIN:
            continue
        step, end = _local_steps(y, fault == 0), len(y) * 4 // 5
        whole, values = _edits(y, step)
        pairs = {
            "start": (whole[_CUT + _MARGIN :], _edits(y[_CUT:], step[_CUT:])[0][_MARGIN:]),
            "end": (whole[: end - _MARGIN], _edits(y[:end], step[:end])[0][: end - _MARGIN]),
        }
        for name, (one, other) in pairs.items():
            if (either := np.sum(one | other)) >= _FEWEST_EDITS:
                found[name].append(np.sum(one & other) / either)
        if whole.sum() >= _FEWEST_EDITS:
            found["again"].append(_edits(values, step)[0].sum() / whole.sum())
    return {name: np.mean(shares) for name, shares in found.items()}


def _line(title, figures):
    print(title, *(f"{key} {value:.3g}" for key, value in figures.items()), sep="  ")


def report():
    folders = {name: load(DATA / name) for name in ("faults", "faults2")}
    for title, series in folders.items():
        for name, method in METHODS.items():
            _line(f"{title:10}{name:10}", pooled(series, method))
    _line("stability", stability(folders["faults"] | folders["faults2"]))


if __name__ == "__main__":
    report()
