"""The running median, exponential smoothing, and the filter for a random walk in noise."""

import numpy as np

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
    """Three rows: the smoothed series, and its error variance for each unit of the noise's variance
    and of the steps' variance. NaN holds the level.
    """
    cdef double[:, ::1] out = np.empty((3, y.shape[0]))
    cdef double level = NAN, noise = NAN, lag = NAN, rest = 1 - alpha
    cdef Py_ssize_t i
    with nogil:
        for i in range(y.shape[0]):
            lag += 1
            if not isnan(y[i]) and isnan(level):
                level, noise, lag = y[i], 1, 0
            elif not isnan(y[i]):
                level = alpha * y[i] + rest * level
                noise, lag = alpha * alpha + rest * rest * noise, rest * rest * lag
            out[0, i], out[1, i], out[2, i] = level, noise, lag
    return np.asarray(out)


def walk_innovations(const double[::1] y, double process, double measurement):
    """Two rows: the standardised one-step errors of the known samples after the first, and their
    variances, by Kalman's filter for a random walk in noise.
    """
    cdef double[:, ::1] out = np.empty((2, y.shape[0]))
    cdef double level = NAN, doubt = 0, total
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(y.shape[0]):
            doubt += process
            if not isnan(y[i]) and isnan(level):
                level, doubt = y[i], measurement
            elif not isnan(y[i]):
                total = doubt + measurement
                out[0, count], out[1, count] = (y[i] - level) / sqrt(total), total
                level += doubt / total * (y[i] - level)
                doubt *= measurement / total
                count += 1
    return np.asarray(out)[:, :count]
