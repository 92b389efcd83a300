"""Trains the network that tells a column of samples from a list of intervals: make fit-reader.

It learns from pieces of the public recordings, and from simulated ones. Muscle, brain, breathing
and skin signals are all simulated. A first network reports on the subjects that it has not seen,
and the one that is kept learns from them all.
"""

import sys

import columns
import labelled
import numpy as np
from scipy import signal
from sklearn.neural_network import MLPClassifier
from training.beat_model import rhythms
from training.beat_model.heart import log_uniform

from unspike import study
from unspike.hrv._readers.value_evidence import FEWEST_VALUES, LONGEST_EXCERPT, features, judged

EXAMPLES = 150_000  # of each class
PENALTY = 0.15  # on the weights; with less, the network learns its subjects by heart
HIDDEN = 48
SHORTEST_SIGNAL = 8  # s; nobody records less
# Refusing a list of intervals would break what worked, so such a mistake costs more.
INTERVAL_WEIGHT = 3
RATES = (25, 30, 50, 64, 100, 125, 130, 200, 250, 360, 500, 1000, 2000)
RESOLUTIONS = (1, 1, 1, 1e-3, 1000 / 1024, 2, 1000 / 360, 4, 1000 / 128, 8, 1000 / 64)  # ms


def piece(rng, values, n):
    start = rng.integers(max(len(values) - n, 0) + 1)
    return values[start : start + n]


def band_noise(rng, n, rate, low, high):
    high = min(high, 0.49 * rate)
    sections = signal.butter(2, [min(low, high / 2), high], "band", fs=rate, output="sos")
    noise = signal.sosfilt(sections, rng.normal(size=3 * n))[-n:]
    return noise / noise.std()


def textbook_intervals(rng, n):
    """What people make up to try a program: noise, waves, a pattern, steps and a trend."""
    beats = np.arange(n)
    memory = rng.choice([0, 0, rng.uniform(0, 0.95)])
    noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=n))
    x = log_uniform(rng, 0.002, 0.08) * noise * (rng.random() < 0.7)
    for _ in range(rng.integers(3)):
        x += log_uniform(rng, 0.01, 0.09) * np.sin(2 * np.pi * beats / log_uniform(rng, 2.5, 70))
    if rng.random() < 0.25:
        x += np.resize(rng.normal(0, log_uniform(rng, 0.005, 0.06), rng.integers(2, 8)), n)
    for at in rng.integers(0, n, rng.choice([0, 0, 1, 2, 4])):
        x[at:] += rng.normal(0, 0.25)
    x += (rng.random() < 0.2) * rng.uniform(-0.5, 0.5) * beats / n
    for at in rng.integers(0, n - 1, rng.choice([0, 0, rng.integers(n // 20)])):
        x[at : at + 2] += -0.35, 0.35
    return rng.choice([600, 750, 800, 850, 900, 1000, rng.uniform(560, 1300)]) * np.exp(x)


def real_intervals(rng, n, real):
    group = real[rng.integers(len(real))]
    return piece(rng, group[rng.integers(len(group))], n)


def like_another_heart(rng, rr, real):
    """With another rate, more or less variability, another pace of breathing, or a second trend."""
    x = np.log(rr / np.median(rr))
    if rng.random() < 0.4:
        x = np.interp(np.arange(0, len(x) - 1, log_uniform(rng, 0.5, 1.4)), np.arange(len(x)), x)
    x = x[: len(rr)] * log_uniform(rng, 0.3, 1.8)
    if rng.random() < 0.4:
        other = np.resize(real_intervals(rng, len(x), real), len(x))
        x += log_uniform(rng, 0.1, 1) * np.log(other / np.median(other))
    if rng.random() < 0.3:  # each beat's timing error lengthens one interval and shortens the next
        x += log_uniform(rng, 0.001, 0.02) * np.diff(rng.normal(size=len(x) + 1))
    return np.median(rr) * log_uniform(rng, 0.6, 1.3) * np.exp(x)


def intervals(rng, n, real):
    draw = rng.random()
    if draw < 0.7:
        rr = real_intervals(rng, n, real)
        if rng.random() < 0.35:
            return rr if rng.random() < 0.5 else np.rint(rr)
        rr = like_another_heart(rng, rr, real)
    elif draw < 0.77:
        rr = rhythms.sinus(rng, n).rr
    elif draw < 0.84:
        faults = ("missed", "extra", "misplaced", "premature")
        rates = {name: rng.choice([0, log_uniform(rng, 0.001, 0.08)]) for name in faults}
        breathing = {
            "breathing": log_uniform(rng, 0.005, 0.15),
            "breath_length": rng.uniform(3, 14),
        }
        rr = study.tachogram(
            n, mean_interval=rng.uniform(350, 1300), seed=rng, **rates, **breathing
        )
        rr = rr.intervals
    else:
        return textbook_intervals(rng, n).round(rng.choice([0, 0, 3]))
    step = rng.choice(RESOLUTIONS)
    rr = np.diff(np.rint(np.cumsum(rr) / step)) * step
    return np.rint(rr) if rng.random() < 0.5 else rr


def other_signal(rng, n, rate):
    """Muscle, brain, breathing, skin conductance or movement."""
    seconds = np.arange(n) / rate
    kind = rng.integers(7)
    if kind == 0:
        effort = np.maximum(band_noise(rng, n, rate, 0.05, rng.uniform(0.3, 2)), 0)
        effort = effort if rng.random() < 0.5 else 1.0 * (effort > 0)
        return band_noise(rng, n, rate, rng.uniform(10, 40), rng.uniform(100, 450)) * (
            1 + rng.choice([0, 1, 1]) * log_uniform(rng, 1.5, 40) * effort
        )
    if kind == 1:
        alpha = log_uniform(rng, 0.1, 2) * band_noise(rng, n, rate, 8, 12)
        brain = alpha + sum(band_noise(rng, n, rate, 0.5, high) for high in (3, 10, 45))
        tension = np.maximum(band_noise(rng, n, rate, 0.1, 3) - 1, 0) * rng.choice([0, 0, 8])
        return brain + (tension + rng.random()) * band_noise(rng, n, rate, 20, 200)
    if kind == 2:
        pace = rng.uniform(0.1, 0.5) * (1 + 0.15 * band_noise(rng, n, rate, 0.01, 0.1))
        phase = 2 * np.pi * (pace.cumsum() / rate + rng.random())
        return np.sin(phase + rng.uniform(0, 0.7) * np.sin(phase))
    if kind == 3:
        return band_noise(rng, n, rate, 0.005, log_uniform(rng, 0.05, 1)) + seconds / seconds[-1]
    if kind == 4:
        return band_noise(rng, n, rate, rng.uniform(0.3, 1.5), rng.uniform(2, 8))
    # Anything else that was sampled much faster than it changes.
    frequencies = np.fft.rfftfreq(4 * n)[1:]
    knots = np.linspace(-9, 0, 14)
    gains = np.exp(np.interp(np.log(frequencies), knots, rng.normal(0, 0.8, len(knots))))
    gains /= 1 + (frequencies / log_uniform(rng, 0.003, 0.05)) ** rng.uniform(1.5, 5)
    return np.fft.irfft(np.r_[0, gains] * np.fft.rfft(rng.normal(size=4 * n)))[:n]


def at_least_seconds(n, rate):
    return min(max(n, int(SHORTEST_SIGNAL * rate)), LONGEST_EXCERPT)


def samples(rng, n, real):
    rate = rng.choice(RATES)
    if rng.random() < 0.6:
        group = real[rng.integers(len(real))]
        own = group[rng.integers(len(group))]
        rate = own.rate if rng.random() < 0.5 or (own.sensor == "ecg" and rate < 100) else rate
        n = at_least_seconds(n, rate)
        y = piece(rng, own.samples, int(n * own.rate / rate) + 2)
        y = y[np.isfinite(y)]
        y = np.interp(np.arange(0, len(y) - 1, own.rate / rate), np.arange(len(y)), y)[:n]
    else:
        rate = max(rate, 100)
        y = other_signal(rng, at_least_seconds(n, rate), rate)
    spread = y.std()
    if rng.random() < 0.5:
        y = y + log_uniform(rng, 0.005, 1) * spread * rng.normal(size=len(y))
    if rng.random() < 0.3:
        hum = np.sin(2 * np.pi * rng.normal(rng.choice([50, 60]), 0.05) * np.arange(len(y)) / rate)
        y = y + log_uniform(rng, 0.05, 3) * spread * hum
    level = rng.normal(0.5, 0.008) if rng.random() < 0.5 else rng.uniform(0.2, 0.8)
    bits = rng.choice([*columns.CONVERTER_BITS, 10, 10, 12, 20])
    return columns.as_counts(y, bits, level, log_uniform(rng, max(8 / 2**bits, 0.003), 1))


def examples(rng, make, real, count):
    found = []
    while len(found) < count:
        n = min(int(log_uniform(rng, FEWEST_VALUES, 3 * LONGEST_EXCERPT)), LONGEST_EXCERPT)
        try:
            values = make(rng, n, real)
        except (IndexError, ValueError):  # a piece with no known sample
            continue
        if len(values := values[values > 0]) >= FEWEST_VALUES and np.ptp(values):
            found.append(features(values))
    return np.array(found)


def grouped(pairs):
    """By source. A source is listed more often if it is large, but not in proportion."""
    groups = {}
    for source, item in pairs:
        groups.setdefault(source, []).append(item)
    return [own for own in groups.values() for _ in range(int(np.sqrt(len(own))))]


def fitted(inputs):
    """The layers, with the standardisation and the costs in their weights."""
    x, y = np.vstack(inputs), np.repeat([0, 1], [*map(len, inputs)])
    centre, spread = x.mean(axis=0), x.std(axis=0)
    network = MLPClassifier((HIDDEN, HIDDEN), alpha=PENALTY, batch_size=1024, random_state=0)
    network.fit((x - centre) / spread, y)
    network.coefs_[0] /= spread[:, None]
    network.intercepts_[0] -= centre @ network.coefs_[0]
    network.intercepts_[-1] -= np.log(INTERVAL_WEIGHT)
    layers = [np.vstack(pair) for pair in zip(network.coefs_, network.intercepts_, strict=True)]
    return [*layers[:-1], np.pad(layers[-1], [(0, 0), (0, HIDDEN - 1)])]


def pieces_of_subjects(rng, held_out, count):
    lists = grouped(
        (str(subject)[:4], rr)
        for subject, rr in columns.interval_lists(labelled.DATA)
        if columns.is_held_out(subject) == held_out
    )
    waves = grouped(
        (own.subject[0], own)
        for own in columns.sampled_signals(labelled.DATA)
        if columns.is_held_out(own.subject) == held_out
    )
    return [examples(rng, intervals, lists, count), examples(rng, samples, waves, count)]


def main(target):
    rng = np.random.default_rng(0)
    seen = pieces_of_subjects(rng, False, EXAMPLES)
    unseen = pieces_of_subjects(rng, True, EXAMPLES // 3)
    layers = fitted(seen)
    for name, own, right in zip(("intervals", "samples"), unseen, (-1, 1), strict=True):
        wrong = np.mean(judged(own, layers) * right < 0)
        print(f"Held-out pieces of {name} that were misjudged: {wrong:.2%}")
    layers = fitted([*map(np.vstack, zip(seen, unseen, strict=True))])
    np.save(target, np.vstack(layers).astype(np.float32))


if __name__ == "__main__":
    main(sys.argv[1])
