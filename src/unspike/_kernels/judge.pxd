from libc.stdint cimport uint8_t

from unspike._kernels.base cimport Workspace
from unspike._kernels.local_ar cimport ORDER, LocalModel

cdef enum:
    STATE = 7   # the last true samples, newest first, and a burst's offset
    KEPT = 10   # paths
    OFFERS = 70


cdef struct Rates:
    double tail, event, outlier, burst, size


cdef struct Path:
    double mean[STATE]
    double covariance[STATE][STATE]
    double weight, shift, activity
    int mode, age, run, clear, history


cdef struct Offer:
    double weight, error, noise, tail
    int parent, move, key
    bint lively


cdef struct Trace:
    float inflation, tail, offset
    uint8_t parent, move


cdef class Judge(Workspace):
    cdef LocalModel model
    cdef Rates rates
    cdef int longest, count, offered
    cdef double top, tail
    cdef Path *paths
    cdef Path *spare
    cdef Offer offers[OFFERS]
    cdef Trace *traces
    cdef double *evidence
    cdef double *sizes        # of the outliers: first those that were screened, then those found
    cdef Py_ssize_t screened
    cdef Py_ssize_t added, readmitted  # samples that the last pass has flagged, and unflagged

    cdef void settle(self, bint quiet) noexcept nogil
    cdef void first_rates(self) noexcept nogil
    cdef double typical_size(self, Py_ssize_t count) noexcept nogil
    cdef void search(self) noexcept nogil
    cdef double ordinary(self, Py_ssize_t t, double outlier) noexcept nogil
    cdef Py_ssize_t coast(self, Py_ssize_t t) noexcept nogil
    cdef void extend(self, int parent, Py_ssize_t t) noexcept nogil
    cdef double calm(self, double error, double noise, double doubt) noexcept nogil
    cdef void offer(self, int parent, int move, bint lively, double density, double error,
                    double noise) noexcept nogil
    cdef void select(self, Py_ssize_t t) noexcept nogil
    cdef void follow(self, Path* path, const Offer* offer, Py_ssize_t t,
                     Trace* trace) noexcept nogil
    cdef void adopt(self) noexcept nogil
