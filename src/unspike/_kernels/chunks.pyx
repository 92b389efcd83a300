"""The loop of `clean` over chunks: start, refine, judge, and keep each chunk's interior."""

cimport cython
from libc.math cimport NAN, fabs, isfinite, log, sqrt
from libc.stdint cimport uint8_t

from unspike._kernels.base cimport Job, Workspace, square
from unspike._kernels.judge cimport Judge
from unspike._kernels.local_ar cimport FLAGGED, GOOD, MISSING, ORDER, LocalModel
from unspike._kernels.start cimport Start

# Longer gaps are cut out of the model, which starts afresh after them.
LONGEST_MODELLED_GAP = 32

cdef double FEW_DISTURBED = 0.25  # of the blocks; with fewer, the start is quiet
cdef double LEAST_NOISE = 1e-3    # typical steps


@cython.final
cdef class ChunkCleaner(Workspace):
    def __init__(self, Py_ssize_t capacity, fourier, threshold, resolution, longest_burst):
        """A threshold of 0 leaves the flags to the judge, and a negative resolution is found."""
        self.start, self.model = Start(capacity, fourier), LocalModel(capacity)
        self.judge, self.threshold = Judge(capacity, self.model, longest_burst), threshold
        self.resolution, self.longest_gap = resolution, LONGEST_MODELLED_GAP
        self.source = <Py_ssize_t*> self.allocate(capacity, sizeof(Py_ssize_t))
        self.offset = self.doubles(capacity)

    def run(self, Job job, const Py_ssize_t[:, ::1] chunks, const double[::1] y,
            const double[::1] season, double[::1] expected, double[::1] sigma,
            uint8_t[::1] outlier, double[::1] evidence):
        """A chunk is (begin, first kept, end of kept, end). Unmodelled samples get NaN.

        `season`, unless it is empty, has been taken out of y. Each chunk's `evidence` is the log
        density of its samples.
        """
        cdef Py_ssize_t task, i, t, n, seen
        cdef double estimate, density
        cdef bint in_burst
        with nogil:
            task = job.claim()
            while task >= 0:
                for i in range(chunks[task, 1], chunks[task, 2]):
                    expected[i] = sigma[i] = NAN
                i = chunks[task, 0]
                n = self.clean(&y[i], &season[i] if season.shape[0] else NULL, chunks[task, 3] - i,
                               job)
                density, seen = 1, 0
                for t in range(n):
                    i = chunks[task, 0] + self.source[t]
                    if chunks[task, 1] <= i < chunks[task, 2]:
                        in_burst = self.model.burst[t] != 0 and self.model.state[t] == GOOD
                        estimate = self.model.filled[t] if in_burst else self.model.expected[t]
                        expected[i] = self.start.centre + self.start.unit * (
                            estimate + self.model.offset[t] + self.offset[t])
                        sigma[i] = self.start.unit * sqrt(self.model.variance[t])
                        outlier[i] = in_burst or self.model.state[t] == FLAGGED
                        if self.model.state[t] != MISSING:
                            density, seen = density * self.judge.evidence[t], seen + 1
                            if not 1e-50 < density < 1e50:
                                evidence[task], density = evidence[task] + log(density), 1
                if seen:
                    evidence[task] += log(density) - seen * log(self.start.unit)
                job.advance(1)
                task = job.claim()

    cdef Py_ssize_t clean(self, const double* y, const double* season, Py_ssize_t length,
                          Job job) noexcept nogil:
        cdef Py_ssize_t i = 0, gap_end, t, n = 0, seen = 0, history = 0
        cdef double spread
        while i < length:
            gap_end = i
            while gap_end < length and not isfinite(y[gap_end]):
                gap_end += 1
            if gap_end - i > self.longest_gap:
                i, history = gap_end, 0
            while i <= gap_end and i < length:
                self.source[n], self.model.history[n] = i, history
                self.model.state[n] = GOOD if i == gap_end else MISSING
                n, i, history = n + 1, i + 1, min(history + 1, ORDER)
            if gap_end < length:
                self.start.z[seen] = y[gap_end]
                seen += 1
        if not seen:
            return 0
        self.start.run(seen, self.resolution, job)
        self.model.floor = square(max(0.6 * self.start.resolution, LEAST_NOISE))
        i = -1
        for t in range(n):
            i += self.model.state[t] == GOOD
            seen = max(i, 0)  # a missing sample borrows from the last observed one
            spread = max(self.start.spread[seen], sqrt(self.model.floor))
            self.offset[t], self.model.noise[t] = self.start.offset[seen], spread * spread
            self.model.observed[t] = self.start.z[seen]
            self.model.level[t] = self.start.fitted[seen] + self.start.offset[seen] + (
                season[self.source[t]] / self.start.unit if season else 0)
            self.model.filled[t] = self.start.fitted[seen]
            if self.model.state[t] == GOOD:
                if fabs(self.start.z[i] - self.start.fitted[i]) > self.start.cutoff[i] * spread:
                    self.model.state[t] = FLAGGED
                else:
                    self.model.filled[t] = self.start.z[i]
            if t and self.model.state[t] != MISSING and self.start.shifted[i]:
                self.model.history[t] = 0
            elif t:
                self.model.history[t] = min(self.model.history[t], self.model.history[t - 1] + 1)
        self.model.refine(n, self.start.disturbed < FEW_DISTURBED)
        self.judge.settle()
        if self.threshold:
            self.model.enforce(self.threshold)
        return n
