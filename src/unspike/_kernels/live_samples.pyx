"""`clean`, a sample at a time.

The whole method runs now and then on the last samples, for its autoregression and its rates. Under
those, the judge decides on a few samples at a time, in a short window around them.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, rint, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memmove

import numpy as np

from unspike._kernels.base cimport Job, clamp
from unspike._kernels.chunks cimport ChunkCleaner
from unspike._kernels.judge cimport Judge, Rates
from unspike._kernels.local_ar cimport FLAGGED, GOOD, MISSING, ORDER, LocalModel, Predictor

cdef enum:
    WARM_UP = 60
    DELAY = 16       # the most samples that wait for a verdict
    GROUP = 4        # samples that are settled together, so that each has 13 or more after it
    BEHIND = 14      # settled samples in the judge's window: enough to hold the start of a burst
    FITTED = 768     # samples that the model is fitted to
    SOONEST = 16     # samples from one fit to the next, if the model has stopped fitting
    LATEST = 384
    FEWEST = 10      # finite samples, for a model
    MISFITS = 6      # among the waiting samples, beyond twice the usual, that call for a fit

FITTED_SAMPLES = FITTED
LONGEST_RUN = DELAY - GROUP

cdef double NOISE_RATE = 1 / 128.0  # at which the noise follows the residuals between fits
cdef double LARGEST_SURPRISE = 8, MEAN_SURPRISE = 0.9914  # of a Gaussian one, so limited
cdef double MISFIT_INFLATION = 2.5
cdef double ROUNDING = 1e-6


cdef struct Fit:
    Predictor predictors[ORDER + 1]
    Rates rates
    int order  # -1 while there is no model
    double centre, unit, noise, floor
    # The range of a repair; and the floor, top and step of a series of events, if it is one.
    double low, high, event_floor, event_top, event_step
    Py_ssize_t at


@cython.final
cdef class LiveSamples:
    """`support` gives the last five numbers of a fit, from the recent samples and those kept."""

    cdef ChunkCleaner cleaner
    cdef LocalModel model
    cdef Judge judge
    cdef object support
    cdef Fit fit
    cdef int side, max_gap, max_burst, run
    # The recent samples as they came, and as they count from now on: NaN for one that is unknown.
    cdef double[2 * FITTED] raw, kept
    cdef Py_ssize_t size, settled, origin, written
    cdef double[:, ::1] out
    cdef uint8_t[::1] changed

    def __init__(self, ChunkCleaner cleaner, support, side, max_gap, max_burst):
        """`side` is 1 for high outliers alone, -1 for low ones, or 0."""
        self.cleaner, self.support, self.fit.order = cleaner, support, -1
        self.side, self.max_gap, self.max_burst = side, max_gap, max_burst
        self.model = LocalModel(BEHIND + DELAY + 1)
        self.judge = Judge(BEHIND + DELAY + 1, self.model, cleaner.judge.longest)

    def save(self):
        first = max(self.size - FITTED, 0)
        return {
            "raw": np.array(self.raw)[first: self.size], "origin": self.origin + first,
            "kept": np.array(self.kept)[first: self.settled], "fit": self.fit, "run": self.run,
        }

    def restore(self, saved):
        self.size, self.settled = len(saved["raw"]), len(saved["kept"])
        self.origin, self.fit, self.run = saved["origin"], saved["fit"], saved["run"]
        for i in range(self.size):
            self.raw[i], self.kept[i] = saved["raw"][i], saved["kept"][i] if i < self.settled else 0

    def push(self, const double[::1] values, bint closing):
        """For the samples that this settles: values, scores, expectations and errors; changes."""
        cdef Py_ssize_t i, given = self.origin + self.size + values.shape[0]
        cdef Py_ssize_t stop = (given if closing else 0 if given < WARM_UP
                                else (given - DELAY + GROUP - 1) // GROUP * GROUP)
        out = np.empty((4, stop - self.origin - self.settled))
        changed = np.empty(out.shape[1], np.uint8)
        if out.shape[1]:
            self.out, self.changed, self.written = out, changed, 0
        for i in range(values.shape[0]):
            if self.size == 2 * FITTED:
                memmove(self.raw, self.raw + FITTED, FITTED * sizeof(double))
                memmove(self.kept, self.kept + FITTED, FITTED * sizeof(double))
                self.size, self.settled = FITTED, self.settled - FITTED
                self.origin += FITTED
            self.raw[self.size], self.size = values[i], self.size + 1
            while self.origin + self.size >= WARM_UP and self.size - self.settled > DELAY:
                self.settle(GROUP)
        while closing and self.settled < self.size:
            self.settle(min(GROUP, self.size - self.settled))
        return out, changed

    cdef refit(self):
        cdef ChunkCleaner cleaner = self.cleaner
        cdef Fit* fit = &self.fit
        cdef Py_ssize_t first = max(self.size - FITTED, 0), t, finite = 0
        cdef Py_ssize_t n = cleaner.clean(self.raw + first, NULL, self.size - first, Job(1))
        fit.at = self.origin + self.size
        for t in range(n):
            finite += cleaner.model.state[t] != MISSING
        if finite < min(FEWEST, fit.at):
            return
        # Its level is that of the last settled sample: a later step may yet prove a burst.
        t = n - 1
        while t and first + cleaner.source[t] >= self.settled:
            t -= 1
        fit.unit, fit.order = cleaner.start.unit, cleaner.model.order
        fit.rates = cleaner.judge.rates
        fit.centre = cleaner.start.centre + fit.unit * (cleaner.offset[t] + cleaner.model.offset[t])
        fit.noise, fit.floor = cleaner.model.noise[n - 1], cleaner.model.floor
        memcpy(fit.predictors, cleaner.model.predictor(n - 1) - cleaner.model.history[n - 1],
               sizeof(fit.predictors))
        accepted = np.zeros(self.size - first, bool)
        cdef uint8_t[::1] marks = accepted.view(np.uint8)
        for t in range(n):
            marks[cleaner.source[t]] = cleaner.model.state[t] == GOOD and not cleaner.model.burst[t]
        recent = np.array(<double[: self.size - first]> (self.raw + first))
        fit.low, fit.high, fit.event_floor, fit.event_top, fit.event_step = self.support(
            recent, accepted)

    cdef settle(self, Py_ssize_t count):
        cdef Py_ssize_t t, now = self.origin + self.size, first = max(self.settled - BEHIND, 0)
        cdef Py_ssize_t since = now - self.fit.at
        cdef Py_ssize_t n = min(self.size, self.settled + DELAY + 1) - first
        if not self.fit.at or since >= (SOONEST if self.fit.order < 0 else min(now // 4, LATEST)):
            self.refit()
        if self.fit.order >= 0 and self.decide(first, n) and now - self.fit.at >= SOONEST:
            self.refit()
            self.decide(first, n)
        for t in range(self.settled - first, self.settled - first + count):
            self.write(t, n)

    cdef bint decide(self, Py_ssize_t first, Py_ssize_t n) noexcept:
        # Returns whether the model has stopped fitting.
        cdef LocalModel model = self.model
        cdef Py_ssize_t t, misfits = 0, waiting = self.settled - first
        cdef double value
        model.n, model.order, model.floor = n, self.fit.order, self.fit.floor
        memcpy(model.predictors, self.fit.predictors, sizeof(self.fit.predictors))
        for t in range(n):
            value = self.kept[first + t] if t < waiting else self.raw[first + t]
            model.state[t] = GOOD if isfinite(value) else MISSING
            model.history[t] = min(t, model.order)
            value = (value - self.fit.centre) / self.fit.unit if isfinite(value) else 0
            model.observed[t] = model.filled[t] = clamp(value, -1e30, 1e30)
            model.noise[t], model.inflation[t] = self.fit.noise, 1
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
        return self.model.state[t] == FLAGGED or self.model.state[t] == GOOD and self.model.burst[t]

    cdef bint is_event(self, double value) noexcept:
        cdef double floor = self.fit.event_floor, step = self.fit.event_step
        if self.cleaner.threshold or not floor <= value <= self.fit.event_top:
            return False
        return not step or fabs((value - floor) / step - rint((value - floor) / step)) < ROUNDING

    cdef bint in_long_gap(self) noexcept:
        cdef Py_ssize_t low = self.settled, high = self.settled
        while low and isnan(self.raw[low - 1]) and high - low <= self.max_gap:
            low -= 1
        while high < self.size and isnan(self.raw[high]) and high - low <= self.max_gap:
            high += 1
        return high - low > self.max_gap

    cdef void write(self, Py_ssize_t t, Py_ssize_t n) noexcept:
        cdef LocalModel model = self.model
        cdef Fit* fit = &self.fit
        cdef double value = self.raw[self.settled], expected = NAN, sigma = NAN
        cdef bint change = False, burst = False, faulty = False
        cdef Py_ssize_t end = t
        if fit.order >= 0 and not (isnan(value) and self.in_long_gap()):
            burst, faulty = model.state[t] == GOOD and model.burst[t] != 0, self.is_faulty(t)
            expected = fit.centre + fit.unit * (
                model.offset[t] + (model.filled[t] if burst else model.expected[t]))
            sigma = fit.unit * sqrt(model.variance[t])
            while end < n and self.is_faulty(end):
                end += 1
            change = not isfinite(value) or (
                faulty and not self.is_event(value) and self.run + end - t <= self.max_burst
                and (not self.side or (value > expected) == (self.side > 0)))
        self.run = min(self.run + 1, DELAY) if faulty else 0
        if change:
            expected = clamp(expected, fit.low, fit.high)
        elif isfinite(value):
            fit.low = -INFINITY if value < fit.low else fit.low
            fit.high = INFINITY if value > fit.high else fit.high
        if isfinite(value) and fit.order >= 0 and not faulty:
            fit.noise = max(fit.floor, fit.noise * (
                1 + NOISE_RATE * (min(model.surprise[t], LARGEST_SURPRISE) / MEAN_SURPRISE - 1)))
        self.kept[self.settled] = value if not change else expected if burst else NAN
        self.out[0, self.written] = expected if change else value
        self.changed[self.written] = change
        self.out[1, self.written] = (value - expected) / sigma if value != expected else 0
        self.out[2, self.written], self.out[3, self.written] = expected, sigma
        self.settled, self.written = self.settled + 1, self.written + 1
