"""Fits one of the detector's small networks, in JAX, and lays its weights out for the kernel."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

from signal_model.examples import UNKNOWN

_CHANNELS = 32
_BATCH = 48, 64  # runs, and the rows in each
_LEARNING_RATE, _WEIGHT_DECAY = 0.01, 0.05
_WRONG_LABELS = 0.002  # their share, which caps what one of them can cost
_PARTING = 4  # rows of zeros between examples: the greatest reach


def _initial(rng, depth, outputs):
    shapes = [(3 * _CHANNELS, _CHANNELS)] * (depth - 1) + [(3 * _CHANNELS, outputs)]
    gains = [1.4] + [0.3] * (depth - 2) + [0.1]
    return [
        (jnp.float32(gain * rng.normal(size=shape) / np.sqrt(shape[0])), jnp.zeros(shape[1]))
        for gain, shape in zip(gains, shapes, strict=True)
    ]


def _outputs(layers, rows, reaches):
    present, length = rows[..., :1], rows.shape[0]
    for number, ((weights, bias), reach) in enumerate(zip(layers, reaches, strict=True)):
        padded = jnp.pad(rows, [(reach, reach), (0, 0), (0, 0)])
        taps = jnp.concatenate([padded[k * reach :][:length] for k in range(3)], axis=-1)
        made = taps @ weights + bias
        if number < len(layers) - 1:
            rows = jax.nn.relu(made + rows if number else made) * present
    return made


def fitted(examples, reaches, steps, rng):
    """`examples` are pairs of features and of truths, which are 0, 1 or UNKNOWN."""
    parting = [(0, _PARTING), (0, 0)]
    rows = np.concatenate([np.pad(own, parting) for own, _ in examples])
    truths = np.concatenate([np.pad(own, parting, constant_values=UNKNOWN) for _, own in examples])
    truths = truths.astype(np.int8)

    def loss(layers, rows, truths):
        chances = jax.nn.sigmoid((2 * truths - 1) * _outputs(layers, rows, reaches))
        surprises = -jnp.log(_WRONG_LABELS + (1 - _WRONG_LABELS) * chances) * (truths != UNKNOWN)
        return surprises.mean(axis=(0, 1)).sum(), surprises.mean(axis=(0, 1))

    rates = optax.warmup_cosine_decay_schedule(0, _LEARNING_RATE, steps // 50, steps)
    muon = optax.contrib.muon(rates, weight_decay=_WEIGHT_DECAY)
    optimiser = optax.chain(optax.clip_by_global_norm(1), muon)

    @jax.jit
    def step(layers, state, rows, truths):
        gradient, losses = jax.grad(loss, has_aux=True)(layers, rows, truths)
        updates, state = optimiser.update(gradient, state, layers)
        return optax.apply_updates(layers, updates), state, losses

    layers = _initial(rng, len(reaches), truths.shape[1])
    state, history = optimiser.init(layers), []
    for _ in range(steps):
        at = np.arange(_BATCH[1])[:, None] + rng.integers(len(rows) - _BATCH[1], size=_BATCH[0])
        layers, state, losses = step(layers, state, rows[at], truths[at])
        history.append(np.asarray(losses))
    print(f"{len(rows):,} rows; the last losses are", np.mean(history[-steps // 10 :], axis=0))
    return _as_table(layers)


def _as_table(layers):
    """A layer is 96 rows of weights and one of biases, with its skip connection added in."""
    table = np.zeros((len(layers), 3 * _CHANNELS + 1, _CHANNELS), np.float32)
    for number, layer in enumerate(layers):
        own = np.vstack(layer)
        if 0 < number < len(layers) - 1:
            own[_CHANNELS : 2 * _CHANNELS] += np.eye(_CHANNELS)
        table[number, :, : own.shape[1]] = own
    return table
