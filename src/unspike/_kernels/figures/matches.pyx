"""Counts the templates that lie within a tolerance of each, for the entropies.

Those are sample entropy (Richman and Moorman 2000) and approximate entropy (Pincus 1991).
Values are replaced by their ranks among the distinct ones, so that the count is exact and needs
only comparisons of whole numbers. Memory is linear. Time is the number of pairs of distinct
templates that match in their first value.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t

from unspike._kernels.base.workspace cimport Job, Workspace

cdef enum:
    BATCH = 256  # templates in a task

TEMPLATES_PER_TASK = BATCH


cdef struct Range:  # the ranks that match one
    int32_t low
    uint32_t width  # the highest, less the lowest


def neighbourhoods(const double[::1] levels, double tolerance):
    """For each of the rising `levels`, the ranks of the first and last within the tolerance."""
    cdef Py_ssize_t n = levels.shape[0], i, low = 0, high = 0
    cdef int32_t[:, ::1] out = np.empty((2, n), np.int32)
    with nogil:
        for i in range(n):
            while levels[i] - levels[low] > tolerance:
                low += 1
            while high + 1 < n and levels[high + 1] - levels[i] <= tolerance:
                high += 1
            out[0, i] = low
            out[1, i] = high
    return np.asarray(out)


def count(Job job, const int32_t[:, ::1] ranks, const int32_t[::1] weights,
          const int32_t[:, ::1] near, const Py_ssize_t[::1] firsts, int64_t[:, ::1] counts):
    """Each column of `ranks` is a template that occurs `weights` times, sorted by its first rank.

    Those whose first rank is k begin at firsts[k]. counts[0] gets the matches in all but the last
    value, and counts[1] in all. A last rank of -1 matches nothing.
    """
    cdef Py_ssize_t last = ranks.shape[0] - 1, n = ranks.shape[1], task, i, j, k, start, size
    cdef Workspace space = Workspace()
    cdef int32_t* scratch = <int32_t*> space.allocate(n, sizeof(int32_t))
    cdef const int32_t* lows = &near[0, 0]
    cdef const int32_t* highs = &near[1, 0]
    cdef const int32_t* surviving  # each candidate's weight, or 0 once it has failed to match
    cdef const int32_t* values
    cdef const int32_t* last_values
    cdef int32_t weight, shorter, longer
    cdef Range matching, last_matching
    with nogil:
        while (task := job.claim()) >= 0:
            for i in range(task * BATCH, min(n, (task + 1) * BATCH)):
                # The candidates, which match in the first value, lie side by side.
                start = firsts[lows[ranks[0, i]]]
                size = firsts[highs[ranks[0, i]] + 1] - start
                surviving = &weights[start]
                for k in range(1, last - 1):
                    values = &ranks[k, start]
                    matching = _range_of(ranks[k, i], lows, highs)
                    for j in range(size):
                        scratch[j] = _if_within(surviving[j], values[j], matching)
                    surviving = scratch
                # The last two values take one pass.
                values = &ranks[last - 1, start]
                last_values = &ranks[last, start]
                matching = _range_of(ranks[last - 1, i], lows, highs)
                last_matching = _range_of(ranks[last, i], lows, highs)
                shorter = longer = 0
                for j in range(size):
                    weight = _if_within(surviving[j], values[j], matching)
                    shorter += weight
                    longer += _if_within(weight, last_values[j], last_matching)
                counts[0, i] = shorter
                counts[1, i] = longer
            job.advance(1)


cdef inline Range _range_of(int32_t rank, const int32_t* lows, const int32_t* highs) noexcept nogil:
    if rank < 0:
        return Range(low=-2, width=0)  # which holds no rank, not even -1
    return Range(low=lows[rank], width=highs[rank] - lows[rank])


cdef inline int32_t _if_within(int32_t weight, int32_t rank, Range matching) noexcept nogil:
    # The weight, or 0. It has no branch, so that the compiler can use vectors: a rank below the
    # range wraps to a huge unsigned number, and minus a truth is a mask of ones.
    return weight & -<int32_t> (<uint32_t> (rank - matching.low) <= matching.width)
