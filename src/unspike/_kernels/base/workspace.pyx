"""What every kernel shares: the instruction set, a thread's memory and the queue of tasks."""

import os

from libc.math cimport INFINITY, NAN, fabs, frexp, isfinite, isnan, ldexp
from libc.stdlib cimport calloc, free, malloc


cdef extern from "primitives.h":
    const Primitives* unspike_instruction_set(int index)

cdef extern from "counter.h" nogil:
    int64_t counter_add(int64_t* counter, int64_t n)
    int64_t counter_read(int64_t* counter)

# Standardised values stop here, so that their squares and products stay finite.
cdef double FARTHEST = 1e60

# Between this magnitude and its inverse, sums of squares and of their squares are safe in a float.
cdef double MODERATE = 1e30

cdef Py_ssize_t HEADER = 72  # bytes, for a link to the last block and a 64-byte boundary

cdef const Primitives* selected


def instruction_sets():
    """The names of the instruction sets that this processor runs, best first."""
    names = []
    while unspike_instruction_set(len(names)) != NULL:
        names.append(unspike_instruction_set(len(names)).name.decode())
    return names


def instruction_set():
    return selected.name.decode()


def use_instruction_set(name):
    global selected
    names = instruction_sets()
    if name not in names:
        raise ValueError(f"UNSPIKE_SIMD is {name!r}, but this machine runs {', '.join(names)}")
    selected = unspike_instruction_set(names.index(name))


use_instruction_set(os.environ.get("UNSPIKE_SIMD", "").strip().lower() or instruction_sets()[0])


cdef class Workspace:
    """One thread's scratch memory: zeroed, padded, aligned, and freed with its owner."""

    def __cinit__(self, *args, **kwargs):
        self.vector = selected

    def __dealloc__(self):
        cdef void* block
        while self.last_block != NULL:
            block = self.last_block
            self.last_block = (<void**> block)[0]
            free(block)

    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        return self.keep(calloc((count + PAD) * size + HEADER, 1))

    cdef void* reserve(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        # Not zeroed: for much memory of which little is used.
        return self.keep(malloc((count + PAD) * size + HEADER))

    cdef void* keep(self, void* memory) except NULL:
        cdef void** block = <void**> memory
        if block == NULL:
            raise MemoryError()
        block[0] = self.last_block
        self.last_block = block
        return <void*> ((<size_t> (block + 1) + 63) & ~(<size_t> 63))

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        return <double*> self.allocate(count, sizeof(double))

    cdef void* grown(self, Buffer* buffer, Py_ssize_t count, Py_ssize_t size) except NULL nogil:
        if (count + PAD) * size > buffer.size:
            with gil:
                buffer.data = self.reserve(count + count // 2 + PAD, size)
                buffer.size = (count + count // 2 + PAD) * size
        return buffer.data

    cdef double* room(self, Buffer* buffer, Py_ssize_t count) except NULL nogil:
        return <double*> self.grown(buffer, count, sizeof(double))

    cdef double median(self, const double* x, Py_ssize_t n, double* scratch) noexcept nogil:
        cdef double upper
        if n % 2:
            return self.vector.select(x, n, n // 2, NAN, NULL, scratch)
        cdef double lower = self.vector.select(x, n, n // 2 - 1, NAN, &upper, scratch)
        return 0.5 * lower + 0.5 * upper

    cdef (double, double) standardise(self, const double* x, Py_ssize_t n, double* out,
                                      double* scratch) noexcept nogil:
        # Returns the median and a unit near the spread. A power of two divides without rounding.
        cdef double centre = self.median(x, n, scratch), spread
        cdef Py_ssize_t i
        cdef int exponent
        for i in range(n):
            out[i] = min(fabs(x[i] - centre), 1e307)
        spread = self.median(out, n, scratch)
        if spread == 0:
            for i in range(n):
                spread = max(spread, out[i])
        frexp(spread, &exponent)
        cdef double unit = ldexp(1, max(exponent, -1000))
        for i in range(n):
            out[i] = clamp((x[i] - centre) / unit, -FARTHEST, FARTHEST)
        return centre, unit


cdef class Job:
    """Numbered tasks that threads claim one at a time, until none is left or it is stopped."""

    def __init__(self, tasks):
        self.tasks = tasks

    cdef Py_ssize_t claim(self) noexcept nogil:
        cdef int64_t task = counter_add(&self.claimed, 1)
        return task if task < self.tasks and not counter_read(&self.stops) else -1

    cdef bint advance(self, int64_t steps) noexcept nogil:
        # Records progress, and returns whether to go on.
        if steps:
            counter_add(&self.steps, steps)
        return not counter_read(&self.stops)

    def __iter__(self):
        """The tasks that this thread claims, for work that is driven from Python."""
        return iter(self._next_task, -1)

    def _next_task(self):
        return self.claim()

    def stop(self):
        counter_add(&self.stops, 1)

    @property
    def progress(self):
        return counter_read(&self.steps)


cdef Py_ssize_t bridge_gaps(double* y, Py_ssize_t n) noexcept nogil:
    # Joins the finite samples by straight lines, and holds the first and last to the ends. Returns
    # how many there are. With none, y becomes zeros.
    cdef Py_ssize_t t, k, known = 0, last = -1
    for t in range(n):
        if not isfinite(y[t]):
            continue
        for k in range(last + 1, t):
            y[k] = y[last] + (y[t] - y[last]) * (k - last) / (t - last) if known else y[t]
        last = t
        known += 1
    for k in range(last + 1, n):
        y[k] = y[last] if known else 0
    return known


def survey(const double[:, ::1] rows):
    """Whether every sample is finite; whether any is infinite; and whether each row has a largest
    magnitude that is moderate or zero."""
    cdef bint is_finite = True, has_infinity = False, is_moderate = True
    cdef double low, high, largest
    cdef Py_ssize_t row
    for row in range(rows.shape[0]):
        is_finite &= selected.extremes(&rows[row, 0], rows.shape[1], &low, &high)
        largest = max(-low, high)
        has_infinity |= largest == INFINITY
        is_moderate &= largest == 0 or 1 / MODERATE < largest < MODERATE
    return is_finite, has_infinity, is_moderate


def row_extremes(const double[:, ::1] rows, double[:, ::1] out):
    """Fills two rows, with the least and the greatest known sample of each series."""
    cdef Py_ssize_t row
    for row in range(rows.shape[0]):
        selected.extremes(&rows[row, 0], rows.shape[1], &out[0, row], &out[1, row])


def median_magnitudes(const double[:, :] rows, double[::1] out):
    """NaN counts as the largest."""
    cdef Workspace space = Workspace()
    cdef Py_ssize_t row, i, n = rows.shape[1]
    cdef double* sizes = <double*> space.reserve(n, sizeof(double))
    cdef double* scratch = <double*> space.reserve(n, sizeof(double))
    with nogil:
        for row in range(rows.shape[0]):
            for i in range(n):
                sizes[i] = INFINITY if isnan(rows[row, i]) else fabs(rows[row, i])
            out[row] = space.median(sizes, n, scratch)


def order_statistics(const double[::1] x, Py_ssize_t k, double guess=NAN):
    """The k-th and (k + 1)-th smallest of x, straight from the vector primitive."""
    cdef Workspace space = Workspace()
    cdef double following
    found = space.vector.select(&x[0], x.shape[0], k, guess, &following, space.doubles(x.shape[0]))
    return found, following
