from unspike._kernels.base.workspace cimport Workspace


cdef class Biweight(Workspace):
    cdef Py_ssize_t n, max_iterations
    cdef readonly Py_ssize_t iterations
    cdef double tolerance
    cdef bint newton
    cdef double *ones
    cdef double *distance
    cdef double *scratch

    cdef Py_ssize_t middle(self, Py_ssize_t previous) noexcept nogil
    cdef double locate(self, const double* y, double level, double tuning) noexcept nogil
    cdef (double, double) regress(self, const double* y, const double* c, const double* s,
                                  double a, double b, double tuning) noexcept nogil
