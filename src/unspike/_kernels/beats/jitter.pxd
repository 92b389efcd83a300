from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace


cdef class Jitter(Workspace):
    cdef Py_ssize_t n, capacity
    cdef uint8_t* history  # for each interval, how many directly precede it, up to the order
    cdef double* noise     # the variance of the beats' times near each interval, in ms^2
    cdef double* most      # that `remove` takes it to be; infinite until the caller sets it
    cdef double* ripple
    cdef double* cross
    cdef double* own
    cdef double* terms

    cdef int load(self, const uint8_t* joined, Py_ssize_t n) except -1 nogil
    cdef void difference(self, const double* x, int order, double* out) noexcept nogil
    cdef void average(self, int order, double* out) noexcept nogil
    cdef void estimate(self, const double* intervals) noexcept nogil
    cdef void remove(self, double* intervals, double share) noexcept nogil
