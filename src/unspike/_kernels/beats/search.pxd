from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace

cpdef enum Kind:
    NORMAL, MISSED, EXTRA, MISPLACED, PREMATURE, UNEXPLAINED, DROPOUT, UNUSABLE, EXCLUDED
    FREE = 255  # in place of an override

# The rhythms.
cpdef enum:
    SINUS, IRREGULAR, FAST_RUN, RHYTHMS

# What labels or a signal say of an interval, as bits.
cpdef enum Known:
    SINUS_END = 1         # a sinus beat ends it
    PREMATURE_END = 2
    FALSE_END = 4
    NOT_NORMAL = 8        # a beat at one of its ends is not sinus
    NO_HIDDEN_BEAT = 16   # both are labelled, and there is no room for another between them
    LABELLED_NORMAL = 32  # that holds, both are sinus, and its length is possible
    TRUE_END = 64         # its waveform shows that the beat at its end is real and well timed


cdef struct Step:     # from one trusted beat to the next
    double score      # the log odds of the best account that ends with it
    uint8_t inputs    # the intervals that it takes
    uint8_t beats     # the true intervals that it holds
    uint8_t class_code   # on all of its intervals
    uint8_t rhythm    # SINUS, IRREGULAR or FAST_RUN
    uint8_t previous  # the rhythm of the step before


cdef struct Fault:      # the intervals of a step that might be repaired
    int inputs          # how many they are
    int premature       # beats among those inside it
    int named           # a bit for each class that the user has given
    bint has_room       # for a hidden beat, as far as the labels say
    double first, span  # ms: its first interval, and all of them
    double ratio        # its span in the normal intervals beside it, or NaN
    int count           # the true beats that the network finds in it
    double more, fewer  # what the network charges for each beat above that count, or below it
    double variability       # the mean change between normal intervals near it, as a share, or NaN


cdef struct Given:  # each has a row an interval
    const double *intervals  # ms
    const float *evidence    # the network's outputs
    const uint8_t *after_gap  # whether a gap in the clock precedes it
    const uint8_t *known     # bits of Known
    const uint8_t *fixed     # the user's class, or FREE


cdef struct Steps:  # each has an entry for each interval
    uint8_t* classes
    uint8_t* rhythms
    uint8_t* inputs  # where a step begins, the intervals that it takes; elsewhere 0
    uint8_t* beats   # and the true intervals that it holds


cdef inline Steps steps_in(uint8_t* rows, Py_ssize_t n) noexcept nogil:
    return Steps(rows, rows + n, rows + 2 * n, rows + 3 * n)


cdef class Search(Workspace):
    cdef double shortest, longest  # ms, the physiological limits
    cdef int max_missed            # beats that one repair may add
    cdef Given given
    cdef Py_ssize_t stop  # the intervals that may be looked at
    cdef Step *endings  # for each count of intervals and each rhythm, the best account's last step

    cdef void classify(self, Given given, Py_ssize_t n, Steps steps,
                       double* probability) noexcept nogil
    cdef Step* best_ending(self, Py_ssize_t first, Py_ssize_t stop, int rhythm) noexcept nogil
    cdef void solve(self, Py_ssize_t first, Py_ssize_t stop, int rhythm,
                    Step* account) noexcept nogil
    cdef bint may_be_repaired(self, Py_ssize_t i) noexcept nogil
    cdef double ratio_to_local_mean(self, Py_ssize_t i) noexcept nogil
    cdef double local_variability(self, Py_ssize_t i) noexcept nogil
    cdef void offer_alone(self, Step* before, Py_ssize_t i) noexcept nogil
    cdef void offer_repairs(self, Step* before, Py_ssize_t first) noexcept nogil
    cdef void lengthen(self, Fault* fault, Py_ssize_t i) noexcept nogil
    cdef void offer_repair(self, Step* before, const Fault* fault, double score) noexcept nogil
    cdef double count_score(self, Py_ssize_t i, int count) noexcept nogil
    cdef bint ends_premature(self, Py_ssize_t i) noexcept nogil
    cdef double log_odds(self, Py_ssize_t i) noexcept nogil
    cdef double kind_score(self, Py_ssize_t i, int kind) noexcept nogil
    cdef double ending_score(self, Py_ssize_t i, bint trusted) noexcept nogil
