"""A signal as the report shows it: averaged down to a lower rate, at a byte a sample."""

from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.stdint cimport uint8_t

cpdef enum:
    MISSING = 255  # the level of a sample that has no value

cdef double LARGEST = 1e150  # beyond it, a sample counts as missing


def average(const double[::1] samples, double first, double step, double[::1] out):
    """Each value is the mean from one edge to the next, or NaN if a sample there is missing.

    The edges are `step` samples apart from `first`, and sample i lasts from i to i + 1.
    """
    cdef Py_ssize_t k, i, low = <Py_ssize_t> first, high, last = samples.shape[0] - 1
    cdef double begin = first, end, total
    with nogil:
        for k in range(out.shape[0]):
            end = first + (k + 1) * step
            high = min(<Py_ssize_t> end, last)
            total = (end - high) * samples[high] - (begin - low) * samples[low]
            for i in range(low, high):
                total += samples[i]
            out[k] = total / step if fabs(total) < LARGEST else NAN
            begin, low = end, high


def quantise(const double[:, ::1] blocks, double[:, ::1] ranges, uint8_t[:, ::1] levels):
    """`ranges` gets each block's least value, and the step from one of its levels to the next."""
    cdef Py_ssize_t block, k
    cdef double low, high, scale, value
    with nogil:
        for block in range(blocks.shape[0]):
            low, high = INFINITY, -INFINITY
            for k in range(blocks.shape[1]):  # NaN fails each comparison
                value = blocks[block, k]
                low = value if value < low else low
                high = value if value > high else high
            ranges[block, 0] = low if low <= high else NAN
            ranges[block, 1] = max(high - low, 1e-300) / (MISSING - 1) if low <= high else NAN
            scale = 1 / ranges[block, 1]
            for k in range(blocks.shape[1]):
                value = (blocks[block, k] - low) * scale + 0.5
                levels[block, k] = <int> (MISSING if isnan(value) else value)
