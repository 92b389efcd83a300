"""Biweight location and sinusoid regression, with the scale re-estimated at every step.

Reweighted least squares converges linearly. Near its fixed point we take Newton's step on the same
equations, with the scale's own derivative: the scale is the size of one residual. A Newton step is
taken only while it is short, the fixed point attracts reweighting too, and the steps keep
shrinking; otherwise the loop falls back to plain reweighting.

This is Algorithm 4 of Cady (2005). A step costs O(n).
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, fabs

cdef double NEWTON_REACH = 0.1   # scales
cdef double NO_SCALE = 1e-150    # below this, half of the samples fit exactly


# What `location_sums` gives, for residuals r, their weights w, and their influence's slope v.
cdef struct LocationSums:
    double w, wr  # the sums of w and of w r
    double v, vr  # and of v and v r


cdef struct Moments:  # sums over the samples, with some weight, of products of:
    double cc, cs, ss  # the cosine and the sine
    double rc, rs      # the residual, and each of those


cdef struct RegressionSums:  # what `biweight_sums` gives
    Moments w  # weighted by the biweight
    Moments v  # and by its influence's slope


@cython.final
cdef class Biweight(Workspace):
    def __init__(self, Py_ssize_t n, max_iterations, tolerance, newton=True):
        self.n = n
        self.max_iterations = max_iterations
        self.tolerance = tolerance
        self.newton = newton
        self.ones = self.doubles(n)
        self.distance = self.doubles(n)
        self.scratch = self.doubles(n)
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
        cdef LocationSums sums
        cdef double scale, step, slope, last_size = INFINITY
        cdef Py_ssize_t _, m = -1
        cdef bint may_leap = self.newton, has_leapt = False
        for _ in range(self.max_iterations):
            self.vector.distances(y, self.ones, self.ones, self.n, level, 0, self.distance)
            m = self.middle(m)
            scale = self.distance[m]
            if scale < NO_SCALE:
                break
            self.iterations += 1
            self.vector.location_sums(y, self.n, level, tuning * scale, <double*> &sums)
            if sums.w <= 0:
                break
            step = sums.wr / sums.w
            if fabs(step) <= self.tolerance * scale:
                return level + step
            if has_leapt and fabs(step) >= last_size:
                may_leap = False
            last_size = fabs(step)
            slope = sums.v - sums.vr / (y[m] - level)
            has_leapt = (may_leap and 0 < slope < 2 * sums.w
                         and fabs(sums.wr) < NEWTON_REACH * scale * slope)
            level += sums.wr / slope if has_leapt else step
        return level

    cdef (double, double) regress(self, const double* y, const double* c, const double* s,
                                  double a, double b, double tuning) noexcept nogil:
        # Fits y = a c + b s, from the given a and b.
        cdef RegressionSums sums
        cdef const Moments* w = &sums.w
        cdef double scale, determinant, da, db, size, last_size = INFINITY
        cdef Py_ssize_t _, m = -1
        cdef bint may_leap = self.newton, has_leapt = False
        for _ in range(self.max_iterations):
            self.vector.distances(y, c, s, self.n, a, b, self.distance)
            m = self.middle(m)
            scale = self.distance[m]
            if scale < NO_SCALE:
                break
            self.iterations += 1
            self.vector.biweight_sums(y, c, s, self.n, a, b, tuning * scale, <double*> &sums)
            determinant = w.cc * w.ss - w.cs * w.cs
            if determinant <= 1e-12 * w.cc * w.ss:
                break
            da = (w.ss * w.rc - w.cs * w.rs) / determinant
            db = (w.cc * w.rs - w.cs * w.rc) / determinant
            size = max(fabs(da), fabs(db))
            if size <= self.tolerance * scale:
                return a + da, b + db
            if has_leapt and size >= last_size:
                may_leap = False
            last_size = size
            has_leapt = may_leap and _newton_step(&sums, c[m], s[m], y[m] - a * c[m] - b * s[m],
                                                  scale, &da, &db)
            a += da
            b += db
        return a, b


cdef inline bint _newton_step(const RegressionSums* sums, double c, double s, double residual,
                              double scale, double* da, double* db) noexcept nogil:
    # c, s and the residual are of the sample that gives the scale. Returns whether the step is safe
    # to take; da and db change only then.
    cdef const Moments* v = &sums.v
    cdef const Moments* w = &sums.w
    cdef double by_scale_c = v.rc / residual, by_scale_s = v.rs / residual
    cdef double jcc = v.cc - by_scale_c * c, jcs = v.cs - by_scale_c * s  # the Jacobian
    cdef double jsc = v.cs - by_scale_s * c, jss = v.ss - by_scale_s * s
    cdef double determinant = jcc * jss - jcs * jsc
    cdef double leap_a = jss * w.rc - jcs * w.rs, leap_b = jcc * w.rs - jsc * w.rc
    cdef bint is_short = max(fabs(leap_a), fabs(leap_b)) < NEWTON_REACH * scale * determinant
    if not (jcc + jss > 0 and is_short):
        return False
    da[0] = leap_a / determinant
    db[0] = leap_b / determinant
    return True
