from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Job, Workspace
from unspike._kernels.series.description cimport Classes
from unspike._kernels.series.judge cimport Judge
from unspike._kernels.series.local_ar cimport LocalModel
from unspike._kernels.series.start cimport Start


cdef class ChunkCleaner(Workspace):
    cdef Start start
    cdef LocalModel model
    cdef Judge judge
    cdef double threshold      # the user's, or 0
    cdef Classes classes     # on the last chunk
    cdef Py_ssize_t idle       # zeros at the start, from before anything began
    cdef Py_ssize_t *source    # for each modelled sample, its place in the chunk
    cdef double *offset        # and the changes of level that were taken out of it
    cdef uint8_t *gross        # and whether the start found it in a steep excursion

    cdef Py_ssize_t clean(self, const double* y, const double* season, const uint8_t* breaks,
                          Py_ssize_t length, double resolution, Job job) noexcept nogil
    cdef Py_ssize_t gather(self, const double* y, const double* season, const uint8_t* breaks,
                           Py_ssize_t length) noexcept nogil
    cdef void begin_model(self, const double* season, Py_ssize_t n) noexcept nogil
    cdef void report(self, const double* season, Py_ssize_t n) noexcept nogil
    cdef void bridge_shifts(self, Py_ssize_t n) noexcept nogil
    cdef double log_density(self, Py_ssize_t n, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
