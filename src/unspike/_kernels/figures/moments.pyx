"""The sums behind the time-domain figures, for many spans of intervals at once.

The figures are those of the Task Force (1996). The cost is one pass over a span, and two more for
its histogram.
"""

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Job, Workspace, square

# The columns of the output. A scatter is a sum of squares about the mean, in ms^2.
cpdef enum:
    MEAN_INTERVAL  # ms, before any detrending
    MEAN           # of the values, in ms
    SCATTER        # of the values
    PAIRS          # of adjacent values, with no gap between them
    SQUARED_STEPS  # the sum of the pairs' squared differences
    STEP_SCATTER   # of those differences
    SUM_SCATTER    # of the pairs' sums
    LARGE_STEPS    # the number of differences that are over `large`
    TALLEST        # the count in the fullest bin of the histogram
    COLUMNS

# Intervals that were counted in ticks lie on the bins' edges, and must not slip by rounding.
BIN_SLACK = 1e-9

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, which spreads keys evenly


def span_moments(Job job, const double[:, ::1] intervals, const double[:, ::1] values,
                 const uint8_t[::1] joined, const Py_ssize_t[:, ::1] tasks, double large,
                 double bin_width, double[:, ::1] out):
    """A task is a row, a first interval and a stop. A `bin_width` of 0 asks for no histogram."""
    cdef Py_ssize_t task, row, first, n, longest = 1
    if bin_width:
        for task in range(tasks.shape[0]):
            longest = max(longest, tasks[task, 2] - tasks[task, 1])
    cdef Workspace space = Workspace()
    cdef int64_t* bins = <int64_t*> space.allocate(4 * longest, sizeof(int64_t))
    cdef int32_t* counts = <int32_t*> space.allocate(4 * longest, sizeof(int32_t))
    cdef double slack = BIN_SLACK
    with nogil:
        while (task := job.claim()) >= 0:
            row = tasks[task, 0]
            first = tasks[task, 1]
            n = tasks[task, 2] - first
            if n <= 0:
                continue
            _sums(&intervals[row, first], &values[row, first], &joined[first], n, large,
                  &out[task, 0])
            if bin_width:
                out[task, <int> TALLEST] = _tallest(&values[row, first], n, bin_width, slack, bins,
                                                    counts)


cdef void _sums(const double* intervals, const double* values, const uint8_t* joined, Py_ssize_t n,
                double large, double* out) noexcept nogil:
    # Taken about the first value, which keeps the squares small.
    cdef double time = intervals[0], total = 0, squares = 0, value, last = 0
    cdef double steps = 0, step_squares = 0, sums = 0, sum_squares = 0
    cdef Py_ssize_t i, pairs = 0, large_steps = 0
    for i in range(1, n):
        value = values[i] - values[0]
        time += intervals[i]
        total += value
        squares += square(value)
        if joined[i]:
            pairs += 1
            large_steps += fabs(value - last) > large
            steps += value - last
            step_squares += square(value - last)
            sums += value + last
            sum_squares += square(value + last)
        last = value
    out[<int> MEAN_INTERVAL] = time / n
    out[<int> MEAN] = values[0] + total / n
    out[<int> SCATTER] = _scatter(squares, total, n)
    out[<int> PAIRS] = pairs
    out[<int> SQUARED_STEPS] = step_squares
    out[<int> STEP_SCATTER] = _scatter(step_squares, steps, pairs)
    out[<int> SUM_SCATTER] = _scatter(sum_squares, sums, pairs)
    out[<int> LARGE_STEPS] = large_steps


cdef inline double _scatter(double squares, double total, Py_ssize_t count) noexcept nogil:
    return max(squares - square(total) / max(count, 1), 0)


cdef int32_t _tallest(const double* values, Py_ssize_t n, double width, double slack, int64_t* bins,
                      int32_t* counts) noexcept nogil:
    # A hash table, at most half full, as one long dropout would make a plain histogram vast.
    cdef Py_ssize_t i, slots = 2
    cdef uint64_t slot
    cdef int64_t number
    cdef int32_t tallest = 0
    cdef double low = values[0], high = values[0]
    for i in range(n):
        low, high = min(low, values[i]), max(high, values[i])
    while slots < 2 * min(n, (high - low) / width + 2):
        slots *= 2
    memset(counts, 0, slots * sizeof(int32_t))
    for i in range(n):
        number = _floor(values[i] / width + slack)
        slot = ((<uint64_t> number * GOLDEN) >> 32) & (slots - 1)
        while counts[slot] and bins[slot] != number:
            slot = (slot + 1) & (slots - 1)
        bins[slot] = number
        counts[slot] += 1
        tallest = max(tallest, counts[slot])
    return tallest


cdef inline int64_t _floor(double x) noexcept nogil:
    # The C library's is a call, on processors without SSE4.
    cdef int64_t whole = <int64_t> x
    return whole - (whole > x)
