"""Draws what faults and gaps hid, several times over.

A conditional mean is smoother than real beats, and would bias every spectrum. Draws are not, and
their spread gives the bounds.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices, median, positions
from unspike._kernels.beats.bridge import Role
from unspike.hrv._correction.bridging import Holed
from unspike.hrv._figures.versions import Versions
from unspike.hrv._recording import KINDS, REPAIRED, Recording, after_gap

_SEED = 0
# Many versions steady a short recording's bounds. In a long one, faults average out.
_VERSIONS = (6, 32)
_VALUES = 400_000
# In intervals. Beyond some three breaths the model knows only the level, and the count of the beats
# is a guess.
_LONGEST_BRIDGE = 16
_INSTANT = 1e-6  # s; a shorter interval would give a spline two values at one time
_FLANK = 4  # intervals on each side of a loss that give the level
_FURTHEST = 0.5  # of its first guess: the most that a draw may move an interval


@dataclass(eq=False, repr=False)
class Completed:
    """`bridged` fills repairs and short losses, and gives the figures. `whole` also fills the long
    losses, which only widen the bounds; it is `bridged` itself if there are none."""

    bridged: Versions
    whole: Versions


def complete(
    beats: Recording, codes: NDArray[np.uint8], several: bool, threads: int | None
) -> Completed:
    """`codes` are places in KINDS. With `several`, even clean beats come in several versions."""
    start, stop = float(beats.times[0] - beats.intervals[0] / 1000), float(beats.times[-1])
    rr = beats.intervals
    times = beats.times
    needs_versions = several or len(beats.gaps) or codes.any()
    if not needs_versions and _is_on_its_clock(times, start):
        recorded = np.full(len(rr), np.nan) if beats.recorded is None else beats.recorded
        only = np.ascontiguousarray(rr[None])
        joined = np.arange(len(rr)) > 0
        seen = Versions(only, only, times, codes == 0, joined, recorded, start, stop, threads)
        return Completed(seen, seen)
    rng = np.random.default_rng(_SEED)
    series, times, joined, recorded = _bridgeable(beats, codes, start)
    normal = series.roles == Role.KNOWN
    holes = ~joined[1:] & (np.diff(times) > 1.5 * series.guesses[1:] / 1000)
    hidden = len(times) > 0 and (holes.any() or not normal.all() or (codes[[0, -1]] > 0).any())
    count = int(np.clip(_VALUES // max(len(times), 1), *_VERSIONS)) if hidden or several else 1
    intervals = np.repeat(series.guesses[None], count, axis=0)
    if not normal.all():
        unseen, drawn = series.filled(rng.standard_normal((series.unknowns, count)))
        guesses = series.guesses[unseen]
        intervals[:, unseen] = drawn.T.clip((1 - _FURTHEST) * guesses, (1 + _FURTHEST) * guesses)
    bridged = Versions(intervals, intervals, times, normal, joined, recorded, start, stop, threads)
    return Completed(bridged, _with_long_losses(bridged, rng) if hidden else bridged)


def _is_on_its_clock(times: Floats, start: float) -> bool:
    """Whether every interval moves the clock."""
    return bool(times[0] - start > _INSTANT and (times[1:] - times[:-1] > _INSTANT).all())


def _level_around(rr: Floats, at: Indices) -> Floats:
    return median(rr[(at[:, None] + np.arange(-_FLANK, _FLANK)).clip(0, len(rr) - 1)])


def _bridgeable(
    beats: Recording, codes: NDArray[np.uint8], start: float
) -> tuple[Holed, Floats, Flags, Floats]:
    """The normal and repaired intervals, with first guesses across the short losses."""
    repaired = np.isin(KINDS, REPAIRED)[codes]
    kept = np.flatnonzero(
        ((codes == 0) | repaired) & (np.diff(beats.times, prepend=start) > _INSTANT)
    )
    rr = beats.intervals[kept]
    times = beats.times[kept]
    codes = codes[kept]
    recorded = np.full(len(rr), np.nan) if beats.recorded is None else beats.recorded[kept]
    follows_gap = after_gap(len(beats.times), beats.gaps)
    gaps = np.diff(np.cumsum(follows_gap)[kept], prepend=0) > 0
    broken = gaps | (np.diff(kept, prepend=-2) > 1)

    # A premature beat may have reset the sinus node, so its step's total says nothing.
    timed = (codes > 0) & (codes != KINDS.index("premature"))
    roles = np.full(len(codes), Role.KNOWN, np.uint8)
    roles[codes > 0] = Role.FREE
    roles[timed] = Role.CLOSING
    roles[:-1][timed[:-1] & timed[1:] & ~broken[1:]] = Role.TIED
    if (is_free := roles == Role.FREE).any() and (is_known := codes == 0).any():
        rr[is_free] = np.interp(times[is_free], times[is_known], rr[is_known])

    # A short loss gets as many intervals as would fit into it.
    at = np.flatnonzero(broken[1:]) + 1
    spans = 1000 * (times[at] - times[at - 1]) - rr[at]
    level = _level_around(rr, at)
    counts = np.rint(spans / level).astype(np.intp)
    short = (counts >= 1) & (counts <= _LONGEST_BRIDGE)
    at = at[short]
    spans = spans[short]
    level = level[short]
    counts = counts[short]
    broken[at] = False
    where = np.repeat(at, counts)
    position = positions(counts)
    each = np.repeat(spans / counts, counts)
    # Only a lone dropout is known to run from one true beat to another.
    exact = (kept[at] - kept[at - 1] == 2) & ~gaps[at] & (counts > 2)
    exact = np.repeat(exact, counts)
    closing = position == np.repeat(counts, counts) - 1
    new_roles = np.where(exact, np.where(closing, Role.CLOSING, Role.TIED), Role.FREE)
    joined = ~np.insert(broken, where, False)
    series = Holed(
        np.insert(rr, where, np.where(exact, each, np.repeat(level, counts))),
        np.insert(roles, where, new_roles),
        ~joined,
    )
    times = np.insert(times, where, times[where - 1] + (position + 1) * each / 1000)
    return series, times, joined, np.insert(recorded, where, np.nan)


def _with_long_losses(bridged: Versions, rng: np.random.Generator) -> Versions:
    """Each version fills a long loss with a piece from nearby, tilted to meet its two ends."""
    rr = bridged.intervals
    times = bridged.times
    n = len(bridged)
    at = np.r_[bridged.runs[0], n]
    before, after = (at - 1).clip(0), at.clip(max=n - 1)
    opens = np.r_[bridged.start, times[at[1:] - 1]]
    spans = np.r_[times[at[:-1]] - rr[:, at[:-1]].mean(axis=0) / 1000, bridged.stop] - opens
    counts = np.rint(1000 * spans / _level_around(rr[0], at)).clip(0)
    if n < 2 or not counts.any():
        return bridged
    # A pause longer than the recording itself adds nothing but work.
    counts = np.ceil(counts * min(1, n / counts.sum())).astype(np.intp)
    at, before, after, opens, spans, counts = (
        a[counts > 0] for a in (at, before, after, opens, spans, counts)
    )

    def mirrored(index: Indices) -> Floats:
        folded = n - 1 - abs(index % (2 * n - 2) - (n - 1))
        return np.take_along_axis(rr, folded, axis=1)

    reach = np.maximum(2 * counts, _LONGEST_BRIDGE**2)
    donors = at + np.rint(reach * rng.uniform(-1, 1, (len(rr), len(at)))).astype(np.intp)
    loss = np.repeat(np.arange(len(at)), counts)
    step = positions(counts) + 1
    along = step / (counts[loss] + 1)
    first, last = rr[:, before] / mirrored(donors), rr[:, after] / mirrored(donors + counts + 1)
    # At either end of the recording there is only one side to meet.
    first, last = np.where(at == 0, last, first), np.where(at == n, first, last)
    pieces = mirrored(donors[:, loss] + step) * (
        first[:, loss] * (1 - along) + last[:, loss] * along
    )
    joined = bridged.joined.copy()
    joined[at[at < n]] = True
    intervals = np.insert(rr, at[loss], pieces, axis=1)
    return replace(
        bridged,
        intervals=intervals,
        values=intervals,
        times=np.insert(times, at[loss], opens[loss] + spans[loss] * step / counts[loss]),
        normal=np.insert(bridged.normal, at[loss], False),
        joined=np.insert(joined, at[loss], True),
        recorded=np.insert(bridged.recorded, at[loss], np.nan),
    )
