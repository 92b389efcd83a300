from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace

cdef enum:  # what a sample is
    ALIVE = 0
    CODE = 1        # in a long run of one value that the series jumps to and from
    FROZEN = 2      # in a long run of one value, where the series otherwise moves
    FAR_OUT = 3     # in a long stay far outside the range
    SHORT_CODE = 4  # in a short run of a value that is a code elsewhere


cdef enum Sampled:
    LEVELS, STEPS


cdef struct Run:  # of one value
    Py_ssize_t start, stop  # among the finite samples
    double value            # in the series' own unit
    int kind                # what its samples are


cdef class DeadStretches(Workspace):
    cdef Py_ssize_t longest      # samples; a longer run is a segment
    cdef Py_ssize_t n            # finite samples
    cdef Py_ssize_t count        # long runs of one value
    cdef Py_ssize_t covered      # samples in those
    cdef Py_ssize_t moves        # samples that differ from the one before
    cdef double *z               # the finite samples
    cdef double *values          # whatever a quantile is wanted of
    cdef double *scratch
    cdef Run *runs               # the long ones
    cdef uint8_t *kinds          # for each finite sample
    cdef double low, high        # the middle of the other samples' range
    cdef double lowest, highest  # nearly all of it
    cdef double step             # and their typical step
    cdef bint rests              # whether holding still is what the series does, as a total's is

    cdef bint find(self, const double* y, Py_ssize_t length) noexcept nogil
    cdef void list_runs(self) noexcept nogil
    cdef bint measure_the_rest(self) noexcept nogil
    cdef Py_ssize_t sample_moves(self, Py_ssize_t stride, Sampled what) noexcept nogil
    cdef double quantile(self, Py_ssize_t count, double share) noexcept nogil
    cdef double distance(self, double value) noexcept nogil
    cdef double jump_to(self, const Run* run, Py_ssize_t start, Py_ssize_t stop,
                        Py_ssize_t nearest) noexcept nogil
    cdef int kind_of(self, const Run* run) noexcept nogil
    cdef bint is_frozen(self, const Run* run) noexcept nogil
    cdef bint ends_with_a_jump(self, const Run* run) noexcept nogil
    cdef bint is_a_state(self, double value) noexcept nogil
    cdef bint mark_runs(self) noexcept nogil
    cdef bint mark_far_stays(self) noexcept nogil
    cdef Run next_far_stay(self, Py_ssize_t start) noexcept nogil
