"""What every family of metrics is: it measures one span, in each of its columns.

A family knows nothing of uncertainty. It gives each column's value, or the reason for none.
"""

import threading

import numpy as np

cimport cython
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from unspike._kernels.base.workspace cimport Workspace
from unspike._kernels.metrics.imputation cimport MOST_COLUMNS, Series

REASONS = {0: ""}  # by their codes
_codes = {}
_lock = threading.Lock()


cpdef int reason_code(str text, bint is_by_majority=False) except -1:
    """A metric is absent if any column has a reason; or, for a negative code, if most have it."""
    if text not in _codes:
        with _lock:
            code = -len(REASONS) if is_by_majority else len(REASONS)
            REASONS[code] = text
            _codes.setdefault(text, code)
    return _codes[text]


cdef class Family(Workspace):
    cdef set_up(self, tuple names, bint normal_only):
        self.names, self.count, self.normal_only = names, len(names), normal_only
        self.wanted = <uint8_t*> self.reserve(self.count, 1)
        self.values = <double*> self.reserve(self.count * MOST_COLUMNS, sizeof(double))
        self.reasons = <int32_t*> self.reserve(self.count * MOST_COLUMNS, sizeof(int32_t))

    cdef int measure(self, const Span* span) except -1 nogil:
        # Calls `put` or `lack` for each wanted metric and each column.
        return 0

    cdef bint wants(self, int first, int last) noexcept nogil:
        cdef int metric
        for metric in range(first, last + 1):
            if self.wanted[metric]:
                return True
        return False

    cdef void put(self, int metric, int column, double value) noexcept nogil:
        self.values[metric * MOST_COLUMNS + column] = value
        self.reasons[metric * MOST_COLUMNS + column] = 0

    cdef void lack(self, int first, int last, int column, int reason) noexcept nogil:
        cdef int metric
        for metric in range(first, last + 1):
            self.reasons[metric * MOST_COLUMNS + column] = reason

    cdef void lack_everywhere(self, int first, int last, const Span* span,
                              int reason) noexcept nogil:
        cdef int column
        for column in range(span.columns):
            self.lack(first, last, column, reason)

    cdef const double* column(self, const Span* span, int column, Py_ssize_t first, Py_ssize_t stop,
                              bint detrended) except NULL nogil:
        # Its values or intervals from `first` on. They last until the next such call.
        cdef const Series* series = span.series
        cdef const double* shared = series.values if detrended else series.intervals
        cdef const double* others = series.other_values if detrended else series.other_intervals
        cdef Py_ssize_t row
        if not column or not varying_in(span, first, stop):
            return shared + first
        cdef double* copy = self.room(&self.copies[detrended], stop - first)
        memcpy(copy, shared + first, (stop - first) * sizeof(double))
        others += stored_column(span, column)
        for row in range(series.varied[first], series.varied[stop]):
            copy[series.varying[row] - first] = others[row * series.columns]
        return copy


@cython.final
cdef class PythonFamily(Family):
    """`function(intervals, values, times, joined)` is given a row for each column. It returns, for
    each of the `names`, a value for each row or the reason for none."""

    cdef object function

    def __init__(self, names, normal_only, function):
        self.set_up(tuple(names), normal_only)
        self.function = function

    cdef int measure(self, const Span* span) except -1 nogil:
        cdef Py_ssize_t i, n = span.stop - span.first
        cdef int metric, column
        cdef double[:, :, ::1] rows
        cdef double[::1] times
        cdef uint8_t[::1] joined
        with gil:
            rows = np.empty((2, span.columns, n))
            times, joined = np.empty(n), np.empty(n, np.uint8)
            for i in range(2 * span.columns if n else 0):
                memcpy(&rows[i % 2, i // 2, 0],
                       self.column(span, i // 2, span.first, span.stop, i % 2), n * sizeof(double))
            for i in range(n):
                times[i] = span.series.times[span.first + i]
                joined[i] = i > 0 and span.series.joined[span.first + i]
            found = self.function(*np.asarray(rows), np.asarray(times), np.asarray(joined, bool))
            for metric, name in enumerate(self.names):
                if isinstance(found[name], str):
                    self.lack_everywhere(metric, metric, span, reason_code(found[name]))
                    continue
                for column in range(span.columns):
                    self.put(metric, column, found[name][column])
        return 0


cdef void sort_by(double* keys, int32_t* items, Py_ssize_t n, double* scratch) noexcept nogil:
    # A stable merge sort of both by the keys, with no branch on them. `scratch` holds 2 n values.
    cdef double* from_keys = keys
    cdef int32_t* from_items = items
    cdef double* to_keys = scratch
    cdef int32_t* to_items = <int32_t*> (scratch + n)
    cdef Py_ssize_t width = 1, first, left, right, middle, stop, at, taken
    cdef bint takes_right
    while width < n:
        first = 0
        while first < n:
            middle, stop = min(first + width, n), min(first + 2 * width, n)
            at, left, right = first, first, middle
            while left < middle and right < stop:
                takes_right = from_keys[right] < from_keys[left]
                taken = right if takes_right else left
                to_keys[at], to_items[at] = from_keys[taken], from_items[taken]
                at, left, right = at + 1, left + 1 - takes_right, right + takes_right
            left = left if left < middle else right
            for taken in range(stop - at):
                to_keys[at + taken] = from_keys[left + taken]
                to_items[at + taken] = from_items[left + taken]
            first = stop
        from_keys, to_keys, from_items, to_items = to_keys, from_keys, to_items, from_items
        width *= 2
    if from_keys != keys:
        memcpy(keys, from_keys, n * sizeof(double))
        memcpy(items, from_items, n * sizeof(int32_t))
