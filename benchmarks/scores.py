"""Accuracy of beat correction against PhysioNet's labels: python benchmarks/scores.py [--peer]."""

import functools
import json
import os
import sys
import warnings
from pathlib import Path

import numpy as np

from unspike import hrv

DATA = Path(os.environ.get("UNSPIKE_DATA", Path(__file__).parents[2] / "shared/data"))
_NOT_SINUS = {"(AFIB", "(AFL", "(P", "(VFL", "(BII", "(NOD", "(IVR", "(SBR"}
_ALL_FAULTS = ["missed", "extra", "shifted"]
_CASES = {
    "clean": (["missed"], 0),
    **{f"{fault} 1%": ([fault], 0.01) for fault in _ALL_FAULTS},
    "mixed 10%": (_ALL_FAULTS, 0.1),
    "mixed 20%": (_ALL_FAULTS, 0.2),
}


@functools.cache
def labelled(folder):
    """Each record's intervals, its beats' labels, and the rhythm at each beat."""
    import wfdb

    records = []
    for path in sorted([*folder.glob("*.atr"), *folder.glob("*.ecg")]):
        marks = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
        notes = np.array([note.rstrip("\0") for note in marks.aux_note])
        rhythm = notes[
            np.maximum.accumulate(np.arange(len(notes)) * np.char.startswith(notes, "("))
        ]
        beat = np.isin(marks.symbol, list("NLRBAaJSVrFejnE/fQ?"))
        sinus = _NOT_SINUS.isdisjoint(notes)
        records.append(
            (
                np.diff(marks.sample[beat]) * 1000 / marks.fs,
                np.array(marks.symbol)[beat],
                rhythm[beat],
                sinus,
            )
        )
    return records


def in_sinus_rhythm(folder):
    return [(rr, labels) for rr, labels, _, sinus in labelled(folder) if sinus]


def ours(rr):
    result = hrv.correct(rr, unit="ms")
    return result.flagged, result.intervals


def neurokit(rr, iterative=True):
    import neurokit2

    peaks = np.rint(1000 + np.r_[0, np.cumsum(rr)]).astype(int)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return neurokit2.signal_fixpeaks(peaks, 1000, iterative=iterative, method="kubios")


def peer(rr):
    """Flags from a single pass, because the iterated report holds only its last."""
    report = neurokit(rr, iterative=False)[0]
    beats = np.concatenate([report[kind] for kind in ("ectopic", "missed", "extra", "longshort")])
    return np.isin(np.arange(1, len(rr) + 1), beats), np.diff(neurokit(rr)[1]) * 1.0


def rmssd(rr, kept=None):
    steps = np.diff(rr) if kept is None else np.diff(rr)[kept[1:] & kept[:-1]]
    return np.sqrt(np.mean(steps**2))


def _normal_to_normal(rr, labels):
    normal = np.isin(labels, list("NLR"))
    return normal[1:] & normal[:-1] & (rr < 2500)


def ectopic(folder, correct):
    groups = {}
    for rr, labels in in_sinus_rhythm(folder):
        premature, nn = np.isin(labels[1:], list("AaJSV")), _normal_to_normal(rr, labels)
        calm = np.convolve(~nn, [1, 1, 1], "same") == 0
        flagged = correct(rr)[0]
        found = premature & (flagged | np.r_[flagged[1:], False])
        group = (
            "sparse"
            if premature.mean() < 0.02
            else "dense"
            if premature.mean() <= 0.25
            else "very dense"
        )
        counts = [mask.sum() for mask in (found, premature, flagged & calm, calm)]
        groups.setdefault(group, []).append([*counts, abs(rmssd(rr, ~flagged) / rmssd(rr, nn) - 1)])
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


def label_floor(folder):
    """The sparse records' RMSSD error given the labels, with doubled intervals dropped too."""
    from scipy.ndimage import median_filter

    errors = []
    for rr, labels in in_sinus_rhythm(folder):
        if np.isin(labels, list("AaJSV")).mean() < 0.02:
            nn = _normal_to_normal(rr, labels)
            errors.append(1 - rmssd(rr, nn & (rr < 1.8 * median_filter(rr, 11))) / rmssd(rr, nn))
    return np.median(errors)


def fibrillation(folder):
    kinds = np.concatenate(
        [hrv.correct(rr).kinds[rhythm[1:] == "(AFIB"] for rr, _, rhythm, _ in labelled(folder)]
    )
    return {
        "intervals": len(kinds),
        "unusable": np.mean(kinds == "unusable"),
        "normal": np.mean(kinds == "normal"),
    }


def clean_stretches(folder):
    """Up to three runs of 2,000 normal beats a record, with no step of 25% or more."""
    for rr, labels in in_sinus_rhythm(folder):
        good = (
            (labels[1:] == "N")
            & (labels[:-1] == "N")
            & (abs(np.diff(rr, prepend=rr[0])) < 0.25 * rr)
        )
        starts = [at for at in range(0, len(rr) - 2000, 2000) if good[at : at + 2000].all()]
        yield from (rr[at : at + 2000] for at in starts[:: max(1, len(starts) // 3)][:3])


def with_faults(rr, faults, share, rng):
    """The faulty intervals, and the true time of each beat that was struck."""
    true = np.r_[0, np.cumsum(rr)]
    beats, shift = dict(enumerate(true)), 4 * rmssd(rr)
    struck = rng.choice(np.arange(10, len(rr) - 10), int(share * len(rr)), replace=False)
    for i in struck:
        match rng.choice(faults):
            case "missed":
                del beats[i]
            case "extra":
                beats[i + 0.5] = true[i] + rng.uniform(0.3, 0.7) * rr[i]
            case "shifted":
                beats[i] += rng.choice([-1, 1]) * min(shift, 0.4 * min(rr[i - 1 : i + 1]))
    return np.diff(np.unique(list(beats.values()))), true[struck]


def injected(folder, correct, seed=0):
    stretches, scores = list(clean_stretches(folder)), {}
    for case, (faults, share) in _CASES.items():
        rng, rows = np.random.default_rng(seed), []
        for rr in stretches:
            faulty, when = with_faults(rr, faults, share, rng)
            flagged, repaired = correct(faulty)
            at = np.searchsorted(np.cumsum(faulty), when - 1e-6)
            hits = (flagged | np.r_[flagged[1:], False])[at] if share else flagged
            rows.append(
                [
                    hits.mean(),
                    abs(rmssd(repaired) / rmssd(rr) - 1),
                    abs(repaired.sum() - faulty.sum()),
                ]
            )
        hits, errors, drift = np.transpose(rows)
        scores[case] = {
            "found" if share else "flagged": hits.mean(),
            "rmssd_error": np.median(errors),
            "drift_ms": drift.max(),
        }
    return scores


if __name__ == "__main__":
    method = peer if "--peer" in sys.argv else ours
    results = {f"ectopic {name}": ectopic(DATA / name, method) for name in ("mitdb", "holter")}
    results["injected"] = injected(DATA / "holter", method)
    if method is ours:
        results["shifted 1%, seeds 0 to 9"] = [
            injected(DATA / "holter", ours, seed)["shifted 1%"]["found"] for seed in range(10)
        ]
        results["fibrillation"], results["holter label floor"] = (
            fibrillation(DATA / "mitdb"),
            label_floor(DATA / "holter"),
        )
    print(
        json.dumps(
            json.loads(json.dumps(results), parse_float=lambda x: float(f"{float(x):.4g}")),
            indent=1,
        )
    )
