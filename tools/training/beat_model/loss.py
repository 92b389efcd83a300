"""The beat network's shape, and what it is trained to minimise."""

import jax
import jax.numpy as jnp
from unspike._kernels.beats.network import LAYERS, OFFSETS, SHARED_LAYERS, Evidence

from training.beat_model.artifacts import Ending
from training.beat_model.heart import State
from training.network import Network, log_loss

# It has two last layers: a stream's, and a whole recording's.
NETWORK = Network(OFFSETS, (SHARED_LAYERS, LAYERS - 1), int(Evidence.OUTPUTS))
_WRONG_LABELS = 0.003  # their share
# One class decides a whole segment, so its intervals are not separate pieces of evidence.
_SEGMENT_WEIGHT = 0.4
# The class matters most. The rest only choose between repairs.
_KIND_WEIGHT, _ENDING_WEIGHT, _COUNT_WEIGHT = 0.3, 0.5, 1.0
_STREAM_WEIGHT = 0.5


def _cross_entropy(logits, truth):
    probabilities = jnp.sum(
        jax.nn.softmax(logits) * jax.nn.one_hot(truth, logits.shape[-1]), axis=-1
    )
    return log_loss(probabilities, _WRONG_LABELS)


def _class_loss(output, state):
    odds = jnp.where(state == State.NORMAL, 1, -1) * output[..., Evidence.IS_NORMAL]
    weight = jnp.where(state <= State.FAULT, 1, _SEGMENT_WEIGHT) * (state != State.UNKNOWN)
    return weight * log_loss(jax.nn.sigmoid(odds), _WRONG_LABELS)


def _loss(output, batch):
    state = batch.state
    is_flagged, in_sinus = (state != State.NORMAL) & (state != State.UNKNOWN), state <= State.FAULT
    kind = _cross_entropy(
        output[..., Evidence.IS_FAULT : Evidence.IS_LOST + 1], state - State.FAULT
    )
    endings = output[..., Evidence.ENDS_SINUS : Evidence.ENDS_SINUS + len(Ending)]
    counts = output[..., Evidence.HOLDS_NONE : Evidence.HOLDS_MORE + 1]
    return jnp.mean(
        batch.weight * _class_loss(output, state)
        + _KIND_WEIGHT * is_flagged * kind
        + _ENDING_WEIGHT * in_sinus * _cross_entropy(endings, batch.ending)
        + _COUNT_WEIGHT
        * in_sinus
        * _cross_entropy(counts, batch.count.clip(max=counts.shape[-1] - 1))
    )


def loss(layers, batch):
    live, whole = NETWORK.apply(layers, batch.features)
    return jnp.array([_loss(whole, batch), _STREAM_WEIGHT * _loss(live, batch)])
