"""Learns atoms in which a set of frames is sparse."""

import numpy as np

from unspike._core.arrays import Floats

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
        overlaps, targets = codes.T @ codes, codes.T @ frames
        for k in range(size):
            atom = targets[k] - overlaps[k] @ atoms + overlaps[k, k] * atoms[k]
            if atom.any():  # or no frame uses it
                atoms[k] = atom / np.linalg.norm(atom)
    return atoms


def _lasso(frames: Floats, atoms: Floats, codes: Floats) -> Floats:
    """Some steps of Beck and Teboulle's FISTA, from these codes."""
    rate, ahead = 1 / np.linalg.norm(atoms, 2) ** 2, codes
    for step in range(_STEPS):
        moved = ahead + (frames - ahead @ atoms) @ (rate * atoms.T)
        moved -= moved.clip(-rate * _PENALTY, rate * _PENALTY)
        codes, ahead = moved, moved + step / (step + 3) * (moved - codes)
    return codes
