from unspike._kernels.base.workspace cimport Job, Workspace


cdef class Smoother(Workspace):
    cdef Py_ssize_t n
    cdef const double[:, ::1] weights
    cdef double *cosine
    cdef double *sine
    cdef double *power
    cdef double *trial
    cdef double *smoothed

    cdef Py_ssize_t smooth(self, const double* y, Job job) noexcept nogil
