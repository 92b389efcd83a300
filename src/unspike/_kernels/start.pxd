from libc.stdint cimport uint8_t

from unspike._kernels.base cimport Job, Workspace
from unspike._kernels.screen cimport Screen
from unspike._kernels.sweep cimport Filter


cdef class Start(Workspace):
    cdef Py_ssize_t n
    cdef double centre, unit, resolution, disturbed
    cdef Screen screen
    cdef Filter fourier
    cdef double *z
    cdef double *offset
    cdef double *fitted
    cdef double *spread
    cdef double *cutoff
    cdef double *first
    cdef double *second
    cdef double *third
    cdef double *scratch
    cdef uint8_t *shifted
    cdef uint8_t *broken   # for each sample, whether a break in time precedes it

    cdef void run(self, double resolution, Job job) noexcept nogil
    cdef void normalise(self) noexcept nogil
    cdef double find_resolution(self) noexcept nogil
    cdef void total_strides(self) noexcept nogil
    cdef bint may_shift(self, Py_ssize_t j) noexcept nogil
    cdef void remove_shifts(self) noexcept nogil
    cdef double level_block(self, const double* z, Py_ssize_t n, double* level) noexcept nogil
    cdef double quiet_step(self, Py_ssize_t begin, const double* medians) noexcept nogil
    cdef void fit_blocks(self, Job job) noexcept nogil
    cdef double deviation(self, const double* x, Py_ssize_t n, double centre) noexcept nogil
