"""The boxes of detrended fluctuation analysis."""

import numpy as np

from libc.stdint cimport uint8_t


def mean_squares(const double[:, ::1] values, const uint8_t[::1] varies,
                 const Py_ssize_t[::1] starts, const Py_ssize_t[::1] stops, Py_ssize_t smallest,
                 Py_ssize_t largest):
    """For each row and box size, the mean squared distance of the running sum from its box's line.

    Boxes do not overlap, and tile each run from its start. The rows are equal except where
    `varies`, so most boxes are measured once.
    """
    cdef Py_ssize_t rows = values.shape[0], size, run, first, row, i, count
    cdef double[:, ::1] out = np.zeros((rows, largest - smallest + 1))
    cdef double shared
    cdef bint differs
    with nogil:
        for size in range(smallest, largest + 1):
            shared = count = 0
            for run in range(starts.shape[0]):
                first = starts[run]
                while first + size <= stops[run]:
                    differs = False
                    for i in range(first, first + size):
                        differs |= varies[i]
                    if differs:
                        for row in range(rows):
                            out[row, size - smallest] += _residual(&values[row, first], size)
                    else:
                        shared += _residual(&values[0, first], size)
                    first, count = first + size, count + size
            for row in range(rows):
                out[row, size - smallest] = (out[row, size - smallest] + shared) / count
    return np.asarray(out)


cdef inline double _residual(const double* x, Py_ssize_t size) noexcept nogil:
    # Taking x[0] from every value only tilts the running sum, and keeps its squares small.
    cdef double profile = 0, total = 0, squares = 0, moment = 0, centre = (size - 1) / 2.0
    cdef Py_ssize_t i
    for i in range(1, size):
        profile += x[i] - x[0]
        total += profile
        squares += profile * profile
        moment += (i - centre) * profile
    return max(squares - total * total / size
               - 12 * moment * moment / (size * (size * size - 1.0)), 0)
