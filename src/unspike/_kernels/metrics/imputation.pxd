from libc.stdint cimport int32_t, uint8_t

from unspike._kernels.base.workspace cimport Buffer, Workspace
from unspike._kernels.beats.bridge cimport Bridge, RandomTable
from unspike._kernels.beats.jitter cimport Jitter

cpdef enum:
    MOST_IMPUTATIONS = 32
    RECLASSIFIED = 2  # further columns: with the uncertain beats all flagged, and all passed
    MOST_COLUMNS = MOST_IMPUTATIONS + RECLASSIFIED


cdef struct Beats:  # a corrected recording
    Py_ssize_t n
    const double* intervals   # ms
    const double* times       # s, at which each ends
    const uint8_t* after_gap
    const uint8_t* codes      # each one's Class
    const double* premature   # the recorded length of each premature one, and NaN; or NULL
    const double* uncertain   # the same, of each whose class is uncertain
    const double* timing_error  # ms, near each, as the waveform showed it; or NULL
    bint optical


cdef struct Series:  # intervals in several columns, which differ only at the `varying` beats
    Py_ssize_t n
    double* times      # s
    double* intervals  # ms, in the first column
    double* values     # the same after any detrending
    uint8_t* normal    # whether it was seen, and not imputed
    uint8_t* joined    # whether it directly follows the one before
    double* seen       # the running total from 0 of the normal intervals, in s
    double* elapsed    # and of them all

    int imputations          # the first columns
    int columns              # those, and any that are RECLASSIFIED
    int32_t* varied          # the running count from 0 of the varying beats
    Py_ssize_t* varying
    double* premature        # for each of those, as in Beats
    double* other_intervals  # and a row, with each column's
    double* other_values


cdef class Imputed(Workspace):
    cdef Beats beats
    cdef double start, stop  # s
    cdef Series bridged   # with repairs and short losses imputed; it gives the metrics
    cdef Series complete  # with the long losses too, which only widen the uncertainty; or empty
    cdef bint has_uncertain

    cdef bint with_uncertainty
    cdef object detrend, uniform, kept
    cdef RandomTable normal_draws
    cdef Bridge bridge
    cdef Jitter jitter
    cdef Buffer memory[2][3]  # for each series: its beats, its varying beats, and all columns
    cdef Buffer usable, losses, scratch

    cdef int impute(self, Beats beats) except -1 nogil
    cdef int make_room(self, Series* series, Py_ssize_t n) except -1 nogil
    cdef int make_rows(self, Series* series, int imputations, int columns) except -1 nogil
    cdef int lay_out(self, uint8_t** roles) except -1 nogil
    cdef int draw(self, const uint8_t* roles) except -1 nogil
    cdef int fill_long_losses(self) except -1 nogil
    cdef int filter(self, Series* series) except -1 nogil
    cdef int remove_timing_noise(self, Series* series) except -1 nogil
    cdef void reclassify(self) noexcept nogil


cdef inline double interval_at(const Series* series, Py_ssize_t i, int column) noexcept nogil:
    if series.varied[i + 1] == series.varied[i]:
        return series.intervals[i]
    return series.other_intervals[series.varied[i] * <Py_ssize_t> series.columns + column]


cdef inline bint has_timing_noise(const Beats* beats) noexcept nogil:
    return beats.optical or beats.timing_error != NULL
