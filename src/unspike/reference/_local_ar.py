"""The refinement of `clean`, with dense matrices."""

import numpy as np

from unspike._core.arrays import Flags, Floats, Indices, long_runs, runs
from unspike.reference._start import find_resolution, find_shifts, fit_blocks, normalise


class LocalModel:
    """A drifting autoregression, fitted to the samples that are neither flagged nor missing."""

    def __init__(
        self, filled: Floats, unknown: Flags, restart: Flags, noise: Floats, floor: float
    ) -> None:
        self.n = n = len(filled)
        self.order = min(6, n // 10)
        self.filled, self.unknown, self.noise, self.floor = filled, unknown, noise, floor
        self.history = np.minimum(
            np.arange(n) - np.maximum.accumulate(np.arange(n) * restart), self.order
        )
        self.jump, self.offset = np.zeros(n, bool), np.zeros(n)
        self.covariance = np.zeros((n, n))
        self.fit(first=True)
        self.interpolate()

    def innovations(self, series: Floats) -> Floats:
        return self.whitener @ series - self.intercept

    def weights(self) -> Floats:
        return np.where(self.jump, 1e-6, 1) / (self.noise * self.relative)

    def fit(self, first: bool = False) -> None:
        n, p, tiles = self.n, self.order, (self.n - 1) // 64 + 1
        moments, counts = np.zeros((tiles, p + 2, p + 2)), np.zeros(tiles)
        errors = np.zeros(n) if first else self.innovations(self.filled)
        for t in np.flatnonzero(~self.unknown & ~self.jump & (np.arange(n) >= p)):
            at = np.r_[t - 1 - np.arange(p), t]
            size = (
                np.max(np.diff(self.filled[t - p : t + 1]) ** 2, initial=0)
                if first
                else errors[t] ** 2
            )
            x = np.r_[1, self.filled[at]]
            expected = np.outer(x, x) + np.pad(self.covariance[np.ix_(at, at)], (1, 0))
            share = 1 if self.history[t] == p else 1e-9
            moments[t // 64] += share * expected / max(self.noise[t], size / 9)
            counts[t // 64] += share
        self.whitener, self.intercept, self.relative = np.eye(n), np.zeros(n), np.ones(n)
        for tile in range(tiles):
            reach = 5
            while True:
                shares = np.maximum(1 - abs(np.arange(tiles) - tile) / (reach + 1), 0)
                if shares @ counts >= 40 or reach >= tiles:
                    break
                reach *= 2
            fits, chosen = self._regressions(
                np.tensordot(shares, moments, 1), float(shares @ counts)
            )
            for t in np.arange(64 * tile, min(n, 64 * tile + 64)):
                solution, remaining = fits[min(self.history[t], chosen)]
                self.whitener[t, t - np.arange(1, len(solution))] = -solution[1:]
                self.intercept[t], self.relative[t] = solution[0], remaining / fits[chosen][1]

    def _regressions(self, moments: Floats, rows: float) -> tuple[list[tuple[Floats, float]], int]:
        moments[0, 0] += 1e-200
        least = max(0.01 * self.floor * moments[0, 0], 1e-13 * moments[-1, -1])
        moments[1:, 1:] += least * np.eye(self.order + 1)
        fits, criteria = [], []
        for k in range(self.order + 1):
            solution = np.linalg.solve(moments[: k + 1, : k + 1], moments[-1, : k + 1])
            fits.append((solution, max(moments[-1, -1] - solution @ moments[-1, : k + 1], least)))
            if k == 0 or rows > 3 * (k + 2):
                criteria.append(
                    rows * np.log(fits[k][1]) + 2 * (k + 2) * rows / max(rows - k - 3, 1)
                )
        return fits, int(np.argmin(criteria))

    def interpolate(self) -> None:
        weighted, unknown = self.whitener.T * self.weights(), self.unknown
        precision, hidden = weighted @ self.whitener, np.ix_(unknown, unknown)
        self.covariance = np.zeros((self.n, self.n))
        self.covariance[hidden] = np.linalg.inv(precision[hidden])
        self.filled = self.filled - self.covariance @ weighted @ self.innovations(self.filled)
        marginal = np.diag(precision - precision @ self.covariance @ precision)
        self.variance = np.where(
            unknown, np.diag(self.covariance), 1 / np.where(unknown, 1, marginal)
        )
        self.expected = self.filled - ~unknown * self.variance * (
            weighted @ self.innovations(self.filled)
        )

    def refine(self, observed: Floats, missing: Flags) -> None:
        for turn in range(6):
            if turn:
                self.fit()
            surprise = (observed - self.offset - self.expected) ** 2 / self.variance
            self._rescale(surprise)
            limit = np.full(self.n, (2.5 + 20 / self.n) ** 2)
            if turn >= 3:
                limit = self._limits(self.unknown & ~missing & (surprise > 25), ~missing)
                self._accept_jumps(observed, missing, limit)
            self.interpolate()
            for _ in range(4):
                if not self._review(observed, missing, limit):
                    break
                self.interpolate()

    def _trimmed_mean(self, squares: Floats) -> float:
        if not len(squares):
            return 0
        cutoff = max(17.2 * np.sort(squares)[len(squares) // 2], 8 * self.floor)
        return squares[squares <= cutoff].mean() / 0.955

    def _rescale(self, surprise: Floats) -> None:
        squares = (self.noise * surprise)[~self.unknown]
        tile_of, tiles = np.flatnonzero(~self.unknown) // 16, (self.n - 1) // 16 + 1
        self.noise = np.empty(self.n)
        for tile in range(tiles):
            reach = 8
            while np.sum(abs(tile_of - tile) <= reach) < 64 and reach < tiles:
                reach *= 2
            near = squares[abs(tile_of - tile) <= reach]
            sides = squares[tile_of < tile][-64:], squares[tile_of > tile][:64]
            louder = max((self._trimmed_mean(s) for s in sides if len(s) > 32), default=0)
            noise = self._trimmed_mean(near)
            noise = (louder if louder > 2 * noise else noise) * (1 + 12 / max(len(near), 1))
            self.noise[16 * tile : 16 * tile + 16] = max(noise, self.floor)

    def _limits(self, clear: Flags, seen: Flags) -> Floats:
        tile = np.arange(self.n) // 16
        near = 1.0 * (abs(tile - tile[:, None]) <= 16)
        share = np.clip(near @ clear / (1 + near @ seen), 0.002, 0.3)
        return 2 * np.log(18 * (1 - share) / share)

    def _review(self, observed: Floats, missing: Flags, limit: Floats) -> bool:
        surprise = (observed - self.offset - self.expected) ** 2 / self.variance
        readmit = self.unknown & ~missing & (surprise <= limit)
        flag = ~self.unknown & (surprise > limit)
        for t in np.flatnonzero(flag):
            near = slice(max(0, t - 6), t + 7)
            worst = surprise[near][~self.unknown[near]].max()
            flag[t] = surprise[t] == worst and not readmit[near].any()
        self.filled = np.where(
            readmit, observed - self.offset, np.where(flag, self.expected, self.filled)
        )
        self.unknown = self.unknown ^ (readmit | flag)
        return bool((readmit | flag).any())

    def _accept_jumps(self, observed: Floats, missing: Flags, limit: Floats) -> None:
        for start, stop in zip(*runs(self.unknown & ~missing), strict=True):
            if start < 6 or stop + 6 > self.n:
                continue
            restored, rows = self.filled.copy(), slice(start, stop + 12)
            restored[start:stop] = (observed - self.offset)[start:stop]
            weights, errors = self.weights()[rows], self.innovations(restored)[rows]
            allowance = (
                weights @ self.innovations(self.filled)[rows] ** 2
                + (stop - start - 1) * limit[start]
                - 10
            )
            steps = 1.0 * (np.arange(self.n)[:, None] >= np.arange(start, stop + 1))
            effects = self.whitener[rows] @ steps
            sizes = (weights * errors) @ effects / (weights @ effects**2)
            costs = weights @ (errors[:, None] - sizes * effects) ** 2
            if stop - start <= 40 and costs.min() < allowance:
                step = (steps * sizes)[:, costs.argmin()]
                self.offset, self.filled = self.offset + step, restored - step
                self.unknown[start:stop] = False
            elif np.sort(weights * errors**2)[:-1].sum() < allowance:
                self.jump[start + np.argmax(weights * errors**2)] = True
                self.filled, self.unknown[start:stop] = restored, False


def clean_chunk(y: Floats) -> tuple[Indices, Floats, Floats, Flags]:
    """The modelled samples of y, their estimates and errors, and which are outliers."""
    kept = np.flatnonzero(~long_runs(~np.isfinite(y), 32))
    missing = ~np.isfinite(y[kept])
    z, centre, unit = normalise(y[kept][~missing])
    resolution = find_resolution(z)
    shifted, offset = find_shifts(z, resolution)
    z = z - offset
    fitted, spread = fit_blocks(z)
    floor = max(0.6 * resolution, 1e-3)
    seen = np.maximum(np.cumsum(~missing) - 1, 0)
    z, fitted, spread = z[seen], fitted[seen], np.maximum(spread[seen], floor)
    unknown = missing | (abs(z - fitted) > spread)
    restart = (np.diff(kept, prepend=kept[0]) > 1) | (shifted[seen] & ~missing)
    model = LocalModel(np.where(unknown, fitted, z), unknown, restart, spread**2, floor**2)
    model.refine(z, missing)
    expected = centre + unit * (model.expected + model.offset + offset[seen])
    return kept, expected, unit * np.sqrt(model.variance), model.unknown & ~missing
