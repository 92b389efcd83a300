from libc.stdint cimport int32_t, uint8_t, uint16_t

from unspike._kernels.base cimport Workspace
from unspike._kernels.beat_model cimport RHYTHMS, Parameters, Path

# What an interval is, given the marks of the beats at its two ends.
cpdef enum Verdict:
    NORMAL, MISSED, EXTRA, MISPLACED, PREMATURE, UNEXPLAINED, DROPOUT, UNUSABLE, EXCLUDED

cdef enum:
    WIDTH = 20        # paths kept
    YOUTH = 6         # intervals for which a new calm rhythm is kept apart, to find its level
    MOVES = 96        # kept for one interval
    LONGEST_STEP = 6  # input intervals with no trusted beat, unless they are a run of fast beats
    WARM_UP = 60      # intervals that are seen once beforehand, to learn the rhythm's traits

cdef enum:  # each lane keeps its best path: the rhythms, a run of fast beats, a new calm one
    FAST = 3
    YOUNG, LANES


cdef struct Move:
    double weight
    int parent, origin, mark, missed, verdict, lane, key
    bint reset


cdef struct Edge:
    float share  # of its child's weight
    uint8_t parent, child, mark, missed, verdict


cdef class Decoder(Workspace):
    cdef Parameters p
    cdef double shortest, longest, tick, threshold
    cdef int max_missed
    # The paths, with room after them for one newcomer to each rhythm.
    cdef Path *paths
    cdef Path *spare
    cdef double weights[WIDTH + RHYTHMS]
    cdef int count
    # What the intervals show if all are taken at face value: as deep breathing, and as chaos.
    cdef Path plain
    cdef double chaos_level, chaos_spread, direction, breathing, slowness, previous, before
    cdef Move moves[MOVES]
    cdef int offered, forbidden
    cdef double interval
    cdef double best[LANES]
    cdef double top
    cdef Edge *edges
    cdef int32_t *first_edge
    cdef uint8_t *choices

    cdef void decode(self, double level, double tick, const double* intervals,
                     const uint8_t* after_gap, const uint16_t* forbidden,
                     Py_ssize_t n) noexcept nogil
    cdef void begin(self, double level) noexcept nogil
    cdef void rewind(self, double level) noexcept nogil
    cdef int heaviest(self, int rhythm) noexcept nogil
    cdef void interrupt(self, Path* path) noexcept nogil
    cdef void enter(self, Path* path, const Path* source, int rhythm) noexcept nogil
    cdef void advance(self, Py_ssize_t i, double interval, bint after_gap,
                      int forbidden) noexcept nogil
    cdef double clipped(self, double interval, double level) noexcept nogil
    cdef void watch(self, double interval) noexcept nogil
    cdef double unit(self, const Path* path) noexcept nogil
    cdef void extend(self, int parent, int origin, double interval) noexcept nogil
    cdef bint extend_sinus(self, int parent, int origin, double interval,
                           double weight) noexcept nogil
    cdef void offer(self, int parent, int origin, int mark, int missed, bint reset,
                    double weight) noexcept nogil
    cdef bint competes(self, double weight, int lane) noexcept nogil
    cdef void merge(self, Py_ssize_t i, double interval) noexcept nogil
    cdef void follow(self, Path* path, const Move* move, double interval) noexcept nogil
    cdef void follow_sinus(self, Path* path, const Move* move, double interval) noexcept nogil
    cdef int look_back(self, Py_ssize_t low, Py_ssize_t n, Py_ssize_t first, Py_ssize_t stop,
                       double* probability) noexcept nogil
