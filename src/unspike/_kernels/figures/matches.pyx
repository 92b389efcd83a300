"""Counts the templates that lie within a tolerance of each, for the entropies.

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
            out[0, i], out[1, i] = low, high
    return np.asarray(out)


def count(Job job, const int32_t[:, ::1] ranks, const int32_t[::1] weights,
          const int32_t[:, ::1] near, const Py_ssize_t[::1] firsts, int64_t[:, ::1] counts):
    """Each column of `ranks` is a template that occurs `weights` times, sorted by its first rank.

    Those whose first rank is k begin at firsts[k]. counts[0] gets the matches in all but the last
    value, and counts[1] in all. A last rank of -1 matches nothing.
    """
    cdef Py_ssize_t length = ranks.shape[0], n = ranks.shape[1], task, i, j, k, start, size
    cdef Workspace space = Workspace()
    cdef int32_t* scratch = <int32_t*> space.allocate(n, sizeof(int32_t))
    cdef const int32_t* alive
    cdef const int32_t* values
    cdef const int32_t* finals
    cdef int32_t low, last_low, weight, shorter, longer
    cdef uint32_t width, last_width
    with nogil:
        task = job.claim()
        while task >= 0:
            for i in range(task * BATCH, min(n, (task + 1) * BATCH)):
                start = firsts[near[0, ranks[0, i]]]
                size, alive = firsts[near[1, ranks[0, i]] + 1] - start, &weights[start]
                for k in range(1, length - 2):
                    values, low = &ranks[k, start], near[0, ranks[k, i]]
                    width = near[1, ranks[k, i]] - low
                    for j in range(size):
                        scratch[j] = alive[j] & -<int32_t> (<uint32_t> (values[j] - low) <= width)
                    alive = scratch
                values, low = &ranks[length - 2, start], near[0, ranks[length - 2, i]]
                width = near[1, ranks[length - 2, i]] - low
                finals, last_low, last_width = &ranks[length - 1, start], -2, 0
                if ranks[length - 1, i] >= 0:
                    last_low = near[0, ranks[length - 1, i]]
                    last_width = near[1, ranks[length - 1, i]] - last_low
                shorter = longer = 0
                # Free of branches, so that the compiler can use vectors.
                for j in range(size):
                    weight = alive[j] & -<int32_t> (<uint32_t> (values[j] - low) <= width)
                    shorter += weight
                    longer += weight & -<int32_t> (<uint32_t> (finals[j] - last_low) <= last_width)
                counts[0, i], counts[1, i] = shorter, longer
            job.advance(1)
            task = job.claim()
