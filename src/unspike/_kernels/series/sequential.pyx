"""The running mean, exponential smoothing, and the filter for a random walk in noise."""

import numpy as np

from libc.math cimport NAN, frexp, isfinite, isnan, ldexp, sqrt


def running_mean(Py_ssize_t half, const double[:, ::1] rows, double[:, ::1] out):
    """The mean of the samples within `half` that are not NaN.

    Every window that begins in a block of its own width is a tail of that block and a head of the
    next. So no sum outlives a window, and one huge sample cannot spoil those far from it.
    """
    half = min(half, rows.shape[1])
    cdef Py_ssize_t n = rows.shape[1], width = 2 * half + 1, row, block, first, i, size, pivot
    cdef double[:, ::1] work = np.empty((2, width))
    cdef double* sums = &work[0, 0]
    cdef double* counts = &work[1, 0]
    cdef double level, total, count, term
    cdef const double* y
    cdef int exponent
    frexp(2 * width, &exponent)
    cdef double grown = ldexp(1, exponent), shrink = 1 / grown  # exact, and no sum overflows
    with nogil:
        for row in range(rows.shape[0]):
            y = &rows[row, 0]
            for block in range((n - 1) // width + 1):
                first = block * width  # the first output; its window begins `half` before it
                size, pivot = min(width, n - first), min(first + half, n - 1)
                if half <= first < n - width - half and _whole_means(
                        y + first - half, width, sums, &out[row, first]):
                    continue
                level = 0 if isnan(y[pivot]) else y[pivot] * shrink  # which all these windows hold
                total = count = 0
                for i in range(width - 1, -1, -1):
                    term = y[first - half + i] if half <= first + i < n + half else NAN
                    if not isnan(term):
                        total += term * shrink - level
                        count += 1
                    sums[i], counts[i] = total, count
                total = count = 0
                for i in range(size):
                    term = y[first + half + i] if 0 < i < n - first - half else NAN
                    if not isnan(term):
                        total += term * shrink - level
                        count += 1
                    out[row, first + i] = (level + (sums[i] + total) / (counts[i] + count)) * grown


cdef inline bint _whole_means(const double* y, Py_ssize_t width, double* tails,
                              double* out) noexcept nogil:
    # The same for a block with no end in reach. Returns False if it met a NaN, or may overflow.
    cdef Py_ssize_t i
    cdef double tail = 0, head = 0, level = y[width - 1]
    for i in range(width):
        tail += y[width - 1 - i] - level
        tails[width - 1 - i], out[i] = tail, head
        head += y[width + i] - level
    for i in range(width):
        out[i] = level + (0.5 * tails[i] + 0.5 * out[i]) / (0.5 * width)
    return isfinite(tail + head)


def exponential_means(double alpha, const double[:, ::1] rows, double[:, ::1] out):
    """NaN holds the level."""
    cdef Py_ssize_t row, i, first
    cdef double level, rest = 1 - alpha
    with nogil:
        for row in range(rows.shape[0]):
            first = 0
            while first < rows.shape[1] - 1 and isnan(rows[row, first]):
                out[row, first] = NAN
                first += 1
            out[row, first] = level = rows[row, first]
            for i in range(first + 1, rows.shape[1]):
                if not isnan(rows[row, i]):
                    level = alpha * rows[row, i] + rest * level
                out[row, i] = level


def exponential_errors(const double[::1] y, double alpha):
    """Two rows: the error variance of those means for each unit of the noise's variance, and of the
    steps' variance."""
    cdef double[:, ::1] out = np.empty((2, y.shape[0]))
    cdef double noise = NAN, lag = NAN, rest = 1 - alpha
    cdef Py_ssize_t i
    with nogil:
        for i in range(y.shape[0]):
            lag += 1
            if not isnan(y[i]) and isnan(noise):
                noise, lag = 1, 0
            elif not isnan(y[i]):
                noise, lag = alpha * alpha + rest * rest * noise, rest * rest * lag
            out[0, i], out[1, i] = noise, lag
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
