"""The network in JAX, for training. `as_table` lays its weights out for the kernel."""

import jax
import jax.numpy as jnp
import numpy as np
from unspike._kernels.beats.network import LAYERS, OFFSETS, SHARED_LAYERS, Evidence

from beat_model.detector import Ending
from beat_model.heart import State

CHANNELS = 32
HEADS = (SHARED_LAYERS, LAYERS - 1)  # the last layers: a stream's, and a whole recording's
_WRONG_LABELS = 0.003  # their share, which caps what one of them can cost
# One verdict decides a whole stretch, so its intervals are not separate pieces of evidence.
_STRETCH_WEIGHT = 0.4
# The verdict matters most. The rest only choose between repairs.
_KIND_WEIGHT, _ENDING_WEIGHT, _COUNT_WEIGHT = 0.3, 0.5, 1.0
_STREAM_WEIGHT = 0.5


def initial(rng):
    """Each layer starts near the identity, so that a deep stack trains with no normalising."""
    layers = []
    for layer in range(LAYERS):
        outputs = Evidence.OUTPUTS if layer in HEADS else CHANNELS
        gain = 1.4 if layer == 0 else 0.1 if layer in HEADS else 0.3
        weights = gain * rng.normal(size=(3 * CHANNELS, outputs)) / np.sqrt(3 * CHANNELS)
        layers.append({"weights": jnp.float32(weights), "bias": jnp.zeros(outputs)})
    return layers


def _shifted(rows, by):
    return jax.lax.pad(rows, 0.0, [(-by, by, 0), (0, 0, 0)])


def outputs(layers, features):
    """A stream's outputs, and a whole recording's."""
    count, length, _ = features.shape
    # With the examples interleaved, a shift in time is a shift of one block of memory.
    rows = features.swapaxes(0, 1).reshape(-1, CHANNELS)
    present, found = rows[:, :1], []
    for number, (layer, offsets) in enumerate(zip(layers, OFFSETS, strict=True)):
        taps = jnp.concatenate([_shifted(rows, count * offset) for offset in offsets], axis=1)
        made = taps @ layer["weights"] + layer["bias"]
        if number in HEADS:
            found.append(made.reshape(length, count, -1).swapaxes(0, 1))
        else:
            rows = jax.nn.relu(made + rows if number else made) * present
    return found


def _surprise(logits, truth):
    chances = jnp.sum(jax.nn.softmax(logits) * jax.nn.one_hot(truth, logits.shape[-1]), axis=-1)
    return -jnp.log(_WRONG_LABELS + (1 - _WRONG_LABELS) * chances)


def verdict_loss(output, state):
    odds = jnp.where(state == State.NORMAL, 1, -1) * output[..., Evidence.IS_NORMAL]
    weight = jnp.where(state <= State.FAULT, 1, _STRETCH_WEIGHT) * (state != State.UNKNOWN)
    return -weight * jnp.log(_WRONG_LABELS + (1 - _WRONG_LABELS) * jax.nn.sigmoid(odds))


def _loss(output, batch):
    state = batch.state
    is_flagged, in_sinus = (state != State.NORMAL) & (state != State.UNKNOWN), state <= State.FAULT
    kind = _surprise(output[..., Evidence.IS_FAULT : Evidence.IS_LOST + 1], state - State.FAULT)
    endings = output[..., Evidence.ENDS_SINUS : Evidence.ENDS_SINUS + len(Ending)]
    counts = output[..., Evidence.HOLDS_NONE : Evidence.HOLDS_MORE + 1]
    return jnp.mean(
        batch.weight * verdict_loss(output, state)
        + _KIND_WEIGHT * is_flagged * kind
        + _ENDING_WEIGHT * in_sinus * _surprise(endings, batch.ending)
        + _COUNT_WEIGHT * in_sinus * _surprise(counts, batch.count.clip(max=counts.shape[-1] - 1))
    )


def loss(layers, batch):
    live, whole = outputs(layers, batch.features)
    return _loss(whole, batch) + _STREAM_WEIGHT * _loss(live, batch)


def as_table(layers):
    """A layer is 96 rows of weights and one of biases, with its skip connection added in."""
    table = np.zeros((LAYERS, 3 * CHANNELS + 1, CHANNELS), np.float32)
    for number, (layer, offsets) in enumerate(zip(layers, OFFSETS, strict=True)):
        own = np.vstack([layer["weights"], layer["bias"]])
        if number and number not in HEADS:
            own[CHANNELS * offsets.index(0) :][:CHANNELS] += np.eye(CHANNELS)
        table[number, :, : own.shape[1]] = own
    return table
