from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace


cdef class Kriging(Workspace):
    cdef Py_ssize_t n, order, count, width, stride
    cdef double **band
    cdef double *gradient
    cdef double *factor
    cdef double *covariance
    cdef double *shift
    cdef double *coupling
    cdef Py_ssize_t *index
    cdef Py_ssize_t *reach
    cdef Py_ssize_t *far_reach

    cdef void solve(self, double* z, const uint8_t* unknown, Py_ssize_t n) noexcept nogil
    cdef void invert(self, Py_ssize_t span) noexcept nogil
    cdef void leave_one_out(self, const double* z, double* expected,
                            double* variance) noexcept nogil


cdef class Stationary(Workspace):
    cdef Kriging kriging
    cdef double *table
    cdef double *whitener
    cdef void load(self, Py_ssize_t n, double variance) noexcept nogil
    cdef void differentiate(self, const double* z, Py_ssize_t n) noexcept nogil


cdef double levinson(const double* autocovariance, Py_ssize_t order, double* whitener,
                     double* variances) noexcept nogil
cdef bint raise_order(const double* autocovariance, Py_ssize_t k, double* whitener,
                      double* variance) noexcept nogil
