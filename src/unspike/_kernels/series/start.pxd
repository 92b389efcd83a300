from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Job, Workspace
from unspike._kernels.series.screen cimport Screen
from unspike._kernels.fourier.sweep cimport Filter


cdef class Start(Workspace):
    cdef Screen screen
    cdef Filter fourier
    cdef Py_ssize_t n
    cdef double centre, unit  # in the series' own unit; everything else is in this one
    cdef double resolution    # the step of the last digit, or 0
    cdef double disturbed     # the share of the blocks that needed the filter

    # Each of these has a value a sample.
    cdef double *z         # from the centre, less its `offset`
    cdef double *offset    # the sum of the changes of level so far
    cdef double *fitted
    cdef double *spread    # the typical step of the fit there
    cdef double *cutoff    # the spreads from the fit, past which it is doubtful
    cdef uint8_t *shifted  # whether a new level begins with it
    cdef uint8_t *broken   # whether a break in time precedes it

    # Working space, which each method names for its own use.
    cdef double *first
    cdef double *second
    cdef double *third
    cdef double *scratch

    cdef void run(self, double resolution, Job job) noexcept nogil
    cdef void normalise(self) noexcept nogil
    cdef void total_strides(self) noexcept nogil
    cdef bint may_shift(self, Py_ssize_t j) noexcept nogil
    cdef void remove_shifts(self) noexcept nogil
    cdef void place_shift(self, Py_ssize_t j, double before, double after,
                          double* jumps) noexcept nogil
    cdef double level_block(self, const double* z, Py_ssize_t n, double* level) noexcept nogil
    cdef double quiet_step(self, Py_ssize_t begin, const double* medians) noexcept nogil
    cdef void fit_blocks(self, Job job) noexcept nogil
    cdef double deviation(self, const double* x, Py_ssize_t n, double centre) noexcept nogil
