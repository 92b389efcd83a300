"""The last step of `clean`: which flagged samples are replaced, and within what range.

The model says how unlikely a sample is. This says whether replacing it would do any good, from what
the accepted samples show: their rounding, their tail, their floor and their range. The rules are
this project's own. The cost is a few passes over the samples.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, pow, rint, sqrt
from libc.string cimport memset

from unspike._kernels.base.workspace cimport clamp

cdef enum:
    RECURRENCES = 3     # of its least or greatest value, that show a series to be bounded there
    NEIGHBOURS = 12     # accepted samples on each side, whose range holds a repair
    SHORTEST_DEPARTURE = 3  # samples at an end, all to one side, that may be another level
    RISE_REACH = 8      # samples, within which a quick rise is over
    FEWEST_BENDS = 20   # second differences, that show the last digit
    MOST_BENDS = 256
    FEWEST_EVENTS = 8   # fewer samples above a floor are spikes
    LONGEST_SPELL = 10  # mean samples between visits to a floor; beyond it the level predicts them

# An edit is trivial below this many typical steps, held between these many of the last digit.
cdef double TRIVIAL_STEPS = 2, FEWEST_DIGITS = 3, MOST_DIGITS = 8
# Scores from the first of these to the second are large noise. Those from there to the third are
# noise too, if they are no more than such a tail leads on to, and the next octave has fewer.
cdef double TAIL_BEGINS = 3.3, TAIL_DOUBTFUL = 5, TAIL_ENDS = 10
cdef double TAIL_RATIO = 1.2
# A tail that has this share on one side, as turbidity and latency do, falls off more slowly.
cdef double ONE_SIDED = 0.75, SKEWED_TAIL_RATIO = 4
cdef double GAUSSIAN_TAIL = 0.001  # of normal scores, beyond the first
cdef double FINEST_DIGIT = 1e-3    # typical steps; a finer one makes no edit trivial
cdef double SETTLING = 0.15        # the least share of its last step, by which a transient goes on
cdef double SHOULDER = 0.25        # of the height of an excursion
cdef double QUICK_RISE = 3         # typical steps, beyond one for each sample, in a change of level
cdef double AT_A_LEVEL = 4         # typical steps: nearly three deviations of a step in noise
cdef double CLEAR_STEP = 4         # times that, between two levels that no sample could share
cdef double RECEDING = 0.5         # the least share of its last step, by which a flood falls on
cdef double SAMPLES_A_STEP = 3     # a longer repair may bulge further beyond its neighbours

cdef double FLOOR_SHARE = 0.1      # of the samples, that must lie exactly on a floor
cdef double EVENT_SHARE = 0.03     # and above it
# Events are taken to be lognormal, and believed up to 3.9 standard deviations, which is this power
# of the upper quartile over the median. Counts can make those two equal.
cdef double QUARTILES = 5.8, LEAST_RATIO = 1.6
cdef double COUNT_SHARE = 0.5      # of the events, that are whole multiples of a step in a count
cdef double ROUNDING = 1e-6
cdef double NEAR_A_DIGIT = 0.05    # of one; a second difference this near a multiple is one
cdef double ROUNDED_SHARE = 0.9    # of them, that must be so


cdef inline bint _is_multiple(double value, double step) noexcept nogil:
    return fabs(value / step - rint(value / step)) < ROUNDING


@cython.final
cdef class Repair(Workspace):
    """The caller loads samples, and writes expected, sigma and flags. `decide` then clears the
    flags of the samples that stay, and confines `expected` for the rest and for missing ones."""

    def __init__(self, Py_ssize_t capacity, int side, Py_ssize_t max_burst, double threshold):
        self.side = side
        self.max_burst = max_burst
        self.threshold = threshold
        self.expected = self.doubles(capacity)
        self.sigma = self.doubles(capacity)
        self.values = self.doubles(capacity)
        self.scratch = self.doubles(capacity)
        self.flags = <uint8_t*> self.allocate(capacity, 1)

    cdef void load(self, const double* y, const double* season, const uint8_t* breaks,
                   Py_ssize_t n) noexcept nogil:
        self.y = y
        self.season = season
        self.breaks = breaks
        self.n = n

    cdef void learn(self, double step, double resolution) noexcept nogil:
        # A negative resolution is found.
        self.support.digit = resolution if resolution >= 0 else self.last_digit(step)
        self.support.step = max(step, self.support.digit)
        self.learn_tail()
        self.learn_events()
        self.learn_bounds()

    cdef double last_digit(self, double step) noexcept nogil:
        # However fast a rounded series moves, its second differences are multiples of its digit.
        cdef Py_ssize_t t, count = 0, multiples = 0
        cdef double* bends = self.values
        cdef double least = INFINITY
        cdef bint is_flagged
        for t in range(2, self.n):
            bends[count] = fabs(self.y[t] - 2 * self.y[t - 1] + self.y[t - 2])
            is_flagged = self.flags[t] or self.flags[t - 1] or self.flags[t - 2]
            if FINEST_DIGIT * step < bends[count] < INFINITY and not is_flagged:
                least = min(least, bends[count])
                count += 1
                if count == MOST_BENDS:
                    break
        for t in range(count):
            multiples += fabs(bends[t] / least - rint(bends[t] / least)) < NEAR_A_DIGIT
        return least if count >= FEWEST_BENDS and multiples >= ROUNDED_SHARE * count else 0

    cdef inline double trivial(self, double step) noexcept nogil:
        # The size below which an edit is not worth making.
        return clamp(TRIVIAL_STEPS * step, FEWEST_DIGITS * self.support.digit,
                     MOST_DIGITS * self.support.digit)

    cdef void learn_tail(self) noexcept nogil:
        # Whether the doubtful scores are only what the noise's own tail leads on to.
        cdef Py_ssize_t t, large = 0, doubtful = 0, high = 0, beyond = 0
        cdef double error, trivial = self.trivial(self.support.step)
        for t in range(self.n):
            error = fabs(self.y[t] - self.expected[t])
            if error >= TAIL_BEGINS * self.sigma[t] and error >= trivial:
                large += error < TAIL_DOUBTFUL * self.sigma[t]
                beyond += TAIL_ENDS * self.sigma[t] <= error < 2 * TAIL_ENDS * self.sigma[t]
                if TAIL_DOUBTFUL * self.sigma[t] <= error < TAIL_ENDS * self.sigma[t]:
                    doubtful += 1
                    high += self.y[t] > self.expected[t]
        cdef bint is_skewed = max(high, doubtful - high) >= ONE_SIDED * doubtful
        cdef double ratio = SKEWED_TAIL_RATIO if is_skewed else TAIL_RATIO
        cdef double by_chance = GAUSSIAN_TAIL * self.n + 2 * sqrt(GAUSSIAN_TAIL * self.n + 1)
        cdef bint is_heavy = beyond < doubtful < ratio * (large - by_chance)
        self.support.least_score = TAIL_ENDS if is_heavy and not self.side else 0

    cdef void learn_bounds(self) noexcept nogil:
        # An extreme that recurs is a bound, and so is zero if no accepted sample crosses it.
        cdef Py_ssize_t t, lows = 0, highs = 0
        cdef double value, low = INFINITY, high = -INFINITY
        for t in range(self.n):
            value = self.y[t]
            if isfinite(value) and (not self.flags[t] or self.is_event(value)):
                if value <= low:
                    lows = lows + 1 if value == low else 1
                    low = value
                if value >= high:
                    highs = highs + 1 if value == high else 1
                    high = value
        if lows < RECURRENCES:
            low = 0 if 0 <= low < INFINITY else -INFINITY
        if highs < RECURRENCES:
            high = 0 if -INFINITY < high <= 0 else INFINITY
        self.support.low = low
        self.support.high = high

    cdef inline double quantile(self, Py_ssize_t count, double share) noexcept nogil:
        return self.vector.select(self.values, count, <Py_ssize_t> (share * (count - 1)), NAN, NULL,
                                  self.scratch)

    cdef void learn_events(self) noexcept nogil:
        # A series that keeps returning to a floor, as rain does, has events that are spikes by any
        # test of their neighbours. Only their size can condemn them.
        cdef Py_ssize_t t, count = 0, ties = 0, below = 0, above = 0, spells = 0
        cdef double least, median, upper, most
        cdef double* values = self.values
        self.support.event_floor = self.support.event_top = NAN
        self.support.event_step = 0
        for t in range(1, self.n):
            ties += self.y[t] == self.y[t - 1]
        if not ties:
            return
        for t in range(self.n):
            values[count] = self.y[t]
            count += isfinite(self.y[t]) != 0
        cdef double floor = self.find_floor(count, &below) if count else NAN
        if isnan(floor):
            return
        # `values` becomes the events' heights, halved so that none overflows.
        cdef bint was_above = False
        for t in range(count):
            spells += values[t] > floor and not was_above
            was_above = values[t] > floor
            values[above] = values[t] / 2 - floor / 2
            above += was_above
        if above < max(FEWEST_EVENTS, EVENT_SHARE * count, 2 * below):
            return
        least, most = self.quantile(above, 0.05), self.quantile(above, 0.99)
        # Values that are close together, and far from all else, are a code for "missing".
        if above > LONGEST_SPELL * spells or 0 < most - least < least * (1 - ROUNDING):
            return
        median = self.quantile(above, 0.5)
        upper = self.quantile(above, 0.75)
        self.support.event_floor = floor
        self.support.event_top = min(
            2 * (floor / 2 + median * pow(max(upper / median, LEAST_RATIO), QUARTILES)), DBL_MAX)
        self.support.event_step = 2 * self.count_step(above)

    cdef double find_floor(self, Py_ssize_t count, Py_ssize_t* below) noexcept nogil:
        # A low level that many of the values lie on exactly, or NaN; and how many are under it.
        # A level with that share holds one of these quantiles, if it is low enough to be a floor.
        cdef Py_ssize_t t, k, under, on_it
        cdef double level
        for k in range(4):
            level = self.quantile(count, (k + 0.99) * FLOOR_SHARE)
            under = on_it = 0
            for t in range(count):
                under += self.values[t] < level
                on_it += self.values[t] == level
            if on_it >= FLOOR_SHARE * count:
                below[0] = under
                return level
        return NAN

    cdef double count_step(self, Py_ssize_t count) noexcept nogil:
        # The least of the events that recurs, if most are multiples of it; or else 0.
        cdef Py_ssize_t t, repeats = 0, multiples = 0
        cdef double step = 0, following
        while repeats < RECURRENCES:
            following = INFINITY
            repeats = 0
            for t in range(count):
                if step < self.values[t] <= following:
                    repeats = repeats + 1 if self.values[t] == following else 1
                    following = self.values[t]
            # Beyond the median, most could not be multiples.
            multiples += repeats
            if not repeats or 2 * (multiples - repeats) > count:
                return 0
            step = following
        multiples = 0
        for t in range(count):
            multiples += _is_multiple(self.values[t], step)
        return step if multiples > COUNT_SHARE * count else 0

    cdef inline bint is_event(self, double value) noexcept nogil:
        cdef const Support* support = &self.support
        if self.threshold or not support.event_floor <= value <= support.event_top:
            return False
        return not support.event_step or _is_multiple(value - support.event_floor,
                                                      support.event_step)

    cdef inline double level(self, Py_ssize_t t) noexcept nogil:
        return self.y[t] - self.season[t] if self.season else self.y[t]

    cdef void decide(self) noexcept nogil:
        # With the user's threshold, no run is second-guessed for its shape.
        cdef Py_ssize_t t, start, stop
        cdef uint8_t* flags = self.flags
        cdef double error
        cdef bint is_within_threshold
        for t in range(self.n):
            if flags[t]:
                error = fabs(self.y[t] - self.expected[t])
                is_within_threshold = error <= self.threshold * self.sigma[t]
                if self.is_event(self.y[t]) or (flags[t] == SCREENED and is_within_threshold):
                    flags[t] = ACCEPTED

        start = 0
        while start < self.n:
            stop = self.run_end(start)
            if stop - start > 1 and not self.threshold:
                self.move_step(start, stop)
            start = stop + 1

        start = 0
        while start < self.n:
            stop = self.run_end(start)
            if stop > start and not self.threshold and self.is_signal(start, stop):
                memset(flags + start, ACCEPTED, stop - start)
            elif stop - start > self.max_burst:
                self.shorten(start, stop)
            start = stop + 1

        start = 0
        while start < self.n:
            stop = start
            while stop < self.n and (flags[stop] or not isfinite(self.y[stop])):
                stop += 1
            if stop > start:
                self.confine(start, stop)
            start = stop + 1

        for t in range(self.n):
            if flags[t]:
                error = self.y[t] - self.expected[t]
                if self.side * error < 0 or self.y[t] == self.expected[t]:
                    flags[t] = ACCEPTED

    cdef inline Py_ssize_t run_end(self, Py_ssize_t start) noexcept nogil:
        # The first sample from there that is not flagged.
        while start < self.n and self.flags[start]:
            start += 1
        return start

    cdef inline bint is_signal(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        return (self.is_slight(start, stop) or self.is_transition(start, stop)
                or self.is_receding(start, stop) or self.is_at_an_end(start, stop))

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
        cdef double level, near = AT_A_LEVEL * self.support.step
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

    cdef bint is_receding(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # Whether the run has not returned at its end, but is still on its way back, ever slower.
        cdef Py_ssize_t t
        cdef const double* y = self.y
        if stop - start < SHORTEST_DEPARTURE or not self.is_joined(start - 1, stop + 1):
            return False
        for t in range(stop - SHORTEST_DEPARTURE, stop):
            if not RECEDING < (y[t + 2] - y[t + 1]) / (y[t + 1] - y[t]) < 1:
                return False
        return fabs(y[stop] - y[start - 1]) > (stop - start + QUICK_RISE) * self.support.step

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
        if left <= self.max_burst:
            return
        for t in range(start, stop):
            if self.flags[t] and fabs(self.y[t] - self.expected[t]) < SHOULDER * height:
                self.flags[t] = ACCEPTED
                left -= 1
        if left > self.max_burst:
            memset(self.flags + start, ACCEPTED, stop - start)

    cdef bint is_slight(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # Whether every edit would be trivial, or within the noise's tail.
        cdef Py_ssize_t t
        cdef double edit, step = self.support.step
        cdef const double* y = self.y
        if start >= 2 and stop <= self.n - 2:  # on a slope, steps are larger
            edit = min(fabs(y[start - 1] - y[start - 2]), fabs(y[stop + 1] - y[stop]))
            step = edit if edit > step else step
        cdef double trivial = self.trivial(step)
        for t in range(start, stop):
            edit = fabs(y[t] - self.expected[t])
            if edit >= max(trivial, self.support.least_score * self.sigma[t]):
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
        cdef double slack = self.support.step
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

    cdef void confine(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # Holds the repairs near the range of the good samples beside them, and within the bounds.
        cdef Py_ssize_t t, direction, seen
        cdef double low = INFINITY, high = -INFINITY, season
        cdef double slack = self.support.step * (1 + (stop - start) / SAMPLES_A_STEP)
        for direction in range(-1, 2, 2):
            t = start - 1 if direction < 0 else stop
            seen = 0
            while 0 <= t < self.n and seen < NEIGHBOURS:
                if not self.flags[t] and isfinite(self.y[t]):
                    low = min(low, self.level(t))
                    high = max(high, self.level(t))
                    seen += 1
                t += direction
            if not seen:  # at an end, a trend may go on
                slack *= SAMPLES_A_STEP
        for t in range(start, stop):
            if not isnan(self.expected[t]) and low <= high:
                season = self.season[t] if self.season else 0
                self.expected[t] = clamp(self.expected[t], low - slack + season,
                                         high + slack + season)
            self.expected[t] = clamp(self.expected[t], self.support.low, self.support.high)
