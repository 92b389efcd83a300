"""Finds the likeliest account of a series of beats, by a beam search from trusted beat to beat.

A step covers some input intervals and says how many true intervals they hold. Its cost is minus
the log of its prior times the density of its beat times, with the local autoregression as the law
of sinus intervals. Each path carries its own recent intervals, so a repair is judged by how well
it joins the beats after it too.

The unnamed numbers are log odds and variance shares, tuned as docs/accuracy.md describes.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log, sqrt
from libc.stdint cimport int32_t, uint8_t

from unspike._kernels.base cimport Job, Workspace, clamp, square
from unspike._kernels.local_ar cimport ORDER

cpdef enum Kind:
    NORMAL, MISSED, EXTRA, MISPLACED, PREMATURE, UNEXPLAINED, DROPOUT

cdef enum:
    SLOTS = 4          # paths kept at a beat: whether each of the last two steps was normal
    LONGEST_STEP = 5   # input intervals
    MOST_BEATS = 16    # true intervals in a step

MAX_BEATS = MOST_BEATS

cdef double BEAM = 9       # paths this much costlier than the best at their beat are dropped
cdef double CALM = 1.5     # standard errors; no fault begins with an interval this ordinary
cdef double LONGEST_RESET = 0.3   # by how much a pause may exceed the interval, if it resets
cdef double CLEARLY_EARLY = 0.22  # a beat less premature than this is less likely to be ectopic
cdef double CLEAR_SHIFT = 3.5     # typical steps


cdef struct Path:
    double cost
    double recent[ORDER]   # the last true intervals, newest first
    double doubt           # extra variance of the next interval, after a repair
    uint8_t consumed, beats, kind, parent


cdef struct Forecast:
    double mean[MOST_BEATS]
    double total[MOST_BEATS]     # of the first k + 1 means
    double response[MOST_BEATS]  # to one innovation
    double summed[MOST_BEATS]    # of the first k + 1 responses
    double variance[MOST_BEATS]  # of the total, per unit of noise
    Py_ssize_t steps


cdef inline double misfit(double error, double variance) noexcept nogil:
    # Student's t, with a heavier upper tail: the sinus node slows abruptly but speeds up gradually.
    cdef double freedom = 5 if error > 0 else 14
    cdef double tail = log(1 + error * error / (freedom * variance))
    return 0.5 * (log(variance) + (freedom + 1) * tail) + 0.96


@cython.final
cdef class Decoder(Workspace):
    cdef Path *paths
    cdef Forecast ahead
    cdef const double[::1] intervals, level, noise, step
    cdef const double[:, ::1] predictors
    cdef const float[:, ::1] penalties
    cdef const int32_t[::1] tiles
    cdef const uint8_t[::1] after_gap
    cdef double shortest, longest
    cdef Py_ssize_t max_missed, begin

    def __init__(self, Py_ssize_t capacity, intervals, after_gap, model, limits, max_missed):
        """`model` is a hrv._sinus.Model, and `limits` bound a normal interval."""
        self.paths = <Path*> self.allocate((capacity + 1) * SLOTS, sizeof(Path))
        self.intervals, self.after_gap, self.max_missed = intervals, after_gap, max_missed
        self.level, self.noise, self.tiles = model.level, model.noise, model.tiles
        self.step = model.step
        self.predictors, self.penalties = model.predictors, model.penalties
        self.shortest, self.longest = limits

    def run(self, Job job, const Py_ssize_t[:, ::1] chunks, uint8_t[::1] kinds,
            uint8_t[::1] beats):
        """Give each interval its step's kind, and a step's first interval its true intervals."""
        cdef Py_ssize_t task, i, j, slot
        cdef const Path* path
        with nogil:
            task = job.claim()
            while task >= 0:
                self.search(chunks[task, 0], chunks[task, 1], chunks[task, 2], chunks[task, 3])
                i = chunks[task, 3]
                slot = self.best(i)
                while i > chunks[task, 1]:
                    path = self.at(i) + slot
                    i, slot = i - path.consumed, path.parent
                    if i < chunks[task, 2]:
                        for j in range(i, i + path.consumed):
                            kinds[j], beats[j] = path.kind, path.beats if j == i else 0
                job.advance(1)
                task = job.claim()

    cdef inline Path* at(self, Py_ssize_t beat) noexcept nogil:
        return self.paths + (beat - self.begin) * SLOTS

    cdef Py_ssize_t best(self, Py_ssize_t beat) noexcept nogil:
        cdef Py_ssize_t slot, best = 0
        for slot in range(1, SLOTS):
            if self.at(beat)[slot].cost < self.at(beat)[best].cost:
                best = slot
        return best

    cdef void search(self, Py_ssize_t begin, Py_ssize_t first, Py_ssize_t last,
                     Py_ssize_t end) noexcept nogil:
        # No step crosses `first` or `last`, so neighbouring chunks agree on the beats there.
        cdef Py_ssize_t i, slot, k, stop
        cdef double ceiling
        cdef Path* path
        self.begin = begin
        for i in range((end - begin + 1) * SLOTS):
            self.paths[i].cost = INFINITY
        self.paths[0].cost = 0
        for i in range(begin, end):
            stop = min(i + LONGEST_STEP, first if i < first else last if i < last else end)
            for k in range(stop - 1, i, -1):
                if self.after_gap[k]:
                    stop = k
            ceiling = self.at(i)[self.best(i)].cost + BEAM
            for slot in range(SLOTS):
                path = self.at(i) + slot
                if path.cost < ceiling:
                    if i == begin or self.after_gap[i] or path.kind == DROPOUT:
                        for k in range(ORDER):
                            path.recent[k] = self.level[i]
                        path.doubt = self.noise[i] + square(0.05 * self.level[i])
                    self.expand(i, slot, stop - i)

    cdef void forecast(self, Py_ssize_t i, const Path* path, Py_ssize_t steps) noexcept nogil:
        cdef Forecast* f = &self.ahead
        cdef const double* lag = &self.predictors[self.tiles[i], 0]
        cdef double mean, response
        cdef Py_ssize_t h, k
        for h in range(f.steps, steps):
            mean, response = lag[ORDER], h == 0
            for k in range(ORDER):
                mean += lag[k] * (f.mean[h - 1 - k] if k < h else path.recent[k - h])
                response += lag[k] * f.response[h - 1 - k] if k < h else 0
            mean += lag[ORDER + 1] * self.level[i]
            f.mean[h] = min(max(mean, 0.6 * self.level[i]), 1.6 * self.level[i])
            f.response[h] = response
            f.total[h] = f.mean[h] + (f.total[h - 1] if h else 0)
            f.summed[h] = response + (f.summed[h - 1] if h else 0)
            f.variance[h] = square(f.summed[h]) + (f.variance[h - 1] if h else 0)
            f.steps = h + 1

    cdef void expand(self, Py_ssize_t i, Py_ssize_t slot, Py_ssize_t most) noexcept nogil:
        cdef const Path* path = self.at(i) + slot
        cdef const double* rr = &self.intervals[i]
        cdef double variance = self.noise[i] + path.doubt, span = 0, outside, prematurity
        cdef Py_ssize_t r, k, nearest
        self.ahead.steps = 0
        self.forecast(i, path, 1)
        cdef double expected = self.ahead.mean[0], error = rr[0] - expected
        if self.shortest <= rr[0] <= self.longest:
            self.offer(i, slot, 1, 1, NORMAL, misfit(error, variance), error, True)
            if error * error < CALM * CALM * variance:
                return
        cdef double anywhere = log(expected)  # the cost of a beat at any place in an interval
        cdef bint lost = rr[0] > min(2, self.max_missed + 1.5) * expected
        # A long interval that the next one stays near is the sinus node slowing, and no outlier.
        if not (most > 1 and self.shortest <= rr[0] <= self.longest
                and 0 < 0.3 * error < rr[1] - expected and error < 0.7 * expected):
            self.offer(i, slot, 1, 1, DROPOUT if lost else UNEXPLAINED,
                       self.penalties[i, UNEXPLAINED - 1] + anywhere + 9 * lost, 0, False)
        cdef double early = self.penalties[i, PREMATURE - 1]  # if every beat so far is premature
        for r in range(1, most + 1):
            span += rr[r - 1]
            if span > (MOST_BEATS - 1) * expected:
                return
            nearest = <Py_ssize_t> (span / expected)
            self.forecast(i, path, max(nearest + 1, r))
            for k in range(max(nearest, 1), nearest + 2):
                if (r + k > 2 and k - r <= self.max_missed
                        and max(self.shortest, 0.67 * self.level[i]) <= span / k <= self.longest):
                    self.divide(i, slot, r, k, span, anywhere, early)
            if r > 1 and early < INFINITY and rr[r - 1] < min(1.5 * self.longest, 2 * expected):
                # A premature beat that resets the node: the pause need not make up the time.
                error = rr[r - 1] - expected
                outside = min(error, 0) + max(error - LONGEST_RESET * expected, 0)
                outside = square(outside) / (4 * variance + square(0.03 * expected))
                self.offer(i, slot, r, r, PREMATURE,
                           early + 0.7 + log(LONGEST_RESET * expected + 2.5 * sqrt(variance))
                           + 2.5 * log(1 + outside), 0, False)
            prematurity = 1 - rr[r - 1] / expected
            if 0.02 < prematurity < 0.75 and rr[r - 1] >= self.shortest:
                early += (anywhere - 1 + 3.7 * square(max(1 - prematurity / CLEARLY_EARLY, 0))
                          + 15 * max(prematurity - 0.6, 0) + (1.5 if r > 1 else 0))
            else:
                early = INFINITY

    cdef void divide(self, Py_ssize_t i, Py_ssize_t slot, Py_ssize_t r, Py_ssize_t k, double span,
                     double anywhere, double early) noexcept nogil:
        # Offers the step in which r input intervals, `span` in all, hold k true ones.
        cdef const float* penalty = &self.penalties[i, 0]
        cdef Py_ssize_t moved = min(r, k) - 1
        cdef Kind kind = MISSED if k > r else EXTRA if k < r else MISPLACED
        cdef double shift, cost = moved * (penalty[MISPLACED - 1] + anywhere - 0.9)
        # Faults come in runs, so those after the first cost little.
        if k > r:
            cost += penalty[MISSED - 1] + (k - r - 1) * min(penalty[MISSED - 1], 2.0)
        if k < r:
            cost += (penalty[EXTRA - 1] + (r - k - 1) * min(penalty[EXTRA - 1], 4.0)
                     + (r - k) * anywhere)
        if k == r > 2:
            cost -= clamp(5.5 - penalty[MISPLACED - 1], 0, 2)
        if k == r and early + 0.6 < cost:
            kind, cost = PREMATURE, early + 0.6
        if r == k == 2:  # small shifts are let be, unless misplaced beats are common here
            shift = fabs(self.intervals[i + 1] - self.intervals[i]) / (2 * self.step[i])
            cost += clamp(7 * penalty[MISPLACED - 1] - 27, 0, 11) * max(1 - shift / CLEAR_SHIFT, 0)
        cdef double error = span - self.ahead.total[k - 1]
        cost += misfit(error, self.noise[i] * self.ahead.variance[k - 1]
                       + k * k * self.at(i)[slot].doubt)
        self.offer(i, slot, r, k, kind, cost, error, True)

    cdef void offer(self, Py_ssize_t i, Py_ssize_t slot, Py_ssize_t consumed, Py_ssize_t beats,
                    Kind kind, double cost, double error, bint timed) noexcept nogil:
        # Keeps the step if it is the best way into its slot. If it is `timed`, its true intervals
        # add up to the forecast plus `error`; otherwise the forecast stands in for them.
        cdef const Path* path = self.at(i) + slot
        cdef Path* next = self.at(i + consumed) + (2 * slot + (kind != NORMAL)) % SLOTS
        cdef const Forecast* f = &self.ahead
        cdef Py_ssize_t k, j, h
        cdef double share
        if not path.cost + cost < next.cost:
            return
        next.cost, next.consumed, next.beats = path.cost + cost, consumed, beats
        next.kind, next.parent = kind, slot
        for k in range(ORDER):
            if k >= beats:
                next.recent[k] = path.recent[k - beats]
                continue
            h, share = beats - 1 - k, 0
            for j in range(h + 1):
                share += f.response[h - j] * f.summed[beats - 1 - j]
            next.recent[k] = f.mean[h] + error * share / f.variance[beats - 1]
        if timed:
            next.doubt = 0.6 * path.doubt + (0.75 * self.noise[i] if beats > 1 else 0)
        else:
            next.doubt = path.doubt + 1.5 * self.noise[i]
        if kind == PREMATURE:  # the rate is unsettled for a few beats
            next.doubt += square(0.035 * f.mean[0])
