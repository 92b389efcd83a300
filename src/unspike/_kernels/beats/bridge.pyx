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
from libc.string cimport memcpy

from unspike._kernels.base.workspace cimport Workspace, square
from unspike._kernels.base.kriging cimport raise_order

# A TIED interval trades time with the next. The last of a span whose sum is known is CLOSING.
cpdef enum Role:
    KNOWN, TIED, CLOSING, FREE

cdef enum:
    ORDER = 12     # enough for a breathing peak, a blood-pressure peak and a trend
    BAND = 14      # unknowns that one innovation can depend on
    TILE = 64      # intervals that share a model
    WINDOW = 384   # intervals that it is fitted to: about five minutes
    NOISE_REACH = 32  # intervals beyond the tile that show its noise, which changes faster
    SAMPLES_PER_LAG = 8

cdef double RIDGE = 1e-6  # of the variance; keeps a constant or periodic series solvable


@cython.final
cdef class _Bridge(Workspace):
    cdef const double[::1] x  # the intervals, with first guesses for the unknown ones
    cdef const uint8_t[::1] roles, history

    # The model of one tile.
    cdef int order
    cdef double mean                        # ms
    cdef double taps[ORDER + 1][ORDER + 1]  # the whitening filter of each order
    cdef double variances[ORDER + 1]        # of its innovation, up to a common factor
    cdef double noise                       # that factor
    cdef double tapered[WINDOW]             # the intervals that it is fitted to

    cdef void fit(self, Py_ssize_t first) noexcept nogil:
        # Yule-Walker on a parabolic taper, by Levinson and Durbin's recursion.
        cdef Py_ssize_t n = self.x.shape[0], width = min(n, WINDOW), t, k, count = 0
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

    cdef void assemble(self, const Py_ssize_t[::1] places, double[:, ::1] band,
                       double[::1] pull) noexcept nogil:
        # The normal equations for the moves of the unknowns, which are at `places`. Innovation t
        # depends on those from `low` to `high`, by their `effects`.
        cdef Py_ssize_t t, a, b, back, low = 0, high = 0, fitted = -1
        cdef double effects[BAND]
        cdef double weight, error
        cdef int lags
        for t in range(self.x.shape[0]):
            while high < places.shape[0] and places[high] <= t:
                high += 1
            while low < high and places[low] <= t - BAND:
                low += 1
            if low == high:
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
                pull[a] -= weight * effects[a - low] * error
                for b in range(a, high):
                    band[a, b - a] += weight * effects[a - low] * effects[b - low]


def bridge(const double[::1] x, const uint8_t[::1] roles, const uint8_t[::1] history,
           const double[:, ::1] shocks):
    """How far to move each unknown from its first guess in x, for each column of `shocks`.

    `history` counts the intervals that directly precede each, up to 255. `shocks` has a row for
    each TIED or FREE interval: zeros give the conditional mean, and standard normal values a draw.
    """
    is_unknown = np.asarray(roles) % 2  # TIED and FREE are the odd roles
    cdef const Py_ssize_t[::1] places = np.flatnonzero(is_unknown)
    cdef Py_ssize_t m = places.shape[0], a, e, f, j, reach
    cdef double[:, ::1] band = np.zeros((m, BAND)), moves = np.empty((m, shocks.shape[1]))
    cdef double[::1] pull = np.zeros(m)
    cdef double ratio
    cdef _Bridge model = _Bridge()
    model.x = x
    model.roles = roles
    model.history = history
    with nogil:
        model.assemble(places, band, pull)
        for a in range(m):  # factor, and substitute forward
            reach = min(BAND, m - a)
            for e in range(1, reach):
                ratio = band[a, e] / band[a, 0]
                for f in range(e, reach):
                    band[a + e, f - e] -= ratio * band[a, f]
                pull[a + e] -= ratio * pull[a]
                band[a, e] = ratio
        for a in range(m - 1, -1, -1):  # add the shocks, and substitute back
            for j in range(shocks.shape[1]):
                moves[a, j] = pull[a] / band[a, 0] + shocks[a, j] / sqrt(band[a, 0])
            for e in range(1, min(BAND, m - a)):
                for j in range(shocks.shape[1]):
                    moves[a, j] -= band[a, e] * moves[a + e, j]
    return np.asarray(moves)
