from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memchr

from unspike._kernels.base.workspace cimport Buffer, Job, Workspace
from unspike._kernels.metrics.imputation cimport MOST_COLUMNS, Series


cdef struct Span:  # the part of a series that is to be measured
    const Series* series
    Py_ssize_t first, stop  # its intervals
    double start, end       # s
    double min_coverage     # of a segment, by normal intervals, for it to count
    int imputations         # 1 if the first stands for them all
    int columns             # those, and then any that are reclassified
    Py_ssize_t row          # of the results; or -1 if this only serves the uncertainty


cdef class Family(Workspace):
    cdef readonly tuple names  # of its metrics
    cdef int count
    cdef bint normal_only  # whether its metrics come from the normal intervals alone
    cdef Job job           # for long work to ask whether it should go on
    cdef uint8_t* wanted   # for each metric; the others need not be measured
    cdef double* values    # for each metric, a row with each column's value
    cdef int32_t* reasons  # and why it has none, or 0
    cdef Buffer copies[2]

    cdef set_up(self, tuple names, bint normal_only)
    cdef int measure(self, const Span* span) except -1 nogil
    cdef bint wants(self, int first, int last) noexcept nogil
    cdef void put(self, int metric, int column, double value) noexcept nogil
    cdef void lack(self, int metric, int last, int column, int reason) noexcept nogil
    cdef void lack_everywhere(self, int metric, int last, const Span* span,
                              int reason) noexcept nogil
    cdef const double* column(self, const Span* span, int column, Py_ssize_t first, Py_ssize_t stop,
                              bint detrended) except NULL nogil


cpdef int reason_code(str text, bint is_by_majority=*) except -1
cdef void sort_by(double* keys, int32_t* items, Py_ssize_t n, double* scratch) noexcept nogil


cdef inline int stored_column(const Span* span, int column) noexcept nogil:
    if column < span.imputations:
        return column
    return column + span.series.imputations - span.imputations


cdef inline Py_ssize_t varying_in(const Span* span, Py_ssize_t first,
                                  Py_ssize_t stop) noexcept nogil:
    return span.series.varied[stop] - span.series.varied[first] if span.columns > 1 else 0


cdef inline Py_ssize_t run_stop(const Span* span, Py_ssize_t first) noexcept nogil:
    # Where the run of adjacent intervals that begins there ends.
    cdef const uint8_t* joined = span.series.joined
    cdef const uint8_t* found = <const uint8_t*> memchr(joined + first + 1, 0,
                                                        span.stop - first - 1)
    return span.stop if found == NULL else found - joined
