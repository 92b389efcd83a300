from unspike._kernels.base.workspace cimport Workspace


cdef class Biweight(Workspace):
    cdef Py_ssize_t n                    # samples
    cdef Py_ssize_t max_iterations       # in one fit
    cdef readonly Py_ssize_t iterations  # in all fits so far
    cdef double tolerance  # scales: a step this small ends a fit
    cdef bint newton       # whether Newton's steps are allowed
    cdef double *ones
    cdef double *distance  # of each sample from the fit
    cdef double *scratch

    cdef Py_ssize_t middle(self, Py_ssize_t previous) noexcept nogil
    cdef double locate(self, const double* y, double level, double tuning) noexcept nogil
    cdef (double, double) regress(self, const double* y, const double* c, const double* s,
                                  double a, double b, double tuning) noexcept nogil
