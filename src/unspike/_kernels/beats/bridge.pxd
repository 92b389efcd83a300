from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace

# A TIED interval trades time with the next. The last of a span whose sum is known is CLOSING.
cpdef enum Role:
    KNOWN, TIED, CLOSING, FREE

cdef enum:
    ORDER = 12    # enough for a breathing peak, a blood-pressure peak and a trend
    WINDOW = 384  # intervals that a model is fitted to: about five minutes
    LONGEST_HISTORY = 255


cdef class RandomTable:
    cdef object source
    cdef const double[::1] values
    cdef Py_ssize_t count

    cdef const double* first(self, Py_ssize_t count) except NULL nogil


cdef class Bridge(Workspace):
    cdef const double* x  # the intervals, with first guesses for the unknown ones
    cdef const uint8_t* roles
    cdef const uint8_t* history
    cdef Py_ssize_t n

    # Each has an entry or a row for each unknown.
    cdef Py_ssize_t unknowns, capacity
    cdef Py_ssize_t* places
    cdef double* band   # the precision matrix, and then its factors
    cdef double* pull   # the right side of the normal equations
    cdef double* moves  # from the first guess, in ms, with a column for each of the shocks'

    # The model of one tile.
    cdef int order
    cdef double mean                        # ms
    cdef double taps[ORDER + 1][ORDER + 1]  # the whitening filter of each order
    cdef double variances[ORDER + 1]        # of its innovation, up to a common factor
    cdef double noise                       # that factor
    cdef double tapered[WINDOW]             # the intervals that it is fitted to

    cdef Py_ssize_t load(self, const double* x, const uint8_t* roles, const uint8_t* history,
                         Py_ssize_t n, int columns) except -1 nogil
    cdef void solve(self, const double* shocks, int columns) noexcept nogil
    cdef void fit(self, Py_ssize_t first) noexcept nogil
    cdef int lags(self, Py_ssize_t t) noexcept nogil
    cdef double innovation(self, Py_ssize_t t) noexcept nogil
    cdef void assemble(self) noexcept nogil
