"""The running mean, exponential smoothing, and the filter for a random walk in noise.

They are those of Podladchikova (2017). Each costs one or two passes, whatever the window.
"""

import numpy as np

from libc.math cimport NAN, frexp, isfinite, isnan, ldexp, sqrt


def running_mean(Py_ssize_t half, const double[:, ::1] rows, double[:, ::1] out):
    """The mean of the samples within `half` that are not NaN.

    Every window that begins in a block of its own width is a tail of that block and a head of the
    next. So no sum outlives a window, and one huge sample cannot spoil those far from it.
    """
    half = min(half, rows.shape[1])
    cdef Py_ssize_t n = rows.shape[1], width = 2 * half + 1, row, block, first
    cdef double[::1] tails = np.empty(width), counts = np.empty(width)
    cdef bint is_inside
    with nogil:
        for row in range(rows.shape[0]):
            for block in range((n - 1) // width + 1):
                first = block * width  # the first output; its window begins `half` before it
                is_inside = half <= first < n - width - half
                if is_inside and _quick_means(&rows[row, first - half], width, &tails[0],
                                              &out[row, first]):
                    continue
                _careful_means(&rows[row, 0], n, first, half, &tails[0], &counts[0], &out[row, 0])


cdef inline bint _quick_means(const double* y, Py_ssize_t width, double* tails,
                              double* out) noexcept nogil:
    # Of the windows that begin in a block. Returns False if it met a NaN, or may overflow.
    cdef Py_ssize_t i
    cdef double tail = 0, head = 0, level = y[width - 1]
    for i in range(width):
        tail += y[width - 1 - i] - level
        tails[width - 1 - i] = tail
        out[i] = head
        head += y[width + i] - level
    for i in range(width):
        out[i] = level + (0.5 * tails[i] + 0.5 * out[i]) / (0.5 * width)
    return isfinite(tail + head)


cdef void _careful_means(const double* y, Py_ssize_t n, Py_ssize_t first, Py_ssize_t half,
                         double* tails, double* counts, double* out) noexcept nogil:
    # The same, with NaN, the ends of the row and huge values allowed for.
    cdef Py_ssize_t i, width = 2 * half + 1
    cdef int exponent
    frexp(2 * width, &exponent)
    cdef double grown = ldexp(1, exponent), shrink = 1 / grown  # exact, and no sum overflows
    cdef double shared = y[min(first + half, n - 1)]  # the sample that all these windows hold
    cdef double level = 0 if isnan(shared) else shared * shrink
    cdef double total = 0, count = 0, term
    for i in range(width - 1, -1, -1):
        term = y[first - half + i] if half <= first + i < n + half else NAN
        if not isnan(term):
            total += term * shrink - level
            count += 1
        tails[i] = total
        counts[i] = count
    total = count = 0
    for i in range(min(width, n - first)):
        term = y[first + half + i] if 0 < i < n - first - half else NAN
        if not isnan(term):
            total += term * shrink - level
            count += 1
        out[first + i] = (level + (tails[i] + total) / (counts[i] + count)) * grown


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
    cdef double from_noise = NAN, from_steps = NAN, rest = 1 - alpha
    cdef Py_ssize_t i
    with nogil:
        for i in range(y.shape[0]):
            if isnan(y[i]):
                from_steps += 1
            elif isnan(from_noise):  # the first sample
                from_noise = 1
                from_steps = 0
            else:
                from_noise = alpha * alpha + rest * rest * from_noise
                from_steps = rest * rest * (from_steps + 1)
            out[0, i] = from_noise
            out[1, i] = from_steps
    return np.asarray(out)


def walk_innovations(const double[::1] y, double process, double measurement):
    """Two rows: the standardised one-step errors of the known samples after the first, and their
    variances, by Kalman's filter for a random walk in noise.
    """
    cdef double[:, ::1] out = np.empty((2, y.shape[0]))
    cdef double level = NAN, level_variance = 0, error, error_variance
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(y.shape[0]):
            level_variance += process
            if isnan(y[i]):
                continue
            if isnan(level):  # the first sample
                level = y[i]
                level_variance = measurement
                continue
            error = y[i] - level
            error_variance = level_variance + measurement
            out[0, count] = error / sqrt(error_variance)
            out[1, count] = error_variance
            count += 1
            level += level_variance / error_variance * error
            level_variance *= measurement / error_variance
    return np.asarray(out)[:, :count]
