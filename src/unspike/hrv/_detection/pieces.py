"""Runs the detector over a channel in overlapping pieces, so that its memory is bounded."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, runs
from unspike._core.threads import run_in_threads
from unspike._kernels.base.workspace import Job
from unspike._kernels.signals.detector import Detector
from unspike._kernels.signals.waves import EDGE, HALF_CORE, dead_runs
from unspike.hrv._detection.channel import Channel, Part
from unspike.hrv._detection.design import Design

MISSING = "samples are missing"
PAUSED = "the recording was paused"
FLAT = "the signal is flat"
CLIPPED = "the signal is clipped"
# Seconds, for a human. A piece has enough beats for a template, and fits in a core's cache. The
# margins hold what the networks see beside a beat.
PIECE = 300
_MARGIN = 8
_BRIDGED = 0.02  # s: a line can stand for so few missing samples
_DEAD = 0.25  # s: a run of one value that could hide a beat
_SAFE_SIZE = 1e30  # the kernel takes fourth powers, so a size beyond this or its inverse is scaled


class Piece(NamedTuple):
    """Places in a part, at the working rate. It reads from `begin` to `end`, and answers for those
    from `start` to `stop`."""

    part: Part
    begin: int
    start: int
    stop: int
    end: int


class Fault(NamedTuple):
    """In seconds."""

    start: float
    stop: float
    reason: str


@dataclass(eq=False, repr=False)
class Found:
    """A piece's beats, margins included, in seconds; and a row of Outputs for each.

    The piece answers for the time up to `stop`, in seconds.
    """

    part: Part
    stop: float
    times: Floats
    outputs: NDArray[np.float32]
    faults: list[Fault]


def pieces_of(channel: Channel, design: Design) -> list[Piece]:
    length, margin = (round(s * design.scale * design.working_rate) for s in (PIECE, _MARGIN))
    pieces = []
    for part in channel.parts:
        n = int((part.stop - part.start - 1) / design.step) + 1
        count = math.ceil(n / length)
        for start, stop in pairwise(k * n // count for k in range(count + 1)):
            pieces.append(Piece(part, max(start - margin, 0), start, stop, min(stop + margin, n)))
    return pieces


def search(
    channel: Channel, design: Design, pieces: list[Piece], threads: int | None
) -> list[Found]:
    found: dict[int, Found] = {}
    lengths = [piece.end - piece.begin for piece in pieces]

    def work(job: Job) -> None:
        detector = design.detector(max(lengths))
        for task in job:
            found[task] = _search(channel, design, detector, pieces[task])

    run_in_threads(work, len(pieces), threads, seconds=sum(lengths) * 4e-8)
    return [found[task] for task in range(len(pieces))]


def _search(channel: Channel, design: Design, detector: Detector, piece: Piece) -> Found:
    part = piece.part
    step = design.step
    rate = channel.rate
    first = max(int((piece.begin - EDGE) * step), 0)
    last = min(int((piece.end + EDGE) * step) + 1, part.stop - part.start)
    samples, faults = prepared(channel.samples(part.start + first, part.start + last), rate, design)
    origin = part.seconds + first / rate
    places, outputs = detector.run(
        samples, piece.begin * step - first, step, piece.end - piece.begin
    )
    # A beat that an end cuts through has no good time.
    is_whole = (places > HALF_CORE / 2) & (places < piece.end - piece.begin - HALF_CORE / 2)
    return Found(
        part,
        part.seconds + piece.stop / design.working_rate,
        part.seconds + (piece.begin + places[is_whole]) / design.working_rate,
        outputs[is_whole],
        [Fault(origin + start, origin + stop, reason) for start, stop, reason in faults],
    )


def prepared(samples: Floats, rate: float, design: Design) -> tuple[Floats, list[Fault]]:
    """The samples as the kernel can take them, and their faults, timed from the first."""
    low = samples.min()
    high = samples.max()
    faults = []
    dead = dead_runs(samples, max(round(_DEAD * design.scale * rate), 2))
    if not (math.isfinite(low) and math.isfinite(high)):
        is_missing = ~np.isfinite(samples)
        starts, stops = np.divide(runs(is_missing), rate)
        long = stops - starts > _BRIDGED * design.scale
        faults += [
            Fault(start, stop, MISSING) for start, stop in np.c_[starts, stops][long].tolist()
        ]
        if is_missing.all():
            return np.zeros(len(samples)), faults
        known = np.flatnonzero(~is_missing)
        samples = 2 * np.interp(np.arange(len(samples)), known, samples[known] / 2)
        low, high = samples.min(), samples.max()
    for start, stop in dead:
        is_extreme = low < high and samples[start] in (low, high)
        faults.append(Fault(start / rate, stop / rate, CLIPPED if is_extreme else FLAT))
    size = max(-low, high)
    return (samples / size if size and not 1 / _SAFE_SIZE < size < _SAFE_SIZE else samples), faults
