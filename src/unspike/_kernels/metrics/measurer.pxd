from libc.stdint cimport int32_t, uint8_t

from unspike._kernels.base.workspace cimport Buffer, Job, Workspace
from unspike._kernels.metrics.family cimport Family, Span
from unspike._kernels.metrics.imputation cimport MOST_COLUMNS, Imputed, Series

# What kind of quantity a metric is, as bits.
cpdef enum:
    SIGNED = 1      # it can be below 0
    PERCENTAGE = 2  # it cannot be above 100
    POWER = 4       # it errs by a factor
    LOGARITHM = 8   # its family gives the quantity of which it is the logarithm

# The rows of a table's `about`.
cpdef enum:
    START, STOP, NORMAL_INTERVALS, COVERAGE, ABOUT


cdef struct Estimate:  # of one metric in one span
    int row, traits
    int reason    # for its absence, or 0
    double value
    double first  # its value in the first imputation
    double down, up  # the furthest that reclassifying the uncertain beats moves it
    int count
    double draws[MOST_COLUMNS]  # its values in the imputations


cdef struct Survey:  # of one span
    Span span
    Py_ssize_t first, stop  # its intervals among the recording's own
    bint has_imputed, has_uncertain
    int shortfall           # the reason why it has no metric at all, or 0


cdef class Measurer(Workspace):
    cdef tuple owned
    cdef int family_count
    cdef void** families
    cdef Estimate** estimates  # for each family, one for each of its metrics
    cdef double min_coverage
    cdef int low_coverage
    cdef double[:, :, ::1] values
    cdef int32_t[:, ::1] reasons
    cdef double[:, ::1] about
    cdef Series selection
    cdef Buffer selected

    cdef void follow(self, Job job) noexcept
    cdef int measure(self, Imputed imputed, Py_ssize_t row, double paused, int first_family,
                     int stop_family) except -1 nogil
    cdef Survey survey(self, Imputed imputed, Py_ssize_t row, double paused) noexcept nogil
    cdef int from_normal(self, Imputed imputed, const Survey* survey, Family family,
                         Estimate* estimates) except -1 nogil
    cdef int from_imputed(self, Imputed imputed, const Survey* survey, Family family,
                          Estimate* estimates) except -1 nogil
    cdef int select(self, Imputed imputed, const Survey* survey, int which,
                    Span* out) except -1 nogil
