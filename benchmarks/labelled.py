"""The public recordings with beat labels, and simulated faults to put into them."""

import csv
import functools
import re
import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
from data_folder import DATA as DATA

# Whole databases that the beat model never sees.
LEFT_OUT = ("afdb", "slpdb")
# The shares of each other database's subjects that are set aside for the reported figures, and for
# tuning.
_HELD_OUT, _TUNING = 0.2, 0.15
# Their faults shaped the model's design, so they cannot count as unseen.
_STUDIED = {"svdb 809", "svdb 822", "svdb 870", "ltafdb 39", "mitdb 201", "mitdb 208", "dog_01"}
_NOT_SINUS = {"(AFIB", "(AFL", "(P", "(VFL", "(BII", "(NOD", "(IVR", "(SBR"}
# WFDB's rhythms. From "AB" on, those that count as sinus are patterns of premature beats in it.
_RHYTHMS = {
    **dict.fromkeys(("", "N", "SBR", "PREX", "AB", "B", "T", "VT", "SVTA"), "sinus"),
    "AFIB": "fibrillation",
    "AFL": "flutter",
}
_VITALDB_RHYTHMS = {
    **dict.fromkeys(("N", "SR-mPVC-BT", "SR-mPAC-BT"), "sinus"),
    **dict.fromkeys(("SVTA", "VT"), "fast"),
    "AFIB/AFL": "fibrillation",
}
_STRETCH = 2000


@dataclass(frozen=True, eq=False)
class Record:
    """Intervals in ms, with WFDB's code and the rhythm at each beat, of which there is one more.

    A rhythm is "sinus", "fast", "fibrillation", "flutter", "other", or "doubtful": sinus in a poor
    signal.
    """

    name: str
    subject: str
    rr: np.ndarray
    beats: np.ndarray
    rhythm: np.ndarray
    always_sinus: bool = False

    @property
    def normal(self):
        """The intervals between two normal beats in sinus rhythm."""
        return both(np.isin(self.beats, list("NLR")) & (self.rhythm == "sinus")) & (self.rr < 2500)

    @property
    def premature(self):
        """The intervals that end in a premature beat."""
        return np.isin(self.beats[1:], list("AaJSV"))

    def certainties(self, least_spike=0.06):
        """The normal intervals that surely are; and all that may be.

        Every database has a few wrong labels. In doubt are a normal interval that stands out from
        both neighbours by `least_spike` and by four median steps, with the next; and those of a
        lone atrial premature beat that is under 5% early.
        """
        rr, normal = self.rr, self.normal
        seen, is_spike = pd.Series(rr[normal]), np.zeros(len(rr), bool)
        level = seen.rolling(3, center=True).median()
        step = abs(seen.diff()).rolling(61, center=True, min_periods=1).median()
        is_spike[normal] = abs(seen - level) > np.maximum(least_spike * level, 4 * step)
        is_sinus_beat = np.isin(self.beats, list("NLR"))
        is_lone = np.roll(normal, 1) & np.roll(is_sinus_beat[1:], -1)
        on_time = np.isin(self.beats[1:], ["A", "S"]) & is_lone & (rr > 0.95 * np.roll(rr, 1))
        may_be = both((is_sinus_beat | np.r_[False, on_time]) & (self.rhythm == "sinus"))
        return normal & ~is_spike & ~np.roll(is_spike, 1), may_be & (rr < 2500)


@functools.cache
def roles(data):
    """Each subject's part: "training", "tuning", "held out" or "left out".

    Only the first two may steer the beat model. The lots are drawn by a checksum of the name.
    """
    groups = {name: {record.subject for record in own} for name, own in databases(data).items()}
    for group, subject, *_ in healthy(data / "sinus"):
        groups.setdefault(group, set()).add(subject)
    found = dict.fromkeys(_STUDIED, "training")
    for name, subjects in groups.items():
        drawn = sorted(subjects - _STUDIED, key=lambda subject: zlib.crc32(subject.encode()))
        for place, subject in enumerate(drawn):
            if name in LEFT_OUT:
                found[subject] = "left out"
            elif place < _HELD_OUT * len(subjects) and len(subjects) > 1:
                found[subject] = "held out"
            elif place < (_HELD_OUT + _TUNING) * len(subjects) and len(subjects) > 1:
                found[subject] = "tuning"
            else:
                found[subject] = "training"
    return found


def unseen(data):
    """The labelled records whose subjects the model was not trained on."""
    role, every = roles(data), (own for records in databases(data).values() for own in records)
    return [record for record in every if role[record.subject] in ("held out", "left out")]


def both(flags):
    return flags[1:] & flags[:-1]


@functools.cache
def physionet(folder):
    """WFDB annotations."""
    import wfdb

    records = []
    for path in sorted([*folder.glob("*.atr"), *folder.glob("*.ecg")]):
        marks = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
        notes = np.array([note.rstrip("\0") for note in marks.aux_note])
        named = notes[np.maximum.accumulate(np.arange(len(notes)) * np.char.startswith(notes, "("))]
        rhythm = _rhythms(np.where(np.char.startswith(named, "("), np.char.lstrip(named, "("), ""))
        beat = np.isin(marks.symbol, list("NLRBAaJSVrFejnE/fQ?"))
        rr = np.diff(marks.sample[beat]) * 1000 / marks.fs
        subject = f"{folder.name} {201 if path.stem == '202' else path.stem}"  # one man gave both
        beats, always_sinus = np.array(marks.symbol)[beat], _NOT_SINUS.isdisjoint(notes)
        records.append(Record(path.stem, subject, rr, beats, rhythm[beat], always_sinus))
    return records


def _rhythms(codes):
    names, which = np.unique(codes, return_inverse=True)
    return np.array([_RHYTHMS.get(name, "other") for name in names])[which]


@functools.cache
def excerpts(folder):
    """One database's tables, each of which gives the beat that ends each interval."""
    records = []
    for path in sorted(folder.glob("*.csv.gz")):
        table, name = pd.read_csv(path, keep_default_na=False), path.name.split(".")[0]
        beats, rhythm = table.label.to_numpy(str), _rhythms(table.rhythm.to_numpy(str))
        subject = f"{folder.name} {re.search('[0-9]+', name)[0]}"
        beats, rhythm = np.r_[["Q"], beats], np.r_[rhythm[:1], rhythm]
        records.append(Record(name, subject, table.rr_ms.to_numpy(float), beats, rhythm))
    return records


def databases(data):
    """The records of each database that has beat labels."""
    found = {folder.name: excerpts(folder) for folder in sorted((data / "labelled").iterdir())}
    found |= {name: physionet(data / name) for name in ("mitdb", "holter")}
    return found | {"vitaldb": vitaldb(data / "vitaldb")}


def in_sinus_rhythm(folder):
    return [record for record in physionet(folder) if record.always_sinus]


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
