"""Learns atoms in which a set of frames is sparse."""

from itertools import islice

import numpy as np

from unspike._core.arrays import Floats
from unspike.denoise._fista import fista

_PENALTY = 3.0  # in noise deviations, which few of the noise's own coefficients reach
_ROUNDS, _STEPS = 20, 15  # doubling either lowers the error on steps or pulses by under a quarter


def learnt_atoms(frames: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Rows of unit length, for frames whose noise has a deviation of 1.

    Coding and fitting alternate. All frames are coded at once, where scikit-learn's learner
    spends most of its time in a Python loop over them.
    """
    principal = np.linalg.eigh(frames.T @ frames)[1].T[::-1][:size]
    atoms = np.r_[principal, rng.normal(size=(size - len(principal), frames.shape[1]))]
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    codes: Floats = np.zeros((len(frames), size))
    for _ in range(_ROUNDS):
        codes = _lasso(frames, atoms, codes)
        overlaps = codes.T @ codes
        targets = codes.T @ frames
        for k in range(size):
            atom = targets[k] - overlaps[k] @ atoms + overlaps[k, k] * atoms[k]
            if atom.any():  # or no frame uses it
                atoms[k] = atom / np.linalg.norm(atom)
    return atoms


def _lasso(frames: Floats, atoms: Floats, codes: Floats) -> Floats:
    """Some steps towards the sparse codes, from these."""
    step = float(1 / np.linalg.norm(atoms, 2) ** 2)
    steps = fista(
        frames, lambda rest: rest @ atoms.T, lambda own: own @ atoms, step, _PENALTY, codes
    )
    return next(islice(steps, _STEPS - 1, None)).weights
