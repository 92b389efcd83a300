"""What leads, sensors and movement do to a signal. Sizes are in those of its beats."""

import numpy as np
from scipy import fft, signal

from training.beat_model.heart import log_uniform


def other_lead(y, rate, rng):
    """A turn of the waves' phase and a tilt of their spectrum give the same beats a new shape."""
    size = fft.next_fast_len(len(y), real=True)
    hertz = fft.rfftfreq(size, 1 / rate)
    turn = rng.normal(0, 0.7) * hertz / (hertz + 1)
    tilt = ((hertz + 2) / 12) ** rng.uniform(-0.7, 0.4)
    return fft.irfft(fft.rfft(y - np.median(y), size) * tilt * np.exp(1j * turn), size)[: len(y)]


def band_noise(n, rate, low, high, rng):
    band = signal.butter(2, [low, min(high, 0.45 * rate)], "band", fs=rate, output="ba")
    noise = signal.lfilter(*band, rng.normal(size=n))
    return noise / noise.std()


def _bursts(n, rate, rng):
    """An envelope that is on throughout, or for spells of a second to a minute."""
    if rng.random() < 0.25:
        return np.ones(n)
    knots = np.cumsum(rng.exponential(log_uniform(rng, 0.7, 30) * rate, 500))
    sizes = (rng.random(len(knots)) < rng.uniform(0.2, 0.7)) * rng.uniform(0.3, 1, len(knots))
    return np.interp(
        np.arange(n), np.c_[knots, knots + 0.2 * rate].ravel(), np.roll(sizes.repeat(2), 1)
    )


def _piece(recorded, n, rng):
    return recorded.take(rng.integers(len(recorded)) + np.arange(n), mode="wrap")


def ecg_noise(n, rate, recorded, rng):
    """`recorded` is real noise from electrodes and muscles, at about this rate."""
    noise = log_uniform(rng, 0.002, 0.04) * rng.normal(size=n)
    noise += log_uniform(rng, 0.01, 0.4) * band_noise(n, rate, 0.1, 0.8, rng)
    if rng.random() < 0.15:
        noise += log_uniform(rng, 0.02, 2) * np.sin(
            2 * np.pi * rng.choice([50, 60]) * np.arange(n) / rate
        )
    if rng.random() < 0.45:
        piece = _piece(recorded, n, rng)
        noise += rng.choice([-1, 1]) * log_uniform(rng, 0.08, 0.9) * piece * _bursts(n, rate, rng)
    if rng.random() < 0.25:
        low = log_uniform(rng, 1, 20)
        own = band_noise(n, rate, low, low * rng.uniform(2, 8), rng)
        noise += log_uniform(rng, 0.03, 0.45) * own * _bursts(n, rate, rng)
    if rng.random() < 0.2:
        noise += _pops(n, rate, rng)
    return noise


def _pops(n, rate, rng):
    """Sudden jumps that die away, as from a loose electrode or a camera's exposure."""
    pops = np.zeros(n)
    at = rng.integers(n, size=int(log_uniform(rng, 0.01, 0.5) * n / rate) + 1)
    pops[at] = rng.normal(0, log_uniform(rng, 0.3, 8), len(at))
    return signal.lfilter([1], [1, -np.exp(-1 / (log_uniform(rng, 0.003, 0.6) * rate))], pops)


def pulse_noise(n, rate, rng):
    noise = log_uniform(rng, 0.0005, 0.1) * rng.normal(size=n)
    if rng.random() < 0.1:
        noise += _pops(n, rate, rng)
    noise += log_uniform(rng, 0.01, 1.5) * band_noise(n, rate, 0.05, 0.4, rng)
    if rng.random() < 0.4:
        low = log_uniform(rng, 0.3, 2.5)
        own = band_noise(n, rate, low, low * rng.uniform(1.5, 6), rng)
        noise += log_uniform(rng, 0.02, 1.5) * own * _bursts(n, rate, rng)
    if rng.random() < 0.15:  # a stride, which can be as steady as a pulse
        pace = rng.uniform(0.8, 3) * (
            1 + rng.uniform(0.02, 0.1) * band_noise(n, rate, 0.05, 1, rng)
        )
        phase = 2 * np.pi * np.cumsum(pace) / rate
        swing = np.sin(phase) + rng.uniform(0, 0.7) * np.sin(2 * phase + rng.uniform(0, 6))
        noise += log_uniform(rng, 0.05, 0.7) * swing * _bursts(n, rate, rng)
    return noise


def no_heart(n, rate, usual, recorded, rng):
    """What a sensor gives when it is off the body. `usual(n)` makes its usual noise, and some may
    have been `recorded`."""
    seconds = np.arange(n) / rate
    match rng.integers(11):
        case 0:
            return np.zeros(n)
        case 1:
            return rng.uniform(1, 6) * np.sign(band_noise(n, rate, 0.05, rng.uniform(0.1, 2), rng))
        case 2:
            return log_uniform(rng, 0.003, 1) * rng.normal(size=n)
        case 3:  # hum, or breathing
            hertz = rng.choice([50, 60, rng.uniform(0.15, 0.45)])
            return np.sin(2 * np.pi * hertz * seconds) + rng.choice([0, 0.01]) * rng.normal(size=n)
        case 4 | 5 | 6 | 7 | 8 if len(recorded):
            return rng.choice([-1, 1]) * log_uniform(rng, 0.1, 1.2) * _piece(recorded, n, rng)
        case 4 | 5:
            low = log_uniform(rng, 0.1, 2)
            return log_uniform(rng, 0.1, 2) * band_noise(n, rate, low, low * rng.uniform(3, 9), rng)
        case 9:  # an open lead picks up hum and jolts, far larger than the heart's waves
            strength = np.exp(rng.uniform(0.3, 2) * band_noise(n, rate, 0.05, 2, rng))
            hum = np.sin(2 * np.pi * rng.choice([50, 60]) * seconds)
            jolts = log_uniform(rng, 0.003, 0.5) * band_noise(n, rate, 1, rng.uniform(5, 60), rng)
            return log_uniform(rng, 0.3, 30) * strength * (hum + jolts)
    return usual(n)
