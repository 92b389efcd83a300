"""The imputations of a recording, each as a whole row."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike.hrv._recording import KINDS, Recording, after_gap
from unspike.reference.beats.bridge import CLOSING, FREE, KNOWN, TIED, filled_in
from unspike.reference.beats.jitter import without_jitter
from unspike.reference.metrics.span import Span

_NORMAL, _PREMATURE, _UNEXPLAINED = map(KINDS.index, ("normal", "premature", "unexplained"))
_LONGEST_BRIDGE = 16  # intervals


def impute(
    beats: Recording, codes: NDArray[np.uint8], detrend: Callable[..., Floats] | None
) -> tuple[Span, Span | None]:
    """With repairs and short losses imputed; and with the long losses too, if there are any."""
    series, roles = _laid_out(beats, codes)
    guesses = series.intervals[0]
    has_room = ~series.joined[1:] & (np.diff(series.times) > 1.5 * guesses[1:] / 1000)
    hides_beats = len(series) and (codes[0] or codes[-1] or has_room.any() or roles.any())
    count = 1
    if hides_beats or has_timing_noise(beats):
        count = int(np.clip(400_000 // max(len(series), 1), 6, 32))
    rows = np.tile(guesses, (count, 1))
    rng = np.random.default_rng(0)
    if hides_beats:
        shocks = rng.standard_normal((np.count_nonzero(roles % 2), count))
        rows = filled_in(guesses, roles, series.joined, shocks).clip(guesses / 2, 1.5 * guesses)
    series = replace(series, intervals=rows, imputations=count)
    complete = _with_long_losses(series, beats, rng) if hides_beats else None
    series = _reclassified(_filtered(series, beats, detrend), beats)
    return series, complete and _filtered(complete, beats, detrend)


def _level_around(x: Floats, at: int) -> float:
    return np.median(x[np.arange(at - 4, at + 4).clip(0, len(x) - 1)])


def _at_times(marks: Floats | None, beats: Recording, times: Floats) -> Floats:
    """The recording's marks for the intervals that end then, and NaN for any that it lacks."""
    at = beats.times.searchsorted(times).clip(max=len(beats.times) - 1)
    return np.where(beats.times[at] == times, np.nan if marks is None else marks[at], np.nan)


def _laid_out(beats: Recording, codes: NDArray[np.uint8]) -> tuple[Span, NDArray[np.uint8]]:
    """The normal and repaired intervals, with first guesses across the short losses."""
    gaps = after_gap(len(codes), beats.gaps)
    start = beats.times[0] - beats.intervals[0] / 1000
    kept = np.flatnonzero((codes < _UNEXPLAINED) & (np.diff(beats.times, prepend=start) > 1e-6))
    times, guesses, kinds = beats.times[kept], beats.intervals[kept], codes[kept]
    if (normal := kinds == _NORMAL).any():
        line = np.interp(times, times[normal], guesses[normal])
        guesses = np.where(kinds == _PREMATURE, line, guesses)
    keeps_span = ~normal & (kinds != _PREMATURE)
    listed: list[list[Any]] = []  # each interval's time, length and role, and whether it is joined
    for k, at in enumerate(kept):
        joined = k > 0
        if k and (at > kept[k - 1] + 1 or gaps[at]):
            lost, level = 1000 * (times[k] - times[k - 1]) - guesses[k], _level_around(guesses, k)
            count = round(lost / level) if 0 < round(lost / level) <= _LONGEST_BRIDGE else 0
            is_exact = at == kept[k - 1] + 2 and not gaps[at - 1 : at + 1].any() and count > 2
            for i in range(1, count + 1):
                role = FREE if not is_exact else TIED if i < count else CLOSING
                length = lost / count if is_exact else level
                listed.append([times[k - 1] + i * (lost / count) / 1000, length, role, True])
            joined = count > 0
        elif k and keeps_span[k] and keeps_span[k - 1]:
            listed[-1][2] = TIED
        role = KNOWN if normal[k] else CLOSING if keeps_span[k] else FREE
        listed.append([times[k], guesses[k], role, joined])
    times, guesses, roles, follows = np.reshape(listed, (-1, 4)).T
    premature = np.where(roles, _at_times(beats.recorded, beats, times), np.nan)
    series = Span(times, roles == KNOWN, follows > 0, premature, guesses[None], guesses[None])
    return series, roles.astype(np.uint8)


def _with_long_losses(series: Span, beats: Recording, rng: np.random.Generator) -> Span | None:
    """Each imputation takes a piece from nearby, tilted to meet the loss's two ends."""
    n, rows = len(series), series.intervals
    places = np.r_[np.flatnonzero(~series.joined), n]
    opens = np.r_[beats.times[0] - beats.intervals[0] / 1000, series.times][places]
    lost = np.r_[series.times - rows.mean(axis=0) / 1000, beats.times[-1]][places] - opens
    counts = np.rint(1000 * lost / [_level_around(rows[0], at) for at in places]).clip(0)
    if n < 2 or not counts.any():
        return None
    places, opens, lost, counts = (own[counts > 0] for own in (places, opens, lost, counts))
    counts = np.ceil(counts * min(1, n / counts.sum())).astype(int)
    offsets = rng.uniform(-1, 1, (len(rows), len(places))).T
    times, pieces = [], []
    for at, time, length, count, offset in zip(places, opens, lost, counts, offsets, strict=True):
        donors = at + np.rint(max(2 * count, _LONGEST_BRIDGE**2) * offset).astype(int)
        mirrored = abs(donors[:, None] + np.arange(count + 2)) % (2 * n - 2)
        piece = np.take_along_axis(rows, np.minimum(mirrored, 2 * n - 2 - mirrored), axis=1)
        first, last = rows[:, max(at - 1, 0)] / piece[:, 0], rows[:, min(at, n - 1)] / piece[:, -1]
        tilt = np.linspace(
            last if at == 0 else first, first if at == n else last, count + 2, axis=1
        )
        pieces.append((piece * tilt)[:, 1:-1])
        times.append(time + length * np.arange(1, count + 1) / count)
    before = places.repeat(counts)
    joined: Flags = series.joined | np.isin(np.arange(n), places)
    return replace(
        series,
        times=np.insert(series.times, before, np.concatenate(times)),
        normal=np.insert(series.normal, before, False),
        joined=np.insert(joined, before, True),
        premature=np.insert(series.premature, before, np.nan),
        intervals=np.insert(rows, before, np.hstack(pieces), axis=1),
    )


def has_timing_noise(beats: Recording) -> bool:
    return beats.sensor == "optical" or beats.timing_error is not None


def _filtered(series: Span, beats: Recording, detrend: Callable[..., Floats] | None) -> Span:
    rows = series.intervals
    if has_timing_noise(beats) and len(series):
        most = np.full(len(series), np.inf)
        if beats.timing_error is not None:
            at = beats.times[:-1].searchsorted(series.times)
            most = (2 if beats.sensor == "optical" else 1) * beats.timing_error[at] ** 2
        shares = 1 + 0.35 * np.sqrt(3) * np.linspace(-1, 1, len(rows))
        shares = shares[np.argsort(abs(shares - 1), kind="stable")]
        rows = np.array(
            [
                without_jitter(row, series.joined, share, most)
                for row, share in zip(rows, shares, strict=True)
            ]
        )
    values = detrend(rows, series.times, series.joined) if detrend and len(series) else rows
    return replace(series, intervals=rows, values=values)


def _reclassified(series: Span, beats: Recording) -> Span:
    """With two more rows: the uncertain beats all flagged, and all passed."""
    x, recorded = series.intervals[0], _at_times(beats.doubtful, beats, series.times)
    is_uncertain, places = ~np.isnan(recorded), np.arange(len(x))
    sure = ~(is_uncertain & series.normal)
    flagged = np.where(sure, x, np.interp(places, places[sure], x[sure])) if sure.any() else x
    more = np.array([flagged, np.where(is_uncertain & ~series.normal, recorded, x)])
    return replace(
        series,
        intervals=np.vstack([series.intervals, more]),
        values=np.vstack([series.values, series.values[0] + (more - x)]),
    )
