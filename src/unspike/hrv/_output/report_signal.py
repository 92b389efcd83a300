"""The signal that the report shows: in blocks of a few seconds, at a byte a sample."""

from bisect import bisect
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats
from unspike.hrv._correction.result import Correction
from unspike.hrv._detection.channel import Channel
from unspike.hrv._detection.design import Design
from unspike.hrv._output.packing import packed

_BUDGET = 9_000_000  # samples: 25 hours at the least rate, and 12 MB as text
# Of the detector's working rate. Even the least, 100 Hz for a human, shows a QRS complex.
_LEAST_RATE = 0.78125
_MOST_RATE = 2
_BLOCK = 400  # samples, which share a scale
_BLOCKS_AT_ONCE = 100
_MISSING = 255
_SHOWN = 8  # s, for a human


def signal_data(channel: Channel, result: Correction) -> dict[str, Any]:
    recording = result.original
    settings = result.settings
    limits = settings["min_interval"], settings["max_interval"]
    design = Design.of(recording.sensor, channel.rate, limits)
    share = np.clip(_BUDGET / channel.duration / design.working_rate, _LEAST_RATE, _MOST_RATE)
    rate = min(float(share * design.working_rate), channel.rate)
    shown = _SHOWN * design.scale
    blocks = _chosen_blocks(channel, result, _BLOCK / rate, shown)
    # Runs of blocks are read together, but never so many as to take much memory.
    is_last_of_a_run = (np.diff(blocks) > 1) | (blocks[1:] % _BLOCKS_AT_ONCE == 0)
    begins = [part.seconds for part in channel.parts]
    pieces = [
        _quantised(_resampled(channel, begins, rate, int(run[0]) * _BLOCK, len(run) * _BLOCK))
        for run in np.split(blocks, 1 + np.flatnonzero(is_last_of_a_run))
    ]
    return {
        "name": channel.name,
        "rate": rate,
        "shown": shown,
        "block": _BLOCK,
        "missing": _MISSING,
        "blocks": packed(blocks, "<u4"),
        "ranges": packed(np.concatenate([ranges for ranges, _ in pieces]), "<f8"),
        "levels": packed(np.concatenate([levels for _, levels in pieces]), "u1"),
        "odd": packed(np.flatnonzero(recording.labels == "V"), "<u4"),
        "reasons": dict(zip(recording.gaps.tolist(), recording.gap_reasons, strict=True)),
    }


def _chosen_blocks(
    channel: Channel, result: Correction, seconds: float, shown: float
) -> NDArray[np.int64]:
    """All that hold samples, if they fit; and otherwise first those near flagged beats."""
    every = np.unique(
        np.concatenate(
            [
                np.arange(part.seconds // seconds, channel.end_of(part) // seconds + 1)
                for part in channel.parts
            ]
        )
    ).astype(np.int64)
    flagged = np.r_[-np.inf, result.original.times[np.asarray(result.flagged)], np.inf]
    middles = (every + 0.5) * seconds
    following = flagged.searchsorted(middles)
    distances = np.minimum(flagged[following] - middles, middles - flagged[following - 1])
    rank = np.where(distances < seconds / 2, 0, np.where(distances < (seconds + shown) / 2, 1, 2))
    return np.sort(every[np.argsort(rank, kind="stable")[: _BUDGET // _BLOCK]])


def _resampled(
    channel: Channel, begins: list[float], rate: float, first: int, count: int
) -> Floats:
    """Each value is the mean over its own time, or NaN. The parts have those `begins`."""
    edges = (first + np.arange(count + 1) - 0.5) / rate
    values = np.full(count, np.nan)
    for part in channel.parts[max(bisect(begins, edges[0]) - 1, 0) : bisect(begins, edges[-1])]:
        start, stop = edges.searchsorted([part.seconds, channel.end_of(part)])
        if stop - start < 2:
            continue
        places = (edges[start:stop] - part.seconds) * channel.rate + 0.5
        begin = int(places[0])
        whole = places.astype(np.intp)
        samples = channel.samples(part.start + begin, part.start + int(whole[-1]) + 1)
        is_missing = ~(abs(samples) < 1e150)
        samples = np.where(is_missing, 0, samples)
        whole = whole - begin
        sums = samples.cumsum()[whole] - (whole + begin + 1 - places) * samples[whole]
        own = np.diff(sums) * (rate / channel.rate)
        if is_missing.any():
            before = np.r_[0, is_missing.cumsum()]
            own[before[whole[1:] + 1] > before[whole[:-1]]] = np.nan
        values[start : stop - 1] = own
    return values


def _quantised(values: Floats) -> tuple[Floats, NDArray[np.uint8]]:
    """Each block's least value and step, and its levels."""
    rows = values.reshape(-1, _BLOCK)
    low, high = np.fmin.reduce(rows, axis=1)[:, None], np.fmax.reduce(rows, axis=1)[:, None]
    step = np.maximum(high - low, 1e-300) / (_MISSING - 1)
    levels = np.nan_to_num(np.rint((rows - low) / step), nan=_MISSING).astype(np.uint8)
    return np.c_[low, step], levels
