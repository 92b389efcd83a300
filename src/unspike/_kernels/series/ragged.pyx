"""Finds long ragged bursts that are left in a cleaned series, in one pass over its tiles."""

from libc.math cimport fabs

from unspike._kernels.base.workspace cimport Workspace

cdef enum:
    TILE = 8     # samples
    FLANK = 16   # tiles on each side of a burst, that show what is usual there
    FEWEST = 4   # of them

cdef double LOUDER = 10  # times the flanks' mean second difference, all through a burst
cdef double RAGGED = 1   # second differences over steps: 1.7 in white noise, less in a smooth wave


def ragged_stretches(const double[:, ::1] rows, Py_ssize_t longest):
    """The row, start and stop of each that is over `longest` samples, to the nearest tile."""
    cdef Py_ssize_t tiles = max(rows.shape[1] - 2, 0) // TILE, row, k, t, stop
    cdef Workspace space = Workspace()
    cdef double* bends = space.doubles(2 * tiles)
    cdef double* steps = bends + tiles
    cdef const double* y
    cdef double usual, bent, moved
    found = []
    for row in range(rows.shape[0]):
        for k in range(tiles):
            y = &rows[row, k * TILE]
            bent = moved = 0
            for t in range(TILE):
                bent += fabs(y[t] - 2 * y[t + 1] + y[t + 2])
                moved += fabs(y[t + 1] - y[t])
            bends[k], steps[k] = bent, moved
        k = FEWEST
        while k < tiles:
            stop = k
            if bends[k] > 2 * bends[k - 2] > 0:  # a series that was at rest has no noise to go by
                usual = _mean(bends, max(k - 1 - FLANK, 0), k - 1)
                bent = moved = 0
                while stop < tiles and bends[stop] > LOUDER * usual > 0:
                    bent, moved = bent + bends[stop], moved + steps[stop]
                    stop += 1
                if ((stop - k - 1) * TILE > longest and stop + FEWEST < tiles
                        and bent > RAGGED * moved):
                    usual = _mean(bends, stop + 1, min(stop + 1 + FLANK, tiles))
                    if bent > LOUDER * usual * (stop - k):
                        found.append((row, k * TILE + 1, stop * TILE + 1))
            k = stop + 1
    return found


cdef inline double _mean(const double* x, Py_ssize_t start, Py_ssize_t stop) noexcept:
    # Of those that are not NaN.
    cdef double total = 0, count = 0
    cdef Py_ssize_t k
    for k in range(start, stop):
        if x[k] == x[k]:
            total += x[k]
            count += 1
    return total / count
