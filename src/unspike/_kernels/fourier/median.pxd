from libc.stdint cimport int32_t

from unspike._kernels.base.workspace cimport Workspace


cdef struct Keyed:
    double key
    int32_t row
    int32_t smaller_before


cdef class RepeatedMedian(Workspace):
    cdef Py_ssize_t n, merge_cost, active, rank
    cdef bint by_network, has_medians
    cdef double *cosine
    cdef double *sine
    cdef double *minus_cosine
    cdef double *cosecant
    cdef double *secant
    cdef double *y
    cdef const double *values
    cdef const double *own
    cdef const double *other
    cdef const double *inverse_other
    cdef double *w
    cdef double *pairs
    cdef double *scratch
    cdef double *medians
    cdef int32_t *rows
    cdef int32_t *counts
    cdef int32_t *all_counts
    cdef int32_t *most
    cdef int32_t *doubtful
    cdef int32_t *places
    cdef Keyed *sorted
    cdef Keyed *merged

    cdef void arrange(self, const double* residual, Py_ssize_t k) noexcept nogil
    cdef (double, double) fit(self) noexcept nogil
    cdef double coefficient(self, double spread) noexcept nogil
    cdef double search(self, double spread) noexcept nogil
    cdef double row_median(self, Py_ssize_t row, double guess) noexcept nogil
    cdef double cut(self, double trial) noexcept nogil
    cdef bint count_by_buckets(self) noexcept nogil
    cdef void count_by_merging(self) noexcept nogil
