from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace

cdef enum:  # what has been said of a sample
    ACCEPTED = 0
    JUDGED = 1    # an outlier or part of a burst, by the search
    SCREENED = 2  # part of a steep excursion


# What the good samples of a stretch show, in the unit of the series.
cdef struct Support:
    double low, high      # no repair passes these
    double event_floor    # the level that a series of events returns to, or NaN
    double event_top      # the largest plausible event
    double event_step     # that of a count, or 0
    double step           # the typical one between samples
    double digit          # the step to which the samples were rounded, or 0
    double least_score    # in standard errors; a smaller one is in the noise's own tail


cdef class Repair(Workspace):
    cdef int side             # 1 to replace only high outliers, -1 for low ones, 0 for both
    cdef Py_ssize_t max_burst
    cdef double threshold     # the user's, or 0
    cdef Support support
    cdef Py_ssize_t n
    cdef const double *y      # the samples, which belong to the caller
    cdef const double *season
    cdef const uint8_t *breaks  # whether a gap in time precedes each; or NULL
    cdef double *expected     # each one's mean, given the others
    cdef double *sigma        # the standard error of that
    cdef uint8_t *flags       # what has been said of each
    cdef double *values       # whatever a quantile is wanted of
    cdef double *scratch

    cdef void load(self, const double* y, const double* season, const uint8_t* breaks,
                   Py_ssize_t n) noexcept nogil
    cdef void learn(self, double step, double resolution) noexcept nogil
    cdef double last_digit(self, double step) noexcept nogil
    cdef void learn_bounds(self) noexcept nogil
    cdef void learn_tail(self) noexcept nogil
    cdef void learn_events(self) noexcept nogil
    cdef double find_floor(self, Py_ssize_t count, Py_ssize_t* below) noexcept nogil
    cdef double count_step(self, Py_ssize_t count) noexcept nogil
    cdef double quantile(self, Py_ssize_t count, double share) noexcept nogil
    cdef void decide(self) noexcept nogil
    cdef Py_ssize_t run_end(self, Py_ssize_t start) noexcept nogil
    cdef bint is_signal(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_event(self, double value) noexcept nogil
    cdef bint is_joined(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil
    cdef void move_step(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_receding(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef double trivial(self, double step) noexcept nogil
    cdef void shorten(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_slight(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_at_an_end(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef bint is_transition(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef void confine(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    cdef double level(self, Py_ssize_t t) noexcept nogil
