"""The seasonal pattern of a series: each sample's median in the neighbouring cycles.

A sample has no say in its own season, so an outlier inside a recurring peak still shows. The rule
is this project's own. The cost is one median of eight for each sample and period.
"""

cimport cython
from libc.math cimport NAN, fabs, floor, isfinite, isnan, rint
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Job, Workspace, bridge_gaps, clamp

cdef enum:
    CYCLES = 4  # on each side

# A peak that takes less of its cycle than this is as likely a glitch that recurs, and is no season.
cdef double NARROWEST = 0.015


@cython.final
cdef class Season(Workspace):
    cdef Py_ssize_t n
    cdef double origin   # the first cleaned sample
    cdef double *totals  # running sums of the cleaned samples less that, which keeps them small
    cdef double *rest    # the samples, less their trend and the shorter seasons
    cdef double *scratch

    def __init__(self, Py_ssize_t n):
        self.n = n
        self.totals = self.doubles(n + 1)
        self.rest = self.doubles(n)
        self.scratch = self.doubles(n)

    def run(self, Job job, const double[:, ::1] rows, const double[:, ::1] cleaned,
            const double[:, ::1] periods, double[:, ::1] seasons, unsigned char[::1] is_broad):
        """`cleaned` has no outliers, and gives the trend. A row's periods rise, and end with any
        NaN. `seasons` come as the ones in use, and `is_broad` tells if the change is no glitch."""
        cdef Py_ssize_t row, k, t, n = self.n
        cdef double* season = self.doubles(n)
        cdef bint has_gaps
        with nogil:
            while (row := job.claim()) >= 0:
                memset(season, 0, n * sizeof(double))
                # A straight line across a gap bends the trend, so a second round adds the season.
                for _ in range(2):
                    has_gaps = self.accumulate(&cleaned[row, 0], season)
                    memset(season, 0, n * sizeof(double))
                    for k in range(periods.shape[1]):
                        if not isnan(periods[row, k]):
                            self.add(&rows[row, 0], periods[row, k], season)
                    for t in range(n):
                        season[t] = season[t] if isfinite(season[t]) else 0
                    if not has_gaps:
                        break
                for t in range(n):
                    self.rest[t] = fabs(season[t] - seasons[row, t])
                    seasons[row, t] = season[t]
                is_broad[row] = self.is_broad(self.rest)

    cdef bint accumulate(self, const double* y, const double* season) noexcept nogil:
        # Returns whether there are gaps.
        cdef Py_ssize_t t, gaps = 0
        cdef double* bridged = self.rest
        for t in range(self.n):
            bridged[t] = y[t] - season[t]
            gaps += isnan(y[t]) != 0
        bridge_gaps(bridged, self.n)
        for t in range(self.n):
            bridged[t] += season[t]
        self.origin = bridged[0]
        self.totals[0] = 0
        for t in range(self.n):
            self.totals[t + 1] = self.totals[t] + (bridged[t] - bridged[0])
        return gaps > 0

    cdef inline double mean_from(self, Py_ssize_t start, Py_ssize_t width) noexcept nogil:
        return (self.totals[start + width] - self.totals[start]) / width

    cdef double trend(self, Py_ssize_t t, Py_ssize_t width) noexcept nogil:
        # The mean of one cycle around t, continued along its own line at each end.
        cdef Py_ssize_t last = self.n - width, reach = min(width, last)
        cdef double at = t - (width - 1) / 2.0
        cdef Py_ssize_t first = <Py_ssize_t> clamp(floor(at), 0, last - 1), second = first + 1
        if at < 0:
            second = reach
        elif at > last:
            first = last - reach
            second = last
        cdef double mean = self.mean_from(first, width)
        return self.origin + mean + (
            (self.mean_from(second, width) - mean) * (at - first) / (second - first))

    cdef void add(self, const double* y, double period, double* season) noexcept nogil:
        cdef Py_ssize_t t, k, at, count, cycles_away, n = self.n
        cdef double* rest = self.rest
        cdef double[2 * CYCLES] others, fractions
        cdef Py_ssize_t[2 * CYCLES] lags
        cdef double value
        for k in range(2 * CYCLES):
            cycles_away = k - CYCLES if k < CYCLES else k - CYCLES + 1  # never 0
            value = period * cycles_away
            lags[k] = <Py_ssize_t> floor(value)
            fractions[k] = value - lags[k]
        for t in range(n):
            value = y[t] - season[t] - self.trend(t, <Py_ssize_t> rint(period))
            rest[t] = value if isfinite(value) else NAN
        for t in range(n):
            count = 0
            for k in range(2 * CYCLES):
                at = t + lags[k]
                if 0 <= at < (n - 1 if fractions[k] else n):
                    value = rest[at]
                    if fractions[k]:
                        value += fractions[k] * (rest[at + 1] - value)
                    others[count] = value
                    count += isfinite(value) != 0
            if count == 2 and not isnan(rest[t]):
                # The mean of two would pass half of an outlier on, so the sample breaks the tie.
                season[t] += clamp(rest[t], min(others[0], others[1]), max(others[0], others[1]))
            elif count > 1:
                season[t] += self.median(others, count, self.scratch)

    cdef bint is_broad(self, const double* sizes) noexcept nogil:
        # Whether enough of the samples reach half the height of its peaks.
        cdef Py_ssize_t t, count = 0, rank = <Py_ssize_t> ((1 - NARROWEST / 4) * (self.n - 1))
        cdef double peak = self.vector.select(sizes, self.n, rank, NAN, NULL, self.scratch)
        for t in range(self.n):
            count += sizes[t] >= peak / 2
        return count >= NARROWEST * self.n
