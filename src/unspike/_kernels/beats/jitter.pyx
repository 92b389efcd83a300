"""Measures the noise in the times of beats from the intervals, and filters it out.

Noise in the times of beats has most of its power where the intervals alternate, and sinus rhythm
has least there. So a high difference of the intervals measures it. The method is this project's
own, and its cost is linear.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace, clamp, square

cpdef enum:
    REACH = 40     # intervals on each side; movement changes the noise within a minute
    STEP_GAIN = 6  # the mean squared step that noise of unit variance gives

cdef enum:
    ORDER = 5  # of the difference; breathing at four beats a breath leaks 6% of its steps into it
    ORDER_GAIN = 924  # the mean square of that difference, for noise of unit variance


@cython.final
cdef class Jitter(Workspace):
    cdef int load(self, const uint8_t* joined, Py_ssize_t n) except -1 nogil:
        cdef Py_ssize_t i
        cdef int run = 0
        if n > self.capacity:
            with gil:
                self.capacity = max(n, 2 * self.capacity)
                self.history = <uint8_t*> self.reserve(self.capacity, 1)
                self.noise = <double*> self.reserve(6 * self.capacity, sizeof(double))
        self.n = n
        self.terms, self.ripple = self.noise + n, self.noise + 2 * n
        self.cross, self.own = self.noise + 3 * n, self.noise + 4 * n
        self.most = self.noise + 5 * n
        for i in range(n):
            self.most[i] = INFINITY
            run = min(run + 1, <int> ORDER) if i and joined[i] else 0
            self.history[i] = run
        return 0

    cdef void difference(self, const double* x, int order, double* out) noexcept nogil:
        # Of order 4 or 5, centred as nearly as can be; 0 where its intervals are not in a row.
        cdef const double* v
        cdef Py_ssize_t i
        for i in range(self.n):
            v = x + i - 3  # so that x[i] is v[3]
            if i + 2 >= self.n or self.history[i + 2] < order:
                out[i] = 0
            elif order == 4:
                out[i] = (v[5] + v[1]) - 4 * (v[4] + v[2]) + 6 * v[3]
            else:
                out[i] = (v[5] - v[0]) - 5 * (v[4] - v[1]) + 10 * (v[3] - v[2])

    cdef void average(self, int order, double* out) noexcept nogil:
        # The mean of the nearby `terms` that a difference of that order gave; 0 if there is none.
        cdef Py_ssize_t i, n = self.n, count = 0, ahead = order // 2
        cdef double total = 0
        for i in range(-REACH, n):
            if i + REACH + ahead < n and self.history[i + REACH + ahead] >= order:
                total += self.terms[i + REACH]
                count += 1
            if i > REACH and self.history[i - REACH - 1 + ahead] >= order:
                total -= self.terms[i - REACH - 1]
                count -= 1
            if i >= 0:
                out[i] = total / count if count else 0

    cdef void estimate(self, const double* intervals) noexcept nogil:
        cdef Py_ssize_t i
        self.difference(intervals, ORDER, self.terms)
        for i in range(self.n):
            self.terms[i] *= self.terms[i] / ORDER_GAIN
        self.average(ORDER, self.noise)

    cdef void remove(self, double* intervals, double share) noexcept nogil:
        # Filters by 1 - a sin^4(w / 2), with the local `a` that takes that share of noise out of
        # the squared steps. A Wiener filter would take out more, and leave the variability too low.
        cdef double* ripple = self.ripple
        cdef double surplus, strength
        cdef Py_ssize_t i
        self.estimate(intervals)
        self.difference(intervals, 4, ripple)
        for i in range(1, self.n):
            self.terms[i] = (intervals[i] - intervals[i - 1]) * (ripple[i] - ripple[i - 1]) / 16
        self.average(1, self.cross)
        for i in range(1, self.n):
            self.terms[i] = square((ripple[i] - ripple[i - 1]) / 16)
        self.average(1, self.own)
        for i in range(self.n):
            # The smaller root of own a^2 - 2 cross a + surplus = 0, or else the lowest point.
            surplus = share * STEP_GAIN * min(self.noise[i], self.most[i])
            strength = self.cross[i] - sqrt(max(square(self.cross[i]) - self.own[i] * surplus, 0))
            strength = clamp(strength / max(self.own[i], 1e-12), 0, 2)
            intervals[i] = max(intervals[i] - strength * ripple[i] / 16, intervals[i] / 2)


def noise_and_steps(const double[::1] intervals, const uint8_t[::1] joined):
    """Near each interval: the variance of the beats' times, and the mean squared step, in ms^2."""
    cdef Jitter jitter = Jitter()
    cdef Py_ssize_t i, n = intervals.shape[0]
    cdef double[:, ::1] out = (found := np.empty((2, n)))
    with nogil:
        jitter.load(&joined[0], n)
        jitter.noise = &out[0, 0]
        jitter.estimate(&intervals[0])
        for i in range(1, n):
            jitter.terms[i] = square(intervals[i] - intervals[i - 1])
        jitter.average(1, &out[1, 0])
    return found
