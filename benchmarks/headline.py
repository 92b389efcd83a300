"""Every comparison in the README: make headline."""

import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import fault_scores
import numpy as np
import scores
import signal_scores
import signals
import trust_scores
from timing import NEUROKIT_JOB, best, python

from unspike import hrv

METHODS = {"hrv.correct": scores.fitted, "NeuroKit2": scores.neurokit, "20% rule": scores.rule}


def whole_day():
    """The seconds that each program takes, from a day's list of intervals to its results."""
    with tempfile.TemporaryDirectory() as folder:
        day, fresh = Path(folder, "day.txt"), count()
        np.savetxt(day, hrv.read(scores.DATA / "holter/nsr001.ecg").intervals, "%.0f")

        def ours():
            command = ["-m", "unspike", "hrv", day, "-o", f"{folder}/{next(fresh)}"]
            subprocess.run([sys.executable, *command], check=True, capture_output=True)

        return best(ours, lambda: python(NEUROKIT_JOB.format(folder=folder)), rounds=3)


def beats(name, method):
    """On the subjects that the model was not trained on."""
    groups = trust_scores.groups(scores.DATA)
    records = [record for group, own in groups.items() if group != "fitted" for record in own]
    answer = trust_scores.unspike if name == "hrv.correct" else trust_scores.from_flags(method)
    found = trust_scores.summary([trust_scores.cases(record, answer, ()) for record in records])
    return {
        "Windows with the right RMSSD": found["right"],
        "Premature beats found": found["found"],
        "Normal intervals flagged": found["false_alarms"],
        "Windows of fibrillation that get an RMSSD": found["fibrillation_5min"],
    }


def from_a_signal(method):
    records = signals.load(scores.DATA / "signals/arrhythmia")
    unseen = [own for own in records if own.subject in signals.held_out(scores.DATA)]
    found = signal_scores.summary("", [signal_scores.counts(own, method) for own in unseen])
    return {"Beats, F1": found["f1"], "Windows with the right RMSSD": found["right"]}


def show(name, shares):
    print(name, *(f"  {row}: {share:.2%}" for row, share in shares.items()), sep="\n")


if __name__ == "__main__":
    ours, theirs = whole_day()
    print(f"A day: unspike {ours:.2f} s, NeuroKit2 {theirs:.2f} s, {theirs / ours:.1f} times")
    for name, method in METHODS.items():
        show(name, beats(name, method))
    for name, method in signal_scores.METHODS.items():
        show(f"From an ECG, {name}", from_a_signal(method))
    fault_scores.report()
