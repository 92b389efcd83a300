"""The features of an example's peaks and beats, and what the networks should say of each."""

import numpy as np
from labelled import both
from scipy.ndimage import median_filter
from signals import nearest
from unspike._kernels.signals.detector import Detector

from unspike.hrv._detection.design import WORKING_RATES, Design
from unspike.hrv._recording import HUMAN_LIMITS

UNKNOWN = np.nan  # it teaches nothing
SIZE, STRONG = 1, -0.2  # one of a peak's features, and its value at two thirds of a usual beat
_SIMILARITY, _SIMILAR = 5, -0.2  # another, and its value at a similarity of 0.8 to the template
_STEADY_SHARE = 0.6
_MATCH = 0.11  # s: a peak within this of a beat can stand for it
ROUGH_MATCH = 0.15  # s, for a mark that was placed by hand, and for a pulse, whose delay varies
# A beat is well timed if its error is under a share of the rhythm's RMSSD, or under a least time in
# seconds. A pulse's noise is taken out of the metrics, so it may be larger.
_TOLERANCES = {"ecg": (0.25, 0.002), "optical": (0.5, 0.015)}


def features_of(samples, rate, sensor, peak_weights=None):
    """The times and features of the peaks; or of the beats that those weights choose."""
    design = Design.of(sensor, rate, HUMAN_LIMITS)
    n = int((len(samples) - 1) / design.step) + 1
    weights = np.zeros((1, 1, 1), np.float32) if peak_weights is None else peak_weights
    detector = Detector(n, design.filters(), design.refractory, design.longest, weights, weights)
    stage = detector.peak_features if peak_weights is None else detector.beat_features
    places, rows = stage(samples, 0, design.step, n)
    return places / design.working_rate, rows


def _matched(times, own, sensor, delay):
    """For each time: its nearest beat's kind and number, its error, and whether it is that beat."""
    beats = np.r_[-1e3, own.beats + delay, 1e6]
    at = nearest(beats, times)
    errors = times - beats[at]
    is_near = abs(errors) < (_MATCH if own.is_finely_timed and sensor == "ecg" else ROUGH_MATCH)
    return np.r_[["N"], own.kinds, ["N"]][at], at, errors, is_near


def _other_phase(pulses, own, sensor):
    """A nearly symmetric pulse is marked as well by its fall as by its rise. This is the delay of
    the given pulses, if they keep to one that is far from the reference's, and otherwise 0."""
    last = own.beats.searchsorted(pulses - ROUGH_MATCH / 2) - 1
    delays = (pulses - np.r_[own.beats, 0][last])[last >= 0]
    if sensor == "ecg" or len(delays) < max(len(own.beats) / 2, 4):
        return 0
    delay = np.median(delays)
    is_steady = np.mean(abs(delays - delay) < ROUGH_MATCH / 3) > _STEADY_SHARE
    return delay if is_steady and delay < np.median(np.diff(own.beats)) - ROUGH_MATCH else 0


def _has_no_reference(times, own):
    return ~own.known(times) | (times < _MATCH) | (times > len(own.samples) / own.rate - _MATCH)


def peak_examples(own, sensor):
    """Each peak's features, and whether it is a beat."""
    times, rows = features_of(own.samples, own.rate, sensor)
    delay = _other_phase(times[rows[:, _SIMILARITY] > _SIMILAR], own, sensor)
    kinds, at, errors, is_near = _matched(times, own, sensor, delay)
    is_strong = is_near & (rows[:, SIZE] > STRONG)
    usual = np.median(errors[is_strong]) if is_strong.any() else 0
    # A normal beat is where the other normal beats are. An odd one is its strongest peak.
    is_odd = np.isin(kinds, ["V", "Q"])
    order = np.lexsort((np.where(is_odd, rows[:, SIZE], -abs(errors - usual)), is_near, at))
    is_best = np.zeros(len(times), bool)
    is_best[order[np.diff(at[order], append=-1) != 0]] = True
    truth = np.where(is_near & ~is_best & (kinds != "N"), UNKNOWN, is_near & is_best)
    truth[_has_no_reference(times, own)] = UNKNOWN
    return rows, truth[:, None]


def beat_examples(own, sensor, peak_weights):
    """Each chosen beat's features, and its Outputs. The last is the second difference of the
    errors in time, in samples, since that is what RMSSD sees of them."""
    times, rows = features_of(own.samples, own.rate, sensor, peak_weights)
    kinds, at, errors, is_beat = _matched(times, own, sensor, _other_phase(times, own, sensor))
    is_ventricular = np.where(is_beat & (kinds != "Q"), kinds == "V", UNKNOWN)
    is_wide = np.where(is_beat & (kinds != "Q"), np.where(kinds == "V", 1, own.is_wide), UNKNOWN)
    is_well_timed = np.where(is_beat | (not own.is_finely_timed), UNKNOWN, 0)
    second_differences = np.full(len(times), UNKNOWN)
    plain = is_beat & np.isin(kinds, ["N", "A"]) & ~_has_no_reference(times, own)
    if plain.sum() > 4 and len(own.beats) > 4 and own.is_finely_timed:
        share, least = _TOLERANCES[sensor]
        steps = np.pad(abs(np.diff(own.beats, 2)), 2, "edge")
        rmssd = 1.5 * median_filter(steps, 15)[at[plain]]  # of a normal distribution, by its median
        own_errors = errors[plain] - median_filter(errors[plain], 15, mode="mirror")
        is_well_timed[plain] = abs(own_errors) < np.maximum(share * rmssd, least)
        in_a_row = both(both(plain & (kinds == "N")) & (np.diff(at) == 1))
        second_differences[1:-1][in_a_row] = np.diff(errors, 2)[in_a_row] * WORKING_RATES[sensor]
    if sensor == "optical":
        is_ventricular = is_wide = 0 * is_beat
    truth = np.c_[is_beat, is_ventricular, is_well_timed, is_wide, second_differences]
    truth[_has_no_reference(times, own)] = UNKNOWN
    return rows, truth
