from unspike._kernels.base cimport Job, Workspace
from unspike._kernels.judge cimport Judge
from unspike._kernels.local_ar cimport LocalModel
from unspike._kernels.start cimport Start


cdef class ChunkCleaner(Workspace):
    cdef Start start
    cdef LocalModel model
    cdef Judge judge
    cdef double resolution, threshold
    cdef Py_ssize_t longest_gap
    cdef Py_ssize_t *source
    cdef double *offset

    cdef Py_ssize_t clean(self, const double* y, const double* season, Py_ssize_t length,
                          Job job) noexcept nogil
