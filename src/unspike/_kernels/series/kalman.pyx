"""A Kalman predictor for an autoregression that discounts surprising samples.

It has the form of Martin and Thomson's robust filter (1982). A step costs O(order^2), and O(order)
once the last `order` samples were believed.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs

from unspike._kernels.base.workspace cimport square

cdef enum:
    STRIP = 1024  # samples between looks for an interrupt

cdef double FARTHEST = 1e100  # past this a sample counts as missing, so that squares stay finite


@cython.final
cdef class Kalman:
    cdef const double[::1] coefficients  # for the newest sample first
    cdef Py_ssize_t order
    cdef double mean, noise       # in the series' own unit; all else is in that of the noise
    cdef double threshold         # standard errors, past which a sample is discounted
    cdef double[::1] state        # the expected next sample, and those before it
    cdef double[:, ::1] covariance  # of their errors
    cdef Py_ssize_t believed      # the latest samples in a row that had full weight
    cdef double[::1] scratch

    def __init__(self, mean, noise, coefficients, covariance, threshold):
        self.coefficients = coefficients
        self.order = len(coefficients)
        self.mean = mean
        self.noise = noise
        self.threshold = threshold
        self.state = np.zeros(self.order)
        self.covariance = covariance.copy()
        self.scratch = np.zeros(self.order)

    @property
    def prediction(self):
        return self.mean + self.noise * self.state[0]

    @cython.critical_section
    def update(self, double value):
        return self.step(value)

    def run(self, const double[::1] y, double[::1] out):
        """Writes the prediction after each sample."""
        self.follow(&y[0], &out[0], y.shape[0])

    def run_rows(self, const double[:, ::1] rows, double[:, ::1] out):
        """Writes the prediction before each sample. Each row starts as this fresh filter would."""
        cdef double[:, ::1] initial = self.covariance.copy()
        cdef Py_ssize_t row
        for row in range(rows.shape[0]):
            self.covariance[:, :] = initial
            self.state[:] = 0
            self.believed, out[row, 0] = 0, self.mean
            self.follow(&rows[row, 0], &out[row, 0] + 1, rows.shape[1] - 1)

    cdef int follow(self, const double* y, double* out, Py_ssize_t n) except -1:
        cdef Py_ssize_t i, strip
        for strip in range(n // STRIP + 1):
            with nogil:
                for i in range(strip * STRIP, min((strip + 1) * STRIP, n)):
                    out[i] = self.step(y[i])
            PyErr_CheckSignals()
        return 0

    cdef double step(self, double value) noexcept nogil:
        cdef double error = (value - self.mean) / self.noise - self.state[0]
        cdef double weight = 0, following = 0
        cdef Py_ssize_t j
        if fabs(error) < FARTHEST:
            weight = square(1 / max(1.0, square(error / self.threshold) / self.covariance[0, 0]))
            for j in range(self.order):
                self.state[j] += weight * self.covariance[0, j] / self.covariance[0, 0] * error
        self.believed = self.believed + 1 if weight == 1 else 0
        if self.believed <= self.order:  # after that, the covariance no longer changes
            self.observe(weight)
            self.look_ahead()
        for j in range(self.order - 1, -1, -1):
            following += self.coefficients[j] * self.state[j]
            self.state[j] = self.state[j - 1] if j else following
        return self.mean + self.noise * following

    cdef void observe(self, double weight) noexcept nogil:
        # Takes from the covariance what the sample has told.
        cdef Py_ssize_t j, k, order = self.order
        cdef double* first_row = &self.scratch[0]
        cdef double share = weight / self.covariance[0, 0]
        for j in range(order):
            first_row[j] = self.covariance[0, j]
        for j in range(order):
            for k in range(order):
                self.covariance[j, k] -= share * (first_row[j] * first_row[k])

    cdef void look_ahead(self) noexcept nogil:
        # Moves the covariance on by a sample.
        cdef Py_ssize_t j, k, order = self.order
        cdef double* with_next = &self.scratch[0]  # each one's covariance with the next sample
        cdef double next_variance = 1
        for j in range(order):
            with_next[j] = 0
            for k in range(order):
                with_next[j] += self.covariance[j, k] * self.coefficients[k]
            next_variance += self.coefficients[j] * with_next[j]
        for j in range(order - 1, 0, -1):
            for k in range(1, order):
                self.covariance[j, k] = self.covariance[j - 1, k - 1]
            self.covariance[j, 0] = with_next[j - 1]
        for k in range(1, order):
            self.covariance[0, k] = with_next[k - 1]
        self.covariance[0, 0] = max(next_variance, 1.0)
