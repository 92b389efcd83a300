"""The search for a comb of equally spaced lines in a spectrum."""

from libc.math cimport INFINITY

cdef enum:
    MOST_LINES = 32


def best_comb(const double[::1] contrast, const double[::1] scores, int lines, Py_ssize_t lowest,
              double needed):
    """The best total of `scores`, and the place of that comb's last line, from `lowest` on.

    Only a comb whose contrasts add up to more than `needed` counts.
    """
    # The last line moves a place at a time. After `lines` moves, line k has moved k places.
    cdef Py_ssize_t[MOST_LINES][MOST_LINES] places
    cdef Py_ssize_t last, turn, phase, k, found = 0
    cdef double total, best = -INFINITY
    cdef double[MOST_LINES] totals
    for k in range(lines):
        for phase in range(lines):
            places[k][phase] = (2 * (k + 1) * phase + lines) // (2 * lines)
    with nogil:
        for turn in range(lowest // lines, (contrast.shape[0] - 1) // lines):
            for phase in range(lines):
                totals[phase] = 0
            for k in range(lines):
                for phase in range(lines):
                    totals[phase] += contrast[(k + 1) * turn + places[k][phase]]
            for phase in range(lines):
                last, total = turn * lines + phase, 0
                if totals[phase] <= needed:
                    continue
                for k in range(lines):
                    total += scores[(k + 1) * turn + places[k][phase]]
                if total > best:
                    best, found = total, last
    return best, found
