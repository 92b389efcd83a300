"""Fits one sensor's two networks: the first weighs peaks, and the second judges beats."""

import jax
import jax.numpy as jnp
import labelled
import numpy as np
import signals
from unspike._kernels.signals.detector import REACHES, Output

from training.detector.corpus import Corpus
from training.detector.targets import beat_examples, peak_examples
from training.network import Network, log_loss, train

_EXAMPLES, _STEPS = 36_000, 24_000  # for each network
_BATCH = 48, 64  # runs, and the rows in each
_WEIGHT_DECAY = 0.05
_WRONG_LABELS = 0.002  # their share
_PADDING = 4  # rows of zeros between examples: the greatest reach
_DEGREES_OF_FREEDOM = 10  # of the timing errors, whose rare large ones must not set their size
_LEAST_VARIANCE = 1e-5  # samples squared
_TIMING_WEIGHT = 0.2
# A beat that the first network misses is lost, while the second can still reject a false one.
_MISSED_BEAT_WEIGHT = 3


def fit_detector(sensor, rng, share, is_trial):
    data = labelled.DATA
    left_out = signals.held_out(data) | (signals.for_tuning(data) if is_trial else set())
    corpus = Corpus(data, sensor, left_out)
    count, steps = int(share * _EXAMPLES), int(share * _STEPS)
    examples = [peak_examples(corpus.example(rng), sensor) for _ in range(count)]
    for_peaks = _fitted(examples, _peak_loss, steps, rng)
    examples = [beat_examples(corpus.example(rng), sensor, for_peaks) for _ in range(count)]
    return np.r_[for_peaks, _fitted(examples, _beat_loss, steps, rng)]


def _fitted(examples, loss, steps, rng):
    """`examples` are pairs of features and of targets. A target that is NaN teaches nothing."""
    padding = [(0, _PADDING), (0, 0)]
    rows = np.concatenate([np.pad(own, padding) for own, _ in examples])
    targets = np.concatenate(
        [np.pad(np.float32(own), padding, constant_values=np.nan) for _, own in examples]
    )
    offsets = (0,), *((-reach, 0, reach) for reach in REACHES)
    network = Network(offsets, (len(REACHES),), targets.shape[1])

    def batches():
        while True:
            at = rng.integers(len(rows) - _BATCH[1], size=(_BATCH[0], 1)) + np.arange(_BATCH[1])
            yield rows[at], targets[at]

    def batch_loss(layers, batch):
        return loss(*network.apply(layers, batch[0]), batch[1])

    layers = train(network.initial(rng), batch_loss, batches(), steps, _WEIGHT_DECAY)
    return network.as_table(layers)


def _log_losses(log_odds, targets):
    probability = jax.nn.sigmoid(jnp.where(targets == 1, log_odds, -log_odds))
    return log_loss(probability, _WRONG_LABELS) * ~jnp.isnan(targets)


def _peak_loss(log_odds, targets):
    weights = jnp.where(targets == 1, _MISSED_BEAT_WEIGHT, 1)
    return (weights * _log_losses(log_odds, targets)).mean(axis=(0, 1))


def _beat_loss(outputs, targets):
    last = Output.LOG_TIMING_ERROR
    # A second difference of independent errors has these weights on their variances.
    own = jnp.exp(2 * outputs[..., last].clip(max=5)) + _LEAST_VARIANCE
    variance, seen = own[:, :-2] + 4 * own[:, 1:-1] + own[:, 2:], targets[:, 1:-1, last]
    squares = jnp.nan_to_num(seen) ** 2 / (variance * (_DEGREES_OF_FREEDOM - 2))
    deviance = jnp.log(variance) + (_DEGREES_OF_FREEDOM + 1) * jnp.log1p(squares)
    timing = _TIMING_WEIGHT * jnp.mean(deviance / 2 * ~jnp.isnan(seen))
    return jnp.r_[_log_losses(outputs[..., :last], targets[..., :last]).mean(axis=(0, 1)), timing]
