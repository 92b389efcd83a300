"""The signal that the report shows: in blocks of a few seconds, at a byte a sample."""

import base64
from bisect import bisect, bisect_left
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats
from unspike._core.threads import side_by_side
from unspike._kernels.signals.resampling import MISSING, average, quantise
from unspike.hrv._correction.result import Correction
from unspike.hrv._detection.channel import Channel
from unspike.hrv._detection.design import Design
from unspike.hrv._output.packing import packed

_BUDGET = 9_000_000  # samples: 25 hours at the least rate, and 12 MB as text
# Of the detector's working rate. Even the least, 100 Hz for a human, shows a QRS complex.
_LEAST_RATE = 0.78125
_MOST_RATE = 2
_BLOCK = 400  # samples, which share a scale
_BLOCKS_AT_ONCE = 400
_SECONDS_A_SAMPLE = 1e-8
_SHOWN = 8  # s, for a human


def signal_data(
    channel: Channel, result: Correction, threads: int | None
) -> tuple[dict[str, Any], bytes]:
    """What describes it, and its levels in base64."""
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

    def shown_part(run: NDArray[np.int64]) -> tuple[Floats, NDArray[np.uint8]]:
        return _quantised(
            _resampled(channel, begins, rate, int(run[0]) * _BLOCK, len(run) * _BLOCK)
        )

    runs = np.split(blocks, 1 + np.flatnonzero(is_last_of_a_run))
    seconds = _SECONDS_A_SAMPLE * len(blocks) * _BLOCK
    pieces = side_by_side([partial(shown_part, run) for run in runs], threads, seconds)
    levels = base64.b64encode(np.concatenate([levels for _, levels in pieces]).data)
    return {
        "name": channel.name,
        "rate": rate,
        "shown": shown,
        "block": _BLOCK,
        "missing": int(MISSING),
        "blocks": packed(blocks, "<u4"),
        "ranges": packed(np.concatenate([ranges for ranges, _ in pieces]), "<f8"),
        "odd": packed(np.flatnonzero(recording.labels == "V"), "<u4"),
        "reasons": dict(zip(recording.gaps.tolist(), recording.gap_reasons, strict=True)),
    }, levels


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

    def edge(number: int) -> float:
        return (first + number - 0.5) / rate

    values = np.full(count, np.nan)
    for part in channel.parts[max(bisect(begins, edge(0)) - 1, 0) : bisect(begins, edge(count))]:
        ends = part.seconds, channel.end_of(part)
        start, stop = (bisect_left(range(count + 1), end, key=edge) for end in ends)
        if stop - start < 2:
            continue
        begin, end = ((edge(at) - part.seconds) * channel.rate + 0.5 for at in (start, stop - 1))
        samples = channel.samples(part.start + int(begin), part.start + int(end) + 1)
        average(samples, begin % 1, channel.rate / rate, values[start : stop - 1])
    return values


def _quantised(values: Floats) -> tuple[Floats, NDArray[np.uint8]]:
    """Each block's least value and step, and its levels."""
    blocks = values.reshape(-1, _BLOCK)
    ranges, levels = np.empty((len(blocks), 2)), np.empty(blocks.shape, np.uint8)
    quantise(blocks, ranges, levels)
    return ranges, levels
