"""Kazakos's minimax predictor, for a whole series or a sample at a time, with the same bits."""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport isnan, sqrt
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Workspace, clamp, square

cdef enum:
    STRIP = 512       # samples that are filtered together, in the cache

cdef double FARTHEST = 1e100  # past this every block is clipped alike, and squares stay finite


@cython.final
cdef class Minimax(Workspace):
    """Row k of `predictors` holds the best linear coefficients on k samples, newest first, and
    errors[k] is their standard error. For a block of k + 1 samples, thresholds[k] is lambda and
    newest[k] is what equation 23 divides by.
    """

    cdef const double[:, ::1] predictors
    cdef const double[::1] errors, thresholds, newest
    cdef double[::1] recent, clipped
    cdef double *history
    cdef double mean, noise, gain, limit, standard
    cdef Py_ssize_t seen, order, block

    def __init__(self, mean, noise, predictors, errors, thresholds, newest):
        self.mean, self.noise, self.predictors, self.errors = mean, noise, predictors, errors
        self.thresholds, self.newest, self.gain = thresholds, newest, 1 / noise
        self.order, self.block = len(predictors) - 1, len(thresholds)
        self.limit = min(thresholds[0] * errors[0], FARTHEST)
        self.recent, self.clipped = np.zeros(self.block), np.zeros(self.order)
        self.history = self.doubles(self.order + STRIP)

    @property
    def prediction(self):
        return self.mean + self.noise * self.standard

    def update(self, double value):
        return self.step(value)

    def clip(self, const double[::1] y):
        """Each sample as it enters the prediction."""
        cdef double[::1] out = np.empty(y.shape[0])
        cdef Py_ssize_t i
        for i in range(y.shape[0]):
            self.step(y[i])
            out[i] = self.clipped[0]
        return np.asarray(out)

    def run(self, const double[::1] y, double[::1] out):
        """Writes the prediction after each sample."""
        cdef Py_ssize_t i, begin, end
        for begin in range(0, y.shape[0], 32 * STRIP):
            i, end = begin, min(begin + 32 * STRIP, y.shape[0])
            with nogil:
                while i < end:
                    i += self.advance(&y[i], &out[i], min(STRIP, end - i))
            PyErr_CheckSignals()

    cdef Py_ssize_t advance(self, const double* y, double* out, Py_ssize_t n) noexcept nogil:
        # With blocks of 1 and nothing missing, it is a clip and a filter, and both vectorise.
        cdef double* clipped = self.history + self.order
        cdef double mean = self.mean, noise = self.noise, gain = self.gain, limit = self.limit
        cdef double weight, value
        cdef Py_ssize_t i, j
        for i in range(n):
            value = (y[i] - mean) * gain
            value = limit if value > limit else value
            clipped[i] = -limit if value < -limit else value
        if self.block > 1 or self.seen < self.order or isnan(self.vector.dot(clipped, clipped, n)):
            for i in range(n):
                out[i] = self.step(y[i])
            return n
        for j in range(self.order):
            clipped[-1 - j] = self.clipped[j]
        memset(out, 0, n * sizeof(double))
        for j in range(self.order):
            weight = self.predictors[self.order, j]
            for i in range(n):
                out[i] += weight * clipped[i - j]
            self.clipped[j] = clipped[n - 1 - j]
        self.seen, self.standard = self.seen + n, out[n - 1]
        for i in range(n):
            out[i] = mean + noise * out[i]
        return n

    cdef double step(self, double value) noexcept nogil:
        cdef Py_ssize_t j, used = min(self.seen + 1, self.order)
        cdef double* clipped = &self.clipped[0]
        cdef double total = 0
        value = self.standard if isnan(value) else (value - self.mean) * self.gain
        self.seen += 1
        for j in range(self.order - 1, 0, -1):
            clipped[j] = clipped[j - 1]
        if self.block == 1:
            clipped[0] = clamp(value, -self.limit, self.limit)
        else:
            clipped[0], self.standard = self.judge(clamp(value, -FARTHEST, FARTHEST))
        if self.block == 1 or self.seen > self.block:
            for j in range(used):
                total += self.predictors[used, j] * clipped[j]
            self.standard = total
        return self.mean + self.noise * self.standard

    cdef (double, double) judge(self, double value) noexcept nogil:
        # The newest sample as equation 23 clips it, and the block's own prediction (equation 21).
        cdef Py_ssize_t j, k, size = min(self.seen, self.block)
        cdef double* recent = &self.recent[0]
        cdef double older = 0, error = 0, past = 0, threshold = self.thresholds[size - 1]
        for j in range(self.block - 1, 0, -1):
            recent[j] = recent[j - 1]
        recent[0] = value
        # A block's quadratic form is the sum of its squared, standardised innovations.
        for j in range(size - 1, -1, -1):
            error = 0
            for k in range(size - 1 - j):
                error -= self.predictors[size - 1 - j, k] * recent[j + 1 + k]
            if j:
                older += square((recent[j] + error) / self.errors[size - 1 - j])
                past += self.predictors[size, j] * recent[j]
        cdef double whole = _shrink(older + square((value + error) / self.errors[size - 1]),
                                    threshold)
        cdef double without = _shrink(older + square(error / self.errors[size - 1]), threshold)
        return (value * whole + past * (whole - without) / self.newest[size - 1],
                whole * (self.predictors[size, 0] * value + past))


cdef inline double _shrink(double form, double threshold) noexcept nogil:
    return 1 if form <= threshold * threshold else threshold / sqrt(form)
