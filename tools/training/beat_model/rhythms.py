"""Simulated rhythms that the labelled data lack, or have too few of.

The ranges are wide on purpose: the network should meet more kinds of heart here than in use.
"""

import numpy as np
from scipy.signal import lfilter

from training.beat_model.heart import Heart, State, log_uniform


def _wander(rng, n, memory):
    """Noise of unit variance that keeps the share `memory` of itself from beat to beat."""
    start = [memory * rng.normal()]
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=n), zi=start)[0]


def _resonance(rng, n, period, radius):
    noise = lfilter(
        [1], [1, -2 * radius * np.cos(2 * np.pi / period), radius**2], rng.normal(size=n)
    )
    return noise / noise.std()


def _breaths(rng, n, length):
    """The phase in cycles and the relative depth at each beat. Paced breathing hardly varies."""
    freedom = rng.choice([0, 0.3, 1, 1, 1.5])
    speed = np.exp(freedom * (0.1 * _wander(rng, n, 0.95) + 0.08 * _wander(rng, n, 0.5)))
    phase = rng.random() + np.cumsum(np.minimum(speed / length, 0.42))
    each = rng.normal(size=n + 2)[phase.astype(int)]
    return phase, np.exp(freedom * (0.15 * _wander(rng, n, 0.95) + rng.uniform(0, 0.15) * each))


def _smooth_breathing(rng, n, depth):
    phase, strength = _breaths(rng, n, log_uniform(rng, 2.8, 5.5 if rng.random() < 0.5 else 14))
    angle, lopsidedness = 2 * np.pi * phase, rng.choice([0, rng.uniform(0, 0.35)])
    return depth * strength * (np.sin(angle) + lopsidedness * np.sin(2 * angle))


def _vagal_breathing(rng, n, depth):
    """The vagus slows the heart within a beat at each breath out, and lets go over several."""
    phase, strength = _breaths(rng, n, log_uniform(rng, 3, 9))
    share, sharpness = rng.uniform(0.2, 0.6), rng.uniform(3, 15)
    drive = 1 / (1 + np.exp(-sharpness * (np.cos(2 * np.pi * phase) - np.cos(np.pi * share))))
    release, tone = rng.uniform(0.05, 0.6), 2 * depth * strength * drive
    for i in range(1, n):
        tone[i] = max(tone[i], release * tone[i - 1])
    return tone - tone.mean()


def _athletic_breathing(rng, n, depth):
    """A slow heart dips for a beat or three at each breath in, and overshoots at the breath out.

    The breaths are uneven, so this is close to atrial couplets. But no two dips are alike.
    """
    inward, outward = rng.uniform(0.3, 1.5), rng.uniform(0.2, 2)  # beats, beyond the first
    overshoot, unevenness, logs = rng.uniform(0, 0.3), rng.uniform(0.08, 0.2), []
    while len(logs) < n:
        is_sigh = rng.random() < 0.06
        dip = (
            -2 * depth * np.exp(unevenness * rng.normal(size=1 + rng.poisson(inward + 3 * is_sigh)))
        )
        # A breath seldom begins or ends just with a beat.
        dip[0] *= rng.uniform(0.3, 0.9) if rng.random() < 0.4 else 1
        dip[-1] *= rng.uniform(0.5, 0.9) if rng.random() < 0.2 else 1
        plateau = rng.normal(0, depth * unevenness, 1 + rng.poisson(outward))
        plateau[0] += 2 * depth * overshoot
        logs += [*dip, *plateau]
    return depth + np.array(logs[:n]) * np.exp(0.15 * _wander(rng, n, 0.98))


def _event(rng, n):
    """Standing up, a sprint, an arousal or a spell of slow beats, in logs of the interval."""
    start, size = rng.uniform(-20, n), rng.choice([-1, 1]) * rng.uniform(0.08, 0.42)
    # The heart slows within a beat or two, and takes longer to speed up.
    slowing, speeding = log_uniform(rng, 1, 25), log_uniform(rng, 4, 25)
    onset, recovery = (slowing, speeding) if size > 0 else (speeding, slowing)
    knots = start + np.cumsum([0, onset, log_uniform(rng, 1, 80), recovery])
    return np.interp(np.arange(n), knots, [0, size, size, size * rng.uniform(-0.2, 0.6)])


def sinus(rng, n):
    """From exercise and infants, which hardly vary, to deep breathers and dogs."""
    kind = rng.random()
    if kind < 0.17:
        level, depth = rng.uniform(300, 600), log_uniform(rng, 0.001, 0.015)
        waves, breathing = log_uniform(rng, 0.001, 0.025), _smooth_breathing
    elif kind < 0.43:
        level, depth = rng.uniform(550, 1350), log_uniform(rng, 0.002, 0.07)
        waves, breathing = depth * log_uniform(rng, 0.3, 2), _smooth_breathing
    elif kind < 0.67:
        level, depth = rng.uniform(900, 1350), rng.uniform(0.1, 0.25)
        waves, breathing = log_uniform(rng, 0.003, 0.03), _athletic_breathing
    else:
        level, depth = rng.uniform(560, 1250), rng.uniform(0.05, 0.3)
        waves = log_uniform(rng, 0.003, 0.05)
        breathing = _smooth_breathing if kind < 0.84 else _vagal_breathing
    logs = breathing(rng, n, depth)
    logs += waves * _resonance(rng, n, rng.uniform(8, 16), rng.uniform(0.7, 0.93))
    logs += max(waves, depth / 4) * rng.uniform(0, 0.5) * rng.normal(size=n)
    logs += rng.uniform(0, 0.06) * _wander(rng, n, 0.99)
    for _ in range(rng.poisson(0.4)):
        logs += _event(rng, n)
    return Heart.of((level * np.exp(logs)).clip(260, 2400))


def _stretch(rng, n, shortest, longest):
    length = int(log_uniform(rng, shortest, longest))
    start = rng.integers(-length // 2, n)
    return max(start, 0), min(start + length, n)


def add_fibrillation(heart, rng, real):
    """A spell of it: a piece of `real` intervals, or else nearly independent draws."""
    start, stop = _stretch(rng, len(heart.rr), 20, 600)
    count = stop - start
    if rng.random() < 0.5:
        first = rng.integers(len(real) - count)
        rr = real[first : first + count] * rng.uniform(0.85, 1.35)
    else:
        spread, skew = rng.uniform(0.1, 0.3), rng.uniform(0, 0.2)
        draws = _wander(rng, count, rng.uniform(0, 0.25))
        rr = rng.uniform(420, 1150) * np.exp(spread * (draws + skew * abs(draws)))
    heart.rr[start:stop], heart.premature[max(start - 1, 0) : stop] = rr, False
    heart.state[start:stop] = State.IRREGULAR


def add_fast_run(heart, rng):
    length, n = int(log_uniform(rng, 4, 60)), len(heart.rr)
    start = rng.integers(3, max(n - 3, 4))
    stop = min(start + length, n - 1)
    if stop - start < 4 or (heart.state[start - 1 : stop + 1] != State.NORMAL).any():
        return
    speed = rng.uniform(0.4, 0.78) * np.exp(-heart.typical_step())
    unsteadiness = log_uniform(rng, 0.01, 0.08) * _wander(rng, stop - start, rng.uniform(0, 0.8))
    heart.rr[start:stop] = (speed * heart.rr[start - 3 : start].mean() * np.exp(unsteadiness)).clip(
        240
    )
    heart.rr[stop] *= rng.uniform(1, 1.5)
    heart.state[start : stop + 1] = State.FAST_RUN


def _premature_places(rng, n, run):
    """Scattered; or every few beats, as in bigeminy, for a spell or throughout."""
    if rng.random() < 0.5:
        return np.flatnonzero(rng.random(n) < log_uniform(rng, 0.004, 0.2))
    start, stop = (0, n) if rng.random() < 0.4 else _stretch(rng, n, 8, 300)
    cycles = run + rng.choice([1, 1, 2, 2, 3, 4, 5]) + (rng.random(n) < rng.choice([0, 0.1, 0.4]))
    places = start + rng.integers(2) + np.cumsum(cycles) - cycles[0]
    return places[places < stop]


def add_premature_beats(heart, rng):
    """Single beats, couplets or triplets, with a full pause or with the sinus node reset."""
    rr, n = heart.rr, len(heart.rr)
    # An earliness within the rhythm's own steps could not be told from them.
    least = np.clip(2.5 * heart.typical_step(), 0.08, 0.2)
    earliness, scatter = rng.uniform(least, 0.5), log_uniform(rng, 0.005, 0.1)
    usual_run, full_share = rng.choice([1, 1, 1, 1, 2, 3]), rng.choice([0, 0.5, 1, 1])
    pause, is_fixed = rng.uniform(1, 1.25), rng.random() < 0.5 and heart.typical_step() < 0.06
    level = np.median(rr)
    for at in _premature_places(rng, n, usual_run):
        run = usual_run if rng.random() < 0.9 else rng.integers(1, 3)
        if at + run >= n or heart.state[at : at + run + 1].any():
            continue
        early = np.maximum(earliness + scatter * rng.normal(size=run), least)
        coupling = (level if is_fixed else rr[at : at + run]) * (1 - early.clip(max=0.6))
        coupling = np.minimum(coupling, (1 - least) * rr[at : at + run])
        saved = rr[at : at + run].sum() - coupling.sum()
        rr[at : at + run] = coupling
        if rng.random() < full_share and saved < 1.1 * rr[at + run]:
            rr[at + run] += saved
        else:
            rr[at + run] *= 1 + min(pause - 1, early[-1]) + 0.02 * rng.normal()
        heart.premature[at : at + run] = True
        heart.state[at : at + run + 1] = State.FAULT
