from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace
from unspike._kernels.beats.bridge cimport Bridge, RandomTable
from unspike._kernels.beats.search cimport Steps

# Why an interval is unusable.
cpdef enum:
    USABLE, TOO_IRREGULAR, TOO_DAMAGED, IN_A_FAST_RUN, LISTED_SO


cdef struct Timed:  # a series of intervals
    Py_ssize_t n
    double* intervals  # ms
    double* times      # s, at which each ends


cdef class Repairer(Workspace):
    cdef Bridge bridge
    cdef RandomTable shocks
    cdef double furthest
    cdef Py_ssize_t capacity
    cdef double* guesses  # the output intervals that a model can use, end to end
    cdef uint8_t* roles
    cdef uint8_t* history

    cdef int repair(self, Timed given, const uint8_t* after_gap, Steps steps, Timed out,
                    Py_ssize_t* source) except -1 nogil
    cdef Py_ssize_t lay_out(self, Timed given, const uint8_t* after_gap, Steps steps, Timed out,
                            Py_ssize_t* source) noexcept nogil


cdef Py_ssize_t settle(Steps steps, const double* intervals, const uint8_t* fixed, Py_ssize_t n,
                       double longest, uint8_t* reasons) noexcept nogil
cdef void recall(Timed given, Timed out, const uint8_t* codes, const Py_ssize_t* source,
                 const double* probability, const uint8_t* is_atrial, double* premature,
                 double* uncertain) noexcept nogil


cdef inline bint is_repaired(int class_code) noexcept nogil:
    return 1 <= class_code <= 4  # MISSED to PREMATURE
