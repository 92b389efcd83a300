from libc.stdint cimport uint8_t

from unspike._kernels.base cimport Workspace
from unspike._kernels.kriging cimport Kriging

cdef enum:
    ORDER = 6        # the highest order that a model may choose
    TERMS = 8        # a constant, the lags, and the sample itself

cdef enum:
    GOOD = 0
    FLAGGED = 1
    MISSING = 2


cdef struct Predictor:
    double lag[ORDER]
    double intercept
    double variance  # relative to that of the chosen order


cdef class LocalModel(Workspace):
    cdef Py_ssize_t n, order
    cdef double floor
    cdef Kriging kriging
    cdef double *observed
    cdef double *filled
    cdef double *expected
    cdef double *variance
    cdef double *noise
    cdef double *surprise
    cdef double *inflation
    cdef double *burst
    cdef double *level
    cdef double *loudness
    cdef double *excess
    cdef double *precision
    cdef double *moments
    cdef double *scratch
    cdef double *offset
    cdef double *weights
    cdef double *errors
    cdef Py_ssize_t *first_accepted
    cdef uint8_t *state
    cdef uint8_t *history
    cdef uint8_t *toggle
    cdef Predictor *predictors

    cdef void begin(self, Py_ssize_t n) noexcept nogil
    cdef void refine(self) noexcept nogil
    cdef void enforce(self, double threshold) noexcept nogil
    cdef void follow_level(self) noexcept nogil
    cdef double ranked(self, Py_ssize_t rank) noexcept nogil
    cdef void accumulate(self, bint first) noexcept nogil
    cdef void fit(self) noexcept nogil
    cdef void assemble(self) noexcept nogil
    cdef void interpolate(self) noexcept nogil
    cdef void rescale(self) noexcept nogil
    cdef double trimmed_mean(self, Py_ssize_t low, Py_ssize_t high,
                             double* median) noexcept nogil
    cdef double louder_side(self, Py_ssize_t low, Py_ssize_t high, double least) noexcept nogil
    cdef Py_ssize_t review(self, double threshold) noexcept nogil
    cdef const Predictor* predictor(self, Py_ssize_t t) noexcept nogil
    cdef Py_ssize_t run_end(self, Py_ssize_t t) noexcept nogil
    cdef void find_errors(self) noexcept nogil
