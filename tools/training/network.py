"""The one kind of network that the package uses, in JAX: a stack of dilated convolutions.

Feature 0 is 1 in every real row, and 0 in the padding.
"""

import time
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax

CHANNELS = 32
CORES = 2
_LEARNING_RATE = 0.01
_REPORT_EVERY = 1000  # steps


@dataclass(frozen=True)
class Network:
    """Each layer reads the three rows at its `offsets`; the first may read one that is three times
    as wide. A layer in `heads` gives so many `outputs`, and the next layer skips it."""

    offsets: tuple[tuple[int, ...], ...]
    heads: tuple[int, ...]
    outputs: int

    def initial(self, rng):
        """Each layer starts near the identity, so that a deep stack trains with no normalising."""
        layers = []
        for number in range(len(self.offsets)):
            width = self.outputs if number in self.heads else CHANNELS
            gain = 1.4 if number == 0 else 0.1 if number in self.heads else 0.3
            weights = gain * rng.normal(size=(3 * CHANNELS, width)) / np.sqrt(3 * CHANNELS)
            layers.append((jnp.float32(weights), jnp.zeros(width)))
        return layers

    def apply(self, layers, features):
        """Each head's outputs, for features with a row an example and a column a position."""
        count, length, _ = features.shape
        # With the examples interleaved, a shift in time is a shift of one block of memory.
        rows = features.swapaxes(0, 1).reshape(count * length, -1)
        present, found = rows[:, :1], []
        for number, ((weights, bias), offsets) in enumerate(zip(layers, self.offsets, strict=True)):
            taps = jnp.concatenate([_shifted(rows, count * offset) for offset in offsets], axis=1)
            made = taps @ weights + bias
            if number in self.heads:
                found.append(made.reshape(length, count, -1).swapaxes(0, 1))
            else:
                rows = jax.nn.relu(made + rows if number else made) * present
        return found

    def as_table(self, layers):
        """For the kernels, a layer is 96 rows of weights and one of biases, with its skip
        connection added in."""
        table = np.zeros((len(layers), 3 * CHANNELS + 1, CHANNELS), np.float32)
        for number, (layer, offsets) in enumerate(zip(layers, self.offsets, strict=True)):
            own = np.vstack(layer)
            if number and number not in self.heads:
                own[CHANNELS * offsets.index(0) :][:CHANNELS] += np.eye(CHANNELS)
            table[number, :, : own.shape[1]] = own
        return table


def _shifted(rows, by):
    return jax.lax.pad(rows, 0.0, [(-by, by, 0), (0, 0, 0)])


def log_loss(probability, wrong_labels):
    """Allowing for a share of wrong labels caps what one of them can cost."""
    return -jnp.log(wrong_labels + (1 - wrong_labels) * probability)


def train(layers, loss, batches, steps, weight_decay, cores=1):
    """`loss(layers, batch)` gives an array of terms, whose sum is minimised. Each of the `cores`
    takes a part of every batch, which pays only for a large network."""
    rates = optax.warmup_cosine_decay_schedule(0, _LEARNING_RATE, steps // 50, steps)
    # On these networks Muon (Jordan et al. 2024) gets further than Adam in the same time.
    muon = optax.contrib.muon(rates, weight_decay=weight_decay)
    optimiser = optax.chain(optax.clip_by_global_norm(1), muon)

    def total(layers, batch):
        terms = loss(layers, batch)
        return terms.sum(), terms

    @partial(jax.pmap, axis_name="part")
    def step(layers, state, batch):
        gradient, terms = jax.lax.pmean(jax.grad(total, has_aux=True)(layers, batch), "part")
        updates, state = optimiser.update(gradient, state, layers)
        return optax.apply_updates(layers, updates), state, terms

    copies = jax.tree.map(lambda own: np.stack([own] * cores), (layers, optimiser.init(layers)))
    began, history = time.monotonic(), []
    for number, batch in zip(range(1, steps + 1), batches, strict=False):
        parts = jax.tree.map(lambda own: own.reshape(cores, -1, *own.shape[1:]), batch)
        jax.block_until_ready(copies)  # two steps in flight can each wait for the other's core
        *copies, terms = step(*copies, parts)
        history.append(terms)
        if number % _REPORT_EVERY == 0 or number == steps:
            losses = np.mean(history, axis=(0, 1)).round(4)
            print(f"step {number}, {time.monotonic() - began:.0f} s: losses {losses}", flush=True)
            history = []
    return jax.tree.map(lambda own: np.asarray(own)[0], copies[0])
