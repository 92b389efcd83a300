"""How much a bare column of numbers looks like a sampled signal, and not like RR intervals.

The size of the values cannot tell: 250 to 2,500 is the range of both intervals in ms and 10- and
12-bit converters. So a small network judges how they vary. `make fit-reader` trains it.
"""

import functools
from pathlib import Path

import numpy as np

from unspike._core.arrays import Floats, median

WEIGHTS = Path(__file__).with_name("value_weights.npy")
FEWEST_VALUES = 200  # fewer are a few seconds of any signal, and too few to judge
FEWEST_LEVELS = 4  # a column with fewer holds a code
# Log odds of samples under which the values are plainly intervals. Above it, a sampling rate from
# the user or the titles is enough to make them samples.
PLAINLY_INTERVALS = -4.0
LONGEST_EXCERPT = 4096
# A sensor's first samples ramp up from zero, in steps that would outweigh all the others.
_SETTLING = 8
_EXCERPTS = 3  # from the start, the middle and the end of a longer column
_SCALES = 7  # means of 1, 2, 4 and so on to 64 values
_SHORTEST_CYCLE = 6  # samples from one beat to the next, at the slowest rate
# A converter's counts rest at half of its range. Only that of 10 bits is a usual interval in ms.
_USUAL_MID_SCALE = 512
_OTHER_MID_SCALES = 2.0 ** np.array([7, 11, 13, 15])
_NEAR_MID_SCALE = 0.05
_TINY = 1e-6  # of the level, which keeps the logarithms of constant values finite


def log_odds_of_samples(values: Floats) -> float:
    """`values` are positive and finite. Above 0, samples are the likelier reading."""
    if len(values) < FEWEST_VALUES:
        return -np.inf
    values = values[min(_SETTLING, len(values) - FEWEST_VALUES) :]
    length = min(len(values), LONGEST_EXCERPT)
    excerpts = values[: len(values) - len(values) % length].reshape(-1, length)
    # A constant excerpt could be a paced heart or an idle input, so it tells nothing.
    varied = np.flatnonzero((excerpts != excerpts[:, :1]).any(axis=1))
    if not len(varied):
        return -np.inf
    chosen = {varied[(len(varied) - 1) * k // (_EXCERPTS - 1)] for k in range(_EXCERPTS)}
    inputs = np.array([features(excerpts[k]) for k in sorted(chosen)])
    return float(judged(inputs, _layers()).mean())


def intervals_note(column: str, odds: float) -> str:
    reading = f"The values in {column} were read as RR intervals"
    if odds == -np.inf:  # they are too few to be a signal
        return f"{reading}."
    doubt = " If they are samples of a signal, give its sampling rate (rate=, --rate)."
    return f"{reading}, because they vary as heartbeats do." + doubt * (odds > PLAINLY_INTERVALS)


def judged(inputs: Floats, layers: list[Floats]) -> Floats:
    """The log odds for each row of features. Each layer's last row holds its biases."""
    for layer in layers[:-1]:
        inputs = np.maximum(inputs @ layer[:-1] + layer[-1], 0)
    return inputs @ layers[-1][:-1, 0] + layers[-1][-1, 0]


@functools.cache
def _layers() -> list[Floats]:
    """They are stored one below the other, and the last is padded to the others' width."""
    table = np.load(WEIGHTS).astype(float)
    return np.split(table, [-2 * (table.shape[1] + 1), -(table.shape[1] + 1)])


def features(values: Floats) -> list[float]:
    """What the network sees. Only the nearness to a mid-scale depends on the values' unit."""
    level = float(median(values))
    is_whole = not (values % 1).any()
    offsets = abs(level / _USUAL_MID_SCALE - 1), abs(level / _OTHER_MID_SCALES - 1).min()
    means = np.minimum(values, 3 * level) / level  # a dropout must not outweigh all the rest
    steps = means[1:] - means[:-1]
    found = [np.log(len(values)), np.count_nonzero(steps) / len(steps)]
    found += [is_whole and offset < _NEAR_MID_SCALE for offset in offsets]
    found += _periodicity(steps)
    for _ in range(_SCALES):
        found += _roughness(means[1:] - means[:-1])
        means = (means[:-1:2] + means[1::2]) / 2
    return found


def _roughness(steps: Floats) -> list[float]:
    """The steps' size and spikiness, and how alike neighbours are in value and in size."""
    sizes = abs(steps)
    power = steps @ steps + len(steps) * _TINY**2
    typical = sizes.sum() / len(steps) + _TINY
    return [
        np.log(typical),
        np.log(power / len(steps) / typical**2),
        steps[1:].dot(steps[:-1]) / power,
        steps[2:].dot(steps[:-2]) / power,
        sizes[2:].dot(sizes[:-2]) / power,
    ]


def _periodicity(steps: Floats) -> list[float]:
    """The strongest spectral line, as of mains hum; and how the steps' sizes recur, as at beats."""
    sizes = abs(steps)
    length = 1 << len(steps).bit_length()
    power = abs(np.fft.rfft([steps, sizes - sizes.sum() / len(sizes)], length)) ** 2 + _TINY**2
    line = int(power[0].argmax())
    recurrence = np.fft.irfft(power[1])[: min(len(steps), length - len(steps) // 2) // 2]
    lag = _SHORTEST_CYCLE + int(recurrence[_SHORTEST_CYCLE:].argmax())
    return [
        np.log(power[0, line] / power[0].sum()),
        np.log((line + 1) / length),
        recurrence[lag] / recurrence[0],
        np.log(lag),
    ]
