from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace


cdef struct Excursion:
    Py_ssize_t start, stop  # its samples, with the shoulders
    Py_ssize_t core         # how many of them are far out
    double height           # of its peak over its surroundings, with its sign
    bint is_offset          # whether it is the series plus a constant


cdef struct Stay:
    Py_ssize_t start, stop  # samples between two jumps
    double level            # their mean


cdef class Screen(Workspace):
    cdef Py_ssize_t longest     # samples in a fault
    cdef Py_ssize_t n
    cdef double *z              # the samples, which belong to the caller
    cdef double *steps          # steps[t] = |z[t + 1] - z[t]|
    cdef double *scratch
    cdef double typical_step    # the median of the steps that are not 0
    cdef double median_step     # and of them all
    cdef Py_ssize_t tile        # the one that `tile_step` belongs to
    cdef double tile_step       # the last local step that was found
    cdef Excursion *excursions  # the first `faults` of them are those that were marked
    cdef Py_ssize_t faults
    cdef Stay *stays            # the flat ones
    cdef uint8_t *gross         # for each sample, whether it is in a fault

    cdef void load(self, double* z, Py_ssize_t n) noexcept nogil
    cdef void measure_steps(self) noexcept nogil
    cdef void level_breaks(self, const uint8_t* broken, double* offset) noexcept nogil
    cdef void level_set_points(self, double resolution, double* offset) noexcept nogil
    cdef Py_ssize_t flat_stays(self, double step) noexcept nogil
    cdef bint is_often_held(self, Py_ssize_t which, Py_ssize_t count, double step) noexcept nogil
    cdef void find_faults(self) noexcept nogil
    cdef double local_step(self, Py_ssize_t t) noexcept nogil
    cdef double quantile(self, const double* x, Py_ssize_t start, Py_ssize_t stop,
                         double share) noexcept nogil
    cdef Py_ssize_t screen(self) noexcept nogil
    cdef bint trace(self, Py_ssize_t t, Py_ssize_t earliest, double step, bint as_box,
                    Excursion* found) noexcept nogil
    cdef bint is_offset(self, Py_ssize_t start, Py_ssize_t stop, double step) noexcept nogil
    cdef bint recurs(self, Py_ssize_t which, Py_ssize_t count) noexcept nogil
