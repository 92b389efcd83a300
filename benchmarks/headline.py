"""Every comparison in the README: make headline. Those whose recordings are absent are skipped."""

import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import fault_scores
import labelled
import numpy as np
import scores
import signal_scores
import trust_scores
from timing import NEUROKIT_JOB, best, python

from unspike import hrv

_SIGNALS = ("arrhythmia", "wearable_strips", "icu_ecg", "icu_finger")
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
    records = trust_scores.groups(scores.DATA)["unseen"]
    answer = trust_scores.unspike if name == "hrv.correct" else trust_scores.from_flags(method)
    found = trust_scores.summary([trust_scores.cases(record, answer, ()) for record in records])
    return {
        "Windows with the right RMSSD": found["right"],
        "Premature beats found": found["found"],
        "Normal intervals flagged": found["false_alarms"],
        "Windows of fibrillation that get an RMSSD": found["fibrillation_5min"],
    }


def in_surgery(method):
    role = labelled.roles(scores.DATA)
    records = labelled.vitaldb(scores.DATA / "vitaldb")
    found = scores.surgery([own for own in records if role[own.subject] == "held out"], method)
    return {"Windows with the right RMSSD": found["rmssd_within"]}


def from_signals(method):
    found = signal_scores.everything(scores.DATA, method, held_out=True)
    return {f"{name}, F1": own["f1"] for name, own in found if name in _SIGNALS}


def show(name, shares):
    print(name, *(f"  {row}: {share:.2%}" for row, share in shares.items()), sep="\n")


def has(*folders):
    if absent := [name for name in folders if not (scores.DATA / name).is_dir()]:
        print(f"Skipped, as {scores.DATA} lacks {', '.join(absent)}; see docs/architecture.md")
    return not absent


if __name__ == "__main__":
    if has("holter", "mitdb", "labelled"):
        ours, theirs = whole_day()
        print(f"A day: unspike {ours:.2f} s, NeuroKit2 {theirs:.2f} s, {theirs / ours:.1f} times")
        for name, method in METHODS.items():
            show(name, beats(name, method))
    for name, method in METHODS.items() if has("vitaldb") else ():
        show(f"In surgery, {name}", in_surgery(method))
    for name, method in signal_scores.METHODS.items() if has("signals", "signals2") else ():
        show(f"From a signal, {name}", from_signals(method))
    if has("faults", "faults2"):
        fault_scores.report()
