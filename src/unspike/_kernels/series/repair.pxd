from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace
from unspike._kernels.series.description cimport Description, Classes
from unspike._kernels.series.guarantees cimport Clock, Guarantees


cdef class Repair(Workspace):
    cdef Guarantees guarantees  # which also hold the user's options
    cdef Description series
    cdef Py_ssize_t n           # these are the fields of the caller's Classes
    cdef const double *y
    cdef const double *season
    cdef double *expected
    cdef double *sigma
    cdef uint8_t *flags
    cdef const uint8_t *breaks  # whether a gap in time precedes each sample; or NULL

    cdef void decide(self, Classes given, Description series, Clock clock) noexcept nogil
    cdef Py_ssize_t run_end(self, Py_ssize_t start) noexcept nogil
    cdef bint is_signal(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_joined(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil
    cdef double level(self, Py_ssize_t t) noexcept nogil
    cdef void move_step(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef void spare_continuation(self, Py_ssize_t t, Py_ssize_t way) noexcept nogil
    cdef void shorten(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_slight(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_at_an_end(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_transition(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
