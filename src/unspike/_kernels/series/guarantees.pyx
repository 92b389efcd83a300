"""Enforces what `clean` promises, whatever its model has made of a series.

1. A sample between its neighbours in a rise or a fall stays, and a total never falls.
2. A repair lies within what its good neighbours allow, and no farther from them than the sample.
3. A lone spike far outside everything else is repaired.

docs/cleaning.md states them in full. The cost is a few passes, and a dozen samples for each run.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, rint

from unspike._kernels.base.workspace cimport clamp
from unspike._kernels.series.description cimport ACCEPTED, CERTAIN, FAR, is_reset

cdef enum:
    NEIGHBOURS = 12  # good samples on each side, whose range holds a repair
    CYCLES = 2       # on each side, in which the same point is a neighbour too
    # In choosing what to take out of a total, a sample that the model accepted counts as this many.
    ACCEPTED_COST = 20

cdef double FLICKER = 1.5       # of the last digit; a smaller edit is lost in the rounding
cdef double LEAP = 3            # times a total's largest step
cdef double SAMPLES_A_STEP = 3  # a longer repair may bulge further beyond its neighbours
cdef double SLIGHT = 0.5        # of a run's largest edit; a smaller one at its end is a shoulder


cdef inline bint _is_between(double value, double one, double other) noexcept nogil:
    return one <= value <= other or other <= value <= one


@cython.final
cdef class Guarantees(Workspace):
    def __init__(self, int side, Py_ssize_t max_burst, double threshold):
        self.side, self.max_burst, self.threshold = side, max_burst, threshold

    cdef void enforce(self, Classes given, Description series, Clock clock) noexcept nogil:
        # Afterwards the flags mark the samples to replace, and `expected` holds what replaces them
        # and the missing ones.
        cdef Py_ssize_t start = 0, stop
        self.given, self.series, self.clock = given, series, clock
        if not self.threshold:
            self.flag_far_spikes()
            if series.direction:
                self.flag_falls()
        while start < given.n:
            stop = self.run_end(start)
            if stop > start:
                self.spare_slopes(start, stop)
            start = stop + 1
        start = self.timed = 0
        while start < given.n:
            stop = self.run_end(start)
            if stop == start or not self.settle(start, stop):
                start = stop + 1

    cdef inline Py_ssize_t run_end(self, Py_ssize_t start) noexcept nogil:
        while start < self.given.n and not self.is_good(start):
            start += 1
        return start

    cdef bint settle(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # Confines a run's repairs. Returns whether that has made some not worth making, and so has
        # given the others new neighbours.
        cdef Py_ssize_t t
        cdef uint8_t* flags = self.given.flags
        cdef double edit, least
        self.spare_slopes(start, stop)
        if self.run_end(start) < stop:
            return True
        self.confine(start, stop)
        self.timed = max(self.timed, stop)
        for t in range(start, stop):
            edit = self.given.y[t] - self.given.expected[t]
            least = 0 if flags[t] == CERTAIN else FLICKER * self.series.digit
            if not edit * self.side >= 0 or fabs(edit) <= least:
                flags[t] = ACCEPTED
        return self.run_end(start) < stop

    cdef inline bint is_good(self, Py_ssize_t t) noexcept nogil:
        return not self.given.flags[t] and isfinite(self.given.y[t])

    cdef inline Py_ssize_t next_good(self, Py_ssize_t t, Py_ssize_t way) noexcept nogil:
        # The nearest beyond t, or -1 if an end or a long gap comes first.
        cdef Py_ssize_t missing = 0
        while 0 <= t + way < self.given.n and missing <= LONGEST_GAP:
            if self.clock.breaks and self.clock.breaks[max(t, t + way)]:
                break
            t += way
            if self.is_good(t):
                return t
            missing = 0 if isfinite(self.given.y[t]) else missing + 1
        return -1

    cdef void flag_far_spikes(self) noexcept nogil:
        # A neighbour that is far out too widens the range, so the samples of a burst are not lone.
        cdef Py_ssize_t t, k, n = self.given.n
        cdef const double* y = self.given.y
        cdef double low, high
        for t in range(n):
            low, high = self.series.far_low, self.series.far_high
            if not (y[t] < low or y[t] > high) or not isfinite(y[t]):
                continue
            for k in range(max(t - 1, 0), min(t + 2, n)):
                if k != t and y[k] > self.series.far_high:
                    high = max(high, y[k] + FAR * (y[k] - self.series.far_low))
                elif k != t and y[k] < self.series.far_low:
                    low = min(low, y[k] - FAR * (self.series.far_high - y[k]))
            if y[t] < low or y[t] > high:
                self.given.flags[t] = CERTAIN

    cdef void flag_falls(self) noexcept nogil:
        # In a total, the faults are the fewest samples without which it never falls. The model's
        # flags only break ties, except for a leap at an end, which need not make it fall.
        cdef Py_ssize_t t = 0, k, last = -1, stop = self.given.n
        cdef const double* y = self.given.y
        while t < stop and not self.is_good(t):
            t += 1
        while stop > t and not self.is_good(stop - 1):
            stop -= 1
        if stop == t:
            return
        cdef double rise = 0, way = self.series.direction
        for k in range(t + 1, stop):
            if self.is_good(k) and self.is_good(k - 1):
                rise = max(rise, LEAP * (y[k] - y[k - 1]) * way)
        while t and 0 <= (y[t] - y[t - 1]) * way <= rise:
            t -= 1
        while stop < self.given.n and 0 <= (y[stop] - y[stop - 1]) * way <= rise:
            stop += 1
        cdef Py_ssize_t first = t
        while t < stop:
            if isfinite(y[t]) and self.given.flags[t] != CERTAIN:
                if (last >= 0 and (y[t] - y[last]) * self.series.direction < 0
                        and not is_reset(self.series.event_floor, y[last], y[t])):
                    t = self.remove_fall(last, t)
                last = t
            t += 1
        for t in range(first, stop):
            if self.given.flags[t] != CERTAIN:
                self.given.flags[t] = ACCEPTED

    cdef Py_ssize_t remove_fall(self, Py_ssize_t last, Py_ssize_t t) noexcept nogil:
        # Flags a run that covers one of those two samples, unless none is short enough, as at a
        # reset. Returns the first sample after it.
        cdef Py_ssize_t before, after, k, best_before = last, best_after = t, cost, least = 0
        cdef Py_ssize_t behind = 0, taken = 0, ahead, length
        cdef const double* y = self.given.y
        cdef uint8_t* flags = self.given.flags
        for before in range(last, max(last - self.max_burst - LONGEST_GAP, -1), -1):
            if not isfinite(y[before]) or flags[before] == CERTAIN:
                continue
            ahead, length = 0, taken
            for after in range(t, min(t + self.max_burst + LONGEST_GAP, self.given.n)):
                if length > self.max_burst:
                    break
                if not isfinite(y[after]) or flags[after] == CERTAIN:
                    continue
                if (y[after] - y[before]) * self.series.direction >= 0:
                    cost = behind + ahead
                    if not least or cost < least:
                        least, best_before, best_after = cost, before, after
                    break
                ahead += 1 if flags[after] else ACCEPTED_COST
                length += 1
            behind += 1 if flags[before] else ACCEPTED_COST
            taken += 1
        # A fault leaves or returns with a jump. Without one, the total was set back and went on.
        cdef double jump = 0, latest = y[best_before]
        for k in range(best_before + 1, best_after + 1):
            if isfinite(y[k]):
                jump, latest = max(jump, (y[k] - latest) * self.series.direction), y[k]
        if least >= ACCEPTED_COST and (self.is_live or 2 * jump < fabs(y[t] - y[last])):
            return t
        for k in range(best_before + 1, best_after):
            flags[k] = CERTAIN if isfinite(y[k]) else ACCEPTED
        return best_after

    cdef void spare_slopes(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # Accepts the samples of a run that lie on the way between its good neighbours: all of them
        # if they are in order, and otherwise those at its ends that would change only slightly.
        cdef Py_ssize_t t, before = self.next_good(start, -1), after = self.next_good(stop - 1, 1)
        cdef const double* y = self.given.y
        cdef uint8_t* flags = self.given.flags
        cdef const double* expected = self.given.expected
        cdef double largest = 0, first, last
        cdef bint is_in_order = True
        if before < 0 or after < 0:
            return
        first, last = y[before], y[after]
        for t in range(start, stop):
            if flags[t]:
                is_in_order = is_in_order and _is_between(y[t], first, last)
                first = y[t]
                largest = max(largest, fabs(y[t] - expected[t]))
        largest = INFINITY if is_in_order else SLIGHT * largest
        first = y[before]
        for t in range(start, stop):
            if flags[t]:
                if not _is_between(y[t], first, last) or fabs(y[t] - expected[t]) > largest:
                    break
                flags[t], first = ACCEPTED, y[t]
        for t in range(stop - 1, start - 1, -1):
            if flags[t]:
                if not _is_between(y[t], first, last) or fabs(y[t] - expected[t]) > largest:
                    break
                flags[t], last = ACCEPTED, y[t]

    cdef Neighbours neighbours_of(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Neighbours near = Neighbours(self.next_good(start, -1), self.next_good(stop - 1, 1),
                                          INFINITY, -INFINITY, INFINITY, -INFINITY, 0)
        cdef Py_ssize_t t, way, rises = 0, falls = 0
        cdef const double* y = self.given.y
        cdef double level, nearer
        for way in range(-1, 2, 2):
            t = near.before if way < 0 else near.after
            nearer = y[near.before] if near.before >= 0 else NAN
            for _ in range(NEIGHBOURS):
                if t < 0:
                    break
                level = y[t] - self.given.season[t] if self.given.season else y[t]
                near.low, near.high = min(near.low, y[t]), max(near.high, y[t])
                near.level_low = min(near.level_low, level)
                near.level_high = max(near.level_high, level)
                rises += (y[t] - nearer) * way > 0
                falls += (y[t] - nearer) * way < 0
                nearer = y[t]
                t = self.next_good(t, way)
        if self.series.direction:
            near.direction = <int> self.series.direction
        elif not (rises and falls):
            near.direction = 1 if rises else -1
        return near

    cdef (double, double) with_cycles(self, Py_ssize_t t, double low, double high) noexcept nogil:
        # That range, widened by the same point in nearby cycles.
        cdef Py_ssize_t k, cycles, at
        for k in range(self.clock.period_count):
            for cycles in range(-CYCLES, CYCLES + 1):
                if not isnan(self.clock.periods[k]):
                    at = t + <Py_ssize_t> rint(cycles * self.clock.periods[k])
                    if 0 <= at < self.given.n and self.is_good(at):
                        low, high = min(low, self.given.y[at]), max(high, self.given.y[at])
        return low, high

    cdef double in_time(self, Py_ssize_t t, const Neighbours* near) noexcept nogil:
        # The estimate, given when the sample was taken. The model knows only the samples' order.
        cdef const double* times = self.clock.times
        cdef double first = self.given.y[near.before], last = self.given.y[near.after]
        cdef double by_order = (t - near.before) / <double> (near.after - near.before), by_time
        by_time = by_order
        if times:
            by_time = (times[t] - times[near.before]) / (times[near.after] - times[near.before])
            by_time = by_time if 0 <= by_time <= 1 else by_order
        if self.series.direction or (times and near.direction):
            return first + by_time * (last - first) if fabs(last - first) < INFINITY else first
        if not times or t < self.timed:
            return self.given.expected[t]
        return self.given.expected[t] + (by_time - by_order) * (last - first)

    cdef void confine(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Neighbours near = self.neighbours_of(start, stop)
        cdef const double* y = self.given.y
        cdef double* expected = self.given.expected
        cdef Py_ssize_t t
        cdef double value, low, high, season, away, onward
        cdef double slack = self.series.step * (1 + (stop - start) / SAMPLES_A_STEP)
        cdef bint is_inside = near.before >= 0 and near.after >= 0
        # A long gap may have been filled with a season that the search for outliers did not need.
        cdef bint is_long = stop - start > USUAL_GAP
        cdef bint is_seasonal = self.given.season != NULL or (is_long and self.clock.period_count)
        cdef int way = near.direction if self.series.direction or not is_seasonal else 0
        if near.before < 0 and near.after < 0:  # nothing says what these samples should be
            for t in range(start, stop):
                if self.given.flags[t] != CERTAIN:
                    self.given.flags[t] = ACCEPTED
                expected[t] = clamp(expected[t], self.series.low, self.series.high)
            return
        cdef double first = y[near.before if near.before >= 0 else near.after]
        cdef double last = y[near.after if near.after >= 0 else near.before], latest = first
        if not is_inside:  # at an end, a trend may go on
            slack *= SAMPLES_A_STEP
        for t in range(start, stop):
            if isnan(expected[t]) and not self.given.flags[t]:
                continue
            value = self.in_time(t, &near) if is_inside else expected[t]
            value = first if isnan(value) else value
            if self.given.season and not is_long:
                season = self.given.season[t]
                value = clamp(value, near.level_low - slack + season,
                              near.level_high + slack + season)
            low, high = self.with_cycles(t, near.low, near.high)
            value = clamp(value, low - slack, high + slack)
            value = clamp(value, self.series.low, self.series.high)
            if way and is_inside and way * (last - first) >= 0:
                latest = value = clamp(value, min(latest, last), max(latest, last))
            elif way and not is_inside:  # a trend may go on, but not turn back
                onward = (value - first) * way * (1 if near.after < 0 else -1)
                value = value if onward > 0 and near.low < near.high else first
            if self.given.flags[t]:
                low, high = min(first, last), max(first, last)
                away = max(low - y[t], y[t] - high, 0.0)
                value = clamp(value, low - away, high + away)
            expected[t] = value
