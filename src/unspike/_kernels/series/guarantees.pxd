from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace
from unspike._kernels.series.description cimport Description, Classes

cdef enum:
    LONGEST_GAP = 32  # samples; a longer one parts a series, as a gap in time does


cpdef enum:
    USUAL_GAP = 10    # samples, that the local model fills by itself


cdef struct Clock:
    const uint8_t* breaks  # whether a gap in time precedes each sample; or NULL
    const double* times    # of samples that are unevenly spaced; or NULL
    const double* periods  # of the season; any that is NaN is not used
    Py_ssize_t period_count


cdef struct Neighbours:  # the good samples on both sides of a run
    Py_ssize_t before, after      # where the nearest are, or -1
    double low, high              # the range of a dozen on each side
    double level_low, level_high  # the same, less the season
    int direction                 # 1 if they never fall, -1 if they never rise, or else 0


cdef class Guarantees(Workspace):
    cdef int side             # 1 to replace only high outliers, -1 for low ones, 0 for both
    cdef Py_ssize_t max_burst
    cdef double threshold     # the user's, or 0
    cdef bint is_live         # in a stream, what seemed a total may be a long rise that now turns
    cdef Classes given
    cdef Description series
    cdef Clock clock
    cdef Py_ssize_t timed     # samples whose estimates have been moved to their own times

    cdef void enforce(self, Classes given, Description series, Clock clock) noexcept nogil
    cdef Py_ssize_t run_end(self, Py_ssize_t start) noexcept nogil
    cdef bint settle(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_good(self, Py_ssize_t t) noexcept nogil
    cdef Py_ssize_t next_good(self, Py_ssize_t t, Py_ssize_t way) noexcept nogil
    cdef void flag_far_spikes(self) noexcept nogil
    cdef void flag_falls(self) noexcept nogil
    cdef Py_ssize_t remove_fall(self, Py_ssize_t last, Py_ssize_t t) noexcept nogil
    cdef void spare_slopes(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef Neighbours neighbours_of(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef (double, double) with_cycles(self, Py_ssize_t t, double low, double high) noexcept nogil
    cdef double in_time(self, Py_ssize_t t, const Neighbours* near) noexcept nogil
    cdef void confine(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
