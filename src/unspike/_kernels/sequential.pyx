"""The toolbox's sample-by-sample loops."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN, isfinite, isnan, sqrt
from libc.string cimport memmove

from unspike._kernels.base cimport Job


cdef inline Py_ssize_t _place(const double* ordered, Py_ssize_t n, double value) noexcept nogil:
    # How many of the ordered values are below `value`, without a branch to mispredict.
    cdef Py_ssize_t low = 0, half
    while n > 1:
        half = n // 2
        low += half & -<Py_ssize_t> (ordered[low + half - 1] < value)
        n -= half
    return low + (n == 1 and ordered[low] < value)


cdef inline double _kth_distance(const double* ordered, Py_ssize_t n, double centre,
                                 Py_ssize_t k) noexcept nogil:
    # The k + 1 values nearest the centre are adjacent, so bisect for where they begin.
    cdef Py_ssize_t low = 0, high = n - k - 1, middle
    cdef bint later
    while low < high:
        middle = (low + high) // 2
        later = centre - ordered[middle] > ordered[middle + k + 1] - centre
        low, high = middle + 1 if later else low, high if later else middle
    return max(centre - ordered[low], ordered[low + k] - centre)


def running_median(Job job, const double[:, ::1] y, Py_ssize_t half, double[:, ::1] median,
                   double[:, ::1] deviation):
    """The median and MAD of each window's finite samples. Windows keep their width at the ends."""
    cdef Py_ssize_t n = y.shape[1], width = min(2 * half + 1, n), row, i, at, count, entered
    cdef double[::1] buffer = np.empty(width + 1)
    cdef double* ordered = &buffer[0]
    cdef double centre, spread
    with nogil:
        row = job.claim()
        while row >= 0:
            count = entered = 0
            for i in range(n):
                while entered < min(max(i + half + 1, width), n):
                    if entered >= width and isfinite(y[row, entered - width]):
                        at = _place(ordered, count, y[row, entered - width])
                        count -= 1
                        memmove(ordered + at, ordered + at + 1, (count - at) * sizeof(double))
                    if isfinite(y[row, entered]):
                        at = _place(ordered, count, y[row, entered])
                        memmove(ordered + at + 1, ordered + at, (count - at) * sizeof(double))
                        ordered[at] = y[row, entered]
                        count += 1
                    entered += 1
                centre = spread = NAN
                if count:
                    centre = ordered[count // 2]
                    if count % 2 == 0:
                        centre = 0.5 * centre + 0.5 * ordered[count // 2 - 1]
                    spread = _kth_distance(ordered, count, centre, count // 2)
                    if count % 2 == 0:
                        spread = 0.5 * spread + 0.5 * _kth_distance(ordered, count, centre,
                                                                    count // 2 - 1)
                median[row, i], deviation[row, i] = centre, spread
                if i % 1024 == 1023 and not job.advance(1024):
                    break
            row = job.claim()


def exponential_smoothing(const double[::1] y, double alpha):
    """The smoothed series, and the share of the noise variance left in it. NaN holds both."""
    cdef double[::1] levels = np.empty(y.shape[0]), shares = np.empty(y.shape[0])
    cdef double level = NAN, share = NAN
    cdef Py_ssize_t i
    with nogil:
        for i in range(y.shape[0]):
            if not isnan(y[i]):
                share = 1 if isnan(level) else alpha * alpha + (1 - alpha) * (1 - alpha) * share
                level = y[i] if isnan(level) else alpha * y[i] + (1 - alpha) * level
            levels[i], shares[i] = level, share
    return np.asarray(levels), np.asarray(shares)


cdef class Minimax:
    """Kazakos's predictor, a sample at a time, for a series of zero mean.

    Row k of `predictors` holds the best linear coefficients on k samples, newest first, and
    errors[k] is their standard error. thresholds[k] is lambda for a block of k + 1 samples.
    """

    cdef const double[:, ::1] predictors
    cdef const double[::1] errors, thresholds, carry
    cdef double[::1] recent, clipped
    cdef Py_ssize_t seen
    cdef readonly double prediction

    def __init__(self, predictors, errors, thresholds, carry):
        """`carry` is each block length's first coefficient, or infinity where that is zero."""
        self.predictors, self.errors, self.thresholds = predictors, errors, thresholds
        self.carry = carry
        self.recent, self.clipped = np.zeros(len(thresholds)), np.zeros(len(predictors))

    def run(self, const double[::1] y):
        """The prediction after each sample."""
        cdef double[::1] out = np.empty(y.shape[0])
        cdef Py_ssize_t i, begin
        for begin in range(0, y.shape[0], 16384):
            with nogil:
                for i in range(begin, min(begin + 16384, y.shape[0])):
                    out[i] = self.step(y[i])
            PyErr_CheckSignals()
        return np.asarray(out)

    def update(self, double value):
        return self.step(value)

    cdef double step(self, double value) noexcept nogil:
        cdef Py_ssize_t m = self.thresholds.shape[0], order = self.predictors.shape[0] - 1, j, k
        cdef double* recent = &self.recent[0]
        cdef double* clipped = &self.clipped[0]
        cdef double older = 0, error = 0, past = 0, shrink, shrink_without
        if isnan(value):
            value = self.prediction
        for j in range(m - 1, 0, -1):
            recent[j] = recent[j - 1]
        # Past this size every block is clipped alike, and squares stay finite.
        recent[0] = min(max(value, -1e100), 1e100)
        self.seen += 1
        cdef Py_ssize_t size = min(self.seen, m), used = min(self.seen, order)
        # A block's quadratic form is the sum of its squared, standardised innovations.
        for j in range(size - 1, -1, -1):
            error = 0
            for k in range(size - 1 - j):
                error -= self.predictors[size - 1 - j, k] * recent[j + 1 + k]
            if j:
                older += ((recent[j] + error) / self.errors[size - 1 - j]) ** 2
                past += self.predictors[size, j] * recent[j]
        shrink = _shrink(older + ((recent[0] + error) / self.errors[size - 1]) ** 2,
                         self.thresholds[size - 1])
        shrink_without = _shrink(older + (error / self.errors[size - 1]) ** 2,
                                 self.thresholds[size - 1])
        for j in range(order - 1, 0, -1):
            clipped[j] = clipped[j - 1]
        clipped[0] = recent[0] * shrink + past * (shrink - shrink_without) / self.carry[size - 1]
        if self.seen <= m:
            self.prediction = shrink * (self.predictors[size, 0] * recent[0] + past)
        else:
            self.prediction = 0
            for j in range(used):
                self.prediction += self.predictors[used, j] * clipped[j]
        return self.prediction


cdef inline double _shrink(double form, double threshold) noexcept nogil:
    return 1 if form <= threshold * threshold else threshold / sqrt(form)
