"""Analyses a column of timestamps: its rate, its gaps, and packets that repeat or are swapped."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from unspike._core.arrays import Flags, Floats, Indices, median, runs, spans
from unspike._core.errors import ReadError
from unspike.hrv._detection.channel import Channel, Part
from unspike.hrv._readers.contents import Start

_FEWEST_FOR_A_RATE = 11
_MOST_STEPS_BACK = 0.1  # for each step forward; packets arrive out of order
_BLOCK = 512  # rows: several packets
# Rows have their own timestamps if the median step is this share of the mean one. Otherwise they
# come in packets, which share a timestamp or arrive in a burst.
_OWN_TIMESTAMPS = 0.4
_SMALLEST_PACKET = 4  # samples, which do not repeat by chance
_LOOK_AHEAD = 2.0  # s, and at least so many packets: one of them was hardly delayed
_PACKETS_AHEAD = 8
_SHARE_WITH_NO_LOSS = 0.6  # of the blocks; random losses never make so many agree
_SMALLEST_LOSS = 1.5  # samples; less is unevenness, and is interpolated over
_BEYOND_JITTER = 3
_SHORTEST_STEP_BACK = 1.0  # s; a smaller one that sorting does not mend is a packet's delay
_SHORTEST_PAUSE = 2.0  # s; a shorter loss is marked as missing samples
_MOST_MISSING = 9  # samples for each one that is there
_JITTER_WINDOW = 9  # rows, whose median takes out the timestamps' own jitter and rounding


def accumulates(values: Floats) -> bool:
    """Whether these are beat times: no run of intervals keeps rising like that."""
    values = values[np.isfinite(values)]
    if len(values) < 4:
        return False
    rising = np.mean(values[1:] > values[:-1])
    if len(values) < 30:
        return bool(rising == 1 and (values[-1] / 3 > values[0] or values[0] > 1e4))
    # Some lists give each beat twice. A steady paced rhythm also never falls, but never rises.
    return bool(rising > 0.95 or (rising > 0.45 and np.mean(values[1:] < values[:-1]) < 0.01))


def rises(values: Floats) -> bool:
    """Whether these could be timestamps, which may repeat in a packet, or step back a little."""
    values = values[np.isfinite(values)]
    up = np.sum(values[1:] > values[:-1])
    down = np.sum(values[1:] < values[:-1])
    return bool(up >= 2 and down <= _MOST_STEPS_BACK * up)


def is_fixed_rate(times: Floats) -> bool:
    steps = np.diff(times[np.isfinite(times)])
    if len(steps) < _FEWEST_FOR_A_RATE or not (usual := median(steps)) > 0:
        return False
    return bool(np.mean(np.abs(steps - usual) <= 1e-3 * usual) > 0.98)


def mean_step(times: Floats) -> float:
    """From one row to the next, over several packets. It is too long if many are lost."""
    block = max(min(_BLOCK, (len(times) - 1) // 3), 1)
    return float(median(np.diff(times[::block]))) / block


def lower_envelope(lags: Floats, reach: int) -> Floats:
    """The least lag among about so many ahead. A delay leaves it level, and a loss raises it."""
    envelope = lags.copy()
    step = 1
    while step < reach:
        envelope[:-step] = np.minimum(envelope[:-step], envelope[step:])
        step *= 2
    return envelope


@dataclass(frozen=True, eq=False)
class Sampling:
    """How a table's rows lie on an even grid of samples.

    `rows` are those that are used, in the order of time, and `places` their positions on the
    grid. Both are None if each row is the next sample. `missing` marks the samples that were lost.
    """

    rate: float
    parts: tuple[Part, ...]
    rows: Indices | None = None
    places: Floats | None = None
    missing: Flags | None = None
    faults: tuple[str, ...] = ()

    def evened(self, values: Floats) -> Floats:
        if self.rows is None or self.places is None:
            return values
        even = np.interp(np.arange(self.parts[-1].stop), self.places, values[self.rows])
        even[self.missing] = np.nan
        return even

    def channel(self, name: str, values: Callable[[], Floats], start: Start = None) -> Channel:
        """`values` gives a sample for each row, and is called only if the channel is read."""
        even = cache(lambda: self.evened(values()))

        def samples(first: int, stop: int) -> Floats:
            return np.ascontiguousarray(even()[first:stop], float)

        return Channel(name, self.rate, samples, self.parts, start, faults=self.faults)

    def at_rate(self, rate: float) -> "Sampling":
        parts = (part._replace(seconds=part.seconds * self.rate / rate) for part in self.parts)
        return replace(self, rate=rate, parts=tuple(parts))

    def seconds(self, rows: Indices) -> Floats:
        """The time of those rows of the table."""
        places: Floats = rows * 1.0
        if self.rows is not None and self.places is not None:
            order = self.rows.argsort()
            places = np.interp(rows, self.rows[order], self.places[order])
        starts, _, begins = np.array(self.parts).T
        part = (starts.searchsorted(places, "right") - 1).clip(0)
        return begins[part] + (places - starts[part]) / self.rate


def sampling(times: Floats, values: Floats) -> Sampling:
    """`times` are in seconds, and rise on the whole.

    `values`, from any one channel, tell a repeated packet from a new one.
    """
    if len(times) < _FEWEST_FOR_A_RATE - 1:
        raise ReadError("a signal has too few samples to show its rate; check the file")
    rows, faults = _in_order(times, values)
    times = times[rows]
    steps = np.diff(times)
    resets = np.flatnonzero(steps < -_SHORTEST_STEP_BACK) + 1
    if len(resets):
        faults.append("the time goes back, so later times are only approximate")
        times = times + np.r_[0, np.where(steps < -_SHORTEST_STEP_BACK, -steps, 0).cumsum()]
        times[resets[0] :] += mean_step(times)
    firsts = _packet_starts(times)
    period = _rough_period(times, firsts)
    for _ in range(2):  # the losses show the true period, which shows the losses better
        lost, unplaced = _losses(times, firsts, period)
        period = _period_between(times, np.flatnonzero(lost)) or period
    if not period > 0:
        raise ReadError("the timestamps give no sampling rate; ignore them (--ignore-times)")
    is_pause = lost * period >= _SHORTEST_PAUSE
    places = np.arange(len(rows)) + np.where(is_pause, 0, lost).cumsum()
    if len(firsts) == len(rows):
        places = _following_the_times(places, times / period - (lost * is_pause).cumsum())
    elif _wanders(
        times[firsts] / period - firsts - lost.cumsum()[firsts],
        _reach(period, len(rows) / len(firsts), len(firsts)),
    ):
        faults.append("the rate is uneven, so samples may have been lost and beats mistimed")
    if not places[-1] < (_MOST_MISSING + 1) * len(rows):
        raise ReadError("by the timestamps, nearly all the samples are missing; check the times")

    follows_loss = np.flatnonzero((lost > 0) & ~is_pause)
    starts, stops = runs(unplaced)
    count = int(places[-1]) + 1
    missing = spans(
        count,
        np.r_[places[follows_loss - 1] + 1, places[starts]].astype(np.intp),
        np.ceil(np.r_[places[follows_loss], places[stops - 1] + 1]).astype(np.intp),
    )
    if missing.any():
        faults.append(
            f"{missing.mean():.1%} of the samples were lost, in {len(follows_loss):,} gaps"
        )
    breaks = np.union1d(np.flatnonzero(is_pause), resets)
    edges = [0, *np.ceil(places[breaks]).astype(int).tolist(), count]
    waited = np.r_[0, (lost * is_pause).cumsum()[breaks]]
    rate = 1 / period
    parts = tuple(
        Part(start, stop, float(start + pause) / rate)
        for (start, stop), pause in zip(pairwise(edges), waited, strict=True)
        if stop > start
    )
    if not faults and (places == np.arange(len(values))[: len(places)]).all():
        return Sampling(rate, parts)
    return Sampling(rate, parts, rows, places, missing, tuple(faults))


def _in_order(times: Floats, values: Floats) -> tuple[Indices, list[str]]:
    """The rows in the order of time, without those that were logged twice."""
    rows = np.arange(len(times))
    faults = []
    if (np.diff(times) < 0).any():
        order = times.argsort(kind="stable")
        if len(_packet_starts(times)) == len(times):
            is_copy = (np.diff(times[order]) == 0) & (np.diff(values[order]) == 0)
            order = order[np.r_[True, ~is_copy]]
        # Timestamps also step back when they jitter or start again, and then the rows are right.
        is_smoother = _roughness(values[order]) < _roughness(values)
        if is_smoother or is_fixed_rate(times[order]):
            rows = order
            faults += ["packets were put in order"] * bool((np.diff(order) < 0).any())
    rows = rows[~_repeated_packets(times[rows], values[rows])]
    if len(rows) < len(times):
        faults.append(f"{len(times) - len(rows):,} rows that repeat others were left out")
    return rows, faults


def _roughness(values: Floats) -> float:
    return float(np.nansum(np.diff(values.clip(-1e100, 1e100)) ** 2))


def _repeated_packets(times: Floats, values: Floats) -> Flags:
    """The rows of each packet that has the very values of the one before."""
    firsts = _packet_starts(times)
    counts = np.diff(firsts, append=len(times))
    size = int(np.sort(counts)[len(counts) // 4])
    if size < _SMALLEST_PACKET:
        return np.zeros(len(times), bool)
    starts = np.flatnonzero((np.arange(len(times)) - firsts.repeat(counts)) % size == 0)
    is_same = np.logical_and.reduceat(values == np.roll(values, size), starts)
    varies = np.maximum.reduceat(values, starts) > np.minimum.reduceat(values, starts)
    lengths = np.diff(starts, append=len(times))
    return (is_same & varies & (lengths == size) & (starts >= size)).repeat(lengths)


def _packet_starts(times: Floats) -> Indices:
    steps = abs(np.diff(times, prepend=np.inf))
    usual = abs(mean_step(times))
    is_own = median(steps[1:]) >= _OWN_TIMESTAMPS * usual
    return np.arange(len(times)) if is_own else np.flatnonzero(steps > usual)


def _rough_period(times: Floats, firsts: Indices) -> float:
    """From the steps that hold no loss: the commonest if they are steady, or else their mean.

    If they jitter much, the least delayed packets of successive blocks may still agree on it.
    """
    if len(firsts) < 3:
        return mean_step(times)
    steps, counts = np.diff(times[firsts]), np.diff(firsts)
    periods = steps / counts
    usual = float(median(periods))
    if np.mean(abs(periods - usual) <= 0.01 * usual) > 0.4:
        return usual
    rough, size = mean_step(times), float(median(counts))
    reach = _reach(rough, size, len(firsts))
    if (blocks := (len(firsts) - 1) // reach) > _PACKETS_AHEAD:
        lasts = (firsts[1:] - 1)[: blocks * reach].reshape(blocks, reach)
        prompt = lasts[np.arange(blocks), (times[lasts] - rough * lasts).argmin(axis=1)]
        elapsed, rows = np.diff(times[prompt]), np.diff(prompt)
        period = float(median(elapsed / rows))
        if np.mean(abs(elapsed - period * rows) < max(size / 4, 1) * period) > _SHARE_WITH_NO_LOSS:
            return period
    if not _are_packets(counts):
        return rough
    is_ordinary = steps < 1.5 * usual * np.maximum(counts, median(counts))
    return float(steps[is_ordinary].sum() / max(counts[is_ordinary].sum(), 1))


def _are_packets(counts: Indices) -> bool:
    """Whether so many rows at a time are a device's packets, and not bursts of what had come."""
    size = median(counts)
    return bool(size >= _SMALLEST_PACKET and np.mean(abs(counts - size) <= size // 10) > 0.5)


def _reach(period: float, size: float, count: int) -> int:
    """The packets, of `size` rows each, among which one was hardly delayed."""
    return int(min(max(_LOOK_AHEAD / max(period, 1e-9) / size, _PACKETS_AHEAD), count))


def _losses(times: Floats, firsts: Indices, period: float) -> tuple[Floats, Flags]:
    """The samples that were lost before each row; and the rows beside a loss that it could be in.

    The timestamps' lag behind a count of the rows is noisy, but its lower envelope rises only when
    samples are lost.
    """
    lost = np.zeros(len(times))
    counts = np.diff(firsts, append=len(times))
    if len(firsts) < 3 or not period > 0:
        return lost, lost > 0
    size = float(median(counts))
    # A packet's timestamp is that of its first sample or its last, whichever is steadier.
    lags = times[firsts] / period - firsts
    if size > 1:
        lags = min(
            lags, lags - counts, key=lambda own: float(abs(np.diff(own)).clip(max=size).sum())
        )
        for end, inner in ((0, 1), (-1, -2)):  # the recording may cut its outer packets short
            lags[end] = lags[inner] if counts[end] < size - 1 else lags[end]
    envelope = lower_envelope(lags, _reach(period, size, len(lags)))
    jitter = _BEYOND_JITTER * float(np.quantile(lags - envelope, 0.9))
    growth = np.diff(envelope, prepend=envelope[0])
    if not _are_packets(counts):
        lost[firsts] = np.where(growth > max(jitter, _SMALLEST_LOSS), growth.round(), 0)
        return lost, np.zeros(len(times), bool)
    # Late packets before a loss make the envelope rise in several steps, and hide its place.
    least = max(min(jitter, size / 2), _SMALLEST_LOSS)
    starts, stops = runs(growth > least / 2)
    totals = envelope[stops - 1] - envelope[starts - 1]
    is_loss = totals > least
    starts, stops, totals = starts[is_loss], stops[is_loss], totals[is_loss]
    packets = totals / size
    lost[firsts[stops - 1]] = np.where(packets > 0.5, size * packets.round(), totals.round())
    is_short = (counts < size - 1) & spans(len(firsts), starts - 1, stops)
    return lost, (is_short | spans(len(firsts), starts, stops - 1)).repeat(counts)


def _wanders(lags: Floats, reach: int) -> bool:
    """Whether the least lag, in samples, moves about, as losses too small to find make it."""
    least = lags[: len(lags) // reach * reach].reshape(-1, reach).min(axis=1)
    return len(least) > _PACKETS_AHEAD and bool(median(abs(np.diff(least))) > _SMALLEST_LOSS)


def _period_between(times: Floats, losses: Indices) -> float:
    """By least squares, within the runs of rows between losses; 0 if they do not rise."""
    firsts = _packet_starts(times)
    starts = np.unique(firsts.searchsorted(np.r_[0, losses]))
    counts = np.diff(starts, append=len(firsts))
    rows = firsts - (np.add.reduceat(firsts, starts) / counts).repeat(counts)
    elapsed = times[firsts] - times[firsts[starts]].repeat(counts)
    return max(float(np.sum(rows * elapsed) / max(np.sum(rows * rows), 1)), 0)


def _following_the_times(places: Floats, periods: Floats) -> Floats:
    """Moves the places to where the timestamps put them, if the rate is uneven as a camera's."""
    from unspike.outliers import running_median

    lags = periods - periods[0] - places
    if np.ptp(lags) >= 0.5 and len(lags) > _JITTER_WINDOW:
        lags = running_median(lags, window=_JITTER_WINDOW).values
    return places if np.ptp(lags) < 0.5 else np.maximum.accumulate(places + lags - lags[0])
