"""Moving statistics of beat series, each in one pass and with no copy of the windows."""

import numpy as np

from libc.math cimport NAN, log
from libc.stdint cimport uint8_t

from unspike._kernels.base cimport Workspace

ctypedef fused sample:
    uint8_t
    double


def moving_sum(const sample[::1] x, Py_ssize_t half, bint average=False):
    """Over each sample and `half` on either side, as far as the series goes."""
    cdef Py_ssize_t n = x.shape[0], i
    cdef double[::1] out = np.empty(n)
    cdef double total = 0
    with nogil:
        for i in range(min(half, n)):
            total += x[i]
        for i in range(n):
            total += (x[i + half] if i + half < n else 0.0) - (x[i - half - 1] if i > half else 0.0)
            out[i] = total / (min(i + half + 1, n) - max(i - half, 0)) if average else total
    return np.asarray(out)


def moving_median(const double[::1] x, Py_ssize_t half):
    """Exact at every quarter of a window, and linear in between."""
    cdef Py_ssize_t n = x.shape[0], width = min(2 * half + 1, n), stride = max(width // 4, 1)
    cdef Py_ssize_t rank = (width - 1) // 2, window, i, done = 0
    cdef Workspace space = Workspace()
    cdef double* scratch = space.doubles(width)
    cdef double[::1] out = np.empty(n)
    cdef double last, median = NAN, slope
    with nogil:
        for window in range((n - width) // stride + 1):
            last = median
            median = space.vector.select(&x[window * stride], width, rank, last, NULL, scratch)
            slope = (median - last) / stride if window else 0
            for i in range(done, window * stride + rank + 1):
                out[i] = median - slope * (window * stride + rank - i)
            done = window * stride + rank + 1
        for i in range(done, n):
            out[i] = median
    return np.asarray(out)


def rarity(const uint8_t[::1] events, double base, float[:] out):
    """Minus the log of the rate of events within 12 and 500 samples, but for the nearest 3."""
    cdef Py_ssize_t n = events.shape[0], i
    cdef int own = 0, near = 0, far = 0
    cdef double rate, last = 0
    cdef float value = 0
    with nogil:
        for i in range(-500, n):
            own += _change(&events[0], n, i, 1)
            near += _change(&events[0], n, i, 12)
            far += _change(&events[0], n, i, 500)
            rate = base + 0.16 / 24 * (near - own) + 0.84 / 1000 * (far - own)
            if rate != last:
                value, last = -log(rate), rate
            if i >= 0:
                out[i] = value


cdef inline int _change(const uint8_t* x, Py_ssize_t n, Py_ssize_t i,
                        Py_ssize_t half) noexcept nogil:
    return (x[i + half] if 0 <= i + half < n else 0) - (x[i - half - 1] if i > half else 0)
