"""The public recordings with beat labels, and simulated faults to put into them."""

import csv
import functools
import os
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

DATA = Path(os.environ.get("UNSPIKE_DATA", Path(__file__).parents[2] / "shared/data"))
HELD_OUT = Path(__file__).with_name("held_out_parameters.json")
FOLDS = 2
_NOT_SINUS = {"(AFIB", "(AFL", "(P", "(VFL", "(BII", "(NOD", "(IVR", "(SBR"}
_VITALDB_RHYTHMS = {
    **dict.fromkeys(("N", "SR-mPVC-BT", "SR-mPAC-BT"), "sinus"),
    **dict.fromkeys(("SVTA", "VT"), "fast"),
    "AFIB/AFL": "fibrillation",
}
_STRETCH = 2000


@dataclass(frozen=True, eq=False)
class Record:
    """Intervals in ms, with WFDB's code and the rhythm at each beat, of which there is one more.

    A rhythm is "sinus", "fast", "fibrillation", "other", or "doubtful": sinus in a poor signal.
    """

    name: str
    subject: str
    rr: np.ndarray
    beats: np.ndarray
    rhythm: np.ndarray

    @property
    def normal(self):
        """The intervals between two normal beats in sinus rhythm."""
        return both(np.isin(self.beats, list("NLR")) & (self.rhythm == "sinus")) & (self.rr < 2500)

    @property
    def premature(self):
        """The intervals that end in a premature beat."""
        return np.isin(self.beats[1:], list("AaJSV"))


def fold_of(subject):
    return zlib.crc32(subject.encode()) % FOLDS


def both(flags):
    return flags[1:] & flags[:-1]


@functools.cache
def physionet(folder):
    """Every beat is in sinus rhythm only in a record that never leaves it."""
    import wfdb

    records = []
    for path in sorted([*folder.glob("*.atr"), *folder.glob("*.ecg")]):
        marks = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
        notes = np.array([note.rstrip("\0") for note in marks.aux_note])
        named = notes[np.maximum.accumulate(np.arange(len(notes)) * np.char.startswith(notes, "("))]
        usual = "sinus" if _NOT_SINUS.isdisjoint(notes) else "other"
        rhythm = np.where(named == "(AFIB", "fibrillation", usual)
        beat = np.isin(marks.symbol, list("NLRBAaJSVrFejnE/fQ?"))
        rr = np.diff(marks.sample[beat]) * 1000 / marks.fs
        subject = "201" if path.stem == "202" else path.stem  # one man gave both
        records.append(Record(path.stem, subject, rr, np.array(marks.symbol)[beat], rhythm[beat]))
    return records


def in_sinus_rhythm(folder):
    return [record for record in physionet(folder) if (record.rhythm == "sinus").all()]


@functools.cache
def vitaldb(folder):
    records = []
    for path in sorted(folder.glob("Annotation_file_*.csv")):
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [row for row in csv.DictReader(file) if row["beat_type"]]
        times, kept = np.unique([float(row["time_second"]) for row in rows], return_index=True)
        rr = 1000 * np.diff(times)
        if len(times) < 100 or not 250 < np.median(rr) < 2500:
            continue
        beats = np.array([rows[i]["beat_type"] for i in kept])
        rhythm = np.array([_VITALDB_RHYTHMS.get(rows[i]["rhythm_label"], "other") for i in kept])
        poor = np.array([rows[i]["bad_signal_quality"] == "True" for i in kept])
        unknown = (beats == "U") & (rhythm != "fibrillation")
        rhythm = np.where(poor | unknown, np.where(rhythm == "sinus", "doubtful", "other"), rhythm)
        records.append(Record(path.stem, path.stem, rr, beats, rhythm))
    return records


@functools.cache
def healthy(folder):
    """Each file's group, subject, intervals, and which of them are sinus."""
    records = []
    for path in sorted(folder.glob("*.csv")):
        group, *rest = path.stem.split("_")
        rr, sinus = np.loadtxt(path, delimiter=",", skiprows=1).T
        subject = path.stem if group in ("rest", "dog") else f"{group}_{rest[0]}"
        records.append((group, subject, rr, sinus == 1))
    return records


@functools.cache
def clean_stretches(folder):
    """Up to three runs of 2,000 normal beats a subject, with no step of 25% or more."""
    stretches = []
    for record in in_sinus_rhythm(folder):
        rr = record.rr
        good = both(record.beats == "N") & (abs(np.diff(rr, prepend=rr[0])) < 0.25 * rr)
        starts = [
            at for at in range(0, len(rr) - _STRETCH, _STRETCH) if good[at : at + _STRETCH].all()
        ]
        for at in starts[:: max(1, len(starts) // 3)][:3]:
            stretches.append((record.subject, rr[at : at + _STRETCH]))
    return stretches


def rmssd(rr, kept=None):
    steps = np.diff(rr) if kept is None else np.diff(rr)[both(kept)]
    return np.sqrt(np.mean(steps**2)) if len(steps) else np.inf


def with_faults(rr, faults, share, rng, sizes=(4,)):
    """The faulty intervals, and the true time of each beat that was struck.

    A shifted beat moves by one of `sizes` times the RMSSD.
    """
    true = np.r_[0, np.cumsum(rr)]
    beats, step = dict(enumerate(true)), rmssd(rr)
    struck = rng.choice(np.arange(10, len(rr) - 10), int(share * len(rr)), replace=False)
    for i in struck:
        match rng.choice(faults):
            case "missed":
                del beats[i]
            case "extra":
                beats[i + 0.5] = true[i] + rng.uniform(0.3, 0.7) * rr[i]
            case "shifted":
                shift = min(sizes[i % len(sizes)] * step, 0.4 * min(rr[i - 1 : i + 1]))
                beats[i] += rng.choice([-1, 1]) * shift
    return np.diff(np.unique(list(beats.values()))), true[struck]
