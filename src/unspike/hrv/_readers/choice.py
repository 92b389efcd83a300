"""Finds the heart among a file's channels, by their names and by trying them."""

from dataclasses import replace

from unspike._core.errors import ArgumentError, ReadError
from unspike.hrv._detection.channel import Channel, Part
from unspike.hrv._detection.design import Design
from unspike.hrv._detection.detect import beats_in
from unspike.hrv._readers.names import sensor_named
from unspike.hrv._recording import Recording
from unspike.io._source import listing, quote

_EXCERPTS, _EXCERPT = 10, 30  # that are tried of a channel, and their seconds
_SOUND = 0.5  # a score with which a channel is taken before any of a less likely name
_KINDS = {"ecg": "an ECG", "optical": "a pulse wave"}
_NAME_ONE = "name the channel (column=, --column)"
_IF_A_PULSE = "If it is a pulse wave, say so (sensor='optical', --sensor optical)"


def heart_in(
    channels: list[Channel],
    column: str | int | None,
    sensor: str | None,
    limits: tuple[float, float],
    threads: int | None,
) -> tuple[Recording, Channel]:
    """The beats, with a note on where they came from; and that channel."""
    if column is None:
        groups = _likely(channels, sensor)
    else:
        named = _named(channels, column)
        is_pulse = sensor_named(named.name) == "optical"
        groups = [([named], sensor or ("optical" if is_pulse else "ecg"))]
    channel, own_sensor = _best(_fast_enough(groups, limits), limits, threads)
    try:
        found = beats_in(channel, own_sensor, limits, threads)
    except ArgumentError as error:
        raise ReadError(f"the {error}") from None
    if found is None:
        tried = listing([own.name for group, _ in groups for own in group])
        raise ReadError(
            f"no heartbeat was found in the waveform of {tried}, at {channel.rate:.5g} Hz. Check "
            "the rate, and the limits for an animal (--min-interval, --max-interval)"
            + (f". {_IF_A_PULSE}" if own_sensor == "ecg" else "")
        )
    note = f"The beats were found in the signal {quote(channel.name)}, {_KINDS[own_sensor]}"
    note += f" at {channel.rate:.5g} Hz."
    if others := [own.name for own in channels if own is not channel and column is None]:
        note += f" The file also has {listing(others)} (column=, --column)."
    return replace(found, notes=(note, *found.notes)), channel


def _named(channels: list[Channel], column: str | int) -> Channel:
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


def _likely(channels: list[Channel], sensor: str | None) -> list[tuple[list[Channel], str]]:
    """Groups of channels, the likeliest first, each with the sensor to take them for."""
    groups = [
        (own, named or sensor or "ecg")
        for named in (*([sensor] if sensor else _KINDS), None)
        if (own := [channel for channel in channels if sensor_named(channel.name) == named])
    ]
    if not groups:
        wanted = _KINDS[sensor] if sensor else "a heart signal"
        names = listing([own.name for own in channels]) or "none"
        raise ReadError(
            f"no waveform in the file is named as {wanted}: it has {names}; {_NAME_ONE}"
        )
    return groups


def _fast_enough(
    groups: list[tuple[list[Channel], str]], limits: tuple[float, float]
) -> list[tuple[list[Channel], str]]:
    kept = []
    refusals = []
    for channels, sensor in groups:
        usable = []
        for channel in channels:
            try:
                Design.of(sensor, channel.rate, limits)
                usable.append(channel)
            except ArgumentError as error:
                refusals.append(f"{quote(channel.name)} is a waveform, but its {error}")
        kept += [(usable, sensor)] if usable else []
    if not kept:
        is_unnamed = groups[0][1] == "ecg" and not sensor_named(groups[0][0][0].name)
        raise ReadError(refusals[0] + (f". {_IF_A_PULSE}" if is_unnamed else ""))
    return kept


def _best(
    groups: list[tuple[list[Channel], str]], limits: tuple[float, float], threads: int | None
) -> tuple[Channel, str]:
    best = (groups[0][0][0], groups[0][1])
    highest = 0.0
    if len(groups) == len(groups[0][0]) == 1:
        return best
    for channels, sensor in groups:
        for channel in channels:
            score = soundness(channel, sensor, limits, threads)
            if score > highest:
                best = (channel, sensor)
                highest = score
        if highest >= _SOUND:
            break
    return best


def soundness(
    channel: Channel, sensor: str, limits: tuple[float, float], threads: int | None
) -> float:
    """The share of the time that good intervals cover, in excerpts from all along it."""
    excerpts = _excerpts(channel)
    found = beats_in(replace(channel, parts=excerpts), sensor, limits, threads)
    if found is None or found.quality is None:
        return 0
    seconds = sum(part.stop - part.start for part in excerpts) / channel.rate
    return float(found.intervals @ found.quality / 1000 / seconds)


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
