"""Beat times from WFDB annotation files, in the MIT format of annot(5).

Each annotation is a little-endian word: a 6-bit code, and 10 bits of time since the last one.
"""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats, Event
from unspike.hrv._readers.devices.wfdb_header import NUMBER, base_time, frame_rate, header_rows
from unspike.hrv._readers.request import Request
from unspike.io._dates import later
from unspike.io._open import Source
from unspike.io._parts import choose_part
from unspike.io._source import check_rows

# The codes of beats, and their labels. The others mark rhythms, noise and comments.
_BEATS = dict(zip([*range(1, 14), 25, 30, 34, 35, 38, 41], "NLRaVFJASEj/QB?enfr", strict=True))
_LABELS = np.array([_BEATS.get(code, "") for code in range(64)])
_LAST_LABEL = 49
_WITH_TEXT = (22, 28)  # a comment, and a change of rhythm
# These codes mark nothing: they give a long step in time, a channel, and a piece of text.
_SKIP = 59
_CHANNEL = 62
_AUX = 63
# Two channels mark the same beat within this, in ms. No heart beats again so soon.
_SAME_BEAT = 150
HAS_PARTS = True
TAKES_A_RATE = True


def parse(source: Source, request: Request) -> Beats:
    header = source.beside(".hea")
    rows = header_rows(header or b"")
    record = rows[0] if rows else []
    signals = rows[1:]
    if any(fields[0] == Path(source.name).name for fields in signals):
        raise ReadError(
            "this is a WFDB signal file; give it to unspike hrv, unpacked and beside its header"
        )
    samples, labels, channels, stated, texts = _annotations(source.data, source.notes)
    header_name = Path(source.name).with_suffix(".hea").name
    rate = request.rate or stated or _header_rate(None if header is None else record, header_name)
    if not 1e-3 < rate < 1e9:
        raise ReadError(f"the sampling rate of {rate:g} Hz is not usable; give it (rate=, --rate)")
    times = samples * 1000.0 / rate
    own = _one_channel(times, channels, source)
    first = times[own][0] / 1000
    return Beats(
        "wfdb",
        np.diff(times[own]),
        "ms",
        labels=labels[own][1:],
        start=later(base_time(record), first),
        events=[Event(text, sample / rate - first) for sample, text in texts],
    )


def _one_channel(times: Floats, channels: Indices, source: Source) -> Flags:
    """All the beats, unless the channels mark the same ones: then those of the fullest."""
    numbers, counts = np.unique(channels, return_counts=True)
    names = [*map(str, numbers)]
    if source.part is not None:
        return channels == int(choose_part(names, source.part, "channels", source.notes))
    steps = np.diff(times)
    marked_twice = (np.diff(channels) != 0) & (steps < _SAME_BEAT)
    if marked_twice.mean() < 0.05 and (steps >= 0).all():
        return np.ones(len(times), bool)
    if len(names) > 1:
        source.notes.append(
            f"Beats are marked on channels {', '.join(names)}; {names[counts.argmax()]} was read "
            "(part=, --part)."
        )
    return channels == numbers[counts.argmax()]


def _annotations(
    data: bytes, notes: list[str]
) -> tuple[Indices, NDArray[np.str_], Indices, float | None, list[tuple[int, str]]]:
    """Each beat's sample, label and channel; the sampling rate, if the file states it; and the
    sample and text of each comment or change of rhythm."""
    if len(data) % 2 or not data.endswith(b"\0\0"):
        raise ReadError(
            "this file holds binary data: it is damaged text, a WFDB annotation file that is cut "
            "short, or of no known format; export the beats as text or CSV"
        )
    check_rows(len(data) // 4)
    words = np.frombuffer(data, "<u2")[:-1]
    codes = words >> 10
    steps = np.where(codes < _SKIP, words & 1023, 0).astype(np.int64)
    resume = 0
    stated = None
    texts = {}
    for at in np.flatnonzero((codes == _SKIP) | (codes == _AUX)).tolist():
        if at < resume:
            continue  # part of an earlier payload
        size = 4 if codes[at] == _SKIP else int(words[at]) & 255
        resume = at + 1 + (size + 1) // 2
        payload = data[2 * at + 2 : 2 * at + 2 + size]
        if resume > len(words):
            raise ReadError(
                f"byte {2 * at}: the WFDB annotation file is cut short or damaged; "
                "copy or export the file again"
            )
        if codes[at] == _SKIP:  # the high word comes first
            steps[at] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        elif found := re.match(f"## time resolution: ({NUMBER})".encode(), payload):
            stated = float(found[1])
        else:
            texts[at] = payload.partition(b"\0")[0].decode(errors="replace").lstrip("(")
        codes[at + 1 : resume] = steps[at + 1 : resume] = 0
    beats = _LABELS[codes] != ""
    if beats.sum() < 2 or ((codes > _LAST_LABEL) & (codes < _SKIP)).any():
        raise ReadError(
            "this binary file holds no WFDB beat annotations; export the beats as text or CSV"
        )
    if others := int(np.sum(~beats & (codes > 0) & (codes < _SKIP))):
        notes.append(f"Skipped {others} annotations that are not beats.")
    # A channel's word follows its annotation, and holds until the next such word.
    owners = np.cumsum((codes > 0) & (codes < _SKIP))
    changes = np.flatnonzero(codes == _CHANNEL)
    latest = np.searchsorted(owners[changes], owners[beats], "right")
    channels = np.r_[0, words[changes] & 255][latest]
    samples = np.cumsum(steps)
    owner_codes = np.r_[0, codes[(codes > 0) & (codes < _SKIP)]]
    comments = [
        (int(samples[at]), text)
        for at, text in texts.items()
        if owner_codes[owners[at]] in _WITH_TEXT and text and not text.startswith("## ")
    ]
    return samples[beats], _LABELS[codes[beats]], channels, stated, comments


def _header_rate(fields: list[str] | None, header: str) -> float:
    if fields is None:
        raise ReadError(
            f"a WFDB annotation file needs its header, {header}, beside it, or the sampling rate "
            "(rate=, --rate)"
        )
    if (rate := frame_rate(fields)) is None:
        raise ReadError(f"{header} gives no sampling rate; give it (rate=, --rate)")
    return rate
