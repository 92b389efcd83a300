"""The metrics of the normal intervals: their statistics, their histogram and their directions.

Most are those of the Task Force (1996). docs/metrics.md gives the other sources. Each costs a pass
or two over the span, for each column.
"""

cimport cython
from libc.math cimport INFINITY, fabs, floor, fmod, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from unspike._kernels.base.elementary cimport round_down
from unspike._kernels.base.workspace cimport Buffer, first_after, square
from unspike._kernels.metrics.family cimport Family, Span, reason_code, sort_by

cdef enum:
    MEAN_NN, MEAN_HR, SDNN, MEDIAN_NN
    RMSSD, SDSD, PNN50, SD1, SD2, LN_RMSSD, SD1_SD2
    SDANN, SDNN_INDEX
    TRIANGULAR_INDEX, TINN, STRESS_INDEX
    MIN_HR, MAX_HR
    DECELERATION, ACCELERATION
    PORTA, GUZIK
    PIP, IALS, PSS, PAS

NAMES = (
    "mean_nn", "mean_hr", "sdnn", "median_nn",
    "rmssd", "sdsd", "pnn50", "sd1", "sd2", "ln_rmssd", "sd1_sd2",
    "sdann", "sdnn_index",
    "triangular_index", "tinn", "stress_index",
    "min_hr", "max_hr",
    "deceleration_capacity", "acceleration_capacity",
    "porta_index", "guzik_index",
    "fragmentation_pip", "fragmentation_ials", "fragmentation_pss", "fragmentation_pas",
)

cpdef enum:
    FEWEST_FOR_A_HISTOGRAM = 100
    BAEVSKY_BIN = 50  # ms

cdef enum:
    MOST_BINS = 2000    # the fit of a triangle takes their square
    FEWEST_STEPS = 20   # or anchors, or inflections: below this, one of them moves a metric by 5%
    SHORT_SEGMENT = 3   # steps, after Costa et al.
    ALTERNATION = 4

SHORTFALL = 0.97  # a five-minute window's beats span a little less than five minutes
# Intervals that were counted in ticks lie on the bins' edges, and must not slip by rounding.
BIN_SLACK = 1e-9
cdef double NEARLY = SHORTFALL, SLACK = BIN_SLACK
cdef double ROUNDING = 1e-6  # ms; quantised data has many equal values, and steps of exactly 50
cdef double LARGEST_ANCHOR = 0.05  # of the interval before; Bauer et al. call more an artifact

TOO_FEW = f"needs {FEWEST_FOR_A_HISTOGRAM} normal intervals"
CONSTANT = "the intervals do not vary"
DETRENDED = "detrending removes the slow changes that this measures"
cdef int NEEDS_HISTOGRAM = reason_code(TOO_FEW), NO_VARIATION = reason_code(CONSTANT)
cdef int IS_DETRENDED = reason_code(DETRENDED)
cdef int NEEDS_INTERVALS = reason_code("needs 2 normal intervals")
cdef int NEEDS_PAIRS = reason_code("needs 2 pairs of adjacent normal intervals")
cdef int TOO_MANY_BINS = reason_code(f"the intervals span over {MOST_BINS:,} bins")
cdef int NEEDS_ANCHORS = reason_code(f"needs {FEWEST_STEPS} anchors")
cdef int NEEDS_CHANGES = reason_code(f"needs {FEWEST_STEPS} changes of interval")
cdef int NEEDS_TURNS = reason_code(f"needs {FEWEST_STEPS} runs of 3 normal intervals that vary")


cdef struct Histogram:
    double low, high  # of the values
    int64_t apex      # the fullest bin
    Py_ssize_t tallest
    const int32_t* counts  # from the lowest value's bin; NULL if there are far too many
    Py_ssize_t bins


@cython.final
cdef class TimeDomain(Family):
    cdef double large_step, bin_width, segment
    cdef int ddof, hr_beats, needs_segments, needs_a_run
    cdef bint per_interval, is_detrended
    cdef Buffer scratch

    # The column that is being measured.
    cdef int own
    cdef Py_ssize_t n
    cdef const double* intervals
    cdef const double* x  # after any detrending
    cdef const uint8_t* joined

    def __init__(self, settings):
        self.set_up(NAMES, normal_only=True)
        self.large_step = settings.pnn_threshold + ROUNDING
        self.per_interval = settings.pnn_denominator == "intervals"
        self.bin_width, self.segment = settings.bin_width, settings.sdann_segment
        self.ddof, self.hr_beats = settings.ddof, settings.hr_beats
        self.is_detrended = settings.detrend is not None
        self.needs_segments = reason_code(f"needs 2 usable segments of {self.segment:g} s")
        self.needs_a_run = reason_code(f"needs {self.hr_beats} normal intervals in a row")

    cdef int measure(self, const Span* span) except -1 nogil:
        self.n, self.joined = span.stop - span.first, span.series.joined + span.first
        for self.own in range(span.columns):
            self.intervals = self.x = self.column(span, self.own, span.first, span.stop, False)
            if span.series.values != span.series.intervals:
                self.x = self.column(span, self.own, span.first, span.stop, True)
            self.statistics()
            if self.wants(SDANN, SDNN_INDEX):
                self.segments(span)
            if self.wants(TRIANGULAR_INDEX, STRESS_INDEX):
                self.histograms()
            if self.wants(MIN_HR, MAX_HR):
                self.extremes()
            if self.wants(DECELERATION, GUZIK):
                self.directions()
            if self.wants(PIP, PAS):
                self.fragmentation()
        return 0

    cdef int statistics(self) except -1 nogil:
        # The sums are taken about the first value, which keeps the squares small.
        cdef const double* x = self.x
        cdef Py_ssize_t i, n = self.n, pairs = 0, large_steps = 0
        cdef double total = 0, squares = 0, value, last = 0
        cdef double steps = 0, step_squares = 0, sums = 0, sum_squares = 0
        cdef int own = self.own
        if n < 2:
            self.lack(MEAN_NN, MEDIAN_NN, own, NEEDS_INTERVALS)
            self.lack(RMSSD, SD1_SD2, own, NEEDS_PAIRS)
            return 0
        cdef double time = self.intervals[0]
        for i in range(1, n):
            value = x[i] - x[0]
            time += self.intervals[i]
            total += value
            squares += square(value)
            if self.joined[i]:
                pairs += 1
                large_steps += fabs(value - last) > self.large_step
                steps += value - last
                step_squares += square(value - last)
                sums += value + last
                sum_squares += square(value + last)
            last = value
        self.put(MEAN_NN, own, time / n)
        self.put(MEAN_HR, own, 60_000 / (time / n))
        self.put(SDNN, own, self.deviation(squares, total, n))
        if self.wanted[<int> MEDIAN_NN]:
            self.put(MEDIAN_NN, own, self.median(self.intervals, n, self.room(&self.scratch, n)))
        if pairs < 2:
            self.lack(RMSSD, SD1_SD2, own, NEEDS_PAIRS)
            return 0
        cdef double sdsd = self.deviation(step_squares, steps, pairs)
        cdef double along = self.deviation(sum_squares, sums, pairs)
        self.put(RMSSD, own, sqrt(step_squares / pairs))
        self.put(SDSD, own, sdsd)
        self.put(PNN50, own, 100.0 * large_steps / (n if self.per_interval else pairs))
        self.put(SD1, own, sdsd / sqrt(2))
        self.put(SD2, own, along / sqrt(2))
        self.put(LN_RMSSD, own, sqrt(step_squares / pairs))
        self.put(SD1_SD2, own, sdsd / along)
        if sqrt(step_squares / pairs) < ROUNDING:
            self.lack(LN_RMSSD, LN_RMSSD, own, NO_VARIATION)
        if along < ROUNDING:
            self.lack(SD1_SD2, SD1_SD2, own, NO_VARIATION)
        return 0

    cdef inline double deviation(self, double squares, double total, Py_ssize_t n) noexcept nogil:
        return sqrt(max(squares - square(total) / n, 0) / (n - self.ddof))

    cdef void segments(self, const Span* span) noexcept nogil:
        # They are counted from the span's start, which may lie far before its first beat.
        cdef const double* times = span.series.times + span.first
        cdef const uint8_t* normal = span.series.normal + span.first
        cdef double length = self.segment, rest = fmod(span.end - span.start, length)
        cdef double count = floor((span.end - span.start - rest) / length + 0.5)
        cdef double number = 0, start, seen, total, squares, origin = 0
        cdef double means = 0, mean_squares = 0, deviations = 0
        cdef Py_ssize_t i, first, stop = 0, used = 0
        count += rest >= NEARLY * length
        while count > 1 and stop < self.n:
            number = max(number, floor((times[stop] - span.start) / length) - 1)
            if number >= min(count, 1e15):
                break
            start = span.start + length * number
            first = first_after(times, self.n, start)
            stop = first_after(times, self.n, start + length)
            number += 1
            seen = total = squares = 0
            for i in range(first, stop):
                seen += self.intervals[i] * normal[i]
                total += self.x[i] - self.x[first]
                squares += square(self.x[i] - self.x[first])
            if stop - first > 1 and seen / 1000 + ROUNDING >= span.min_coverage * length:
                deviations += self.deviation(squares, total, stop - first)
                total = self.x[first] + total / (stop - first)
                origin = origin if used else total
                means += total - origin
                mean_squares += square(total - origin)
                used += 1
        if used < 2:
            self.lack(SDANN, SDNN_INDEX, self.own, self.needs_segments)
            return
        self.put(SDANN, self.own, self.deviation(mean_squares, means, used))
        self.put(SDNN_INDEX, self.own, deviations / used)
        if self.is_detrended:
            self.lack(SDANN, SDANN, self.own, IS_DETRENDED)

    cdef int histograms(self) except -1 nogil:
        cdef Histogram found
        cdef Py_ssize_t i, apex
        cdef bint varies = False
        if self.n < FEWEST_FOR_A_HISTOGRAM:
            self.lack(TRIANGULAR_INDEX, STRESS_INDEX, self.own, NEEDS_HISTOGRAM)
            return 0
        self.count_in_bins(self.bin_width, &found)
        self.put(TRIANGULAR_INDEX, self.own, <double> self.n / found.tallest)
        if found.high - found.low > MOST_BINS * self.bin_width:
            self.lack(TINN, TINN, self.own, TOO_MANY_BINS)
        elif self.wanted[<int> TINN]:  # the base of the best triangle with that apex
            apex = found.apex - _bin(found.low, self.bin_width)
            self.put(TINN, self.own, self.bin_width * (
                _foot(found.counts + apex, found.bins - apex, 1)
                + _foot(found.counts + apex, apex + 1, -1)))
        if self.wanted[<int> STRESS_INDEX]:
            # Baevsky's: the mode's share in percent, over twice the mode times the range, in s.
            self.count_in_bins(BAEVSKY_BIN, &found)
            self.put(STRESS_INDEX, self.own, 100.0 * found.tallest / self.n / (
                2 * (found.apex + 0.5) * BAEVSKY_BIN * (found.high - found.low) / 1e6))
            for i in range(self.n):
                varies |= self.intervals[i] != self.intervals[0]
            if not varies:
                self.lack(STRESS_INDEX, STRESS_INDEX, self.own, NO_VARIATION)
        return 0

    cdef int count_in_bins(self, double width, Histogram* out) except -1 nogil:
        cdef const double* x = self.x
        cdef Py_ssize_t i, n = self.n, run = 0
        cdef double low = x[0], high = x[0]
        cdef double* ranked
        cdef int32_t* counts
        for i in range(n):
            low, high = min(low, x[i]), max(high, x[i])
        cdef int64_t lowest = _bin(low, width)
        out[0] = Histogram(low, high, 0, 0, NULL, _bin(high, width) - lowest + 1)
        if out.bins <= 2 * MOST_BINS + n:
            out.counts = counts = <int32_t*> self.room(&self.scratch, out.bins)
            memset(counts, 0, out.bins * sizeof(int32_t))
            for i in range(n):
                counts[_bin(x[i], width) - lowest] += 1
            for i in range(out.bins):
                if counts[i] > out.tallest:
                    out.apex, out.tallest = lowest + i, counts[i]
            return 0
        ranked = self.room(&self.scratch, 4 * n)  # one long dropout would make the bins vast
        memcpy(ranked, x, n * sizeof(double))
        sort_by(ranked, <int32_t*> (ranked + n), n, ranked + 2 * n)
        for i in range(n):
            run = run + 1 if i and _bin(ranked[i], width) == _bin(ranked[i - 1], width) else 1
            if run > out.tallest:
                out.apex, out.tallest = _bin(ranked[i], width), run
        return 0

    cdef void extremes(self) noexcept nogil:
        # Of the heart rate, averaged over a few beats in a row.
        cdef double total = 0, lowest = INFINITY, highest = 0
        cdef Py_ssize_t i, run = 0
        for i in range(self.n):
            if not self.joined[i]:
                total, run = 0, 0
            total += 60_000 / self.intervals[i]
            run += 1
            if run > self.hr_beats:
                total -= 60_000 / self.intervals[i - self.hr_beats]
            if run >= self.hr_beats:
                lowest, highest = min(lowest, total), max(highest, total)
        self.put(MIN_HR, self.own, lowest / self.hr_beats)
        self.put(MAX_HR, self.own, highest / self.hr_beats)
        if not highest:
            self.lack(MIN_HR, MAX_HR, self.own, self.needs_a_run)

    cdef inline int direction(self, Py_ssize_t i) noexcept nogil:
        # Of the step to interval i: 1 if the heart slows, -1 if it speeds up, and otherwise 0.
        cdef double step = self.x[i] - self.x[i - 1]
        return ((step > ROUNDING) - (step < -ROUNDING)) * self.joined[i]

    cdef void directions(self) noexcept nogil:
        # The capacities average (X0 + X1 - X-1 - X-2) / 4 about each anchor X0. Each array has an
        # entry for speeding up, for no change, and for slowing.
        cdef const double* x = self.x
        cdef double[3] changes = [0, 0, 0], squares = [0, 0, 0]
        cdef Py_ssize_t[3] anchors = [0, 0, 0], steps = [0, 0, 0]
        cdef Py_ssize_t i
        cdef int side, metric
        for i in range(1, self.n):
            side = self.direction(i) + 1
            steps[side] += 1
            squares[side] += square(x[i] - x[i - 1]) * self.joined[i]
            if 1 < i < self.n - 1 and self.joined[i - 1] and self.joined[i + 1]:
                side = side if fabs(x[i] - x[i - 1]) <= LARGEST_ANCHOR * x[i - 1] else 1
                anchors[side] += 1
                changes[side] += (x[i] + x[i + 1] - x[i - 1] - x[i - 2]) / 4
        for metric in range(DECELERATION, ACCELERATION + 1):
            side = 2 if metric == DECELERATION else 0
            self.put(metric, self.own, changes[side] / anchors[side])
            if anchors[side] < FEWEST_STEPS:
                self.lack(metric, metric, self.own, NEEDS_ANCHORS)
        self.put(PORTA, self.own, 100.0 * steps[0] / (steps[0] + steps[2]))
        self.put(GUZIK, self.own, 100 * squares[2] / (squares[0] + squares[1] + squares[2]))
        if steps[0] + steps[2] < FEWEST_STEPS:
            self.lack(PORTA, GUZIK, self.own, NEEDS_CHANGES)

    cdef void fragmentation(self) noexcept nogil:
        # A segment is a run of steps in one direction, and an alternation one of steps that turn.
        cdef Py_ssize_t i, pairs = 0, triples = 0, inflections = 0, changes = 0, segments = 0
        cdef Py_ssize_t segment = 0, alternation = 0, in_long = 0, in_alternation = 0
        cdef int direction, last = 0
        cdef bint is_triple
        for i in range(1, self.n):
            direction = self.direction(i)
            is_triple = i > 1 and self.joined[i] and self.joined[i - 1]
            pairs += self.joined[i]
            triples += is_triple
            inflections += is_triple & (direction * last <= 0)
            changes += direction != 0
            segment = segment * (direction * last > 0) + (direction != 0)
            alternation = alternation * (direction * last < 0) + (direction != 0)
            segments += segment == 1
            in_long += (segment > SHORT_SEGMENT) + SHORT_SEGMENT * (segment == SHORT_SEGMENT)
            in_alternation += ((alternation > ALTERNATION)
                               + ALTERNATION * (alternation == ALTERNATION))
            last = direction
        self.put(PIP, self.own, 100.0 * inflections / triples)
        self.put(IALS, self.own, <double> segments / changes)
        self.put(PSS, self.own, 100 * (1 - <double> in_long / pairs))
        self.put(PAS, self.own, 100.0 * in_alternation / pairs)
        if triples < FEWEST_STEPS or not changes:
            self.lack(PIP, PAS, self.own, NEEDS_TURNS)


cdef inline int64_t _bin(double value, double width) noexcept nogil:
    return round_down(value / width + SLACK)


cdef Py_ssize_t _foot(const int32_t* counts, Py_ssize_t bins, int stride) noexcept nogil:
    # How many bins from the apex the best straight flank reaches zero.
    cdef Py_ssize_t foot, k, best = 1
    cdef double error, least = INFINITY
    for foot in range(1, bins + 1):
        error = 0
        for k in range(bins):
            error += square(counts[0] * max(1 - <double> k / foot, 0) - counts[k * stride])
        if error < least * (1 - SLACK):
            best, least = foot, error
    return best
