"""Whether RMSSD and its bounds are true on labelled recordings.

python benchmarks/trust_scores.py [unspike|neurokit|rule]

It prints a line for the subjects that the beat model was fitted to, one for those that were held
out, one for each database that was left out, and one for all those unseen subjects together.
docs/accuracy.md defines the scores.
"""

import sys
from collections import defaultdict

import labelled
import numpy as np
import scores
from labelled import both, rmssd

from unspike import hrv

_WINDOW, _BRIEF = 300, 30  # s
_FEWEST_PAIRS = 20
_CUTS, _SETTLED = (1, 7, 50), 300  # intervals
_SUMMARIES = {
    "width_median": np.median,
    "width_p90": lambda widths: np.quantile(widths, 0.9),
    "start_worst": np.max,
}


def unspike(rr, windows):
    """The classes, the flags, and each window's RMSSD with its bounds, or None."""
    result = hrv.correct(rr, unit="ms")
    periods = {str(window): window for window in windows}
    parts = hrv.metrics(result, periods=periods).periods.values() if windows else ()
    answers = [(own["rmssd"], *own.bounds["rmssd"]) if "rmssd" in own else None for own in parts]
    return result.kinds, result.flagged, answers


def from_flags(method):
    def answer(rr, windows):
        flagged = method(rr).flagged
        values = [rmssd(rr[at], ~flagged[at]) for at in (_within(rr, *own) for own in windows)]
        return flagged, flagged, [(own,) * 3 if np.isfinite(own) else None for own in values]

    return answer


def _within(rr, start, stop):
    return slice(*np.searchsorted(np.cumsum(rr) / 1000, [start, stop], "right"))


def _judged(answer, truths):
    """Where labels are in doubt, any value in the range of `truths` is true."""
    if answer is None:
        return {"right": False, "wrong": False, "absent": True}
    value, low, high = answer
    truth = np.clip(value, min(truths), max(truths))
    is_right, outside = abs(value - truth) <= max(0.1 * truth, 1), max(low - truth, truth - high)
    return {
        "right": is_right,
        "wrong": not is_right,
        "absent": False,
        "misled": outside > max(0.05 * truth, 1),
        "badly_misled": outside > max(0.5 * truth, 1),
        "width_median": (high - low) / truth,
        "width_p90": (high - low) / truth,
    }


def cases(record, method, cuts=_CUTS):
    """Each metric's cases in one record."""
    rr, rhythm, found = record.rr, record.rhythm[1:], defaultdict(list)
    windows = [(_WINDOW * k, _WINDOW * (k + 1)) for k in range(int(rr.sum() / 1000 / _WINDOW))]
    verdicts, flagged, answers = method(rr, windows)
    normal, (sure, may_be) = record.normal, record.certainties()
    found["found"] += [*scores.either(flagged)[record.premature & (rhythm == "sinus") & ~may_be]]
    found["false_alarms"] += [*flagged[scores.among_normal(sure)]]
    for cut in cuts:
        changed = method(rr[cut:], ())[0][_SETTLED - cut :] != verdicts[_SETTLED:]
        found["start_worst"].append(changed.mean())
    for window, answer in zip(windows, answers, strict=True):
        at = _within(rr, *window)
        if rr[at].sum() < 900 * _WINDOW or rr[at].max() > 1000 * _BRIEF:  # the record has a hole
            continue
        if (rhythm[at] == "fibrillation").all():
            piece = rr[at][_within(rr[at], 0, _BRIEF)]
            found["fibrillation_5min"].append(answer is not None)
            found["fibrillation_30s"].append(bool(method(piece, [(0, piece.sum() / 1000)])[2][0]))
        elif (rhythm[at] == "flutter").all():
            found["flutter_5min"].append(answer is not None)
        elif (rhythm[at] != "sinus").any() or np.mean(record.beats[1:][at] == "Q") > 0.05:
            continue
        elif both(normal[at]).sum() < _FEWEST_PAIRS:
            found["swamped_answered"].append(answer is not None)
        else:
            truths = [rmssd(rr[at], kept[at]) for kept in (normal, sure, may_be)]
            for name, case in _judged(answer, truths).items():
                found[name].append(case)
    return found


def summary(each_record):
    pooled = defaultdict(list)
    for found in each_record:
        for name, own in found.items():
            pooled[name] += own
    figures = {name: _SUMMARIES.get(name, np.mean)(own) for name, own in pooled.items() if own}
    return {"records": len(each_record), "windows": len(pooled["right"])} | figures


def groups(data):
    """The ambulatory records with rhythm labels, by their part in the model's making."""
    role, found = labelled.roles(data), defaultdict(list)
    for name, records in labelled.databases(data).items():
        for record in records if name not in ("vitaldb", "holter") else ():
            part = role[record.subject]
            names = {"held out": part, "left out": f"{name}, left out"}
            found[names.get(part, "fitted")].append(record)
            if part in names:
                found["unseen"].append(record)
    return dict(sorted(found.items()))


if __name__ == "__main__":
    name = sys.argv[1] if sys.argv[1:] else "unspike"
    method = unspike if name == "unspike" else from_flags(scores.METHODS[name])
    for group, records in groups(labelled.DATA).items():
        cuts = _CUTS if method is unspike else ()
        print(group, scores.rounded(summary([cases(record, method, cuts) for record in records])))
