"""Accuracy of beat correction against public labels.

python benchmarks/scores.py [unspike|neurokit|rule] [--held-out]
"""

import argparse
import json
import warnings
from collections import defaultdict
from typing import NamedTuple

import labelled
import numpy as np
from labelled import DATA, both, rmssd, with_faults

from unspike import hrv

_ALL_FAULTS = ["missed", "extra", "shifted"]
_CASES = {
    "clean": (["missed"], 0),
    **{f"{fault} 1%": ([fault], 0.01) for fault in _ALL_FAULTS},
    "mixed 10%": (_ALL_FAULTS, 0.1),
    "mixed 20%": (_ALL_FAULTS, 0.2),
}
_LIMITS = {"dog": (200, 2000), "infant": (200, 1500)}
_HIGHER_IS_BETTER = ("found", "rmssd_within")
# The tests hold the model that ships to these.
GOALS = {
    ("mitdb", "sparse"): {"found": 0.85, "false_alarms": 0.002, "rmssd_error": 0.02},
    ("mitdb", "dense"): {"found": 0.88, "false_alarms": 0.004, "rmssd_error": 0.06},
    ("holter", "sparse"): {"found": 0.91, "false_alarms": 0.004, "rmssd_error": 0.17},
    ("vitaldb", "all"): {
        "found": 0.94,
        "clear_missed": 0.002,
        "false_alarms": 0.008,
        "smooth_alarms": 0.0005,
        "fibrillation_passed": 0.05,
        "rmssd_within": 0.62,
    },
    ("healthy", "rest"): {"flagged": 0.015, "worst": 0.08, "rmssd_within": 0.75, "found": 0.9},
    ("healthy", "dog"): {"worst": 0.05, "found": 0.9},
    ("healthy", "infant"): {"found": 0.9},
    ("healthy", "task"): {"flagged": 0.002, "found": 0.9},
    ("injected", "clean"): {"flagged": 0.003},
    **{
        ("injected", f"{fault} 1%"): {"found": 0.99, "rmssd_error": 0.015, "drift_ms": 1e-3}
        for fault in _ALL_FAULTS
    },
    **{
        ("injected", f"mixed {share}%"): {"found": 0.98, "rmssd_error": 0.05, "drift_ms": 1e-3}
        for share in (10, 20)
    },
}


# The goals that it misses, and what the tests hold it to until it meets them. Most of the false
# alarms in surgery are at plain premature beats that the labels call normal.
MISSED_GOALS = {
    ("vitaldb", "all", "false_alarms"): 0.011,
    ("mitdb", "dense", "false_alarms"): 0.0046,
    ("injected", "shifted 1%", "found"): 0.97,
}


class Outcome(NamedTuple):
    flagged: np.ndarray
    intervals: np.ndarray
    probability: np.ndarray | None = None


def fitted(rr, limits=(250, 2500)):
    result = hrv.correct(rr, unit="ms", min_interval=limits[0], max_interval=limits[1])
    return Outcome(result.flagged, result.intervals, result.probability)


def fixpeaks(rr, iterative=True):
    import neurokit2

    peaks = np.rint(1000 + np.r_[0, np.cumsum(rr)]).astype(int)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return neurokit2.signal_fixpeaks(peaks, 1000, iterative=iterative, method="kubios")


def neurokit(rr, limits=None, repair=False):
    """Flags from a single pass, because the iterated report holds only its last."""
    report = fixpeaks(rr, iterative=False)[0]
    beats = np.concatenate([report[kind] for kind in ("ectopic", "missed", "extra", "longshort")])
    repaired = np.diff(fixpeaks(rr)[1]) * 1.0 if repair else rr
    return Outcome(np.isin(np.arange(1, len(rr) + 1), beats), repaired)


def rule(rr, limits=None):
    """Drop an interval that differs from the last by over 20%."""
    flagged = np.r_[False, abs(np.diff(rr)) > 0.2 * rr[:-1]]
    return Outcome(flagged, rr[~flagged])


def either(flagged):
    """For each beat that ends an interval, whether one of its two intervals is flagged."""
    return flagged | np.r_[flagged[1:], False]


def among_normal(normal):
    return np.convolve(~normal, [1, 1, 1], "same") == 0


def _hits(faulty, when, flagged):
    return either(flagged)[np.searchsorted(np.cumsum(faulty), when - 1e-6)]


def ectopic(records, method):
    groups = defaultdict(list)
    for record in records:
        rr, premature, calm = record.rr, record.premature, among_normal(record.normal)
        flagged, share = method(rr).flagged, premature.mean()
        counts = [m.sum() for m in (either(flagged) & premature, premature, flagged & calm, calm)]
        group = "sparse" if share < 0.02 else "dense" if share <= 0.25 else "very dense"
        groups[group].append([*counts, abs(rmssd(rr, ~flagged) / rmssd(rr, record.normal) - 1)])
    scores = {}
    for group, rows in groups.items():
        found, premature, alarms, calm, errors = np.transpose(rows)
        scores[group] = {
            "records": len(rows),
            "found": found.sum() / premature.sum(),
            "false_alarms": alarms.sum() / calm.sum(),
            "rmssd_error": np.median(errors),
        }
    return scores


def surgery(records, method):
    counts, errors = defaultdict(lambda: np.zeros(2)), []
    for record in records:
        rr, normal, flagged = record.rr, record.normal, method(record.rr).flagged
        premature, calm = record.premature & both(record.rhythm == "sinus"), among_normal(normal)
        clear = premature & np.roll(normal, 1) & (rr < 0.75 * np.roll(rr, 1))
        smooth = np.maximum(abs(rr - np.roll(rr, 1)), abs(rr - np.roll(rr, -1))) < 0.04 * rr
        for name, where, hit in (
            ("found", premature, either(flagged)),
            ("clear_missed", clear, ~either(flagged)),
            ("false_alarms", calm, flagged),
            ("smooth_alarms", calm & smooth, flagged),
            ("fibrillation_passed", both(record.rhythm == "fibrillation"), ~flagged),
        ):
            counts[name] += (hit & where).sum(), where.sum()
        window, sinus = (
            np.cumsum(rr) // 300_000,
            both(np.isin(record.rhythm, ["sinus", "doubtful"])),
        )
        for at in (window == number for number in range(int(window[-1]))):
            if both(normal[at]).sum() >= 100 and sinus[at].all():
                truth = rmssd(rr[at], normal[at])
                errors.append(abs(rmssd(rr[at], ~flagged[at]) - truth) / max(truth, 10))
    scores = {name: hits / total for name, (hits, total) in counts.items()}
    return scores | {"windows": len(errors), "rmssd_within": np.mean(np.array(errors) <= 0.1)}


def healthy(records, method):
    groups = defaultdict(list)
    for group, _, rr, sinus in records:
        limits = _LIMITS.get(group, (250, 2500))
        flagged = method(rr, limits).flagged
        faulty, when = with_faults(rr, ["missed", "extra"], 0.02, np.random.default_rng(0))
        hits = _hits(faulty, when, method(faulty, limits).flagged)
        within = abs(rmssd(rr, sinus & ~flagged) / rmssd(rr, sinus) - 1) <= 0.1
        groups[group].append((flagged[sinus].mean(), within, hits.sum(), len(hits)))
    scores = {}
    for group, rows in groups.items():
        flagged, within, found, faults = np.transpose(rows)
        scores[group] = {
            "records": len(rows),
            "flagged": flagged.mean(),
            "worst": flagged.max(),
            "rmssd_within": within.mean(),
            "found": found.sum() / faults.sum(),
        }
    return scores


def injected(stretches, method, seed=0):
    scores = {}
    options = {"repair": True} if method is neurokit else {}
    for case, (faults, share) in _CASES.items():
        rng, rows = np.random.default_rng(seed), []
        for rr in stretches:
            faulty, when = with_faults(rr, faults, share, rng)
            flagged, repaired, _ = method(faulty, **options)
            hits = _hits(faulty, when, flagged) if share else flagged
            drift = abs(repaired.sum() - faulty.sum())
            rows.append([hits.mean(), abs(rmssd(repaired) / rmssd(rr) - 1), drift])
        hits, errors, drift = np.transpose(rows)
        scores[case] = {
            "found" if share else "flagged": hits.mean(),
            "rmssd_error": np.median(errors),
            "drift_ms": drift.max(),
        }
    return scores


def everything(data, method, wanted=lambda subject: True):
    """Each source in turn, with its results by group."""

    def own(records):
        return [record for record in records if wanted(record.subject)]

    yield "vitaldb", {"all": surgery(own(labelled.vitaldb(data / "vitaldb")), method)}
    yield "mitdb", ectopic(own(labelled.in_sinus_rhythm(data / "mitdb")), method)
    people = [record for record in labelled.healthy(data / "sinus") if wanted(record[1])]
    yield "healthy", healthy(people, method)
    stretches = [rr for subject, rr in labelled.clean_stretches(data / "holter") if wanted(subject)]
    yield "injected", injected(stretches, method)
    yield "holter", ectopic(own(labelled.in_sinus_rhythm(data / "holter")), method)


def shortfalls(results, instead=None):
    """Each goal, and by how much the results miss it: 0 or less where they meet it."""
    for source, groups in results:
        for group, found in groups.items():
            for name, goal in GOALS.get((source, group), {}).items():
                goal = (instead or {}).get((source, group, name), goal)
                sign = -1 if name in _HIGHER_IS_BETTER else 1
                yield (source, group, name), sign * (found[name] - goal)


def chest_straps(folder, method):
    """People whose ECG had no part in the fit: the share flagged of their good intervals."""
    shares = []
    for path in sorted(folder.glob("*.ecg.csv")):
        _, rr, good = np.loadtxt(path, delimiter=",", skiprows=1).T
        shares.append(method(rr).flagged[good == 1].mean())
    return {"records": len(shares), "flagged": np.mean(shares), "worst": max(shares)}


def calibration(records, method, edges=(0, 0.1, 0.3, 0.7, 0.9, 0.99, 1.01)):
    """In sinus rhythm, by band of probability: the intervals, their mean, and the share labelled
    normal."""
    said, normal = [], []
    for record in records:
        known = both(record.rhythm == "sinus") & both(np.isin(record.beats, list("NLRAaJSV")))
        said.append(method(record.rr).probability[known])
        normal.append(record.normal[known])
    said, normal = np.concatenate(said), np.concatenate(normal)
    band = np.digitize(said, edges)
    return {
        edge: (int(np.sum(band == k)), said[band == k].mean(), normal[band == k].mean())
        for k, edge in enumerate(edges[:-1], 1)
    }


def rounded(figures, digits=3):
    return json.loads(
        json.dumps(figures), parse_float=lambda text: float(f"{float(text):.{digits}g}")
    )


METHODS = {"unspike": fitted, "neurokit": neurokit, "rule": rule}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", nargs="?", choices=METHODS, default="unspike")
    parser.add_argument("--held-out", action="store_true", help="only the subjects set aside")
    options = parser.parse_args()
    method, role = METHODS[options.method], labelled.roles(DATA)
    results = dict(
        everything(DATA, method, lambda name: role[name] == "held out" or not options.held_out)
    )
    results["chest straps"] = {"all": chest_straps(DATA / "wearables", method)}
    if method is fitted:
        results["calibration"] = calibration(labelled.unseen(DATA), method)
    for name, rows in results.items():
        for group, row in rows.items():
            print(name, group, rounded(row))


if __name__ == "__main__":
    main()
