"""The fits that `forecast` repeats at every origin of its back-test."""

import numpy as np

from libc.math cimport log

cdef enum:
    LANES = 4  # partial sums, which need not wait for each other

cdef double TINY = 1e-300
cdef double ROUNDING = 1e-24  # of the squares of standardised samples
cdef double RIDGE = 1e-12     # keeps the start defined where the slope has no effect


cdef double _dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double[LANES] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, k
    for i in range(n // LANES):
        for k in range(LANES):
            sums[k] += a[LANES * i + k] * b[LANES * i + k]
    for i in range(n - n % LANES, n):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


def burg(const double[::1] x, Py_ssize_t highest):
    """The autoregression of least AIC_C, by Burg's method, which is always stable.

    Returns its whitening filter, from the leading 1, and the variance that is left. The samples
    should be near 1 in size, and more than `highest`. The cost is their number times that.
    """
    cdef Py_ssize_t n = x.shape[0], order, i, chosen = 0
    cdef double[:, ::1] errors = np.array([x, x]), taps = np.zeros((highest + 1, highest + 1))
    cdef double* forward = &errors[0, 0]
    cdef double* backward = &errors[1, 0]
    cdef double variance = _dot(forward, forward, n) / n + TINY, chosen_variance = variance
    cdef double least = n * log(variance), energy, reflection, score, error
    taps[0, 0] = 1
    with nogil:
        for order in range(1, highest + 1):
            forward += 1
            energy = _dot(forward, forward, n - order) + _dot(backward, backward, n - order)
            if energy < ROUNDING * n:
                break
            reflection = -2 * _dot(forward, backward, n - order) / energy
            for i in range(n - order):
                error = forward[i]
                forward[i] += reflection * backward[i]
                backward[i] += reflection * error
            for i in range(order + 1):
                taps[order, i] = taps[order - 1, i] + reflection * taps[order - 1, order - i]
            variance = max(variance * (1 - reflection * reflection), TINY)
            score = n * log(variance) + 2.0 * order * n / max(n - order - 2, 1)
            if score < least:
                least, chosen, chosen_variance = score, order, variance
    return taps.base[chosen, : chosen + 1], chosen_variance


def smooth_trends(const double[::1] y, const double[:, ::1] constants):
    """Holt's damped exponential smoothing, for each column of level gain, slope gain and damping.

    Each starts from the level and slope of least squared error. Returns rows of that error, the
    last level and the last slope. The cost is the samples times the columns.
    """
    cdef Py_ssize_t count = constants.shape[1], t, k
    # The errors are linear in the start. So three filters run: on the samples from a start of zero,
    # and on zeros from a unit level and from a unit slope.
    cdef double[:, ::1] levels = np.zeros((3, count)), slopes = np.zeros((3, count))
    cdef double[:, ::1] errors = np.empty((3, count)), sums = np.zeros((6, count))
    cdef double[:, ::1] found = np.empty((3, count))
    cdef double determinant, level, slope
    levels[1, :] = 1
    slopes[2, :] = 1
    with nogil:
        for t in range(y.shape[0]):
            for k in range(3):
                _advance(0 if k else y[t], &constants[0, 0], count, &levels[k, 0], &slopes[k, 0],
                         &errors[k, 0])
            _add_products(&errors[0, 0], &errors[0, 0], count, &sums[0, 0])
            _add_products(&errors[0, 0], &errors[1, 0], count, &sums[1, 0])
            _add_products(&errors[0, 0], &errors[2, 0], count, &sums[2, 0])
            _add_products(&errors[1, 0], &errors[1, 0], count, &sums[3, 0])
            _add_products(&errors[1, 0], &errors[2, 0], count, &sums[4, 0])
            _add_products(&errors[2, 0], &errors[2, 0], count, &sums[5, 0])
        for k in range(count):
            sums[5, k] += RIDGE
            determinant = sums[3, k] * sums[5, k] - sums[4, k] * sums[4, k]
            level = (sums[2, k] * sums[4, k] - sums[1, k] * sums[5, k]) / determinant
            slope = (sums[1, k] * sums[4, k] - sums[2, k] * sums[3, k]) / determinant
            found[0, k] = max(sums[0, k] + level * sums[1, k] + slope * sums[2, k], 0.0)
            found[1, k] = levels[0, k] + level * levels[1, k] + slope * levels[2, k]
            found[2, k] = slopes[0, k] + level * slopes[1, k] + slope * slopes[2, k]
    return found.base


cdef inline void _advance(double sample, const double* constants, Py_ssize_t count, double* levels,
                          double* slopes, double* errors) noexcept nogil:
    cdef Py_ssize_t k
    cdef double slope, level, error
    for k in range(count):
        slope = constants[2 * count + k] * slopes[k]
        level = levels[k] + slope
        error = sample - level
        # A start that has been forgotten would go on shrinking into slow, subnormal numbers.
        errors[k] = error = (error + 1e-100) - 1e-100
        levels[k] = ((level + constants[k] * error) + 1e-100) - 1e-100
        slopes[k] = ((slope + constants[count + k] * error) + 1e-100) - 1e-100


cdef inline void _add_products(const double* a, const double* b, Py_ssize_t count,
                               double* sums) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        sums[k] += a[k] * b[k]
