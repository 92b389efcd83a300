"""The loop of `clean` over chunks: screen, start, refine, judge, repair, and keep the interior.

docs/clean-model.md describes the method. Chunks share nothing, so threads take one each. The cost
is linear.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport NAN, fabs, isfinite, log, sqrt
from libc.string cimport memcpy, memset

from unspike._kernels.base.workspace cimport clamp, square
from unspike._kernels.series.local_ar cimport FLAGGED, GOOD, MISSING, ORDER
from unspike._kernels.series.repair cimport ACCEPTED, JUDGED, SCREENED

cdef enum:
    LONGEST_GAP = 32  # samples; a longer one is cut out of the model, which starts afresh after it
    FEWEST_IDLE = 2   # zeros at the start, that say nothing of the noise after them

cdef double FEW_DISTURBED = 0.25  # of the blocks; with fewer, the start is quiet
cdef double LEAST_NOISE = 1e-3    # typical steps
cdef double ROUNDING_NOISE = 0.6  # of the resolution: the least noise in rounded data
# The density of a screened sample, times its error: a rare outlier, of a law as wide as it is.
cdef double SCREENED_DENSITY = 0.002


@cython.final
cdef class ChunkCleaner(Workspace):
    def __init__(self, Py_ssize_t capacity, fourier, threshold, resolution, longest_burst, side,
                 max_burst):
        """A threshold of 0 leaves the flags to the judge, and a negative resolution is found.

        The model knows of bursts up to `longest_burst`, and those up to `max_burst` are replaced.
        """
        self.start = Start(capacity, fourier, longest_burst)
        self.model = LocalModel(capacity)
        self.judge = Judge(capacity, self.model, longest_burst)
        self.repair = Repair(capacity, side, max_burst, threshold)
        self.resolution = resolution
        self.source = <Py_ssize_t*> self.allocate(capacity, sizeof(Py_ssize_t))
        self.offset = self.doubles(capacity)
        self.gross = <uint8_t*> self.allocate(capacity, 1)

    def run(self, Job job, const Py_ssize_t[:, ::1] chunks, const double[::1] y,
            const double[::1] season, const uint8_t[::1] breaks, double[::1] values,
            double[::1] expected, double[::1] sigma, uint8_t[::1] outlier, double[::1] evidence):
        """A chunk is (begin, first kept, end of kept, end). Unmodelled samples get NaN.

        `season` and `breaks` may be empty. `values` get y with its finite outliers replaced. Each
        chunk's `evidence` is the log density of its samples.
        """
        cdef Py_ssize_t task, t, n, begin, first, stop
        cdef Repair repair = self.repair
        with nogil:
            while (task := job.claim()) >= 0:
                begin = chunks[task, 0]
                first, stop = chunks[task, 1] - begin, chunks[task, 2] - begin
                n = self.clean(&y[begin], &season[begin] if season.shape[0] else NULL,
                               &breaks[begin] if breaks.shape[0] else NULL,
                               chunks[task, 3] - begin, job)
                evidence[task] = self.log_density(n, first, stop)
                repair.decide()
                memcpy(&expected[begin + first], repair.expected + first,
                       (stop - first) * sizeof(double))
                memcpy(&sigma[begin + first], repair.sigma + first, (stop - first) * sizeof(double))
                for t in range(first, stop):
                    outlier[begin + t] = repair.flags[t] != ACCEPTED
                    values[begin + t] = repair.expected[t] if repair.flags[t] else y[begin + t]
                job.advance(1)

    cdef Py_ssize_t clean(self, const double* y, const double* season, const uint8_t* breaks,
                          Py_ssize_t length, Job job) noexcept nogil:
        # Everything up to the repair's decision. Returns the number of modelled samples.
        cdef Py_ssize_t n = self.gather(y, season, breaks, length)
        cdef bint is_quiet
        self.repair.load(y, season, breaks, length)
        if n:
            self.start.run(self.resolution, job)
            self.begin_model(season, n)
            is_quiet = self.start.disturbed < FEW_DISTURBED
            self.model.begin(n)
            if not is_quiet:  # or else the start has flagged nearly all that there is
                self.model.refine()
            self.judge.settle(is_quiet)
            if self.repair.threshold:
                self.model.enforce(self.repair.threshold)
        self.report(season, n)
        self.repair.learn(self.start.unit * self.start.screen.typical_step, self.resolution)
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
        for i in range(self.start.screen.faults):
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
        # Gives the repair the model's estimates and flags, in the unit of the series.
        cdef Py_ssize_t t, i
        cdef double estimate
        cdef bint in_burst
        if n < self.repair.n:
            memset(self.repair.flags, ACCEPTED, self.repair.n)
            for i in range(self.repair.n):
                self.repair.expected[i] = self.repair.sigma[i] = 0 if i < self.idle else NAN
        for t in range(n):
            i = self.source[t]
            in_burst = self.model.burst[t] != 0 and self.model.state[t] == GOOD
            estimate = self.model.filled[t] if in_burst else self.model.expected[t]
            estimate = self.start.centre + self.start.unit * (
                estimate + self.model.offset[t] + self.offset[t])
            self.repair.expected[i] = estimate + season[i] if season else estimate
            self.repair.sigma[i] = self.start.unit * sqrt(self.model.variance[t])
            if self.gross[t]:
                self.repair.flags[i] = SCREENED
            elif in_burst or self.model.state[t] == FLAGGED:
                self.repair.flags[i] = JUDGED
            else:
                self.repair.flags[i] = ACCEPTED

    cdef double log_density(self, Py_ssize_t n, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t t, i, seen = 0
        cdef double density = 1, total = 0, error
        cdef bint was_missing
        for t in range(n):
            i = self.source[t]
            was_missing = self.model.state[t] == MISSING and not self.gross[t]
            if was_missing or not first <= i < stop:
                continue
            if self.gross[t]:
                error = fabs(self.repair.y[i] - self.repair.expected[i]) / self.start.unit
                density *= SCREENED_DENSITY / clamp(error, 1, 1e30)
            else:
                density *= self.judge.evidence[t]
            seen += 1
            if not 1e-50 < density < 1e50:  # a logarithm is slow, so one serves many samples
                total += log(density)
                density = 1
        return total + log(density) - seen * log(self.start.unit) if seen else 0
