"""The examples that the beat model is fitted to: real recordings, and simulated faults in them."""

from dataclasses import dataclass, replace

import labelled
import numpy as np
from labelled import both
from scipy.ndimage import binary_opening, median_filter, uniform_filter1d

from unspike import study

FAULTS = ["missed", "extra", "shifted"]
_PIECE = 700  # intervals; the fit draws pieces, so that it can pass over the easy ones
# Of a normal interval and of a faulty one. The other sources leave more plain faults labelled
# normal than MIT-BIH does, so that label counts for less there.
_WEIGHTS = {"vitaldb": (0.8, 1), "mitdb": (3.5, 1.5), "holter": (1, 2.5)}
_LASTING = 0.1


@dataclass(frozen=True, eq=False)
class Example:
    """Intervals, whether each is normal, and how much each counts. An unlabelled one has 0."""

    group: str
    subject: str
    rr: np.ndarray
    normal: np.ndarray
    weight: np.ndarray
    shortest: float = 250  # what a user would pass as min_interval

    def stressed(self, factor):
        """For simulated faults, whose labels are certain. Real labels pass many as normal."""
        return replace(self, weight=np.where(self.normal, 1, factor) * self.weight)


def _from_labels(group, record, most=None):
    rr, ectopic = record.rr, np.isin(record.beats, list("AaJSV"))
    faulty = (ectopic[1:] | ectopic[:-1]) & both(np.isin(record.rhythm, ["sinus", "fast"]))
    fibrillation = both(record.rhythm == "fibrillation")
    # A doubled interval between two normal beats is a beat that the labels missed too.
    normal = record.normal & (rr < 1.7 * median_filter(rr, 11))
    # One verdict decides a whole stretch, so its intervals are not separate pieces of evidence.
    lasting = fibrillation | binary_opening(faulty & both(ectopic), np.ones(6))
    of_normal, of_faulty = _WEIGHTS[group]
    weights = of_normal * normal + of_faulty * np.where(lasting, _LASTING, faulty)
    pieces = np.array_split(np.arange(len(rr)), -(-len(rr) // _PIECE))
    for at in pieces[:: len(pieces) // most] if most else pieces:
        yield Example(group, record.subject, rr[at], normal[at], weights[at])


def _unchanged(group, subject, rr, changed, sinus, weight):
    """An interval of `changed` is normal if `rr` has the same one between the same beats."""
    true, seen = (np.r_[0, np.cumsum(intervals)] for intervals in (rr, changed))
    at = np.searchsorted(true, seen - 1e-4).clip(max=len(rr))
    normal = both(abs(true[at] - seen) < 1e-4) & (np.diff(at) == 1)
    return Example(group, subject, changed, normal, weight * (~normal | sinus[at[1:] - 1]))


def _with_faults(group, subject, rr, sinus, weight, rng, faults, share, sizes=(4,)):
    changed = labelled.with_faults(rr, faults, share, rng, sizes)[0]
    return _unchanged(group, subject, rr, changed, sinus, weight)


def _deepened(rr, depth):
    level = uniform_filter1d(rr, 31)
    return (level * (rr / level) ** depth).clip(260, 2400)


def _regular_ectopy(subject, rr, rng):
    """Single beats or couplets that recur every few beats, with a full pause or a reset."""
    changed, normal = rr.copy(), np.ones(len(rr), bool)
    run = rng.integers(1, 3)
    cycle, coupling, full = run + rng.integers(1, 5), rng.uniform(0.5, 0.8), rng.random() < 0.6
    for at in range(rng.choice([0, 100]), len(rr) - run - 1, cycle):
        changed[at : at + run] *= coupling + rng.normal(0, 0.015, run)
        saved = (rr - changed)[at : at + run].sum()
        changed[at + run] += saved if full else rng.normal(0.12, 0.02) * rr[at]
        normal[at : at + run + 1] = False
    return Example("regular ectopy", subject, changed, normal, np.full(len(rr), 0.3))


def _lost_signal(subject, rr, rng):
    """Between the first and last third, most beats are lost."""
    third, times = len(rr) // 3, np.r_[0, np.cumsum(rr)]
    kept = np.r_[
        : third + 1, third + np.cumsum(rng.integers(2, 4, third // 3)), 2 * third + 2 : len(times)
    ]
    return _unchanged("lost signal", subject, rr, np.diff(times[kept]), rr > 0, 1)


def _sawtooth(number, rng):
    """The vagus slows the heart within a beat at each breath out, and lets go over several."""
    length, depth, release = rng.uniform(3.3, 7), rng.uniform(0.25, 0.65), rng.uniform(0.05, 0.55)
    phase = np.cumsum(np.exp(rng.normal(0, 0.15, 400)) / length)
    strength = np.exp(rng.normal(0, 0.13, len(phase)))[phase.astype(int)]
    acting, tone = phase % 1 < rng.uniform(0.25, 0.6), np.zeros(len(phase))
    for i in range(1, len(tone)):
        tone[i] = (
            strength[i] * (0.85 if acting[i - 1] else 1) if acting[i] else release * tone[i - 1]
        )
    rr = rng.uniform(650, 1000) * (1 + depth * tone) * np.exp(rng.normal(0, 0.03, len(tone)))
    return Example("sawtooth", f"simulated {number}", rr, rr > 0, np.ones(len(rr)))


def examples(data, rng):
    for record in labelled.vitaldb(data / "vitaldb"):
        yield from _from_labels("vitaldb", record)
    for record in labelled.physionet(data / "mitdb"):
        yield from _from_labels("mitdb", record)
    for record in labelled.physionet(data / "holter"):
        yield from _from_labels("holter", record, most=24)
    for group, subject, rr, sinus in labelled.healthy(data / "sinus"):
        # There are few of these, and they stand for most of the people who measure their HRV.
        weight = 4 if group == "dog" else 2
        versions = [
            Example(group, subject, rr, sinus, weight * sinus),
            _with_faults(
                f"{group} with faults", subject, rr, sinus, 1, rng, FAULTS[:2], 0.02
            ).stressed(4),
        ]
        if group != "rest":
            deeper = _deepened(rr, rng.uniform(1.2, 1.5))
            versions.append(Example("deepened", subject, deeper, sinus, weight / 2 * sinus))
        for version in versions:
            yield replace(version, shortest=200) if group in ("dog", "infant") else version
    for subject, rr in labelled.clean_stretches(data / "holter"):
        sinus = rr > 0
        for _ in range(2):
            yield _with_faults(
                "few faults", subject, rr, sinus, 1, rng, ["shifted"], 0.01
            ).stressed(12)
        share, sizes = rng.uniform(0.05, 0.2), (4,) if rng.random() < 0.5 else (4, 6, 9)
        for piece in np.split(rr[:1050], 3):  # five minutes, in which little can be learnt
            yield _with_faults(
                "many faults", subject, piece, sinus, 1, rng, FAULTS, share, sizes
            ).stressed(3)
        yield _regular_ectopy(subject, rr[1000:1300], rng)
        yield _lost_signal(subject, rr[1500:1800], rng)
    for number in range(24):
        yield _sawtooth(number, rng)
        faults = dict.fromkeys(("missed", "extra", "misplaced", "premature"), 0.02 * (number % 2))
        length = rng.uniform(3.5, 12)
        beats = study.tachogram(
            500,
            mean_interval=rng.uniform(600, 1100),
            breathing=rng.uniform(0.02, 0.25),
            breath_length=length,
            seed=rng,
            **faults,
        )
        normal = beats.kinds == "normal"
        yield Example(
            "breathing", f"simulated {number}", beats.intervals, normal, np.ones(len(normal))
        )
