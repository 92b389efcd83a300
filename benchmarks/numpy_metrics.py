"""The default HRV metrics of many short spans at once, in vectorised NumPy.

No library computes a table of them as quickly, so this is the baseline for windows and batches. It
has no gaps and no uncertainty intervals, and each span is one spectral segment.
"""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

BANDS = {"lf": (0.04, 0.15), "hf": (0.15, 0.4)}
RESAMPLE_RATE = 4


def metrics_table(rr, firsts, stops, seconds):
    """A row for each span ``rr[first:stop]``. They all last about `seconds`, from 60 to 290."""
    counts = stops - firsts
    offsets = np.arange(counts.max())
    used = offsets < counts[:, None]
    beats = np.minimum(firsts[:, None] + offsets, stops[:, None] - 1)
    padded = rr[beats]
    means = padded.mean(axis=1, where=used)
    deviations = (padded - means[:, None]) * used
    table = {"mean_nn": means, "mean_hr": 60_000 / means} | _time_domain(deviations, used, counts)
    for name, sizes in (("dfa_alpha1", range(4, 17)), ("dfa_alpha2", range(16, 65))):
        if counts.max() >= 4 * sizes[-1]:
            table[name] = _dfa_exponents(deviations, counts, sizes)
    if counts.max() >= 100:
        bins = (rr * 0.128 + 1e-9).astype(int)
        modes = [np.bincount(bins[a:b]).max() for a, b in zip(firsts, stops, strict=True)]
        table["triangular_index"] = counts / modes
    times = rr.cumsum() / 1000
    starts, elapsed = times[firsts, None], times[beats] - times[firsts, None]
    durations, harmonics = elapsed[:, -1:], int(BANDS["hf"][1] * seconds) + 1
    for method, powers in (
        ("welch", _welch(CubicSpline(times, rr), starts, durations, seconds)[:, :harmonics]),
        ("lomb", _lomb(padded, elapsed, used, harmonics)),
    ):
        edges = (np.arange(harmonics + 1) + 0.5) / durations
        lf, hf = (np.vecdot(powers, np.diff(edges.clip(*band))) for band in BANDS.values())
        table[f"hf_{method}"] = hf
        if seconds >= 120:
            table |= {f"lf_{method}": lf, f"lf_hf_{method}": lf / hf}
            table |= {f"lf_nu_{method}": 100 * lf / (lf + hf)}
            table |= {f"hf_nu_{method}": 100 * hf / (lf + hf)}
    return pd.DataFrame(table)


def _time_domain(deviations, used, counts):
    paired = used[:, 1:]
    differences, sums = np.diff(deviations) * paired, deviations[:, 1:] + deviations[:, :-1]
    sdsd = differences.std(axis=1, ddof=1, where=paired)
    return {
        "sdnn": np.sqrt(np.vecdot(deviations, deviations) / (counts - 1)),
        "rmssd": np.sqrt(np.vecdot(differences, differences) / (counts - 1)),
        "sdsd": sdsd,
        "pnn50": 100 * np.count_nonzero(abs(differences) > 50 + 1e-6, axis=1) / (counts - 1),
        "sd1": sdsd / np.sqrt(2),
        "sd2": sums.std(axis=1, ddof=1, where=paired) / np.sqrt(2),
    }


def _dfa_exponents(deviations, counts, sizes):
    walks, mean_squares = deviations.cumsum(axis=1), []
    for size in sizes:
        most, filled = walks.shape[1] // size, counts // size
        boxes = walks[:, : most * size].reshape(-1, most, size)
        ramp = np.arange(size) - (size - 1) / 2
        fits = boxes @ np.c_[np.full(size, size**-0.5), ramp / np.linalg.norm(ramp)]
        left = np.einsum("rbk,rbk->rb", boxes, boxes) - np.einsum("rbk,rbk->rb", fits, fits)
        mean_squares.append(np.vecdot(left, np.arange(most) < filled[:, None]) / (filled * size))
    exponents = np.polyfit(np.log(sizes), np.log(mean_squares) / 2, 1)[0]
    return np.where(counts >= 4 * sizes[-1], exponents, np.nan)


def _welch(spline, starts, durations, seconds):
    points = RESAMPLE_RATE * seconds
    shares = np.arange(points) / points
    hann = np.sin(np.pi * shares) ** 2
    resampled = spline(starts + durations * shares)
    resampled -= (resampled @ hann)[:, None] / hann.sum()
    scale = 2 * durations / (points * (hann @ hann))
    return scale * abs(np.fft.rfft(resampled * hann)[:, 1:]) ** 2


def _lomb(padded, elapsed, used, harmonics):
    fundamental = np.exp(2j * np.pi * elapsed / elapsed[:, -1:])
    hann = 0.5 - 0.5 * fundamental.real
    weights = hann * np.gradient(elapsed, axis=1) * used
    totals, energies = weights.sum(axis=1), np.vecdot(weights, hann)
    weighted = weights * (padded - (np.vecdot(weights, padded) / totals)[:, None])
    powers, wave = np.empty((harmonics, len(padded))), fundamental.copy()
    for power in powers:
        amplitude = np.einsum("rk,rk->r", weighted, wave)
        leakage = np.einsum("rk,rk->r", weights, wave * wave) / totals
        power[:] = abs(amplitude) ** 2 - (amplitude**2 * leakage.conj()).real
        power *= 2 / (energies * (1 - abs(leakage) ** 2))
        wave *= fundamental
    return powers.T
