"""The sums behind the time-domain figures, for many spans of intervals at once."""

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Job, Workspace, square

# A scatter is a sum of squares about the mean. Steps and sums are those of adjacent values.
cpdef enum:
    MEAN_INTERVAL, MEAN, SCATTER, PAIRS, SQUARED_STEPS, STEP_SCATTER, SUM_SCATTER, LARGE_STEPS
    TALLEST, COLUMNS

# Intervals that were counted in ticks lie on the bins' edges, and must not slip by rounding.
BIN_SLACK = 1e-9


def span_moments(Job job, const double[:, ::1] intervals, const double[:, ::1] values,
                 const uint8_t[::1] joined, const Py_ssize_t[:, ::1] tasks, double large,
                 double bin_width, double[:, ::1] out):
    """A task is a row, a first interval and a stop. TALLEST is the count in the fullest bin of the
    histogram, unless `bin_width` is 0."""
    cdef Py_ssize_t task, longest = 1
    for task in range(tasks.shape[0] if bin_width else 0):
        longest = max(longest, tasks[task, 2] - tasks[task, 1])
    cdef Workspace space = Workspace()
    cdef int64_t* bins = <int64_t*> space.allocate(4 * longest, sizeof(int64_t))
    cdef int32_t* counts = <int32_t*> space.allocate(4 * longest, sizeof(int32_t))
    cdef Py_ssize_t row, first, n
    cdef double slack = BIN_SLACK
    with nogil:
        task = job.claim()
        while task >= 0:
            row, first, n = tasks[task, 0], tasks[task, 1], tasks[task, 2] - tasks[task, 1]
            if n > 0:
                _sums(&intervals[row, first], &values[row, first], &joined[first], n, large,
                      &out[task, 0])
            if n > 0 and bin_width:
                out[task, <int> TALLEST] = _tallest(&values[row, first], n, bin_width, slack, bins,
                                                    counts)
            task = job.claim()


cdef void _sums(const double* intervals, const double* values, const uint8_t* joined, Py_ssize_t n,
                double large, double* out) noexcept nogil:
    # Taken about the first value, which keeps the squares small.
    cdef double time = intervals[0], total = 0, squares = 0, value, last = 0
    cdef double steps = 0, step_squares = 0, sums = 0, sum_squares = 0
    cdef Py_ssize_t i, pairs = 0, larger = 0
    for i in range(1, n):
        value = values[i] - values[0]
        time, total, squares = time + intervals[i], total + value, squares + value * value
        if joined[i]:
            pairs, larger = pairs + 1, larger + (fabs(value - last) > large)
            steps, step_squares = steps + (value - last), step_squares + square(value - last)
            sums, sum_squares = sums + (value + last), sum_squares + square(value + last)
        last = value
    out[<int> MEAN_INTERVAL], out[<int> MEAN] = time / n, values[0] + total / n
    out[<int> SCATTER] = max(squares - total * total / n, 0)
    out[<int> PAIRS], out[<int> SQUARED_STEPS], out[<int> LARGE_STEPS] = pairs, step_squares, larger
    out[<int> STEP_SCATTER] = max(step_squares - steps * steps / max(pairs, 1), 0)
    out[<int> SUM_SCATTER] = max(sum_squares - sums * sums / max(pairs, 1), 0)


cdef int32_t _tallest(const double* values, Py_ssize_t n, double width, double slack, int64_t* bins,
                      int32_t* counts) noexcept nogil:
    # A hash table, as one long dropout would make a plain histogram vast.
    cdef Py_ssize_t i, size = 2
    cdef uint64_t slot
    cdef int64_t number
    cdef int32_t tallest = 0
    cdef double low = values[0], high = values[0]
    for i in range(n):
        low, high = min(low, values[i]), max(high, values[i])
    while size < 2 * min(n, (high - low) / width + 2):
        size *= 2
    memset(counts, 0, size * sizeof(int32_t))
    for i in range(n):
        number = _floor(values[i] / width + slack)
        slot = (<uint64_t> number * <uint64_t> 0x9E3779B97F4A7C15ULL >> 32) & (size - 1)
        while counts[slot] and bins[slot] != number:
            slot = (slot + 1) & (size - 1)
        bins[slot] = number
        counts[slot] += 1
        tallest = max(tallest, counts[slot])
    return tallest


cdef inline int64_t _floor(double x) noexcept nogil:
    cdef int64_t whole = <int64_t> x
    return whole - (whole > x)
