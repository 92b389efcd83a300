"""The last step of `clean`, over a whole series: which flagged samples are replaced.

The model says how unlikely a sample is. This spares the runs that look like signal, given the
description of the series, and then has the guarantees enforced. The rules are this project's own.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isnan
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Job
from unspike._kernels.series.description cimport (
    ACCEPTED, JUDGED, SCREENED, Describer, is_event, trivial_edit)

cdef enum:
    SHORTEST_DEPARTURE = 3  # samples at an end, all to one side, that may be another level
    RISE_REACH = 8      # samples, within which a quick rise is over

cdef double SETTLING = 0.15        # the least share of its last step, by which a transient goes on
cdef double SHOULDER = 0.25        # of the height of an excursion
cdef double QUICK_RISE = 3         # typical steps, beyond one for each sample, in a change of level
cdef double AT_A_LEVEL = 4         # typical steps: nearly three deviations of a step in noise
cdef double CLEAR_STEP = 4         # times that, between two levels that no sample could share
cdef double BETTER = 7             # times nearer to the course of its neighbours than its estimate


@cython.final
cdef class Repair(Workspace):
    def __init__(self, int side, Py_ssize_t max_burst, double threshold):
        self.guarantees = Guarantees(side, max_burst, threshold)

    def run(self, Job job, const double[:, ::1] rows, const double[:, ::1] seasons,
            const double[:, ::1] periods, const uint8_t[::1] breaks, const double[::1] times,
            double resolution, double[:, ::1] expected, double[:, ::1] sigma, uint8_t[:, ::1] flags,
            double[:, ::1] values):
        """Leaves the flags of the samples that are replaced as 1, and fills `values`.

        The seasons, the breaks and the times may each be None. A negative
        resolution is found.
        """
        cdef Py_ssize_t row, t, n = rows.shape[1]
        cdef Describer describer = Describer(n)
        cdef Clock clock = Clock(NULL, NULL, NULL, 0)
        cdef Classes given
        if breaks is not None:
            clock.breaks = &breaks[0]
        if times is not None:
            clock.times = &times[0]
        with nogil:
            while (row := job.claim()) >= 0:
                given = Classes(n, &rows[row, 0], NULL, &expected[row, 0], &sigma[row, 0],
                                &flags[row, 0])
                if seasons is not None and _any_nonzero(&seasons[row, 0], n):
                    given.season = &seasons[row, 0]
                clock.period_count = 0
                for t in range(periods.shape[1]):
                    if not isnan(periods[row, t]):
                        clock.periods, clock.period_count = &periods[row, 0], t + 1
                self.decide(given, describer.describe(given, resolution, self.guarantees.side != 0),
                            clock)
                for t in range(n):
                    given.flags[t] = given.flags[t] != ACCEPTED
                    values[row, t] = given.expected[t] if given.flags[t] else given.y[t]

    cdef inline double level(self, Py_ssize_t t) noexcept nogil:
        return self.y[t] - self.season[t] if self.season else self.y[t]

    cdef void decide(self, Classes given, Description series, Clock clock) noexcept nogil:
        # Clears the flags of the samples that stay, and confines `expected` for the rest and for
        # missing ones. With the user's threshold, no run is second-guessed for its shape.
        cdef Py_ssize_t t, start, stop
        cdef uint8_t* flags = given.flags
        cdef double threshold = self.guarantees.threshold
        self.n, self.y, self.season, self.flags = given.n, given.y, given.season, flags
        self.expected, self.sigma, self.breaks = given.expected, given.sigma, clock.breaks
        self.series = series
        for t in range(self.n):
            if flags[t] and not threshold and is_event(&series, self.y[t]):
                flags[t] = ACCEPTED
            elif flags[t] == SCREENED and (fabs(self.y[t] - self.expected[t])
                                           <= threshold * self.sigma[t]):
                flags[t] = ACCEPTED

        start = 0
        while start < self.n:
            stop = self.run_end(start)
            if stop - start > 1 and not threshold:
                self.move_step(start, stop)
            if stop > start and not threshold:
                self.spare_continuation(stop - 1, -1)
                self.spare_continuation(start, 1)
            start = stop + 1

        start = 0
        while start < self.n:
            stop = self.run_end(start)
            if stop > start and not threshold and self.is_signal(start, stop):
                memset(flags + start, ACCEPTED, stop - start)
            elif stop - start > self.guarantees.max_burst:
                self.shorten(start, stop)
            start = stop + 1
        self.guarantees.enforce(given, series, clock)

    cdef inline Py_ssize_t run_end(self, Py_ssize_t start) noexcept nogil:
        # The first sample from there that is not flagged.
        while start < self.n and self.flags[start]:
            start += 1
        return start

    cdef inline bint is_signal(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        return (self.is_slight(start, stop) or self.is_transition(start, stop)
                or self.is_at_an_end(start, stop))

    cdef bint is_joined(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        # Whether both samples exist, with no gap in time between them.
        cdef Py_ssize_t t
        if first < 0 or last >= self.n:
            return False
        if not self.breaks:
            return True
        for t in range(first + 1, last + 1):
            if self.breaks[t]:
                return False
        return True

    cdef void move_step(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # A spike beside a step can make the search put the step at the spike, and flag all between.
        # Samples that are already at the level beyond the run stay, and the rest belong there too.
        cdef Py_ssize_t t
        cdef double level, near = AT_A_LEVEL * self.series.step
        if not self.is_joined(start - 1, stop):
            return
        cdef double before = self.level(start - 1), after = self.level(stop)
        if not CLEAR_STEP * near < fabs(after - before) < INFINITY:
            return
        if fabs(self.level(start) - after) <= near:
            level = after
        elif fabs(self.level(stop - 1) - before) <= near:
            level = before
        else:
            return
        for t in range(start, stop):
            self.expected[t] = level + self.season[t] if self.season else level
            if fabs(self.level(t) - level) <= near:
                self.flags[t] = ACCEPTED

    cdef void spare_continuation(self, Py_ssize_t t, Py_ssize_t way) noexcept nogil:
        # From that end of a run inwards, accepts the samples that carry on the course of the good
        # ones beside them far better than their estimates do, as in the recession of a flood.
        cdef const double* y = self.y
        cdef double course, miss
        while 0 <= t < self.n and self.flags[t]:
            if not self.is_joined(min(t, t - 3 * way), max(t, t - 3 * way)):
                return
            course = 2 * y[t - way] - y[t - 2 * way]
            miss = fabs(y[t] - course) + fabs(y[t - way] - 2 * y[t - 2 * way] + y[t - 3 * way])
            if not BETTER * miss < fabs(self.expected[t] - course):
                return
            self.flags[t] = ACCEPTED
            t += way

    cdef void shorten(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # A run that is too long stays whole, unless a steep excursion in it is short enough: with
        # its shoulders, or else without them.
        cdef Py_ssize_t t, left = 0
        cdef double height = 0
        for t in range(start, stop):
            height = max(height, fabs(self.y[t] - self.expected[t]))
            if self.flags[t] == JUDGED:
                self.flags[t] = ACCEPTED
            left += self.flags[t] != ACCEPTED
        if left <= self.guarantees.max_burst:
            return
        for t in range(start, stop):
            if fabs(self.y[t] - self.expected[t]) < SHOULDER * height:
                self.flags[t] = ACCEPTED
        while start < stop:
            t = self.run_end(start)
            if t - start > self.guarantees.max_burst:
                memset(self.flags + start, ACCEPTED, t - start)
            start = t + 1

    cdef bint is_slight(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # Whether every edit would be trivial, or within the noise's tail, as no steep excursion is.
        cdef Py_ssize_t t
        cdef double edit, step = self.series.step
        cdef const double* y = self.y
        if start >= 2 and stop <= self.n - 2:  # on a slope, steps are larger
            edit = min(fabs(y[start - 1] - y[start - 2]), fabs(y[stop + 1] - y[stop]))
            step = edit if edit > step else step
        cdef double trivial = trivial_edit(&self.series, step), tail
        for t in range(start, stop):
            tail = 0 if self.flags[t] == SCREENED else self.series.least_score * self.sigma[t]
            if fabs(y[t] - self.expected[t]) >= max(trivial, tail):
                return False
        return True

    cdef bint is_at_an_end(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # Whether they may be at another level, or the first samples are settling steadily.
        cdef Py_ssize_t t, length = stop - start, settling = 0, higher = 0, ties = 0
        cdef const double* y = self.y
        if start > 0 and stop < self.n:
            return False
        for t in range(start, stop):
            higher += y[t] > self.expected[t]
            ties += y[t] == y[start]
            if t + 2 < self.n:
                settling += SETTLING < (y[t + 2] - y[t + 1]) / (y[t + 1] - y[t]) < 1
        if length >= SHORTEST_DEPARTURE and higher in (0, length) and ties < length:
            return True
        return length > 1 and settling == length

    cdef bint is_transition(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # Whether the samples lie on the way from one level to another.
        cdef Py_ssize_t t
        cdef double slack = self.series.step
        if not self.is_joined(start - 1, stop):
            return False
        cdef double before = self.level(start - 1), after = self.level(stop)
        cdef double slope = slack
        if start > RISE_REACH and stop + RISE_REACH < self.n:  # on a long slope, steps are larger
            slope = min(fabs(self.level(start - RISE_REACH) - self.level(start - RISE_REACH - 1)),
                        fabs(self.level(stop + RISE_REACH) - self.level(stop + RISE_REACH - 1)))
            slope = slope if slope > slack else slack
        if not (stop - start + QUICK_RISE) * slope < fabs(after - before) < INFINITY:
            return False
        for t in range(start, stop):
            if not min(before, after) - slack <= self.level(t) <= max(before, after) + slack:
                return False
        return True


cdef inline bint _any_nonzero(const double* values, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        if values[k]:
            return True
    return False
