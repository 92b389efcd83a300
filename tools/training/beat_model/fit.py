"""Fits the beat network."""

import itertools

import labelled

from training.beat_model.examples import Corpus, batches
from training.beat_model.loss import NETWORK, loss
from training.network import CORES, train

_STEPS = 30_000
_WEIGHT_DECAY = 0.03
# The examples in a batch, their most and fewest intervals, and how often each is used. The short
# ones teach the network to judge half a minute of beats.
_LONG, _SHORT, _SHORT_EVERY = (24, 320, 320, 3), (96, 64, 5, 8), 12


def fit_beat_model(rng, share, is_trial):
    corpus = Corpus.of(labelled.DATA, ["training"] if is_trial else ["training", "tuning"])
    layers = NETWORK.initial(rng)
    long, short = batches(corpus, rng, *_LONG), batches(corpus, rng, *_SHORT)
    mixed = (next(long if number % _SHORT_EVERY else short) for number in itertools.count(1))
    return NETWORK.as_table(train(layers, loss, mixed, int(share * _STEPS), _WEIGHT_DECAY, CORES))
