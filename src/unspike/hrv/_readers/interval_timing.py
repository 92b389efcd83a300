"""Compares timestamps with the intervals that were recorded. Everything is in ms."""

import numpy as np

from unspike._core.arrays import Flags, Floats, Indices, median, runs, spans
from unspike.hrv._readers.timestamps import lower_envelope

# A stamp is late by its packet's delay. Among so many, some were hardly delayed.
_LOOK_AHEAD = 256
# Losses within so many packets add up to one that counts. Over more, clocks drift apart.
_LOSS_WINDOW = 32
_NO_PACE = 1e30  # stands for that of a clock that has not moved
# Bluetooth straps count in 1/1024 s, and some loggers pass that on as ms.
BLUETOOTH_TICKS = 1.024


def _packets(stamps: Floats) -> Indices:
    """The last of each run of equal stamps."""
    return np.flatnonzero(np.diff(stamps, append=np.inf))


def _paces(intervals: Floats, stamps: Floats, reach: int) -> Floats:
    """The pace over each span of so many packets."""
    lasts = _packets(stamps)
    reach = min(reach, len(lasts) - 1)
    if reach < 1:
        return np.array([np.nan])
    ends = np.cumsum(intervals)[lasts]
    stamps = stamps[lasts]
    with np.errstate(all="ignore"):
        paces = (ends[reach:] - ends[:-reach]) / (stamps[reach:] - stamps[:-reach])
    return paces.clip(-_NO_PACE, _NO_PACE)


def pace(intervals: Floats, stamps: Floats) -> float:
    """The intervals' usual sum over the clock's time: 1 if they agree, and NaN if it stands still.

    Short spans suffer from jitter, and long ones from gaps, so the better of the two counts.
    """
    if len(stamps) < 2:
        return np.nan
    long, short = (float(np.median(_paces(intervals, stamps, reach))) for reach in (8, 1))
    return short if abs(short - 1) < abs(long - 1) else long


def follows(steps: Floats, intervals: Floats) -> bool:
    """Whether a clock's steps lengthen and shorten with the intervals, in whatever unit."""
    for own in (intervals[1:], intervals[:-1]):
        with np.errstate(all="ignore"):
            expected = own * median(steps / own)
            variation = median(abs(expected - median(expected)))
            if np.mean(abs(steps - expected) < 0.5 * variation) > 0.7:
                return True
    return False


def counts_ticks(intervals: Floats, stamps: Floats) -> bool:
    """Whether they outrun the clock by just that ratio, throughout."""
    paces = _paces(intervals, stamps, min(_LOOK_AHEAD, len(stamps) // 3))
    low, middle, high = np.quantile(paces, (0.25, 0.5, 0.75))
    near = abs(middle - BLUETOOTH_TICKS) < 0.005 and high - low < 0.012
    return bool(near and len(paces) > _LOSS_WINDOW and (intervals == np.rint(intervals)).all())


def swapped(intervals: Floats, stamps: Floats) -> Indices | None:
    """The order of the timestamps, if it fits the intervals far better than the rows' order does.

    Timestamps of arrival also step back, and then the rows are right as they are.
    """
    if not (np.diff(stamps) < 0).any():
        return None

    def misfit(order: Indices) -> float:
        lasts = _packets(stamps[order])
        lags = stamps[order][lasts] - np.cumsum(intervals[order])[lasts]
        return float(abs(np.diff(lags)).clip(max=4 * median(intervals)).sum())

    order = stamps.argsort(kind="stable")
    return order if misfit(order) < misfit(np.arange(len(stamps))) / 4 else None


def repeats(intervals: Floats, stamps: Floats) -> Flags:
    """The rows that were written twice. Two equal beats in a packet are not, as the clock shows."""
    same = np.r_[False, (np.diff(intervals) == 0) & (np.diff(stamps) == 0)]
    if same.any():
        reach = len(stamps) // 8 + 1
        pace_with = np.median(_paces(intervals, stamps, reach))
        pace_without = np.median(_paces(intervals[~same], stamps[~same], reach))
        mends_the_pace = abs(pace_without - 1) + 0.02 < pace_with - 1
        # If no two other beats share a stamp, there are no packets, and each stamp is a beat's.
        alone = len(_packets(stamps)) == np.sum(~same) and np.any(stamps % 1000)
        if (alone and len(stamps) > _LOSS_WINDOW) or mends_the_pace:
            return same
    return np.zeros(len(stamps), bool)


def lost_time(intervals: Floats, stamps: Floats) -> Floats:
    """The unrecorded time before each interval, or 0.

    A stamp may mark its interval's start or end, or the arrival of a packet some time later. The
    lag of the stamps behind the summed intervals is then noisy, but its lower envelope rises only
    when beats are lost.
    """
    lost = np.zeros(len(intervals))
    lasts = _packets(stamps)
    if len(lasts) < 2:
        return lost
    firsts = np.r_[0, lasts[:-1] + 1]
    ends = np.cumsum(intervals)
    typical = float(np.median(intervals))
    grouped = 2 * len(lasts) < len(intervals)  # most packets hold several intervals

    # The stamps mark whichever end of a packet gives the steadier lag.
    behind_ends = stamps[lasts] - ends[lasts]
    behind_starts = stamps[lasts] - (ends - intervals)[firsts]
    lag = min(behind_ends, behind_starts, key=lambda lag: np.quantile(abs(np.diff(lag)), 0.75))
    if grouped:
        # The recording begins and ends in the midst of a minute, or of a packet.
        longest = np.median(np.diff(stamps[lasts])) + typical
        if lag is behind_starts and 0 < lag[1] - lag[0] < longest:
            lag[0] = lag[1]
        if lag is behind_ends and 0 < lag[-1] - lag[-2] < longest:
            lag[-1] = lag[-2]

    envelope = lower_envelope(lag, _LOOK_AHEAD)
    jitter = max(float(np.quantile(lag - envelope, 0.9)), typical / 2 if grouped else 0)
    rises = np.diff(envelope, prepend=envelope[0])
    gaps = np.flatnonzero(_losses(rises, 0.5 * typical + jitter, typical))
    # Smaller losses since the last gap are charged to this one, so that the clock does not drift.
    totals = np.maximum.accumulate(envelope[gaps] - envelope[0])
    lost[firsts[gaps]] = np.maximum(np.diff(totals, prepend=0), rises[gaps])
    return lost


def _losses(rises: Floats, least: float, typical: float) -> Flags:
    """The rises that pass `least` alone, and the main ones of those that pass it together."""
    large = rises > least
    small = np.where(large, 0, rises)
    totals = np.r_[np.zeros(_LOSS_WINDOW), np.cumsum(small)]
    recent = totals[_LOSS_WINDOW:] - totals[:-_LOSS_WINDOW]
    drift = max(np.quantile(recent, 0.25), 0)
    starts, stops = runs(recent - drift > least)
    return large | (spans(len(rises), starts - _LOSS_WINDOW + 1, stops) & (small > typical / 3))


def disagreement(stamps: Floats, times: Floats) -> str | None:
    """A note, if the stamps' span is not that of the beats' `times`, gaps included."""
    by_clock = (stamps[-1] - stamps[0]) / 1000
    by_beats = times[-1] - times[0]
    ticks = np.diff(stamps[_packets(stamps)])
    slack = 5 + 0.02 * by_clock + (np.median(ticks) / 1000 if len(ticks) else np.inf)
    if abs(by_beats - by_clock) <= slack:
        return None
    how = "outrun" if by_beats > by_clock else "fall behind"
    return f"The intervals {how} the timestamps: {by_beats:,.0f} s against {by_clock:,.0f} s."
