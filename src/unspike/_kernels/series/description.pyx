"""Describes a series once, as a whole: its rounding, its floor, its tail, its range, and whether it
is a total. The rules are this project's own. The cost is a few passes over the samples.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, pow, rint, sqrt

from unspike._kernels.base.workspace cimport clamp

cdef enum:
    RECURRENCES = 3         # of its least or greatest value, that show a series to be bounded there
    FEWEST_RECURRENCES = 6  # of a step, for it to be the resolution
    FEWEST_BENDS = 20       # second differences, that show the last digit
    FEWEST_EVENTS = 8       # fewer samples above a floor are spikes
    LONGEST_SPELL = 10      # mean samples in an event; longer ones are left to the model
    FEWEST_FOR_A_RANGE = 5  # samples
    FEWEST_RISES = 10       # in a total that falls once
    RISES_A_FALL = 100      # among its accepted samples, which leaves room for resets

cdef double MOST_UNTIED = 0.98  # of the steps; with fewer ties, the data are not rounded
cdef double SAME_STEP = 0.16    # of the resolution: how far rounding to decimals can move a step
cdef double FINEST_DIGIT = 1e-3  # typical steps; a finer one makes no edit trivial
cdef double NEAR_A_DIGIT = 0.05  # of one; a second difference this near a multiple is one
cdef double ROUNDED_SHARE = 0.9  # of them, that must be so
cdef double LEAST_BEND = 0.02    # the quantile of them that is taken for one digit
# An edit is trivial below this many typical steps, held between these many of the last digit.
cdef double TRIVIAL_STEPS = 2, FEWEST_DIGITS = 3, MOST_DIGITS = 8

# Scores from the first of these to the second are large noise. Those from there to the third are
# noise too, if they are no more than such a tail leads on to, and the next octave has fewer.
cdef double TAIL_BEGINS = 3.3, TAIL_DOUBTFUL = 5, TAIL_ENDS = 10
cdef double TAIL_RATIO = 1.2
# A tail that has this share on one side, as turbidity and latency do, falls off more slowly.
cdef double ONE_SIDED = 0.75, SKEWED_TAIL_RATIO = 4
cdef double HEAVIEST = 9  # the least score of an outlier, where the tail is plainly heavy
cdef double NARROW_BLEND = 0.2, WIDE_BLEND = 0.5  # the shares by which those limits are blurred
cdef double GAUSSIAN_TAIL = 0.001  # of normal scores, beyond the first

cdef double FLOOR_SHARE = 0.1  # of the samples, that must lie exactly on a floor
# Events are taken to be lognormal, and believed up to 3.9 standard deviations, which is this power
# of the upper quartile over the median. Counts can make those two equal.
cdef double QUARTILES = 5.8, LEAST_RATIO = 1.6
cdef double COUNT_SHARE = 0.5  # of the events, that are whole multiples of a step in a count
cdef double ROUNDING = 1e-6
cdef double NEAR = 3           # times the largest event that the law allows


cdef inline bint _is_multiple(double value, double step) noexcept nogil:
    return fabs(value / step - rint(value / step)) < ROUNDING


cdef inline int _is_one_way(Py_ssize_t rises, Py_ssize_t falls) noexcept nogil:
    return rises >= (FEWEST_RISES + RISES_A_FALL * (falls - 1) if falls else 1)


cdef bint is_event(const Description* series, double value) noexcept nogil:
    if not series.event_floor <= value <= series.event_top:
        return False
    return not series.event_step or _is_multiple(value - series.event_floor, series.event_step)


cdef bint is_reset(double floor, double last, double value) noexcept nogil:
    # Whether a total has fallen at least half way to its floor. It may have begun to count again.
    return floor <= value <= floor / 2 + last / 2


cdef double trivial_edit(const Description* series, double step) noexcept nogil:
    # The size below which an edit is not worth making, where the series moves by such steps.
    return clamp(TRIVIAL_STEPS * step, FEWEST_DIGITS * series.digit, MOST_DIGITS * series.digit)


@cython.final
cdef class Describer(Workspace):
    def __init__(self, Py_ssize_t capacity):
        self.values = <double*> self.reserve(capacity, sizeof(double))
        self.scratch = <double*> self.reserve(capacity, sizeof(double))

    def resolutions(self, const double[:, ::1] rows, double[::1] out):
        cdef Py_ssize_t row
        with nogil:
            for row in range(rows.shape[0]):
                out[row] = self.resolution(&rows[row, 0], rows.shape[1])

    cdef inline double quantile(self, Py_ssize_t count, double share) noexcept nogil:
        return self.vector.select(self.values, count, <Py_ssize_t> (share * (count - 1)), NAN, NULL,
                                  self.scratch)

    cdef double resolution(self, const double* y, Py_ssize_t n) noexcept nogil:
        # Of the noise, or 0. Coarsely rounded data has ties, and one small step that recurs.
        cdef Py_ssize_t t, steps = 0, ties = 0, recurrences = 0
        cdef double step
        for t in range(1, n):
            self.values[steps] = step = fabs(y[t] - y[t - 1])
            steps += 1e-13 * fabs(y[t]) < step < INFINITY
            ties += step <= 1e-13 * fabs(y[t]) < INFINITY
        if steps < FEWEST_RECURRENCES or steps > MOST_UNTIED * (steps + ties):
            return 0
        step = self.quantile(steps, 0.05)
        for t in range(steps):
            recurrences += fabs(self.values[t] - step) < SAME_STEP * step
        return step if recurrences >= max(FEWEST_RECURRENCES, steps // 6) else 0

    cdef Description describe(self, Classes given, double digit, bint has_side) noexcept nogil:
        # A negative digit is found.
        self.given = given
        self.learn_steps()
        if digit < 0:
            digit = self.last_digit() or self.resolution(given.y, given.n)
        self.found.digit = digit
        self.found.step = max(self.found.step, self.found.digit)
        self.found.least_score = 0 if has_side else self.least_score()
        self.learn_events()
        self.learn_range()
        return self.found

    cdef void learn_steps(self) noexcept nogil:
        # Between accepted samples.
        cdef Py_ssize_t t, count = 0, rises = 0, falls = 0
        cdef const double* y = self.given.y
        cdef const double* season = self.given.season
        cdef const uint8_t* flags = self.given.flags
        cdef double step
        cdef bint is_used
        for t in range(1, self.given.n):
            step = y[t] - y[t - 1]
            is_used = (not (flags[t] | flags[t - 1])) & (fabs(step) < INFINITY)
            rises += is_used & (step > 0)
            falls += is_used & (step < 0)
            step = fabs(step - (season[t] - season[t - 1]) if season else step)
            self.values[count] = step
            count += is_used & (step > 1e-13 * fabs(y[t]))
        self.found.step = self.quantile(count, 0.5) if count else 0
        self.found.direction = _is_one_way(rises, falls) - _is_one_way(falls, rises)

    cdef double last_digit(self) noexcept nogil:
        # However fast a rounded series moves, its second differences are multiples of its digit.
        cdef Py_ssize_t t, count = 0, multiples = 0
        cdef const double* y = self.given.y
        cdef const uint8_t* flags = self.given.flags
        cdef double* bends = self.values
        cdef double finest = FINEST_DIGIT * self.found.step, least, inverse
        for t in range(2, self.given.n):
            bends[count] = fabs(y[t] - 2 * y[t - 1] + y[t - 2])
            count += ((finest < bends[count]) & (bends[count] < INFINITY)
                      & (not (flags[t] | flags[t - 1] | flags[t - 2])))
        if count < FEWEST_BENDS:
            return 0
        least = self.quantile(count, LEAST_BEND)
        inverse = 1 / least
        for t in range(count):
            multiples += fabs(_fraction(bends[t] * inverse)) < NEAR_A_DIGIT
        return least if multiples >= ROUNDED_SHARE * count else 0

    cdef double least_score(self) noexcept nogil:
        # Whether the doubtful scores are only what the noise's own tail leads on to.
        cdef Py_ssize_t t, large = 0, doubtful = 0, high = 0, beyond = 0, n = self.given.n
        cdef double error, sigma, trivial = trivial_edit(&self.found, self.found.step)
        for t in range(n):
            error, sigma = fabs(self.given.y[t] - self.given.expected[t]), self.given.sigma[t]
            if error >= TAIL_BEGINS * sigma and error >= trivial:
                large += error < TAIL_DOUBTFUL * sigma
                beyond += TAIL_ENDS * sigma <= error < 2 * TAIL_ENDS * sigma
                if TAIL_DOUBTFUL * sigma <= error < TAIL_ENDS * sigma:
                    doubtful += 1
                    high += self.given.y[t] > self.given.expected[t]
        if not doubtful:
            return 0
        # The answer changes by degrees, so that a few samples more or less move few classes.
        cdef double skew = _ramp(max(high, doubtful - high) / (ONE_SIDED * doubtful), NARROW_BLEND)
        cdef double ratio = TAIL_RATIO + skew * (SKEWED_TAIL_RATIO - TAIL_RATIO)
        cdef double by_chance = GAUSSIAN_TAIL * n + 2 * sqrt(GAUSSIAN_TAIL * n + 1)
        cdef double heaviness = min(_ramp(ratio * (large - by_chance) / doubtful, WIDE_BLEND),
                                    _ramp(doubtful / (beyond + 0.5), NARROW_BLEND))
        return TAIL_BEGINS + heaviness * (HEAVIEST - TAIL_BEGINS) if heaviness else 0

    cdef void learn_events(self) noexcept nogil:
        # A series that keeps returning to a floor, as rain does, has events that are spikes by any
        # test of their neighbours, however rare they are. Only their size can condemn them.
        cdef Py_ssize_t t, count = 0, ties = 0, below = 0, above = 0, spells = 0
        cdef double least, median, upper, most, top, reached
        cdef const double* y = self.given.y
        cdef double* values = self.values
        self.found.event_floor = self.found.event_top = NAN
        self.found.event_step = 0
        for t in range(1, self.given.n):
            ties += y[t] == y[t - 1]
        if not ties:
            return
        for t in range(self.given.n):
            values[count] = y[t]
            count += isfinite(y[t]) != 0
        cdef double floor = self.find_floor(count, &below) if count else NAN
        if isnan(floor):
            return
        # `values` becomes the events' heights, halved so that none overflows.
        cdef bint was_above = False
        cdef Py_ssize_t rises = 0, falls = 0
        cdef double last = floor
        for t in range(count):
            spells += values[t] > floor and not was_above
            was_above = values[t] > floor
            rises += values[t] > last
            falls += values[t] < last and not is_reset(floor, last, values[t])
            last = values[t]
            values[above] = values[t] / 2 - floor / 2
            above += was_above
        if above < max(FEWEST_EVENTS, 2 * below):
            return
        if above > LONGEST_SPELL * spells:
            if _is_one_way(rises - spells, falls):  # a total that is often reset
                self.found.direction = 1
                self.found.event_floor = self.found.event_top = floor
            return
        least, most = self.quantile(above, 0.05), self.quantile(above, 0.99)
        # Values that are close together, and far from all else, are a code for "missing".
        if 0 < most - least < least * (1 - ROUNDING):
            return
        median, upper = self.quantile(above, 0.5), self.quantile(above, 0.75)
        top = median * pow(max(upper / median, LEAST_RATIO), QUARTILES)
        # However wide their law, events do not leap far beyond all the others. And however narrow,
        # one that is not much larger than another is believed too.
        reached = 0
        while reached < upper:
            reached = upper
            for t in range(above):
                upper = max(upper, values[t] if values[t] <= min((1 + FAR) * reached, top) else 0)
        top = clamp(top, NEAR * upper, (1 + FAR) * upper)
        self.found.event_floor = floor
        self.found.event_top = min(2 * (floor / 2 + top), DBL_MAX)
        self.found.event_step = 2 * self.count_step(above)

    cdef double find_floor(self, Py_ssize_t count, Py_ssize_t* below) noexcept nogil:
        # A level that many of the values lie on exactly, or NaN; and how many are under it. Those
        # must be faults, so a level that the series often passes just below is no floor.
        cdef Py_ssize_t t, on_it = 0, accepted = 0
        cdef double level = self.quantile(count, FLOOR_SHARE)
        for t in range(self.given.n):
            on_it += self.given.y[t] == level
            if -INFINITY < self.given.y[t] < level:
                below[0] += 1
                accepted += not self.given.flags[t]
        return level if on_it >= FLOOR_SHARE * count and accepted <= on_it // 100 else NAN

    cdef double count_step(self, Py_ssize_t count) noexcept nogil:
        # The least of the events that recurs, if most others are multiples of it; or else 0.
        cdef Py_ssize_t t, repeats = 0, multiples = 0, tries = 0
        cdef double step = 0, following
        while repeats < RECURRENCES:
            following = INFINITY
            repeats = 0
            for t in range(count):
                if step < self.values[t] <= following:
                    repeats = repeats + 1 if self.values[t] == following else 1
                    following = self.values[t]
            tries += 1
            if not repeats or tries > FEWEST_EVENTS:  # sizes that hardly recur are no counts
                return 0
            step = following
        for t in range(count):
            multiples += _is_multiple(self.values[t], step)
        return step if multiples - repeats >= COUNT_SHARE * (count - repeats) else 0

    cdef void learn_range(self) noexcept nogil:
        cdef Py_ssize_t t, lows = 0, highs = 0, count = 0
        cdef double value, last = NAN, low = INFINITY, high = -INFINITY
        cdef double held_low = INFINITY, held_high = -INFINITY, reach
        cdef double* good = self.values
        for t in range(self.given.n):
            value = self.given.y[t]
            if not isfinite(value) or (self.given.flags[t] and not is_event(&self.found, value)):
                last = NAN
                continue
            if value <= low:
                lows = lows + 1 if value == low else 1
                low = value
            if value >= high:
                highs = highs + 1 if value == high else 1
                high = value
            if not isnan(last):  # the levels that two samples in a row reach, as no lone spike does
                held_low = min(held_low, max(value, last))
                held_high = max(held_high, min(value, last))
            good[count] = last = value
            count += 1
        # An extreme that recurs is a bound, and so is zero if no accepted sample crosses it.
        self.found.low = low if lows >= RECURRENCES else 0 if 0 <= low < INFINITY else -INFINITY
        self.found.high = high if highs >= RECURRENCES else 0 if -INFINITY < high <= 0 else INFINITY

        # The range grows from those levels by every accepted sample that is not far from it.
        low, high = min(held_low, held_high), max(held_low, held_high)
        reach = self.found.step
        while held_low < INFINITY and count >= FEWEST_FOR_A_RANGE:
            reach = max(reach, high - low)
            self.found.far_low, self.found.far_high = low - FAR * reach, high + FAR * reach
            for t in range(count):
                if self.found.far_low <= good[t] <= self.found.far_high:
                    low, high = min(low, good[t]), max(high, good[t])
            if not high - low > reach:
                return
        self.found.far_low, self.found.far_high = -INFINITY, INFINITY


cdef inline double _ramp(double ratio, double blend) noexcept nogil:
    # From 0 to 1, as the ratio passes from 1 - blend to 1 + blend.
    return clamp((ratio - 1 + blend) / (2 * blend), 0, 1)


cdef inline double _fraction(double x) noexcept nogil:
    # The distance to the nearest whole number. Adding 2^52 rounds, with no call to the library.
    return x - ((x + 2.0**52) - 2.0**52)
