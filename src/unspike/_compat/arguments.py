"""Arguments that earlier releases accepted, and that no longer have any effect."""

import warnings

from unspike._core.checks import choice
from unspike._core.methods import METHODS

# What `hrv.correct` records as its method: a network and a search, as docs/beat-model.md describes.
BEAT_MODEL = "beat_model"


def beat_method(method: str) -> str:
    """The method that `hrv.correct` uses, whichever was asked for."""
    if method != BEAT_MODEL and choice("method", method, METHODS) != "clean":
        warnings.warn(
            f"The method {method!r} has no effect on heartbeat correction, which always uses its "
            "own beat model. Leave out method= (--method).",
            stacklevel=3,
        )
    return BEAT_MODEL
