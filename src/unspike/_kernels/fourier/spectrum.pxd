from unspike._kernels.base.workspace cimport Job, Workspace


cdef class Smoother(Workspace):
    cdef Py_ssize_t n  # samples
    cdef const double[:, ::1] weights
    cdef double *cosine    # of 2 pi m / n
    cdef double *sine
    cdef double *power     # the periodogram, twice over, so that a window never wraps
    cdef double *trial     # that, smoothed with the width in hand
    cdef double *smoothed  # and with the best so far

    cdef Py_ssize_t smooth(self, const double* y, Job job) noexcept nogil
