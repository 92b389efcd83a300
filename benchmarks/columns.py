"""Every real recording as a bare column of numbers, to see what a reader takes it for."""

import functools
import zlib
from collections import Counter

import labelled
import numpy as np
import signals

from unspike import ReadError
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.channels import heart_channel
from unspike.hrv._readers.request import Request

CONVERTER_BITS = (8, 10, 11, 12, 14, 16)
_HELD_OUT = 4  # one subject in so many steers nothing


def is_held_out(subject):
    return zlib.crc32(str(subject).encode()) % _HELD_OUT == 0


@functools.cache
def interval_lists(data):
    """Each recording's subject, and its intervals in ms."""
    found = [(own.subject, own.rr) for each in labelled.databases(data).values() for own in each]
    found += [(subject, rr) for _, subject, rr, _ in labelled.healthy(data / "sinus")]
    for path in sorted((data / "wearables").glob("*.csv")):
        rr = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
        found.append((path.name.split(".")[0], rr))
    for path in sorted((data / "kubios").glob("*.txt")):
        found.append((path.stem, np.loadtxt(path)))
    return [(subject, rr[rr > 0]) for subject, rr in found]


@functools.cache
def sampled_signals(data):
    folders = [*(data / "signals").iterdir(), *(data / "signals2").iterdir()]
    return [
        own for folder in sorted(folders) if folder.name != "files" for own in signals.load(folder)
    ]


def as_counts(samples, bits, level=0.5, share=0.6):
    """As a converter would give them: about `level` of its range, filling `share` of that range."""
    samples = samples[np.isfinite(samples)]
    centred = samples - np.median(samples)
    reach = np.quantile(abs(centred), 0.999) or 1
    return np.rint(2**bits * (level + share / 2 * centred / reach)).clip(1, 2**bits - 1)


def kind_if_unnamed(own):
    try:
        return heart_channel([Channel.of_array("", own.rate, own.samples)], Request(), False)[1]
    except ReadError:
        return "refused"


if __name__ == "__main__":
    counts = Counter((own.sensor, kind_if_unnamed(own)) for own in sampled_signals(labelled.DATA))
    for (true, chosen), count in sorted(counts.items()):
        print(f"{true} taken for {chosen}: {count}")
