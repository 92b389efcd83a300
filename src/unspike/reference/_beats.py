"""The beam search over beats, with Python objects."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unspike._core.arrays import Flags, Floats

NORMAL, MISSED, EXTRA, MISPLACED, PREMATURE, UNEXPLAINED, DROPOUT = range(7)


@dataclass(frozen=True)
class _Path:
    cost: float
    recent: Floats
    doubt: float
    steps: tuple[tuple[int, int, int], ...]  # kind, input intervals, true intervals


def _misfit(error: float, variance: float) -> float:
    freedom = 5 if error > 0 else 14
    return (
        0.5 * (np.log(variance) + (freedom + 1) * np.log1p(error**2 / (freedom * variance))) + 0.96
    )


def _forecast(recent: Floats, predictor: Floats, level: float) -> tuple[Floats, Floats]:
    """The next 16 means, and their covariance per unit of noise."""
    history, response = recent, np.eye(6)[0]
    for _ in range(16):
        mean = predictor @ np.r_[history[:6], 1, level]
        history = np.r_[np.clip(mean, 0.6 * level, 1.6 * level), history]
        response = np.r_[predictor[:6] @ response[:6], response]
    lag = np.subtract.outer(np.arange(16), np.arange(16))
    effects = np.where(lag >= 0, response[16:0:-1][lag], 0)
    return history[15::-1], effects @ effects.T


def _steps(
    rr: Floats, path: _Path, model: Any, i: int, limits: tuple[float, float], max_missed: int
) -> list[_Path]:
    """Every way on from a trusted beat. `rr` holds the intervals that a step may cover."""
    noise, penalty = model.noise[i], np.r_[0, model.penalties[i].astype(float)]
    means, covariance = _forecast(path.recent, model.predictors[model.tiles[i]], model.level[i])
    expected, variance, found = means[0], noise + path.doubt, []

    def offer(kind: int, r: int, k: int, cost: float, span: float | None) -> None:
        true, doubt = means[:k], path.doubt + 1.5 * noise
        if span is not None:
            shares = covariance[:k, :k].sum(axis=1)
            true = true + (span - true.sum()) * shares / shares.sum()
            doubt = 0.6 * path.doubt + 0.75 * noise * (k > 1)
        doubt += (0.035 * expected) ** 2 * (kind == PREMATURE)
        recent = np.r_[true[::-1], path.recent][:6]
        found.append(_Path(path.cost + cost, recent, doubt, (*path.steps, (kind, r, k))))

    if limits[0] <= rr[0] <= limits[1]:
        offer(NORMAL, 1, 1, _misfit(rr[0] - expected, variance), rr[0])
        if (rr[0] - expected) ** 2 < 1.5**2 * variance:
            return found
    anywhere, early = np.log(expected), penalty[PREMATURE]
    lost = rr[0] > min(2, max_missed + 1.5) * expected
    error = rr[0] - expected
    if not (
        found and len(rr) > 1 and 0 < 0.3 * error < rr[1] - expected and error < 0.7 * expected
    ):
        offer(
            DROPOUT if lost else UNEXPLAINED, 1, 1, penalty[UNEXPLAINED] + anywhere + 9 * lost, None
        )
    for r, span in enumerate(np.cumsum(rr), 1):
        if span > 15 * expected:
            break
        for k in range(max(int(span / expected), 1), int(span / expected) + 2):
            if (
                r + k == 2
                or k - r > max_missed
                or not max(limits[0], 0.67 * model.level[i]) <= span / k <= limits[1]
            ):
                continue
            kind = MISSED if k > r else EXTRA if k < r else MISPLACED
            cost = (k < r) * (
                penalty[EXTRA] + (r - k - 1) * min(penalty[EXTRA], 4) + (r - k) * anywhere
            )
            cost += (min(r, k) - 1) * (penalty[MISPLACED] + anywhere - 0.9)
            cost += (k > r) * (penalty[MISSED] + (k - r - 1) * min(penalty[MISSED], 2))
            cost -= np.clip(5.5 - penalty[MISPLACED], 0, 2) * (k == r > 2)
            if k == r and early + 0.6 < cost:
                kind, cost = PREMATURE, early + 0.6
            if r == k == 2:
                cost += np.clip(7 * penalty[MISPLACED] - 27, 0, 11) * max(
                    1 - abs(rr[1] - rr[0]) / (7 * model.step[i]), 0
                )
            spread = noise * covariance[:k, :k].sum() + k * k * path.doubt
            offer(kind, r, k, cost + _misfit(span - means[:k].sum(), spread), span)
        last = rr[r - 1]
        if r > 1 and early < np.inf and last < min(1.5 * limits[1], 2 * expected):
            outside = last - np.clip(last, expected, 1.3 * expected)
            cost = early + 0.7 + np.log(0.3 * expected + 2.5 * np.sqrt(variance))
            cost += 2.5 * np.log1p(outside**2 / (4 * variance + (0.03 * expected) ** 2))
            offer(PREMATURE, r, r, cost, None)
        prematurity = 1 - last / expected
        early += anywhere - 1 + 3.7 * max(1 - prematurity / 0.22, 0) ** 2 + 1.5 * (r > 1)
        early += 15 * max(prematurity - 0.6, 0)
        early = early if 0.02 < prematurity < 0.75 and last >= limits[0] else np.inf
    return found


def decode_beats(
    intervals: Floats, after_gap: Flags, model: Any, limits: tuple[float, float], max_missed: int
) -> tuple[tuple[int, int, int], ...]:
    """The cheapest steps, each as (kind, input intervals, true intervals)."""
    n = len(intervals)
    paths: list[dict[int, _Path]] = [{} for _ in range(n + 1)]
    paths[0][0] = _Path(0, np.zeros(6), 0, ())
    for i in range(n):
        stop = i + 1 + int(np.argmax(np.r_[after_gap[i + 1 : i + 5], True]))
        ceiling = min((path.cost for path in paths[i].values()), default=0) + 9
        for slot, path in sorted(paths[i].items()):
            if path.cost >= ceiling:
                continue
            if i == 0 or after_gap[i] or path.steps[-1][0] == DROPOUT:
                doubt = model.noise[i] + (0.05 * model.level[i]) ** 2
                path = replace(path, recent=np.full(6, model.level[i]), doubt=doubt)
            for new in _steps(intervals[i:stop], path, model, i, limits, max_missed):
                kind, consumed, _ = new.steps[-1]
                rivals, key = paths[i + consumed], (2 * slot + (kind != NORMAL)) % 4
                if key not in rivals or new.cost < rivals[key].cost:
                    rivals[key] = new
    return min(paths[n].values(), key=lambda path: path.cost).steps
