"""Accuracy of the metrics after correction: python benchmarks/figure_scores.py [SEED]."""

import sys

import labelled
import numpy as np
from labelled import DATA, rmssd

from unspike import hrv

FIGURES = (
    "sdnn",
    "rmssd",
    "lf_welch",
    "hf_welch",
    "lf_lomb",
    "hf_lomb",
    "dfa_alpha1",
    "dfa_alpha2",
)
_FAULTS = ["missed", "extra", "shifted"]


def _with_losses(rr, rng):
    """Ten losses of signal, of 3 s each."""
    times, starts = (
        np.r_[0, np.cumsum(rr)],
        10_000 + 28_000 * np.arange(10) + rng.uniform(0, 20_000, 10),
    )
    return np.diff(times[~((times > starts[:, None]) & (times < starts[:, None] + 3000)).any(0)])


_CASES = {
    "mixed 5%": lambda rr, rng: labelled.with_faults(rr, _FAULTS, 0.05, rng)[0],
    "mixed 10%": lambda rr, rng: labelled.with_faults(rr, _FAULTS, 0.1, rng)[0],
    "losses": _with_losses,
}


def _against_truth(name, truths, results):
    pairs = [
        (truth[name], result)
        for truth, result in zip(truths, results, strict=True)
        if name in truth
    ]
    truth, value, low, high = np.transpose(
        [(t, r[name], *r.bounds[name]) for t, r in pairs if name in r]
    )
    scale = 1 if name.startswith("dfa") else truth
    return {
        "absent": 1 - len(truth) / len(pairs),
        "bias": np.median((value - truth) / scale),
        "p90": np.quantile(abs(value - truth) / scale, 0.9),
        "held": np.mean((low <= truth) & (truth <= high)),
        "reach": np.median((high - low) / 2 / scale),
    }


def after_correction(folder, seed=0):
    """Five-minute pieces with faults put in, against the same pieces without them."""
    pieces = [
        rr[number == k]
        for _, rr in labelled.clean_stretches(folder)
        for number in [np.cumsum(rr) // 305_000]
        for k in range(min(3, int(number[-1])))
    ]
    truths, scores = [hrv.metrics(rr) for rr in pieces], {}
    for case, damage in _CASES.items():
        rng = np.random.default_rng(seed)
        results = [hrv.metrics(hrv.correct(damage(rr, rng))) for rr in pieces]
        scores[case] = {name: _against_truth(name, truths, results) for name in FIGURES}
    return scores


def _by_rule(recording, start, stop):
    rr, joined = recording.intervals, ~np.isin(np.arange(1, len(recording.times)), recording.gaps)
    kept = np.r_[True, (abs(np.diff(rr)) <= 0.2 * rr[:-1]) | ~joined]
    steps = np.diff(rr)[
        labelled.both(kept & (recording.times > start) & (recording.times <= stop)) & joined
    ]
    return np.sqrt(np.mean(steps**2)) if len(steps) >= 10 else np.nan


def wearables(folder, sensor="optical"):
    """RMSSD in five-minute windows, against an ECG's. With no sensor, by the 20% rule."""
    rows = []
    for path in sorted(folder.glob("*.device.csv")):
        stamps = np.loadtxt(path, delimiter=",", skiprows=1)[:, 0]
        times, rr, good = np.loadtxt(
            str(path).replace(".device.", ".ecg."), delimiter=",", skiprows=1
        ).T
        recording = hrv.read(path)
        result = hrv.metrics(hrv.correct(recording, sensor=sensor), window=300)
        for window in result.windows or [result]:
            start, stop = np.interp([window.start, window.stop], recording.times, stamps)
            inside = (times > start) & (times <= stop) & (good == 1)
            if rr[inside].sum() / 1000 >= 0.9 * (stop - start) > 0:
                ours, rule = (
                    window.values.get("rmssd", np.nan),
                    _by_rule(recording, window.start, window.stop),
                )
                rows.append((ours if sensor else rule, rmssd(rr, inside)))
    answer, truth = np.transpose(rows)
    return {
        "windows": len(rows),
        "right": np.mean(abs(answer - truth) <= np.maximum(0.25 * truth, 5)),
        "wrong": np.mean(abs(answer - truth) > np.maximum(0.5 * truth, 10)),
        "silent": np.mean(np.isnan(answer)),
    }


if __name__ == "__main__":
    for case, rows in after_correction(DATA / "holter", *map(int, sys.argv[1:])).items():
        for name, row in rows.items():
            print(f"{case:10} {name:11}", *(f"{key} {value:6.3f}" for key, value in row.items()))
    for sensor in ("optical", "ecg", None):
        print(
            sensor or "20% rule",
            *(f"{k} {v:.3g}" for k, v in wearables(DATA / "wearables", sensor).items()),
        )
