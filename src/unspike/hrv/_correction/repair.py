"""Divides the time of each faulty step anew, so that every trusted beat keeps its time."""

import numpy as np

from unspike._core.arrays import Floats, Indices, positions
from unspike._kernels.beats.bridge import Role
from unspike._kernels.beats.search import Verdict
from unspike.hrv._correction.account import Account
from unspike.hrv._correction.bridging import Holed
from unspike.hrv._recording import Recording, after_gap

# No interval may be further than this share from its step's mean, or a repair could be a new spike.
FURTHEST = 0.25
# Conditional means are smoother than real beats, and lower the RMSSD that other programs find in
# the corrected list. So a repair moves by this many standard errors, which adds 22% to its error.
ROUGHNESS = 0.7


def repair(recording: Recording, account: Account) -> tuple[Floats, Floats, Indices]:
    """The output intervals, their times and their sources."""
    firsts = account.firsts
    inputs = account.inputs
    beats = account.beats
    counts = np.ones(len(recording.intervals), np.intp)
    consumed = np.repeat(firsts, inputs) + positions(inputs)
    counts[consumed] = 0
    counts[firsts] = beats
    source = np.repeat(np.arange(len(counts)), counts)
    intervals = recording.intervals[source]
    times = recording.times[source]
    if not len(firsts):
        return intervals, times, source

    position = positions(beats)
    begins = np.cumsum(beats) - beats
    outputs = np.repeat(np.searchsorted(source, firsts), beats) + position
    spans = np.add.reduceat(recording.intervals[consumed], np.cumsum(inputs) - inputs)
    intervals[outputs] = means = np.repeat(spans / beats, beats)
    roles = np.zeros(len(source), np.uint8)
    roles[outputs] = np.where(position < np.repeat(beats, beats) - 1, Role.TIED, Role.CLOSING)

    sound = account.verdicts[source] < Verdict.UNEXPLAINED
    restarts = after_gap(len(source), np.searchsorted(source, recording.gaps)) | ~np.roll(sound, 1)
    series = Holed(intervals[sound], roles[sound], restarts[sound])
    shocks = ROUGHNESS * np.random.default_rng(0).choice([-1.0, 1.0], (series.unknowns, 1))
    shares = series.filled(shocks)[1][:, 0] / means
    shares = shares.clip(1 - FURTHEST, 1 + FURTHEST)
    intervals[outputs] = shares * np.repeat(spans / np.add.reduceat(shares, begins), beats)

    elapsed = np.cumsum(intervals[outputs]) / 1000
    ends = recording.times[firsts + inputs - 1] - elapsed[begins + beats - 1]
    times[outputs] = np.repeat(ends, beats) + elapsed
    source[outputs] += position * np.repeat(inputs, beats) // np.repeat(beats, beats)
    return intervals, times, source
