"""Cuts a long series into chunks at places that its own samples determine.

Each sample gets a hash of where the 16 before it turn or tie, and a chunk ends where that is the
highest for some way around. So cutting samples off a series, or rescaling it, moves no distant cut.
Backup programs use the same idea, and call it content-defined chunking.
"""

import numpy as np

from libc.stdint cimport int32_t, uint32_t

cpdef enum:
    REACH = 1024    # samples on each side of a cut that have a lower hash
    LONGEST = 4096  # samples in a chunk, without its margins
    MARGIN = 128


def chunks_of(const double[:, ::1] rows):
    """For each: where its margin begins, its ends, and where its margin ends, in the flat rows."""
    cdef Py_ssize_t n = rows.shape[1], row, count = 0, start, stop, cut, block
    cdef Py_ssize_t[:, ::1] chunks = np.empty((len(rows) * (2 * n // REACH + 1), 4), np.intp)
    cdef int32_t[::1] hashes = np.empty(n if n > 2 * REACH else 1, np.int32)
    with nogil:
        for row in range(rows.shape[0]):
            if n > 2 * REACH:
                _hash(&rows[row, 0], n, &hashes[0])
            start = block = 0
            while start < n:
                stop = n
                while n > 2 * REACH and stop == n and block < n:
                    stop = _anchor(&hashes[0], n, block)
                    block += REACH
                while start < stop:
                    # A long way between anchors is divided from the left one, if there is one.
                    cut = stop if stop - start <= LONGEST else start + LONGEST // 2
                    if not start and cut < stop < n:
                        cut = stop - (stop - REACH) // (LONGEST // 2) * (LONGEST // 2)
                    chunks[count, 0] = row * n + max(start - MARGIN, 0)
                    chunks[count, 1], chunks[count, 2] = row * n + start, row * n + cut
                    chunks[count, 3] = row * n + min(cut + MARGIN, n)
                    count += 1
                    start = cut
    return chunks.base[:count]


cdef void _hash(const double* y, Py_ssize_t n, int32_t* out) noexcept nogil:
    cdef uint32_t history = 0
    cdef Py_ssize_t t
    cdef int way, last_way = 0
    out[0] = 0
    for t in range(1, n):
        way = (y[t] > y[t - 1]) - (y[t] < y[t - 1])
        history = history << 2 | (way * last_way + 1)
        last_way = way
        out[t] = <uint32_t> (history * 0x9E3779B1U) >> 1  # Knuth's multiplicative hash


cdef Py_ssize_t _anchor(const int32_t* hashes, Py_ssize_t n, Py_ssize_t block) noexcept nogil:
    # The cut among the REACH samples from `block`, or n if there is none.
    cdef Py_ssize_t t, at = block, rivals = 0
    cdef int32_t highest = 0
    for t in range(block, min(block + REACH, n)):
        highest = max(highest, hashes[t])
    while hashes[at] != highest:
        at += 1
    for t in range(max(at - REACH, 0), min(at + REACH + 1, n)):
        rivals += hashes[t] >= highest
    return at if rivals == 1 and REACH // 2 <= at <= n - REACH // 2 else n
