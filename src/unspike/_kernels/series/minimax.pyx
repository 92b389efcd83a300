"""Kazakos's minimax predictor (1987), for a whole series or a sample at a time.

Both ways give the same bits. Equation numbers are the paper's. A step costs O(order + block^2).
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport isnan, sqrt
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Workspace, clamp, square

cdef enum:
    STRIP = 512                  # samples that are filtered together, in the cache
    UNINTERRUPTED = 32 * STRIP   # samples between looks for an interrupt

cdef double FARTHEST = 1e100  # past this every block is clipped alike, and squares stay finite


@cython.final
cdef class Minimax(Workspace):
    cdef double mean, noise  # in the series' own unit; all else is in that of the noise
    cdef double gain         # 1 over the noise
    cdef Py_ssize_t order, block
    # Row k holds the best linear coefficients on k samples, newest first, and their standard error.
    cdef const double[:, ::1] predictors
    cdef const double[::1] errors
    # Entry k is for a block of k + 1 samples: lambda, and what equation 23 divides by.
    cdef const double[::1] thresholds, divisors
    cdef double limit  # at which a block of one sample is clipped

    cdef Py_ssize_t seen      # samples so far
    cdef double[::1] recent   # the last block of them, newest first
    cdef double[::1] clipped  # the last `order`, as they enter the prediction
    cdef double expected      # the next one
    cdef double *strip        # clipped samples, oldest first, with room for `order` before them

    def __init__(self, mean, noise, predictors, errors, thresholds, divisors):
        self.mean = mean
        self.noise = noise
        self.gain = 1 / noise
        self.order = len(predictors) - 1
        self.block = len(thresholds)
        self.predictors = predictors
        self.errors = errors
        self.thresholds = thresholds
        self.divisors = divisors
        self.limit = min(thresholds[0] * errors[0], FARTHEST)
        self.recent = np.zeros(self.block)
        self.clipped = np.zeros(self.order)
        self.strip = self.doubles(self.order + STRIP) + self.order

    @property
    def prediction(self):
        return self.mean + self.noise * self.expected

    @cython.critical_section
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
        self.follow(&y[0], &out[0], y.shape[0])

    def run_rows(self, const double[:, ::1] rows, double[:, ::1] out):
        """Writes the prediction before each sample, and starts each row afresh."""
        cdef Py_ssize_t row
        for row in range(rows.shape[0]):
            self.seen, self.expected, out[row, 0] = 0, 0, self.mean
            memset(&self.recent[0], 0, self.block * sizeof(double))
            memset(&self.clipped[0], 0, self.order * sizeof(double))
            self.follow(&rows[row, 0], &out[row, 0] + 1, rows.shape[1] - 1)

    cdef int follow(self, const double* y, double* out, Py_ssize_t n) except -1:
        cdef Py_ssize_t i, begin, end
        for begin in range(0, n, UNINTERRUPTED):
            end = min(begin + UNINTERRUPTED, n)
            i = begin
            with nogil:
                while i < end and self.seen < self.order:  # these have too short a past for strips
                    out[i] = self.step(y[i])
                    i += 1
                while i < end:
                    self.advance(&y[i], &out[i], min(STRIP, end - i))
                    i += STRIP
            PyErr_CheckSignals()
        return 0

    cdef void advance(self, const double* y, double* out, Py_ssize_t n) noexcept nogil:
        # With blocks of 1 and nothing missing, it is a clip and a filter, and both vectorise.
        cdef double* clipped = self.strip
        cdef double mean = self.mean, noise = self.noise, gain = self.gain, limit = self.limit
        cdef double weight, value
        cdef Py_ssize_t i, j
        for i in range(n):
            value = (y[i] - mean) * gain
            value = limit if value > limit else value
            clipped[i] = -limit if value < -limit else value
        if self.block > 1 or isnan(self.vector.dot(clipped, clipped, n)):
            for i in range(n):
                out[i] = self.step(y[i])
            return
        for j in range(self.order):
            clipped[-1 - j] = self.clipped[j]
        memset(out, 0, n * sizeof(double))
        for j in range(self.order):
            weight = self.predictors[self.order, j]
            for i in range(n):
                out[i] += weight * clipped[i - j]
            self.clipped[j] = clipped[n - 1 - j]
        self.seen += n
        self.expected = out[n - 1]
        for i in range(n):
            out[i] = mean + noise * out[i]

    cdef double step(self, double value) noexcept nogil:
        cdef Py_ssize_t j, used = min(self.seen + 1, self.order)
        cdef double* clipped = &self.clipped[0]
        cdef double total = 0
        value = self.expected if isnan(value) else (value - self.mean) * self.gain
        self.seen += 1
        for j in range(self.order - 1, 0, -1):
            clipped[j] = clipped[j - 1]
        if self.block == 1:
            clipped[0] = clamp(value, -self.limit, self.limit)
        else:
            clipped[0], self.expected = self.clip_block(clamp(value, -FARTHEST, FARTHEST))
        if self.block == 1 or self.seen > self.block:
            for j in range(used):
                total += self.predictors[used, j] * clipped[j]
            self.expected = total
        return self.mean + self.noise * self.expected

    cdef (double, double) clip_block(self, double value) noexcept nogil:
        # The newest sample as equation 23 clips it, and the block's own prediction (equation 21).
        cdef Py_ssize_t j, k, lags, size = min(self.seen, self.block)
        cdef double* recent = &self.recent[0]
        cdef double threshold = self.thresholds[size - 1]
        cdef double older_form = 0, older_part = 0, predicted = 0
        for j in range(self.block - 1, 0, -1):
            recent[j] = recent[j - 1]
        recent[0] = value
        # A block's quadratic form is the sum of its squared, standardised innovations.
        for j in range(size - 1, -1, -1):
            lags = size - 1 - j
            predicted = 0
            for k in range(lags):
                predicted += self.predictors[lags, k] * recent[j + 1 + k]
            if j:
                older_form += square((recent[j] - predicted) / self.errors[lags])
                older_part += self.predictors[size, j] * recent[j]
        # How far the block is shrunk, and how far it would be if its newest sample were 0.
        cdef double error = self.errors[size - 1]
        cdef double shrunk = _shrink(older_form + square((value - predicted) / error), threshold)
        cdef double without = _shrink(older_form + square(predicted / error), threshold)
        return (value * shrunk + older_part * (shrunk - without) / self.divisors[size - 1],
                shrunk * (self.predictors[size, 0] * value + older_part))


cdef inline double _shrink(double form, double threshold) noexcept nogil:
    return 1 if form <= threshold * threshold else threshold / sqrt(form)
