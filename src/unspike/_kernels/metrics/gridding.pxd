from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Buffer, Workspace
from unspike._kernels.metrics.family cimport Span
from unspike._kernels.metrics.imputation cimport Series

cpdef enum:  # what a grid holds
    SPLINE  # a cubic spline's values
    MEANS   # each cell's mean of the line through the beats
    SPREAD  # the beats, each weighted by the time that it stands for and spread over four points

cdef enum:
    KEPT_CIRCLES = 8  # sliding windows have grids of a few lengths


cdef struct Plan:  # how to estimate the frequencies up to `top`
    double seconds  # in a segment; they overlap by half. Infinity is the whole span, with no taper
    double top      # Hz
    double rate     # of the grid. Unless it is `exact`, it rises to a length with a quick FFT
    double bridge   # s. Holes up to this get a straight line, and longer ones no weight
    bint drop_rest  # whether what is left after the last whole step is left out
    bint exact


cdef struct Cut:  # a span's segments
    Py_ssize_t count
    Py_ssize_t points  # in each grid
    double seconds     # in each
    double stride      # points from one to the next


cdef struct Segment:
    Py_ssize_t first, stop  # its beats, with a margin
    double origin, step     # s: the time of its first point, and from one to the next
    int method              # SPLINE or MEANS


cdef struct Cubic:  # a spline from one beat to the next, in powers of the time since the first
    double level, slope, curve, twist


cdef struct Taps:  # a beat's weight at four points in a row
    double at[4]


cdef Cut cut_span(const Span* span, const Plan* plan) noexcept nogil
cdef bint find_segment(const Span* span, const Cut* cut, Py_ssize_t number,
                       Segment* out) noexcept nogil


cdef class Transform(Workspace):
    cdef Buffer circles[KEPT_CIRCLES]
    cdef Py_ssize_t lengths[KEPT_CIRCLES]
    cdef int turn
    cdef Buffer scratch

    cdef Py_ssize_t points, parts
    cdef const double* circle  # the cosine and the sine of each point's share of a turn
    cdef const double* taper   # Hann's: the squared sine of half of that
    cdef const double* gains   # for each bin, what undoes the smoothing of SPREAD

    cdef int resize(self, Py_ssize_t points) except -1 nogil
    cdef void apply(self, const double* x, Py_ssize_t bins, double* out) noexcept nogil


cdef class Gridder(Workspace):
    cdef Buffer for_points, for_beats, sparse
    cdef double bridge, fade
    cdef const double* taper  # or NULL

    # The segment.
    cdef Py_ssize_t beats, points
    cdef const double* times
    cdef const uint8_t* joined
    cdef double origin, step
    cdef int method
    cdef const double* window  # the weight of each point
    cdef double weight         # their sum
    cdef double energy         # the sum of the squared taper, among the beats
    cdef bint has_hole         # whether a point lies in one
    cdef double* series        # the result

    # For SPLINE and MEANS.
    cdef Py_ssize_t* cells  # for each point, the beat before it
    cdef double* offsets    # and the time since that, which stops at the next
    cdef double* rates      # for each beat, 1 over the time to the next
    cdef double* lower      # the spline's equations, factored: the multipliers
    cdef double* pivots     # and 1 over the diagonal
    cdef Cubic* cubics
    cdef double* weights    # for SPREAD, each beat's

    cdef const double* plan(self, const Series* series, const Segment* segment, Py_ssize_t points,
                            const Plan* plan, const double* taper, bint weighted) except NULL nogil
    cdef const double* grid(self, const double* values) noexcept nogil
    cdef const double* grid_of_few(self, const Py_ssize_t* beats, const double* values,
                                   Py_ssize_t count) except NULL nogil
    cdef const double* centred(self) noexcept nogil
    cdef inline double total(self, const double* grid) noexcept nogil
    cdef Py_ssize_t next_hole(self, Py_ssize_t beat) noexcept nogil
    cdef bint find_presence(self, const double* at, Py_ssize_t count, double* out) noexcept nogil
    cdef void plan_cells(self, Py_ssize_t points) noexcept nogil
    cdef void plan_spline(self) noexcept nogil
    cdef void plan_spread(self) noexcept nogil
    cdef void find_taps(self, Py_ssize_t first, Py_ssize_t count, int* cells,
                        Taps* taps) noexcept nogil
    cdef void spread(self, const double* values, double* window) noexcept nogil
    cdef void spline(self, const double* y) noexcept nogil
    cdef void means(self, const double* y) noexcept nogil
