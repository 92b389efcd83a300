"""Beats and RMSSD from raw signals, against reference marks.

python benchmarks/signal_scores.py [unspike|sleepecg|neurokit] [--held-out]

docs/accuracy.md defines the figures.
"""

import argparse
import warnings
from typing import NamedTuple

import labelled
import numpy as np
import scores
import signals
from labelled import both
from signals import nearest

from unspike import hrv

SETS = (
    *("arrhythmia", "low_rate", "noise", "lead_off", "running", "animals"),
    *("wearable_strips", "clinic_strips", "holter", "icu_ecg"),
    *("finger", "wrist_running", "icu_finger", "icu_pressure", "wrist", "camera"),
)
_EXACT = ("low_rate", "noise", "lead_off")  # made from a better signal, which gave the times
_WINDOW = 300  # s


class Found(NamedTuple):
    """Each beat's time and whether it is called ventricular; each window's RMSSD, or NaN."""

    times: np.ndarray
    ventricular: np.ndarray
    rmssds: list[float]


def unspike(signal, windows):
    limits = dict(zip(("min_interval", "max_interval"), signal.limits, strict=True))
    try:
        found = hrv.detect(signal.samples, signal.rate, sensor=signal.sensor, **limits)
        periods = {str(window): window for window in windows}
        figures = hrv.metrics(hrv.correct(found, **limits), periods=periods).periods.values()
    except ValueError:
        return Found(np.zeros(0), np.zeros(0, bool), [np.nan] * len(windows))
    opening = np.r_[0, found.gaps]  # their first beats end no interval
    return Found(
        np.insert(found.times, opening, (found.times - found.intervals / 1000)[opening]),
        np.insert(found.labels == "V", opening, False),
        [own.values.get("rmssd", np.nan) for own in figures],
    )


def sleepecg(signal, windows):
    from sleepecg import detect_heartbeats

    peaks = detect_heartbeats(np.nan_to_num(signal.samples), signal.rate)
    return _of_peaks(signal, windows, peaks, peaks)


def neurokit(signal, windows):
    """Its RMSSD is after its own correction."""
    import neurokit2 as nk

    samples, rate = np.nan_to_num(signal.samples), signal.rate
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if signal.sensor == "optical":
            peaks = nk.ppg_findpeaks(nk.ppg_clean(samples, rate), rate)["PPG_Peaks"]
        else:
            peaks = nk.ecg_findpeaks(nk.ecg_clean(samples, rate), rate)["ECG_R_Peaks"]
        fixed = (
            nk.signal_fixpeaks(peaks.copy(), rate, method="kubios")[1] if len(peaks) > 9 else peaks
        )
    return _of_peaks(signal, windows, peaks, fixed)


def _of_peaks(signal, windows, peaks, fixed):
    times, kept = np.unique(peaks) / signal.rate, np.unique(fixed) / signal.rate
    rr = 1000 * np.diff(kept)
    is_possible = (rr >= signal.limits[0]) & (rr <= signal.limits[1])
    return Found(times, times < 0, [_rmssd(kept, is_possible, window)[0] for window in windows])


def _rmssd(times, is_good, window):
    """Also the share of the window's successive differences that it is from."""
    inside = (times[:-2] >= window[0]) & (times[2:] < window[1])
    steps = 1000 * np.diff(times, 2)[inside & both(is_good)]
    return (np.sqrt(np.mean(steps**2)), len(steps) / inside.sum()) if len(steps) else (np.nan, 0)


def counts(signal, method):
    length, truth, kinds = len(signal.samples) / signal.rate, signal.beats, signal.kinds
    starts = range(0, max(int(length) - _WINDOW + 1, 1), _WINDOW)
    windows = [(start, min(start + _WINDOW, length)) for start in starts]
    times, is_odd, answers = method(signal, windows)
    counted, verdicts = signal.has_reference(truth), []
    is_sinus = both(counted & (kinds == "N")) & (np.diff(signal.edges.searchsorted(truth)) == 0)
    for window, answer in zip(windows, answers, strict=True):
        true, share = _rmssd(truth, is_sinus, window)
        is_right = abs(answer - true) <= max(0.1 * true, 1)
        if share >= 0.5:
            verdicts.append("absent" if np.isnan(answer) else "right" if is_right else "wrong")

    reach, own, matches = min(0.15, 0.4 * np.median(np.diff(truth))), *np.zeros((2, 0), int)
    if len(times):
        if signal.sensor == "optical":
            times = times - signals.pulse_delay(truth, times, reach)
        matches = nearest(times, truth)
        is_mutual = nearest(truth, times[matches]) == np.arange(len(truth))
        own = np.flatnonzero(is_mutual & (abs(times[matches] - truth) <= reach))
        matches = matches[own]
    claimed = signal.has_reference(times)
    claimed[matches] = counted[own]
    is_odd = is_odd & claimed
    is_odd[matches[kinds[own] == "Q"]] = False
    errors = (times[matches] - truth[own])[counted[own] & (kinds[own] == "N")]
    ventricular = counted & (kinds == "V")
    return {
        # Each is the hits, the true ones, and those that were claimed.
        "beats": np.array([counted[own].sum(), counted.sum(), claimed.sum()]),
        "v": np.array(
            [np.sum(is_odd[matches] & ventricular[own]), ventricular.sum(), is_odd.sum()]
        ),
        "jitter_ms": 1000 * errors.std() if len(errors) > 1 else np.inf,
        "verdicts": verdicts,
    }


def summary(name, rows):
    def f1(key, rows):
        hits, true, claimed = sum(row[key] for row in rows)
        return 2 * hits / (true + claimed)

    verdicts = np.array([verdict for row in rows for verdict in row["verdicts"]])
    found = {"records": len(rows), "windows": len(verdicts), "f1": f1("beats", rows)}
    found["worst_f1"] = min(f1("beats", [row]) for row in rows)
    if name in _EXACT:
        found["jitter_ms"] = np.median([row["jitter_ms"] for row in rows])
    if name in ("arrhythmia", "low_rate"):
        found["v_f1"] = f1("v", rows)
    return found | {verdict: np.mean(verdicts == verdict) for verdict in ("right", "wrong")}


def everything(data, method, held_out=False):
    for name in SETS:
        own = signals.load(signals.folder_of(data, name))
        if held_out and name != "animals":
            own = [signal for signal in own if signal.subject in signals.held_out(data)]
        if own and not (method is sleepecg and own[0].sensor == "optical"):
            yield name, summary(name, [counts(signal, method) for signal in own])


METHODS = {"unspike": unspike, "sleepecg": sleepecg, "neurokit": neurokit}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", nargs="?", choices=METHODS, default="unspike")
    parser.add_argument("--held-out", action="store_true", help="only the subjects set aside")
    options = parser.parse_args()
    for name, figures in everything(labelled.DATA, METHODS[options.method], options.held_out):
        print(name, scores.rounded(figures, 4))
