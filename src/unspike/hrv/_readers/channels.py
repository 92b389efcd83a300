"""Finds the heart among a file's channels, by their names and by trying the detector on them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from unspike._core.arrays import Floats, median
from unspike._core.errors import ArgumentError, ReadError
from unspike.hrv._detection.channel import Channel, Part
from unspike.hrv._detection.design import Design
from unspike.hrv._detection.detect import beats_in
from unspike.hrv._readers.headings import Heading
from unspike.hrv._readers.request import Request
from unspike.hrv._recording import Recording
from unspike.io._source import listing, quote

Sensor = Literal["ecg", "optical"]

_EXCERPTS, _EXCERPT = 10, 30  # that are tried of a channel, and their seconds
_GUESSED_RATES = (128, 384, 1024)  # Hz; the detector bears a rate that is out by half
_KINDS = {"ecg": "an ECG", "optical": "a pulse wave"}
# What a channel's name says, and the model to try on it, with the likeliest first.
_TRIALS: tuple[tuple[str | None, Sensor], ...] = (
    ("ecg", "ecg"),
    ("optical", "optical"),
    (None, "ecg"),
    (None, "optical"),
    ("pressure", "optical"),
)
# Scores are the share of the time that good beats cover.
_SOUND = 0.5  # with which a channel is taken before any that is less likely
_LEAST_UNNAMED = {"ecg": 0.15, "optical": 0.3}  # under it, EEG or movement could give those beats
_ODD_WEIGHT = 0.5  # of a beat of abnormal shape in an unnamed channel, as noise has many such
_SURELY_AN_ECG = 0.1  # and so not tried as a pulse wave, whose model accepts an ECG too
# The ECG model accepts a pulse too. A QRS complex puts this share of the average beat's power
# above so many harmonics of the heart rate, and a pulse does not.
_SHARP_SHARE, _HARMONICS = 0.035, 6


def heart_channel(
    channels: Sequence[Channel], request: Request, is_table: bool
) -> tuple[Channel, Sensor, str]:
    """The channel, its kind, and a note on how they were chosen."""
    asked = None
    if request.column is not None:  # of a table, only that column is among the channels
        asked = channels[0] if is_table else _named(channels, request.column)
    trials = _usable(_trials(channels, asked, request.sensor), request)
    is_settled = len(trials) == len(trials[0][0]) == 1 and _is_vouched_for(*trials[0], request)
    channel, sensor = (trials[0][0][0], trials[0][1]) if is_settled else _best(trials, request)
    shape = "" if _is_vouched_for([channel], sensor, request) else ", by the shape of its beats"
    note = f"The beats were found in the signal {quote(channel.name)}, {_KINDS[sensor]}"
    note += f" at {channel.rate:.5g} Hz{shape}."
    if others := [own.name for own in channels if own is not channel and not asked]:
        note += f" The file also has {listing(others)} (column=, --column)."
    return channel, sensor, note


def is_an_ecg_at_some_rate(values: Floats) -> bool:
    guesses = (Channel.of_array("", rate, values) for rate in _GUESSED_RATES)
    return any(_score(own, "ecg", Request(threads=1), any_shape=True) > _SOUND for own in guesses)


def no_heartbeat(channels: Sequence[Channel], remedy: str) -> ReadError:
    return ReadError(
        f"no heartbeat was found in the waveform of {listing([own.name for own in channels])}, at "
        f"{channels[0].rate:.5g} Hz. Check that it is an ECG or a pulse wave, and check the rate, "
        f"and the limits for an animal (--min-interval, --max-interval){remedy}"
    )


def _kind(channel: Channel) -> str | None:
    return channel.kind or Heading.of(channel.name).sensor


def _is_vouched_for(channels: list[Channel], sensor: Sensor, request: Request) -> bool:
    return bool(request.sensor) or _kind(channels[0]) in (sensor, "pressure")


def _named(channels: Sequence[Channel], column: str | int) -> Channel:
    wanted = str(column).strip()
    for found in (
        [own for own in channels if own.name == wanted],
        [own for own in channels if own.name.casefold() == wanted.casefold()],
    ):
        if len(found) > 1:
            raise ReadError(f"several channels are called {quote(wanted)}; give its number")
        if found:
            return found[0]
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(channels):
        return channels[int(wanted) - 1]
    names = listing([own.name for own in channels])
    raise ReadError(f"there is no channel {quote(wanted)}; the file has {names}")


def _trials(
    channels: Sequence[Channel], asked: Channel | None, sensor: str | None
) -> list[tuple[list[Channel], Sensor]]:
    """Groups of channels, the likeliest first, each with the model to try."""
    kinds = [(own, _kind(own)) for own in channels]
    if asked:  # the user's word outranks its name
        kinds = [(asked, None if sensor or _kind(asked) == "other" else _kind(asked))]
    trials = [
        (group, model)
        for named, model in _TRIALS
        if (group := [own for own, kind in kinds if kind == named]) and sensor in (None, model)
    ]
    if not trials:
        raise ReadError(
            f"no waveform in the file is named as {_KINDS.get(sensor or '', 'a heart signal')}: it "
            f"has {listing([own.name for own in channels]) or 'none'}. If one shows the heartbeat, "
            "name it (column=, --column)"
        )
    return trials


def _usable(
    trials: list[tuple[list[Channel], Sensor]], request: Request
) -> list[tuple[list[Channel], Sensor]]:
    """Without the channels whose rate is too low for that model."""
    kept = []
    refusal = ""
    for channels, sensor in trials:
        usable = []
        for channel in channels:
            try:
                Design.of(sensor, channel.rate, request.limits)
                usable.append(channel)
            except ArgumentError as error:
                refusal = f"{quote(channel.name)} is a waveform, but its {error}"
        kept += [(usable, sensor)] if usable else []
    if not kept:
        raise ReadError(refusal)
    return kept


def _best(trials: list[tuple[list[Channel], Sensor]], request: Request) -> tuple[Channel, Sensor]:
    best = None
    highest = 0.0
    ecgs = set()
    for channels, sensor in trials:
        is_vouched_for = _is_vouched_for(channels, sensor, request)
        best = best or ((channels[0], sensor) if is_vouched_for else None)
        for channel in (own for own in channels if own not in ecgs):
            score = _score(channel, sensor, request, is_vouched_for)
            if sensor == "ecg" and score >= _SURELY_AN_ECG:
                ecgs.add(channel)
            if score > (highest if is_vouched_for else max(highest, _LEAST_UNNAMED[sensor])):
                best = (channel, sensor)
                highest = score
        if highest >= _SOUND:
            break
    if best is None:
        tried = [*dict.fromkeys(own for channels, _ in trials for own in channels)]
        remedy = ". To look for beats even in a poor signal, add --sensor ecg or --sensor optical"
        raise no_heartbeat(tried, remedy + " (sensor=)")
    return best


def _score(channel: Channel, sensor: Sensor, request: Request, any_shape: bool) -> float:
    """The share of the time that good intervals cover, in excerpts from all along it."""
    excerpts = _excerpts(channel)
    found = beats_in(replace(channel, parts=excerpts), sensor, request.limits, request.threads)
    if found is None or found.quality is None:
        return 0
    seconds = sum(part.stop - part.start for part in excerpts) / channel.rate
    if not any_shape and sensor == "ecg" and not _is_sharp(channel, excerpts, found):
        return 0
    quality = found.quality * np.where(found.labels == "V", 1 if any_shape else _ODD_WEIGHT, 1)
    return float(found.intervals @ quality / 1000 / seconds)


def _is_sharp(channel: Channel, excerpts: tuple[Part, ...], found: Recording) -> bool:
    half = max(int(median(found.intervals) / 2000 * channel.rate), 1)
    slopes = []
    for part in excerpts:
        steps = np.nan_to_num(np.diff(channel.samples(part.start, part.stop).clip(-1e100, 1e100)))
        places = np.rint((found.times - part.seconds) * channel.rate).astype(np.intp)
        places = places[(places >= half) & (places <= len(steps) - half)]
        slopes.append(steps[places[:, None] + np.arange(-half, half)])
    if not len(every := np.vstack(slopes)):
        return False
    typical = np.median(every, axis=0)
    power = abs(np.fft.rfft((typical - typical.mean()).cumsum())[1:]) ** 2
    return bool(power[_HARMONICS:].sum() > _SHARP_SHARE * power.sum())


def _excerpts(channel: Channel) -> tuple[Part, ...]:
    length = round(_EXCERPT * channel.rate)
    every = [
        Part(
            start,
            min(start + length, part.stop),
            part.seconds + (start - part.start) / channel.rate,
        )
        for part in channel.parts
        for start in range(part.start, part.stop, length)
    ]
    count = min(_EXCERPTS, len(every))
    return tuple(every[(2 * k + 1) * len(every) // (2 * count)] for k in range(count))
