"""Biweight location and sinusoid regression, with the scale re-estimated at every step.

Reweighted least squares converges linearly. Near its fixed point we take Newton's step on the same
equations, with the scale's own derivative: the scale is the size of one residual. A Newton step is
taken only while it is short, the fixed point attracts reweighting too, and the steps keep
shrinking; otherwise the loop falls back to plain reweighting.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, fabs

cdef double NEWTON_REACH = 0.1   # scales
cdef double NO_SCALE = 1e-150    # below this, half of the samples fit exactly


@cython.final
cdef class Biweight(Workspace):
    def __init__(self, Py_ssize_t n, max_iterations, tolerance, newton=True):
        self.n, self.max_iterations = n, max_iterations
        self.tolerance, self.newton = tolerance, newton
        self.ones, self.distance, self.scratch = self.doubles(n), self.doubles(n), self.doubles(n)
        for i in range(n):
            self.ones[i] = 1

    def location(self, y, start, tuning):
        cdef double[::1] padded = np.pad(y, (0, 8))
        return self.locate(&padded[0], start, tuning)

    def regression(self, y, cosine, sine, start, tuning):
        cdef double[:, ::1] rows = np.pad([y, cosine, sine], ((0, 0), (0, 8)))
        return self.regress(&rows[0, 0], &rows[1, 0], &rows[2, 0], start[0], start[1], tuning)

    cdef Py_ssize_t middle(self, Py_ssize_t previous) noexcept nogil:
        # The index of the median distance. It is seldom far from the last step's.
        cdef double guess = self.distance[previous] if previous >= 0 else NAN
        cdef double scale = self.vector.select(self.distance, self.n, self.n // 2, guess, NULL,
                                               self.scratch)
        return previous if scale == guess else self.vector.find(self.distance, self.n, scale)

    cdef double locate(self, const double* y, double level, double tuning) noexcept nogil:
        cdef double sums[4]
        cdef double scale, step, slope, last = INFINITY
        cdef Py_ssize_t _, m = -1
        cdef bint newton = self.newton, leapt = False
        for _ in range(self.max_iterations):
            self.vector.distances(y, self.ones, self.ones, self.n, level, 0, self.distance)
            m = self.middle(m)
            scale = self.distance[m]
            if scale < NO_SCALE:
                break
            self.iterations += 1
            self.vector.location_sums(y, self.n, level, tuning * scale, sums)
            if sums[0] <= 0:
                break
            step = sums[1] / sums[0]
            if fabs(step) <= self.tolerance * scale:
                return level + step
            newton = newton and not (leapt and fabs(step) >= last)
            last = fabs(step)
            slope = sums[2] - sums[3] / (y[m] - level)
            leapt = (newton and 0 < slope < 2 * sums[0]
                     and fabs(sums[1]) < NEWTON_REACH * scale * slope)
            level += sums[1] / slope if leapt else step
        return level

    cdef (double, double) regress(self, const double* y, const double* c, const double* s,
                                  double a, double b, double tuning) noexcept nogil:
        cdef double t[10]
        cdef double scale, det, da, db, size, residual, last = INFINITY
        cdef double jcc, jcs, jsc, jss, newton_det, leap_a, leap_b
        cdef Py_ssize_t _, m = -1
        cdef bint newton = self.newton, leapt = False
        for _ in range(self.max_iterations):
            self.vector.distances(y, c, s, self.n, a, b, self.distance)
            m = self.middle(m)
            scale = self.distance[m]
            if scale < NO_SCALE:
                break
            self.iterations += 1
            self.vector.biweight_sums(y, c, s, self.n, a, b, tuning * scale, t)
            det = t[0] * t[2] - t[1] * t[1]
            if det <= 1e-12 * t[0] * t[2]:
                break
            da = (t[2] * t[3] - t[1] * t[4]) / det
            db = (t[0] * t[4] - t[1] * t[3]) / det
            size = max(fabs(da), fabs(db))
            if size <= self.tolerance * scale:
                return a + da, b + db
            newton = newton and not (leapt and size >= last)
            last, leapt = size, False
            if newton:
                residual = y[m] - a * c[m] - b * s[m]
                t[8] /= residual
                t[9] /= residual
                jcc, jcs = t[5] - t[8] * c[m], t[6] - t[8] * s[m]
                jsc, jss = t[6] - t[9] * c[m], t[7] - t[9] * s[m]
                newton_det = jcc * jss - jcs * jsc
                leap_a, leap_b = jss * t[3] - jcs * t[4], jcc * t[4] - jsc * t[3]
                leapt = (jcc + jss > 0
                         and max(fabs(leap_a), fabs(leap_b)) < NEWTON_REACH * scale * newton_det)
                if leapt:
                    da, db = leap_a / newton_det, leap_b / newton_det
            a += da
            b += db
        return a, b
