"""Fills in intervals that were not seen, under an autoregression that is fitted nearby.

An unknown is a free interval, or the place of a beat between two, which keeps their sum. The
innovations are linear in the unknowns, so their precision matrix is banded, and one L D L'
factorisation gives the conditional mean and any number of draws. It is the interpolation of
Janssen, Veldhuis and Vries (1986), with those sums kept. The cost is linear in the unknowns.
"""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from unspike._kernels.base.workspace cimport Workspace, square
from unspike._kernels.base.kriging cimport raise_order

cdef enum:
    BAND = 14         # unknowns that one innovation can depend on
    TILE = 64         # intervals that share a model
    NOISE_REACH = 32  # intervals beyond the tile that show its noise, which changes faster
    SAMPLES_PER_LAG = 8

cdef double RIDGE = 1e-6  # of the variance; keeps a constant or periodic series solvable


@cython.final
cdef class RandomTable:
    """Seeded random numbers. `source(count)` gives at least so many, always the same at first."""

    def __init__(self, source):
        self.source = source

    cdef const double* first(self, Py_ssize_t count) except NULL nogil:
        if count >= self.count:
            with gil:
                self.values = self.source(count + 1)
                self.count = self.values.shape[0]
        return &self.values[0]


@cython.final
cdef class Bridge(Workspace):
    cdef Py_ssize_t load(self, const double* x, const uint8_t* roles, const uint8_t* history,
                         Py_ssize_t n, int columns) except -1 nogil:
        # `history` counts the intervals that directly precede each. Returns how many are unknown.
        cdef Py_ssize_t t, count = 0
        self.x, self.roles, self.history, self.n = x, roles, history, n
        for t in range(n):
            count += roles[t] % 2  # TIED and FREE are the odd roles
        if count * columns >= self.capacity:
            with gil:
                self.capacity = 2 * count * columns + 1
                self.places = <Py_ssize_t*> self.reserve(self.capacity, sizeof(Py_ssize_t))
                self.band = <double*> self.reserve(self.capacity * BAND, sizeof(double))
                self.pull = <double*> self.reserve(self.capacity, sizeof(double))
                self.moves = <double*> self.reserve(self.capacity, sizeof(double))
        self.unknowns = 0
        for t in range(n):
            self.places[self.unknowns] = t
            self.unknowns += roles[t] % 2
        return count

    cdef void solve(self, const double* shocks, int columns) noexcept nogil:
        # `shocks` has a row for each unknown: zeros give the conditional mean, and standard normal
        # values a draw.
        cdef Py_ssize_t m = self.unknowns, a, e, f, j, reach
        cdef double* row
        cdef double* moves
        cdef double ratio, deviation
        self.assemble()
        for a in range(m):  # factor, and substitute forward
            row = self.band + a * BAND
            reach = min(BAND, m - a)
            for e in range(1, reach):
                ratio = row[e] / row[0]
                for f in range(e, reach):
                    row[e * BAND + f - e] -= ratio * row[f]
                self.pull[a + e] -= ratio * self.pull[a]
                row[e] = ratio
        for a in range(m - 1, -1, -1):  # add the shocks, and substitute back
            row = self.band + a * BAND
            moves = self.moves + a * columns
            deviation = sqrt(row[0])
            for j in range(columns):
                moves[j] = self.pull[a] / row[0] + shocks[a * columns + j] / deviation
            for e in range(1, min(BAND, m - a)):
                for j in range(columns):
                    moves[j] -= row[e] * moves[e * columns + j]

    cdef void fit(self, Py_ssize_t first) noexcept nogil:
        # Yule-Walker on a parabolic taper, by Levinson and Durbin's recursion.
        cdef Py_ssize_t n = self.n, width = min(n, WINDOW), t, k, count = 0
        cdef Py_ssize_t start = max(0, min(first + (TILE - WINDOW) // 2, n - width))
        cdef double covariance[ORDER + 1]
        cdef double total = 0, weights = 0
        for t in range(width):
            self.tapered[t] = (t + 1) * (width - t)
            total += self.tapered[t] * self.x[start + t]
            weights += self.tapered[t]
        self.mean = total / weights
        self.order = min(ORDER, width // SAMPLES_PER_LAG)
        for t in range(width):
            self.tapered[t] *= self.x[start + t] - self.mean
        for k in range(self.order + 1):
            covariance[k] = self.vector.dot(self.tapered, self.tapered + k, width - k)
        self.variances[0] = covariance[0] * (1 + RIDGE) + RIDGE
        self.taps[0][0] = 1
        for k in range(1, self.order + 1):
            memcpy(self.taps[k], self.taps[k - 1], k * sizeof(double))
            self.taps[k][k] = 0
            self.variances[k] = self.variances[k - 1]
            raise_order(covariance, k, self.taps[k], &self.variances[k])
        total = 0
        for t in range(max(first - NOISE_REACH, 0), min(first + TILE + NOISE_REACH, n)):
            if self.roles[t] == KNOWN:
                total += square(self.innovation(t)) / self.variances[self.lags(t)]
                count += 1
        # Where few intervals are known, the whole window's variance stands in for one of them.
        self.noise = (total + width / square(weights)) / (count + 1)

    cdef inline int lags(self, Py_ssize_t t) noexcept nogil:
        return min(self.history[t], self.order)

    cdef inline double innovation(self, Py_ssize_t t) noexcept nogil:
        cdef int k, lags = self.lags(t)
        cdef double error = 0
        for k in range(lags + 1):
            error += self.taps[lags][k] * (self.x[t - k] - self.mean)
        return error

    cdef void assemble(self) noexcept nogil:
        # The normal equations for the moves of the unknowns. Innovation t depends on those from
        # `low` to `high`, by their `effects`.
        cdef const Py_ssize_t* places = self.places
        cdef Py_ssize_t t = 0, a, b, back, low = 0, high = 0, fitted = -1
        cdef double effects[BAND]
        cdef double weight, error
        cdef int lags
        memset(self.band, 0, self.unknowns * BAND * sizeof(double))
        memset(self.pull, 0, self.unknowns * sizeof(double))
        while t < self.n:
            while high < self.unknowns and places[high] <= t:
                high += 1
            while low < high and places[low] <= t - BAND:
                low += 1
            if low == high:
                t = places[high] if high < self.unknowns else self.n
                continue
            if t // TILE != fitted:
                fitted = t // TILE
                self.fit(fitted * TILE)
            lags = self.lags(t)
            error = self.innovation(t)
            weight = 1 / (self.noise * self.variances[lags])
            for a in range(low, high):
                back = t - places[a]
                effects[a - low] = self.taps[lags][back] if back <= lags else 0
                if self.roles[places[a]] == TIED and 0 < back <= lags + 1:
                    effects[a - low] -= self.taps[lags][back - 1]
            for a in range(low, high):
                self.pull[a] -= weight * effects[a - low] * error
                for b in range(a, high):
                    self.band[a * BAND + b - a] += weight * effects[a - low] * effects[b - low]
            t += 1


def bridge(const double[::1] x, const uint8_t[::1] roles, const uint8_t[::1] history,
           const double[:, ::1] shocks):
    """How far to move each unknown from its first guess in x, for each column of `shocks`."""
    cdef Bridge model = Bridge()
    cdef Py_ssize_t m = model.load(&x[0], &roles[0], &history[0], x.shape[0], shocks.shape[1])
    cdef double[:, ::1] moves = np.empty((m, shocks.shape[1]))
    if m:
        model.solve(&shocks[0, 0], shocks.shape[1])
        memcpy(&moves[0, 0], model.moves, m * shocks.shape[1] * sizeof(double))
    return np.asarray(moves)
