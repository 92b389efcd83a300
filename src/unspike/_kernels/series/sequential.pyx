"""The running mean and exponential smoothing.

They are those of Podladchikova (2017). Each costs one or two passes, whatever the window.
"""

import numpy as np

from libc.math cimport NAN, frexp, isfinite, isnan, ldexp

from unspike._kernels.base.workspace cimport Workspace


def running_mean(Py_ssize_t half, const double[:, ::1] rows, double[:, ::1] out):
    """The mean of the samples within `half` that are not NaN.

    Every window that begins in a block of its own width is a tail of that block and a head of the
    next. So no sum outlives a window, and one huge sample cannot spoil those far from it.
    """
    half = min(half, rows.shape[1])
    cdef Py_ssize_t n = rows.shape[1], width = 2 * half + 1, row, block, first
    cdef Workspace space = Workspace.__new__(Workspace)
    cdef double* tails = <double*> space.reserve(2 * width, sizeof(double))
    cdef bint is_inside
    with nogil:
        for row in range(rows.shape[0]):
            for block in range((n - 1) // width + 1):
                first = block * width  # the first output; its window begins `half` before it
                is_inside = half <= first < n - width - half
                if is_inside and _quick_means(&rows[row, first - half], width, tails,
                                              &out[row, first]):
                    continue
                _careful_means(&rows[row, 0], n, first, half, tails, tails + width, &out[row, 0])


cdef inline bint _quick_means(const double* y, Py_ssize_t width, double* tails,
                              double* out) noexcept nogil:
    # Of the windows that begin in a block. Returns False if it met a NaN, or may overflow.
    cdef Py_ssize_t i
    cdef double tail = 0, head = 0, level = y[width - 1], share = 1.0 / width
    for i in range(width - 1, -1, -1):
        tail += y[i] - level
        tails[i] = tail
    for i in range(width):
        out[i] = level + (tails[i] * share + head * share)
        head += y[width + i] - level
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


def exponential_means(const double[::1] alphas, const double[:, ::1] rows, double[:, ::1] out):
    """NaN holds the level. There is an alpha for each row, or one for all."""
    cdef Py_ssize_t row, i, first
    cdef double level, earlier, pair, alpha, rest
    with nogil:
        for row in range(rows.shape[0]):
            alpha = alphas[row % alphas.shape[0]]
            rest = 1 - alpha
            first = 0
            while first < rows.shape[1] - 1 and isnan(rows[row, first]):
                out[row, first] = NAN
                first += 1
            out[row, first] = level = rows[row, first]
            i = first + 1
            while i < rows.shape[1]:
                earlier = level
                if not isnan(rows[row, i]):
                    level = alpha * rows[row, i] + rest * level
                out[row, i] = level
                # Every other level comes from the one two back, which halves the chain of sums.
                if i + 1 < rows.shape[1] and not isnan(
                        pair := alpha * rows[row, i + 1] + rest * (alpha * rows[row, i])):
                    i += 1
                    out[row, i] = level = pair + rest * rest * earlier
                i += 1


def exponential_errors(const double[:, ::1] rows, const double[::1] alphas):
    """Two arrays: the error variance of those means for each unit of the noise's variance, and of
    the steps' variance."""
    cdef double[:, :, ::1] out = np.empty((2, rows.shape[0], rows.shape[1]))
    cdef double from_noise, from_steps, alpha, rest
    cdef Py_ssize_t row, i
    with nogil:
        for row in range(rows.shape[0]):
            alpha = alphas[row % alphas.shape[0]]
            rest = 1 - alpha
            from_noise = from_steps = NAN
            for i in range(rows.shape[1]):
                if isnan(rows[row, i]):
                    from_steps += 1
                elif isnan(from_noise):  # the first sample
                    from_noise = 1
                    from_steps = 0
                else:
                    from_noise = alpha * alpha + rest * rest * from_noise
                    from_steps = rest * rest * (from_steps + 1)
                out[0, row, i] = from_noise
                out[1, row, i] = from_steps
    return np.asarray(out)
