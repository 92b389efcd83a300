from libc.stdint cimport int32_t

from unspike._kernels.base.workspace cimport Workspace


cdef struct Keyed:  # a row, in the merge sort
    double key              # its w
    int32_t row
    int32_t smaller_before  # the earlier rows with a smaller w, among those merged so far


cdef class RepeatedMedian(Workspace):
    cdef Py_ssize_t n           # samples, and so rows of pairs
    cdef bint by_network        # whether sorting networks take the place of the search
    cdef Py_ssize_t merge_cost  # the rows that could be counted directly in the time of one merge

    cdef double spread          # the samples' median size; for networks, as it was when last needed
    cdef int doubtful           # rows that the networks' screening last left in doubt

    # Entry m of each is at the angle pi m / n.
    cdef double *y  # the samples
    cdef double *cosine
    cdef double *sine
    cdef double *minus_cosine
    cdef double *cosecant
    cdef double *secant  # 1 over minus the cosine, a quarter turn on

    # The coefficient that is sought, as pointers into those: y, f, g and 1 / g.
    cdef const double *values
    cdef const double *own
    cdef const double *other
    cdef const double *inverse_other

    # The search.
    cdef int32_t *rows      # those that may still hold the answer
    cdef Py_ssize_t active  # how many they are
    cdef Py_ssize_t rank    # of the answer among their medians
    cdef double *medians    # of each row, or NaN until it is computed
    cdef bint has_medians   # whether any has been
    cdef double *w          # for each sample, at the trial value
    cdef int32_t *counts    # for each active row, its coefficients below the trial value

    # Working space.
    cdef double *pairs        # one row's coefficients
    cdef int32_t *all_counts  # for every row, from the merge sort; and scratch for the buckets
    cdef Keyed *sorted
    cdef Keyed *merged
    cdef double *scratch

    cdef void arrange(self, const double* residual, Py_ssize_t k) noexcept nogil
    cdef (double, double) fit(self) noexcept nogil
    cdef double coefficient(self) noexcept nogil
    cdef double search(self, double spread) noexcept nogil
    cdef Py_ssize_t count_unknown(self) noexcept nogil
    cdef double row_median(self, Py_ssize_t row, double guess) noexcept nogil
    cdef double cut(self, double trial) noexcept nogil
    cdef bint count_by_buckets(self) noexcept nogil
    cdef void count_by_merging(self) noexcept nogil
