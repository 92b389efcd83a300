from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace
from unspike._kernels.base.kriging cimport Kriging

# Values are in the series' typical step, and variances in its square.

cdef enum:
    ORDER = 6        # the highest order that a model may choose
    TERMS = 8        # a constant, the lags, and the sample itself

cdef enum:  # a sample's state
    GOOD = 0
    FLAGGED = 1
    MISSING = 2

cdef enum Weighting:  # what makes a row count for less in a fit, if it is large
    BY_STEPS        # the steps among its lags; for the first fit, which has no model to go by
    BY_INNOVATIONS


cdef struct Predictor:
    double lag[ORDER]  # the coefficients, for the newest sample first
    double intercept
    double variance    # of its error, over that of the chosen order


cdef class LocalModel(Workspace):
    cdef Py_ssize_t n, order
    cdef double floor  # the least variance of the noise
    cdef Kriging kriging
    cdef Predictor *predictors  # for each tile, one of each order
    cdef double *moments        # for each tile, TERMS by TERMS
    cdef double *precision      # for each sample, TERMS entries of the band, from the diagonal

    # Each of these has a value a sample.
    cdef uint8_t *state
    cdef uint8_t *history   # the samples before it since a restart, up to the order
    cdef double *observed   # less its `offset`
    cdef double *offset     # the sum of the steps in the level so far
    cdef double *burst      # the offset of the burst that it is in, or 0
    cdef double *filled     # the true value: as observed less any burst, or else interpolated
    cdef double *expected   # its mean, given all the other samples
    cdef double *variance   # about that
    cdef double *surprise   # its squared distance from that, over the variance
    cdef double *noise      # the usual variance of an innovation there
    cdef double *inflation  # its own, over that
    cdef double *level      # a smooth value of the series there, with its season
    cdef double *loudness   # the noise at that level, over the noise at the middle one
    cdef double *errors     # the innovation
    cdef double *weights    # the inverse of its variance

    # Working space.
    cdef double *excess
    cdef double *scratch
    cdef uint8_t *toggle
    cdef Py_ssize_t *first_accepted

    cdef void begin(self, Py_ssize_t n) noexcept nogil
    cdef void refine(self) noexcept nogil
    cdef void enforce(self, double threshold) noexcept nogil
    cdef void follow_level(self) noexcept nogil
    cdef double ranked(self, Py_ssize_t rank) noexcept nogil
    cdef void accumulate(self, Weighting weighting) noexcept nogil
    cdef void add_lag_covariances(self) noexcept nogil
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
