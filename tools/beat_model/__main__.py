"""Trains the beat network from random weights, and writes the table that the package ships."""

import argparse
import time
from functools import partial

import jax
import labelled
import numpy as np
import optax

from beat_model import network
from beat_model.examples import Batch, Corpus, batches

STEPS = 30_000
_LEARNING_RATE, _WEIGHT_DECAY = 0.01, 0.03
# The examples in a batch, their most and fewest intervals, and how often each is used. The short
# ones teach the network to judge half a minute of beats.
_LONG, _SHORT, _SHORT_EVERY = (24, 320, 320, 3), (96, 64, 5, 8), 12
_HALVES = 2  # of a batch, each on a core of its own
_REPORT_EVERY = 1000


def train(corpus, steps, seed, watched):
    rng = np.random.default_rng(seed)
    rates = optax.warmup_cosine_decay_schedule(0, _LEARNING_RATE, steps // 50, steps)
    # On this network Muon (Jordan et al. 2024) gets further than Adam in the same time.
    muon = optax.contrib.muon(rates, weight_decay=_WEIGHT_DECAY)
    optimiser = optax.chain(optax.clip_by_global_norm(1), muon)

    @partial(jax.pmap, axis_name="half")
    def step(layers, state, batch):
        gradient = jax.lax.pmean(jax.grad(network.loss)(layers, batch), "half")
        updates, state = optimiser.update(gradient, state, layers)
        return optax.apply_updates(layers, updates), state

    @jax.jit
    def losses(layers, batch):
        outputs = network.outputs(layers, batch.features)
        return [network.verdict_loss(output, batch.state).mean() for output in outputs]

    layers, began = network.initial(rng), time.monotonic()
    copies = jax.tree.map(lambda own: np.stack([own] * _HALVES), (layers, optimiser.init(layers)))
    long, short = batches(corpus, rng, *_LONG), batches(corpus, rng, *_SHORT)
    for number in range(1, steps + 1):
        batch = next(long if number % _SHORT_EVERY else short)
        copies = step(*copies, Batch(*(np.stack(np.split(part, _HALVES)) for part in batch)))
        if number % _REPORT_EVERY == 0 or number == steps:
            layers = jax.tree.map(lambda own: np.asarray(own)[0], copies[0])
            found = (f"{name} {np.round(losses(layers, own), 4)}" for name, own in watched.items())
            print(f"step {number}, {time.monotonic() - began:.0f} s:", *found, flush=True)
    return network.as_table(layers)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trial", action="store_true", help="keep the tuning subjects out")
    options = parser.parse_args()
    jax.config.update("jax_num_cpu_devices", _HALVES)
    roles = ["training"] if options.trial else ["training", "tuning"]
    watched = {
        role: Corpus.of(labelled.DATA, [role]).batch(np.random.default_rng(0), 600, *_LONG[1:3])
        for role in ("training", "tuning")
    }
    table = train(Corpus.of(labelled.DATA, roles), options.steps, options.seed, watched)
    np.save(options.output, table)


main()
