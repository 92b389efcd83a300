"""Every comparison in the README: make headline."""

import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import fault_scores
import labelled
import numpy as np
import scores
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


def beats(method):
    patients = scores.surgery(labelled.vitaldb(scores.DATA / "vitaldb"), method)
    healthy = scores.healthy(labelled.healthy(scores.DATA / "sinus"), method)
    injected = scores.injected(labelled.clean_stretches(scores.DATA / "holter"), method)
    return {
        "Premature beats found": patients["found"],
        "Normal intervals flagged": patients["false_alarms"],
        "Atrial fibrillation that passes": patients["fibrillation_passed"],
        "Flagged in healthy adults at rest": healthy["rest"]["flagged"],
        "RMSSD error, with 10% of beats faulty": injected["mixed 10%"]["rmssd_error"],
    }


if __name__ == "__main__":
    ours, theirs = whole_day()
    print(f"A day: unspike {ours:.2f} s, NeuroKit2 {theirs:.2f} s, {theirs / ours:.1f} times")
    for name, method in METHODS.items():
        print(name, *(f"  {row}: {share:.2%}" for row, share in beats(method).items()), sep="\n")
    fault_scores.report()
