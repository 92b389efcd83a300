from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace

cdef enum:  # what has been said of a sample
    ACCEPTED = 0
    JUDGED = 1    # an outlier or part of a burst, by the search
    SCREENED = 2  # part of a steep excursion
    CERTAIN = 3   # a fault whatever its shape: far outside the series, or a fall in a total


cdef enum:
    FAR = 5  # times the range of everything else


cdef struct Classes:  # the model's, on n samples
    Py_ssize_t n
    const double* y
    const double* season   # or NULL
    double* expected       # each sample's mean, given the others; NaN if it is not modelled
    double* sigma          # the standard error of that
    uint8_t* flags


# What a whole series is like, in its own unit. A stream's pickle has these names.
cdef struct Description:
    double step               # the typical one between samples
    double digit              # the step to which the samples were rounded, or 0
    double direction          # 1 for a total, which never falls; -1 if it never rises; or else 0
    double event_floor        # the level that a series of events returns to, or NaN
    double event_top          # the largest plausible event
    double event_step         # that of a count, or 0
    double least_score        # in standard errors; a smaller one is in the noise's own tail
    double low, high          # no repair passes these
    double far_low, far_high  # a lone sample beyond these is a fault


cdef class Describer(Workspace):
    cdef Description found
    cdef Classes given
    cdef double *values       # whatever a quantile is wanted of
    cdef double *scratch

    cdef double resolution(self, const double* y, Py_ssize_t n) noexcept nogil
    cdef Description describe(self, Classes given, double digit, bint has_side) noexcept nogil
    cdef double quantile(self, Py_ssize_t count, double share) noexcept nogil
    cdef void learn_steps(self) noexcept nogil
    cdef double last_digit(self) noexcept nogil
    cdef double least_score(self) noexcept nogil
    cdef void learn_events(self) noexcept nogil
    cdef double find_floor(self, Py_ssize_t count, Py_ssize_t* below) noexcept nogil
    cdef double count_step(self, Py_ssize_t count) noexcept nogil
    cdef void learn_range(self) noexcept nogil


cdef bint is_event(const Description* series, double value) noexcept nogil
cdef bint is_reset(double floor, double last, double value) noexcept nogil
cdef double trivial_edit(const Description* series, double step) noexcept nogil
