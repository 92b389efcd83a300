"""`clean`, a sample at a time.

The whole method runs now and then on the last samples, for its autoregression and its rates. Under
those, the judge decides on a few samples at a time, in a short window around them. So a
sample's cost and the memory are constant.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memmove, memset

import numpy as np

from unspike._kernels.base.workspace cimport Job, clamp
from unspike._kernels.series.chunks cimport ChunkCleaner
from unspike._kernels.series.dead cimport DeadStretches
from unspike._kernels.series.description cimport (
    ACCEPTED, JUDGED, SCREENED, Describer, Description, Classes)
from unspike._kernels.series.guarantees cimport Clock
from unspike._kernels.series.judge cimport Judge, Rates
from unspike._kernels.series.local_ar cimport FLAGGED, GOOD, MISSING, ORDER, LocalModel, Predictor
from unspike._kernels.series.repair cimport Repair
from unspike._kernels.series.screen cimport Screen

cdef enum:
    WARM_UP = 60     # samples that come before the first class
    DELAY = 16       # the most samples that wait for a class
    GROUP = 4        # samples that are settled together, so that each has 13 or more after it
    BEHIND = 14      # settled samples in the judge's window: enough to hold the start of a burst
    WINDOW = 31      # those, the waiting ones, and the one that has just come
    SCREENED_SAMPLES = 96  # the window, and enough before it to show the local step
    FITTED = 768     # samples that the model is fitted to
    SOONEST = 16     # samples from one fit to the next, if the model has stopped fitting
    LATEST = 384     # the same, at most
    FEWEST = 10      # finite samples, for a model
    MISFITS = 6      # among the waiting samples, beyond twice the usual, that call for a fit
    RECHECK = 8      # samples between tests of whether a run of one value is dead
    LAST_CHECK = 256  # samples into the run

FITTED_SAMPLES = FITTED
LONGEST_RUN = DELAY - GROUP

cdef double NOISE_RATE = 1 / 128.0  # at which the noise follows the residuals between fits
cdef double LARGEST_SURPRISE = 8, MEAN_SURPRISE = 0.9914  # of a Gaussian one, so limited
cdef double MISFIT_INFLATION = 2.5
cdef double WORTH_SCREENING = 4  # typical steps; without so large a step there is no excursion


cdef struct Fit:  # a stream's pickle has these names
    Predictor predictors[ORDER + 1]  # of each order
    Rates rates
    int order            # -1 while there is no model
    double centre, unit  # in the series' own unit
    double noise, floor  # the innovations' variance, and its least value, in `unit` squared
    Description support
    Py_ssize_t at        # the number of samples that had come
    # Repairs that were settled with an earlier sample. The guarantees would fail for one that was
    # made as part of a run and then stood alone, and in a total for any run that was cut short.
    double pending[DELAY]
    int pending_count


@cython.final
cdef class LiveSamples:
    cdef ChunkCleaner cleaner
    cdef LocalModel model
    cdef Judge judge
    cdef Screen screen
    cdef Describer describer
    cdef Repair repair
    cdef double resolution   # the user's, or -1 to find it
    cdef DeadStretches dead  # or None, to keep them
    cdef Fit fit
    cdef int max_gap
    # The recent samples: as they came; with NaN for the dead; and, once they are settled, as they
    # count from now on, with NaN for one that is unknown.
    cdef double[2 * FITTED] raw, alive, kept
    cdef double[WINDOW] window, expected, sigma
    cdef uint8_t[WINDOW] gross, flags
    cdef Py_ssize_t size      # of those arrays
    cdef Py_ssize_t settled   # samples in them that have their class
    cdef Py_ssize_t origin    # samples that came before them
    cdef Py_ssize_t written   # results of this push
    cdef double[:, ::1] out
    cdef uint8_t[::1] changed
    cdef readonly Py_ssize_t died_at  # the first sample of a dead segment in this push, or -1

    def __init__(self, ChunkCleaner cleaner, Repair repair, double resolution, int max_gap,
                 bint finds_dead):
        self.cleaner, self.repair, self.resolution = cleaner, repair, resolution
        self.repair.guarantees.is_live = True
        self.max_gap = max_gap
        self.fit.order = -1
        self.model = LocalModel(WINDOW)
        self.judge = Judge(WINDOW, self.model, cleaner.judge.longest)
        self.screen = Screen(SCREENED_SAMPLES, cleaner.judge.longest)
        self.describer = Describer(FITTED)
        self.dead = DeadStretches(FITTED, cleaner.judge.longest) if finds_dead else None

    def save(self):
        first = max(self.size - FITTED, 0)
        return {
            "raw": np.array(self.raw)[first: self.size],
            "alive": np.array(self.alive)[first: self.size],
            "kept": np.array(self.kept)[first: self.settled],
            "origin": self.origin + first,
            "fit": self.fit,
        }

    def restore(self, saved):
        self.size = len(saved["raw"])
        self.settled = len(saved["kept"])
        self.origin = saved["origin"]
        self.fit = saved["fit"]
        for i in range(self.size):
            self.raw[i] = saved["raw"][i]
            self.alive[i] = saved["alive"][i]
            self.kept[i] = saved["kept"][i] if i < self.settled else 0

    def push(self, const double[::1] values, bint closing):
        """For the samples that this settles: their values, scores, expectations and errors; and 0
        for no change, 1 for an outlier, 2 for a missing sample or 3 for a dead one."""
        cdef Py_ssize_t i, given = self.origin + self.size + values.shape[0]
        cdef Py_ssize_t stop = given  # the samples that will have their classes
        if not closing:
            stop = (given - DELAY + GROUP - 1) // GROUP * GROUP if given >= WARM_UP else 0
        out = np.empty((4, stop - self.origin - self.settled))
        changed = np.empty(out.shape[1], np.uint8)
        if out.shape[1]:
            self.out = out
            self.changed = changed
            self.written = 0
        self.died_at = -1
        for i in range(values.shape[0]):
            if self.size == 2 * FITTED:
                memmove(self.raw, self.raw + FITTED, FITTED * sizeof(double))
                memmove(self.alive, self.alive + FITTED, FITTED * sizeof(double))
                memmove(self.kept, self.kept + FITTED, FITTED * sizeof(double))
                self.size -= FITTED
                self.settled -= FITTED
                self.origin += FITTED
            self.raw[self.size] = self.alive[self.size] = values[i]
            self.size += 1
            if self.dead is not None:
                self.check_for_death()
            while self.origin + self.size >= WARM_UP and self.size - self.settled > DELAY:
                self.settle(GROUP)
        while closing and self.settled < self.size:
            self.settle(min(GROUP, self.size - self.settled))
        return out, changed

    cdef void check_for_death(self) noexcept:
        # Of the run of one value that the newest sample is in.
        cdef Py_ssize_t t, last = self.size - 1, first = max(self.size - FITTED, 0), length = 1
        cdef double value = self.raw[last]
        if not last or value != self.raw[last - 1] or not isfinite(value):
            return
        if isnan(self.alive[last - 1]):
            self.alive[last] = NAN
            return
        while length <= min(last, LAST_CHECK) and self.raw[last - length] == value:
            length += 1
        cdef Py_ssize_t past_a_burst = length - self.dead.longest
        cdef bint is_due = past_a_burst > 0 and past_a_burst % RECHECK == 1
        if not is_due or not self.dead.find(self.raw + first, self.size - first):
            return
        if self.dead.kinds[self.dead.n - 1]:
            for t in range(self.size - length, self.size):
                self.alive[t] = NAN

    cdef refit(self):
        cdef ChunkCleaner cleaner = self.cleaner
        cdef Fit* fit = &self.fit
        cdef Py_ssize_t first = max(self.size - FITTED, 0), t, finite = 0
        cdef Py_ssize_t n = self.size - first
        cdef double resolution = self.resolution
        if resolution < 0:
            resolution = self.describer.resolution(self.alive + first, n)
        n = cleaner.clean(self.alive + first, NULL, NULL, n, resolution, Job(1))
        fit.at = self.origin + self.size
        for t in range(n):
            finite += cleaner.model.state[t] != MISSING
        if finite < min(FEWEST, fit.at):
            return
        # Its level is that of the last settled sample: a later step may yet prove a burst.
        t = n - 1
        while t and first + cleaner.source[t] >= self.settled:
            t -= 1
        fit.unit = cleaner.start.unit
        fit.order = cleaner.model.order
        fit.rates = cleaner.judge.rates
        fit.centre = cleaner.start.centre + fit.unit * cleaner.offset[t]
        fit.noise = cleaner.model.noise[n - 1]
        fit.floor = cleaner.model.floor
        memcpy(fit.predictors, cleaner.model.predictor(n - 1) - cleaner.model.history[n - 1],
               sizeof(fit.predictors))
        fit.support = self.describer.describe(cleaner.classes, self.resolution,
                                              self.repair.guarantees.side != 0)

    cdef settle(self, Py_ssize_t count):
        cdef Py_ssize_t t, now = self.origin + self.size, first = max(self.settled - BEHIND, 0)
        cdef Py_ssize_t fit_every = SOONEST if self.fit.order < 0 else min(now // 4, LATEST)
        cdef Py_ssize_t n = min(self.size, self.settled + DELAY + 1) - first
        cdef bint has_stopped_fitting
        if self.fit.at == 0 or now - self.fit.at >= fit_every:
            self.refit()
        if self.fit.order >= 0:
            has_stopped_fitting = self.decide(first, n)
            if has_stopped_fitting and now - self.fit.at >= SOONEST:
                self.refit()
                self.decide(first, n)
            self.choose_repairs(n, self.settled - first)
        for t in range(self.settled - first, self.settled - first + count):
            self.write(t, n)

    cdef void screen_window(self, Py_ssize_t first, Py_ssize_t n) noexcept:
        # Marks the waiting samples that are in a steep excursion.
        cdef Py_ssize_t t, count = 0, start = max(first + n - SCREENED_SAMPLES, 0)
        cdef double[SCREENED_SAMPLES] z
        cdef bint is_steep = False
        memset(self.gross, False, n)
        for t in range(first + 1, first + n):
            is_steep |= (fabs(self.alive[t] - self.alive[t - 1])
                         > WORTH_SCREENING * self.fit.support.step)
        if not is_steep:
            return
        for t in range(start, first + n):
            if isfinite(self.alive[t]):
                z[count] = clamp((self.alive[t] - self.fit.centre) / self.fit.unit, -1e30, 1e30)
                count += 1
        self.screen.load(z, count)
        self.screen.find_faults()
        for t in range(first + n - 1, self.settled - 1, -1):
            if isfinite(self.alive[t]):
                count -= 1
                self.gross[t - first] = self.screen.gross[count]

    cdef bint decide(self, Py_ssize_t first, Py_ssize_t n) noexcept:
        # Returns whether the model has stopped fitting.
        cdef LocalModel model = self.model
        cdef Py_ssize_t t, misfits = 0, waiting = self.settled - first
        cdef double value
        model.n = n
        model.order = self.fit.order
        model.floor = self.fit.floor
        memcpy(model.predictors, self.fit.predictors, sizeof(self.fit.predictors))
        self.screen_window(first, n)
        for t in range(n):
            self.window[t] = self.kept[first + t] if t < waiting else self.alive[first + t]
            value = NAN if self.gross[t] else self.window[t]
            model.state[t] = GOOD if isfinite(value) else MISSING
            model.history[t] = min(t, model.order)
            value = (value - self.fit.centre) / self.fit.unit if isfinite(value) else 0
            model.observed[t] = model.filled[t] = clamp(value, -1e30, 1e30)
            model.noise[t] = self.fit.noise
            model.inflation[t] = 1
            model.burst[t] = model.offset[t] = 0
        model.assemble()
        model.interpolate()
        self.judge.rates = self.fit.rates
        self.judge.search()
        self.judge.adopt()
        for t in range(n):
            if model.state[t] == FLAGGED:  # a huge outlier would leave its rounding in the estimate
                model.filled[t] = model.filled[t - 1] if t else 0
        model.assemble()
        model.interpolate()
        if self.cleaner.threshold:
            model.enforce(self.cleaner.threshold)
        for t in range(waiting, n):
            misfits += self.is_faulty(t) or model.inflation[t] > MISFIT_INFLATION
        return (model.offset[waiting] != 0
                or misfits >= MISFITS + 2 * DELAY * (self.fit.rates.outlier + self.fit.rates.tail))

    cdef inline bint is_faulty(self, Py_ssize_t t) noexcept:
        cdef bint in_burst = self.model.state[t] == GOOD and self.model.burst[t] != 0
        return in_burst or self.model.state[t] == FLAGGED

    cdef void choose_repairs(self, Py_ssize_t n, Py_ssize_t waiting) noexcept:
        cdef LocalModel model = self.model
        cdef Py_ssize_t t
        cdef bint in_burst
        for t in range(n):
            in_burst = model.state[t] == GOOD and model.burst[t] != 0
            self.expected[t] = self.fit.centre + self.fit.unit * (
                model.offset[t] + (model.filled[t] if in_burst else model.expected[t]))
            self.sigma[t] = self.fit.unit * sqrt(model.variance[t])
            self.flags[t] = (SCREENED if self.gross[t] else JUDGED if self.is_faulty(t)
                             else ACCEPTED)
        memset(self.flags, ACCEPTED, waiting)
        for t in range(self.fit.pending_count):
            self.window[waiting + t] = self.expected[waiting + t] = self.fit.pending[t]
            self.flags[waiting + t] = ACCEPTED
        self.repair.decide(Classes(n, &self.window[0], NULL, &self.expected[0], &self.sigma[0],
                                   &self.flags[0]),
                           self.fit.support, Clock(NULL, NULL, NULL, 0))

    cdef bint in_long_gap(self) noexcept:
        cdef Py_ssize_t low = self.settled, high = self.settled
        while low and isnan(self.alive[low - 1]) and high - low <= self.max_gap:
            low -= 1
        while high < self.size and isnan(self.alive[high]) and high - low <= self.max_gap:
            high += 1
        return high - low > self.max_gap

    cdef double next_repair(self, Py_ssize_t t, Py_ssize_t n) noexcept:
        # Of the sample at t in a window of n; or NaN if it is no outlier.
        cdef Fit* fit = &self.fit
        cdef double value
        cdef int most = DELAY if fit.support.direction or not fit.support.step else 2
        if not fit.pending_count and fit.order >= 0:
            while t < n and self.flags[t] and fit.pending_count < most:
                fit.pending[fit.pending_count] = self.expected[t]
                fit.pending_count += 1
                t += 1
        if not fit.pending_count:
            return NAN
        value = fit.pending[0]
        fit.pending_count -= 1
        memmove(&fit.pending[0], &fit.pending[1], fit.pending_count * sizeof(double))
        return value

    cdef void write(self, Py_ssize_t t, Py_ssize_t n) noexcept:
        # Settles the next sample, which is at t in a window of n.
        cdef LocalModel model = self.model
        cdef Fit* fit = &self.fit
        cdef double value = self.raw[self.settled], expected = NAN, sigma = NAN
        cdef bint is_dead = isnan(self.alive[self.settled]) and not isnan(value)
        cdef bint change = is_dead, in_burst = False
        cdef double repair = self.next_repair(t, n)
        if fit.order >= 0 and not is_dead and not (isnan(value) and self.in_long_gap()):
            expected, sigma = self.expected[t] if isnan(repair) else repair, self.sigma[t]
            change = not isfinite(value) or not isnan(repair)
            in_burst = model.state[t] == GOOD and model.burst[t] != 0
            if model.state[t] == GOOD and not in_burst:
                fit.noise = max(fit.floor, fit.noise * (1 + NOISE_RATE * (
                    min(model.surprise[t], LARGEST_SURPRISE) / MEAN_SURPRISE - 1)))
        if not change and isfinite(value):
            fit.support.low = -INFINITY if value < fit.support.low else fit.support.low
            fit.support.high = INFINITY if value > fit.support.high else fit.support.high
        cdef bint was_dead = (self.settled > 0 and isnan(self.kept[self.settled - 1])
                              and self.raw[self.settled - 1] == value)
        if is_dead and not was_dead and self.died_at < 0:
            self.died_at = self.origin + self.settled
        self.kept[self.settled] = value
        if change:  # a burst less its offset still tells of the series, and an outlier does not
            self.kept[self.settled] = expected if in_burst else NAN
        self.changed[self.written] = change * (3 if is_dead else 2 if isnan(value) else 1)
        self.out[0, self.written] = expected if change else value
        self.out[1, self.written] = (value - expected) / sigma if value != expected else 0
        self.out[2, self.written] = expected
        self.out[3, self.written] = sigma
        self.settled += 1
        self.written += 1
