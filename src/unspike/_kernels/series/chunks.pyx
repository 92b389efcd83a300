"""The loop of `clean` over chunks: screen, start, refine, judge, and keep the interior.

docs/clean-model.md describes the method. Chunks share nothing, so threads take one each. The cost
is linear.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport NAN, fabs, isfinite, log, sqrt
from libc.string cimport memcpy, memset

from unspike._kernels.base.workspace cimport clamp, square
from unspike._kernels.series.description cimport ACCEPTED, JUDGED, SCREENED
from unspike._kernels.series.guarantees cimport LONGEST_GAP
from unspike._kernels.series.local_ar cimport FLAGGED, GOOD, MISSING, ORDER

cdef enum:
    FEWEST_IDLE = 2  # zeros at the start, that say nothing of the noise after them

cdef double FEW_DISTURBED = 0.25  # of the blocks; with fewer, the start is quiet
cdef double LEAST_NOISE = 1e-3    # typical steps
cdef double ROUNDING_NOISE = 0.6  # of the resolution: the least noise in rounded data
# The density of a screened sample, times its error: a rare outlier, of a law as wide as it is.
cdef double SCREENED_DENSITY = 0.002
# The same for the next sample of an excursion, which is no surprise, times its change of error.
cdef double FOLLOWING_DENSITY = 0.1


@cython.final
cdef class ChunkCleaner(Workspace):
    def __init__(self, Py_ssize_t capacity, fourier, threshold, longest_burst):
        """A threshold of 0 leaves the flags to the judge."""
        self.start = Start(capacity, fourier, longest_burst)
        self.model = LocalModel(capacity)
        self.judge = Judge(capacity, self.model, longest_burst)
        self.threshold = threshold
        self.classes.expected, self.classes.sigma = self.doubles(capacity), self.doubles(capacity)
        self.classes.flags = <uint8_t*> self.allocate(capacity, 1)
        self.source = <Py_ssize_t*> self.allocate(capacity, sizeof(Py_ssize_t))
        self.offset = self.doubles(capacity)
        self.gross = <uint8_t*> self.allocate(capacity, 1)

    def run(self, Job job, const Py_ssize_t[:, ::1] chunks, const double[::1] y,
            const double[::1] season, const uint8_t[::1] breaks, const double[::1] resolutions,
            double[::1] expected, double[::1] sigma, uint8_t[::1] flags, double[::1] evidence):
        """A chunk is (begin, first kept, end of kept, end), in rows that lie end to end.

        `season` and `breaks` may be None, and `breaks` is for one row. Each row has a resolution,
        and gets the log density of its samples in each chunk. Unmodelled samples get NaN.
        """
        cdef Py_ssize_t task, n, begin, first, stop, length = y.shape[0] // resolutions.shape[0]
        cdef const double* own_season = NULL
        cdef const uint8_t* own_breaks = NULL
        with nogil:
            while (task := job.claim()) >= 0:
                begin = chunks[task, 0]
                first, stop = chunks[task, 1] - begin, chunks[task, 2] - begin
                if season is not None:
                    own_season = &season[begin]
                if breaks is not None:
                    own_breaks = &breaks[begin % length]
                n = self.clean(&y[begin], own_season, own_breaks, chunks[task, 3] - begin,
                               resolutions[begin // length], job)
                evidence[task] = self.log_density(n, first, stop)
                n = stop - first
                memcpy(&expected[begin + first], self.classes.expected + first, n * sizeof(double))
                memcpy(&sigma[begin + first], self.classes.sigma + first, n * sizeof(double))
                memcpy(&flags[begin + first], self.classes.flags + first, n)
                job.advance(1)

    cdef Py_ssize_t clean(self, const double* y, const double* season, const uint8_t* breaks,
                          Py_ssize_t length, double resolution, Job job) noexcept nogil:
        # Fills the classes, and returns the number of modelled samples.
        cdef Py_ssize_t n = self.gather(y, season, breaks, length)
        cdef bint is_quiet
        self.classes.n, self.classes.y, self.classes.season = length, y, season
        if n:
            self.start.run(resolution, job)
            self.begin_model(season, n)
            is_quiet = self.start.disturbed < FEW_DISTURBED
            self.model.begin(n)
            if not is_quiet:  # or else the start has flagged nearly all that there is
                self.model.refine()
            self.judge.settle(is_quiet)
            if self.threshold:
                self.model.enforce(self.threshold)
        self.report(season, n)
        return n

    cdef Py_ssize_t gather(self, const double* y, const double* season, const uint8_t* breaks,
                           Py_ssize_t length) noexcept nogil:
        # Gives the start the finite samples, and the model those and the short gaps between them.
        cdef Py_ssize_t i = 0, known, n = 0, seen = 0
        cdef bint is_broken
        while i < length and y[i] == 0:
            i += 1
        if i < FEWEST_IDLE:
            i = 0
        self.idle = i
        while i < length:
            known = i  # the next finite sample
            is_broken = False
            while known < length and not isfinite(y[known]):
                known += 1
            if known - i > LONGEST_GAP:
                i = known
                is_broken = True
            while i <= known and i < length:
                is_broken = is_broken or (breaks != NULL and breaks[i] != 0)
                self.source[n] = i
                self.model.state[n] = GOOD if i == known else MISSING
                n += 1
                i += 1
            if known < length:
                self.start.z[seen] = (clamp(y[known] - season[known], -DBL_MAX, DBL_MAX) if season
                                      else y[known])
                self.start.broken[seen] = is_broken
                seen += 1
        self.start.n = seen
        return n if seen else 0

    cdef void begin_model(self, const double* season, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t t, i, seen = 0
        cdef double spread, least = max(ROUNDING_NOISE * self.start.resolution, LEAST_NOISE)
        cdef bint is_known, restarts
        self.model.floor = square(least)
        self.judge.screened = self.start.screen.faults
        self.judge.screened_bursts = 0
        for i in range(self.start.screen.faults):
            self.judge.screened_bursts += self.start.screen.excursions[i].is_offset
            self.judge.sizes[i] = fabs(self.start.screen.excursions[i].height)
        for t in range(n):
            is_known = self.model.state[t] == GOOD
            seen += is_known
            i = max(seen - 1, 0)  # a missing sample borrows from the last observed one
            spread = max(self.start.spread[i], least)
            self.offset[t] = self.start.offset[i]
            self.model.noise[t] = spread * spread
            self.model.observed[t] = self.start.z[i]
            self.model.filled[t] = self.start.fitted[i]
            self.model.level[t] = self.start.fitted[i] + self.start.offset[i] + (
                season[self.source[t]] / self.start.unit if season else 0)
            self.gross[t] = is_known and self.start.screen.gross[i]
            if self.gross[t]:
                self.model.state[t] = MISSING
            elif is_known:
                if fabs(self.start.z[i] - self.start.fitted[i]) > self.start.cutoff[i] * spread:
                    self.model.state[t] = FLAGGED
                else:
                    self.model.filled[t] = self.start.z[i]
            restarts = t == 0 or (is_known and (self.start.shifted[i] or self.start.broken[i]))
            self.model.history[t] = 0 if restarts else min(self.model.history[t - 1] + 1, ORDER)

    cdef void report(self, const double* season, Py_ssize_t n) noexcept nogil:
        # The model's estimates and flags, in the unit of the series.
        cdef Py_ssize_t t, i
        cdef double estimate
        cdef bint in_burst
        if n < self.classes.n:
            memset(self.classes.flags, ACCEPTED, self.classes.n)
            for i in range(self.classes.n):
                self.classes.expected[i] = self.classes.sigma[i] = 0 if i < self.idle else NAN
        for t in range(n):
            self.offset[t] += self.model.offset[t]
        self.bridge_shifts(n)
        for t in range(n):
            i = self.source[t]
            in_burst = self.model.burst[t] != 0 and self.model.state[t] == GOOD
            estimate = self.model.filled[t] if in_burst else self.model.expected[t]
            estimate = self.start.centre + self.start.unit * (estimate + self.offset[t])
            self.classes.expected[i] = estimate + season[i] if season else estimate
            self.classes.sigma[i] = self.start.unit * sqrt(self.model.variance[t])
            if self.gross[t]:
                self.classes.flags[i] = SCREENED
            elif in_burst or self.model.state[t] == FLAGGED:
                self.classes.flags[i] = JUDGED
            else:
                self.classes.flags[i] = ACCEPTED

    cdef void bridge_shifts(self, Py_ssize_t n) noexcept nogil:
        # A change of level across a gap may have come anywhere in it, so its mean is a ramp.
        cdef Py_ssize_t t, i, last = -1
        cdef const double* offset = self.offset
        cdef double before, rise
        for t in range(n):
            if self.model.state[t] == MISSING and not self.gross[t]:
                continue
            if 0 <= last < t - 1 and offset[t] != offset[last]:
                before = self.model.filled[last] + offset[last]
                rise = (self.model.filled[t] + offset[t] - before) / (t - last)
                for i in range(last + 1, t):
                    self.model.expected[i] = before + rise * (i - last) - offset[i]
            last = t

    cdef double log_density(self, Py_ssize_t n, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t t, i, seen = 0
        cdef double density = 1, total = 0, error = 0, last_error
        cdef bint was_missing
        for t in range(n):
            i = self.source[t]
            was_missing = self.model.state[t] == MISSING and not self.gross[t]
            if was_missing or not first <= i < stop:
                continue
            if self.gross[t]:
                last_error = error
                error = (self.classes.y[i] - self.classes.expected[i]) / self.start.unit
                if t and self.gross[t - 1]:
                    density *= FOLLOWING_DENSITY / clamp(fabs(error - last_error), 1, 1e30)
                else:
                    density *= SCREENED_DENSITY / clamp(fabs(error), 1, 1e30)
            else:
                density *= self.judge.evidence[t]
            seen += 1
            if not 1e-50 < density < 1e50:  # a logarithm is slow, so one serves many samples
                total += log(density)
                density = 1
        return total + log(density) - seen * log(self.start.unit) if seen else 0
