"""Heart rate turbulence, with the filters of the ISHNE consensus (Bauer et al. 2008).

The cost is a few passes over the neighbours of each premature beat.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.string cimport memset

from unspike._kernels.metrics.family cimport Family, Span, reason_code, stored_column
from unspike._kernels.metrics.imputation cimport Series, interval_at

cdef enum:
    ONSET, SLOPE

cdef enum:  # intervals
    BEFORE = 5
    AFTER = 15
    LENGTH = BEFORE + 2 + AFTER
    IN_A_SLOPE = 5
    FEWEST = 5  # premature beats

NAMES = ("turbulence_onset", "turbulence_slope")
# The least prematurity and pause, and the most that a sinus interval may stray, as shares of the
# mean interval before.
cdef double MARGIN = 0.2
cdef double LARGEST_STEP = 200  # ms
cdef int NEEDS_BEATS = reason_code(f"needs {FEWEST} lone premature beats with a full pause")


@cython.final
cdef class Turbulence(Family):
    def __init__(self, settings):
        self.set_up(NAMES, normal_only=False)

    cdef int measure(self, const Span* span) except -1 nogil:
        cdef const Series* series = span.series
        cdef double[LENGTH] around
        cdef double[AFTER] totals
        cdef double onsets, slope, steepest
        cdef Py_ssize_t row, count
        cdef int column, k, j
        for column in range(span.columns):
            if column and column != span.imputations:  # it uses no imputed interval
                self.put(ONSET, column, NAN)
                self.put(SLOPE, column, NAN)
                continue
            onsets, count, steepest = 0, 0, -INFINITY
            memset(totals, 0, sizeof(totals))
            for row in range(series.varied[span.first], series.varied[span.stop] - 1):
                if _is_usable(span, row, stored_column(span, column), around):
                    onsets += ((around[BEFORE + 2] + around[BEFORE + 3])
                               / (around[BEFORE - 2] + around[BEFORE - 1]) - 1)
                    count += 1
                    for k in range(AFTER):
                        totals[k] += around[BEFORE + 2 + k]
            for k in range(AFTER - IN_A_SLOPE + 1):
                slope = 0
                for j in range(IN_A_SLOPE):
                    slope += totals[k + j] * (j - (IN_A_SLOPE - 1) / 2.0)
                steepest = max(steepest, slope * 12 / (IN_A_SLOPE * (IN_A_SLOPE * IN_A_SLOPE - 1)))
            self.put(ONSET, column, 100 * onsets / count)
            self.put(SLOPE, column, steepest / count)
            if count < FEWEST:
                self.lack(ONSET, SLOPE, column, NEEDS_BEATS)
        return 0


cdef bint _is_usable(const Span* span, Py_ssize_t row, int column, double* around) noexcept nogil:
    # Whether that varying beat is a lone premature one among steady beats, which `around` gets.
    cdef const Series* series = span.series
    cdef Py_ssize_t first = series.varying[row] - BEFORE
    cdef double reference = 0
    cdef int k
    if isnan(series.premature[row]) or first < span.first or first + LENGTH > span.stop:
        return False
    if series.varying[row + 1] != series.varying[row] + 1:
        return False
    for k in range(LENGTH):
        around[k] = interval_at(series, first + k, column)
        reference += around[k] if k < BEFORE else 0
        if k and not series.joined[first + k]:
            return False
    reference /= BEFORE
    for k in range(LENGTH):
        if k == BEFORE or k == BEFORE + 1:
            continue
        if not series.normal[first + k] or fabs(around[k] / reference - 1) > MARGIN:
            return False
        if k and k != BEFORE + 2 and fabs(around[k] - around[k - 1]) > LARGEST_STEP:
            return False
    return (series.premature[row] <= (1 - MARGIN) * reference
            and series.premature[row + 1] >= (1 + MARGIN) * reference)
