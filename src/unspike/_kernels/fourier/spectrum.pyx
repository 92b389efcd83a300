"""The smoothed periodogram of one segment, with the width that minimises AIC_C.

That criterion is Hurvich and Tsai's (1989), and its use here follows Cady (2005). The cost is
O(n^2) for each width.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_PI, cos, log, sin


@cython.final
cdef class Smoother(Workspace):
    def __init__(self, const double[:, ::1] weights):
        """`weights` has a row of n circular frequency weights for each candidate width."""
        cdef Py_ssize_t m, n = weights.shape[1]
        self.n = n
        self.weights = weights
        self.cosine = self.doubles(n)
        self.sine = self.doubles(n)
        self.power = self.doubles(2 * n)
        self.trial = self.doubles(n)
        self.smoothed = self.doubles(n)
        for m in range(n):
            self.cosine[m] = cos(2 * M_PI * m / n)
            self.sine[m] = sin(2 * M_PI * m / n)

    def __call__(self, const double[::1] y):
        """The chosen row, and the smoothed power at frequencies 1 to n // 2."""
        row = self.smooth(&y[0], Job(1))
        return row, np.array([self.smoothed[k] for k in range(1, self.n // 2 + 1)])

    cdef Py_ssize_t smooth(self, const double* y, Job job) noexcept nogil:
        # A direct O(n^2) transform: at any length it is a small part of a sweep.
        cdef Py_ssize_t n = self.n, half = n // 2, k, t, m, row, chosen = 0
        cdef double real, imaginary, floor = 0, best = INFINITY, criterion, parameters
        cdef double* power = self.power
        for k in range(1, half + 1):
            if k % 256 == 0 and not job.advance(0):
                return 0
            real = imaginary = 0
            m = 0
            for t in range(n):
                real += y[t] * self.cosine[m]
                imaginary += y[t] * self.sine[m]
                m += k
                m -= n if m >= n else 0
            power[k] = power[n - k] = (real * real + imaginary * imaginary) / n
            floor += power[k]
        power[0] = power[1]
        for k in range(n):
            power[n + k] = power[k]
        floor = 1e-12 * floor / half + 1e-300
        for row in range(self.weights.shape[0]):
            parameters = n * self.weights[row, 0]
            criterion = 2 * parameters + 2 * parameters * (parameters + 1) / (n - parameters - 1)
            for k in range(1, half + 1):
                if k % 256 == 0 and not job.advance(0):
                    return 0
                self.trial[k] = max(self.vector.dot(&self.weights[row, 0], power + k, n), floor)
                criterion += 2 * (log(self.trial[k]) + power[k] / self.trial[k])
            if criterion < best:
                best = criterion
                chosen = row
                self.trial, self.smoothed = self.smoothed, self.trial
        return chosen
