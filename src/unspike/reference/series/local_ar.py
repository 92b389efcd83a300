"""The refinement of `clean`, with dense matrices."""

import numpy as np

from unspike._core.arrays import Flags, Floats


class LocalModel:
    """A drifting autoregression, fitted to the samples that are neither flagged nor missing."""

    def __init__(
        self,
        observed: Floats,
        filled: Floats,
        unknown: Flags,
        missing: Flags,
        restart: Flags,
        noise: Floats,
        floor: float,
    ) -> None:
        self.n = n = len(filled)
        self.order = min(6, n // 10)
        self.filled = filled
        self.unknown = unknown
        self.noise = noise
        self.floor = floor
        self.history = np.minimum(
            np.arange(n) - np.maximum.accumulate(np.arange(n) * restart), self.order
        )
        self.observed = observed
        self.missing = missing
        self.loudness = np.ones(n)
        self.inflation = np.ones(n)
        self.burst = np.zeros(n)
        self.offset = np.zeros(n)
        self.covariance = np.zeros((n, n))
        self.fit(first=True)
        self.interpolate()

    def innovations(self, series: Floats) -> Floats:
        return self.whitener @ series - self.intercept

    def weights(self) -> Floats:
        return 1 / (self.inflation * self.noise * self.relative)

    def fit(self, first: bool = False) -> None:
        n = self.n
        p = self.order
        tiles = (self.n - 1) // 64 + 1
        moments = np.zeros((tiles, p + 2, p + 2))
        counts = np.zeros(tiles)
        errors = np.zeros(n) if first else self.innovations(self.filled)
        for t in np.flatnonzero(~self.unknown & (np.arange(n) >= p)):
            at = np.r_[t - 1 - np.arange(p), t]
            size = (
                np.max(np.diff(self.filled[t - p : t + 1]) ** 2, initial=0)
                if first
                else errors[t] ** 2
            )
            x = np.r_[1, self.filled[at]]
            expected = np.outer(x, x) + np.pad(self.covariance[np.ix_(at, at)], (1, 0))
            share = 1 if self.history[t] == p else 1e-9
            moments[t // 64] += share * expected / max(self.inflation[t] * self.noise[t], size / 9)
            counts[t // 64] += share
        self.whitener = np.eye(n)
        self.intercept = np.zeros(n)
        self.relative = np.ones(n)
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
                self.intercept[t] = solution[0]
                self.relative[t] = remaining / fits[chosen][1]

    def _regressions(self, moments: Floats, rows: float) -> tuple[list[tuple[Floats, float]], int]:
        moments[0, 0] += 1e-200
        least = max(0.01 * self.floor * moments[0, 0], 1e-13 * moments[-1, -1])
        moments[1:, 1:] += least * np.eye(self.order + 1)
        fits = []
        criteria = []
        for k in range(self.order + 1):
            solution = np.linalg.solve(moments[: k + 1, : k + 1], moments[-1, : k + 1])
            fits.append((solution, max(moments[-1, -1] - solution @ moments[-1, : k + 1], least)))
            if k == 0 or rows > 3 * (k + 2):
                criteria.append(
                    rows * np.log(fits[k][1]) + 2 * (k + 2) * rows / max(rows - k - 3, 1)
                )
        return fits, int(np.argmin(criteria))

    def interpolate(self) -> None:
        weighted = self.whitener.T * self.weights()
        unknown = self.unknown
        precision = weighted @ self.whitener
        hidden = np.ix_(unknown, unknown)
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

    def surprise(self) -> Floats:
        return (self.observed - self.burst - self.expected) ** 2 / self.variance

    @property
    def replaced(self) -> Flags:
        return (self.unknown & ~self.missing) | (self.burst != 0)

    def refine(self) -> None:
        for turn in range(3):
            if turn:
                self.fit()
            self.rescale()
            self.interpolate()
            for _ in range(4):
                if not self._review(2.5 + 20 / self.n):
                    break
                self.interpolate()

    def _trimmed_mean(self, squares: Floats) -> float:
        if not len(squares):
            return 0
        cutoff = max(17.2 * np.sort(squares)[len(squares) // 2], 8 * self.floor)
        return squares[squares <= cutoff].mean() / 0.955

    def rescale(self) -> None:
        squares = (self.noise * self.surprise() / self.loudness)[~self.unknown]
        tile_of = np.flatnonzero(~self.unknown) // 32
        tiles = (self.n - 1) // 32 + 1
        self.noise = np.empty(self.n)
        for tile in range(tiles):
            reach = 4
            while np.sum(abs(tile_of - tile) <= reach) < 64 and reach < tiles:
                reach *= 2
            near = squares[abs(tile_of - tile) <= reach]
            sides = squares[tile_of < tile][-64:], squares[tile_of > tile][:64]
            louder = max((self._trimmed_mean(s) for s in sides if len(s) > 32), default=0)
            noise = self._trimmed_mean(near)
            noise = (louder if louder > 2 * noise else noise) * (1 + 12 / max(len(near), 1))
            self.noise[32 * tile : 32 * tile + 32] = noise
        self.noise = np.maximum(self.noise * np.maximum(self.loudness, 0.7), self.floor)

    def follow_level(self, level: Floats) -> None:
        each = self.n // 6
        ranked = np.sort(level)
        squares = np.diff(self.observed, 2) ** 2
        sizes = []
        for k in range(6 if each >= 20 else 0):
            inside = (
                (level >= ranked[k * each]) & (level <= ranked[(k + 1) * each - 1]) & ~self.missing
            )
            if (count := inside[1:-1].sum()) >= each // 2:
                sizes.append(max(np.sort(squares[inside[1:-1]])[count // 7], 0.2 * self.floor))
        if len(sizes) == 6 and abs(np.log(sizes[-1] / sizes[0])) >= max(22 / each**0.5, 1.8):
            self.loudness = np.interp(level, ranked[each // 2 :: each][:6], sizes) / sizes[3]
            self.loudness = np.maximum(self.loudness, 0.1)

    def _review(self, threshold: float) -> bool:
        surprise = self.surprise()
        readmit = self.unknown & ~self.missing & (surprise <= threshold**2)
        flag = ~self.unknown & (surprise > threshold**2)
        for t in np.flatnonzero(flag):
            near = slice(max(0, t - 6), t + 7)
            worst = surprise[near][~self.unknown[near]].max()
            flag[t] = surprise[t] == worst and not readmit[near].any()
        self.filled = np.where(readmit, self.observed, np.where(flag, self.expected, self.filled))
        self.unknown = self.unknown ^ (readmit | flag)
        return bool((readmit | flag).any())
