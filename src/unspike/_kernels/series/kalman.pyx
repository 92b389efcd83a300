"""A Kalman predictor for an autoregression that discounts surprising samples."""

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
    """`state` is the expected next sample and those before it, in units of the noise, and `doubt`
    their covariance. A step costs O(order^2), and O(order) once the last `order` were believed.
    """

    cdef const double[::1] coefficients
    cdef double[::1] state, across
    cdef double[:, ::1] doubt
    cdef double mean, noise, threshold
    cdef Py_ssize_t order, believed

    def __init__(self, mean, noise, coefficients, covariance, threshold):
        self.mean, self.noise, self.threshold = mean, noise, threshold
        self.coefficients, self.order = coefficients, len(coefficients)
        self.state, self.across = np.zeros(self.order), np.zeros(self.order)
        self.doubt = covariance.copy()

    @property
    def prediction(self):
        return self.mean + self.noise * self.state[0]

    def update(self, double value):
        return self.step(value)

    def run(self, const double[::1] y, double[::1] out):
        """Writes the prediction after each sample."""
        cdef Py_ssize_t i, strip
        for strip in range(y.shape[0] // STRIP + 1):
            with nogil:
                for i in range(strip * STRIP, min((strip + 1) * STRIP, y.shape[0])):
                    out[i] = self.step(y[i])
            PyErr_CheckSignals()

    cdef double step(self, double value) noexcept nogil:
        cdef double error = (value - self.mean) / self.noise - self.state[0]
        cdef double weight = 0, following = 0
        cdef Py_ssize_t j
        if fabs(error) < FARTHEST:
            weight = square(1 / max(1.0, square(error / self.threshold) / self.doubt[0, 0]))
            for j in range(self.order):
                self.state[j] += weight * self.doubt[0, j] / self.doubt[0, 0] * error
        self.believed = self.believed + 1 if weight == 1 else 0
        if self.believed <= self.order:
            self.revise_doubt(weight)
        for j in range(self.order - 1, -1, -1):
            following += self.coefficients[j] * self.state[j]
            self.state[j] = self.state[j - 1] if j else following
        return self.mean + self.noise * following

    cdef void revise_doubt(self, double weight) noexcept nogil:
        cdef Py_ssize_t j, k, order = self.order
        cdef double share = weight / self.doubt[0, 0], newest = 1
        for j in range(order):
            self.across[j] = self.doubt[0, j]
        for j in range(order):
            for k in range(order):
                self.doubt[j, k] -= share * (self.across[j] * self.across[k])
        for j in range(order):
            self.across[j] = 0
            for k in range(order):
                self.across[j] += self.doubt[j, k] * self.coefficients[k]
            newest += self.coefficients[j] * self.across[j]
        for j in range(order - 1, 0, -1):
            for k in range(1, order):
                self.doubt[j, k] = self.doubt[j - 1, k - 1]
            self.doubt[j, 0] = self.across[j - 1]
        for k in range(1, order):
            self.doubt[0, k] = self.across[k - 1]
        self.doubt[0, 0] = max(newest, 1.0)
