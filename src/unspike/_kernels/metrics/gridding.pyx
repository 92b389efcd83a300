"""Cuts a span into segments, and puts their unevenly timed intervals on even grids.

A segment is planned once, from its times, and the plan then serves any values. Spreading gives
Lomb's periodogram, much as in Press and Rybicki (1989, doi:10.1086/167197). The cost is linear in
the beats and the points.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, ceil
from libc.stdint cimport uint8_t
from libc.string cimport memchr, memset

from unspike._kernels.base.elementary cimport cosine_and_sine, round_down
from unspike._kernels.base.workspace cimport Workspace, first_from, square
from unspike._kernels.metrics.family cimport Span
from unspike._kernels.metrics.imputation cimport Series

cdef enum:
    EDGE = 6  # spare points at each end of a grid, which take the beats that lie outside it
    FEWEST_BEATS = 16
    MARGIN = 24  # beats; a spline's reach falls by almost 4 with each
    LANES = 8
    BLOCK = 128  # beats whose taps are found together, in vectors
    MOST_POINTS = 100_000_000  # in a grid; the longest segment at the highest rate has fewer

cdef double FADE = 2  # of the shortest period; a hole's sharp edge would leak into the fast bands
cdef double OVERLAP_SLACK = 0.05  # of half a segment; so little more of a span gets none of its own
cdef double ROUNDING = 1e-9  # s
cdef double NO_WEIGHT = 1e-12
cdef double LARGEST_MINOR = 1e100  # rescaling beyond this keeps them far from overflow


cdef Cut cut_span(const Span* span, const Plan* plan) noexcept nogil:
    cdef Cut cut = Cut(0, 0, 0, 0)
    if span.stop == span.first:
        return cut
    cdef double extent = span.series.times[span.stop - 1] - span.series.times[span.first]
    cut.seconds = min(plan.seconds, extent)
    if span.stop - span.first < FEWEST_BEATS:
        return cut
    cut.points = max(<Py_ssize_t> ceil(cut.seconds * plan.rate),
                     2 * <Py_ssize_t> (plan.rate / plan.top),
                     2 * <Py_ssize_t> (plan.top * cut.seconds) + 4)
    cut.points = cut.points if plan.exact else _quick_length(cut.points)
    cdef double rest = extent - cut.seconds, shifts = 2 * rest / cut.seconds
    cut.count = 1 + <Py_ssize_t> (shifts if plan.drop_rest else ceil(shifts - OVERLAP_SLACK))
    cut.stride = (cut.points // 2 if plan.drop_rest
                  else rest / (cut.seconds / cut.points) / max(cut.count - 1, 1))
    return cut


cdef Py_ssize_t _quick_length(Py_ssize_t least) noexcept nogil:
    # The next even number with no other factors than 2, and at most three each of 3 and 5.
    cdef Py_ssize_t[16] odd = [1, 3, 5, 9, 15, 25, 27, 45, 75, 125, 135, 225, 375, 675, 1125, 3375]
    cdef Py_ssize_t k, power = 2, best = 4 * least
    for k in range(15, -1, -1):
        while odd[k] * power < least:
            power *= 2
        best = min(best, odd[k] * power)
    return best


cdef bint find_segment(const Span* span, const Cut* cut, Py_ssize_t number,
                       Segment* out) noexcept nogil:
    # Returns whether enough of it was seen.
    cdef const double* times = span.series.times + span.first
    cdef Py_ssize_t n = span.stop - span.first
    out.step = cut.seconds / cut.points
    out.origin = times[0] + round_down(number * cut.stride + ROUNDING) * out.step
    cdef Py_ssize_t first = span.first, stop = span.stop
    if number:
        first += first_from(times, n, out.origin - ROUNDING)
    if times[n - 1] >= out.origin + cut.seconds + ROUNDING:
        stop = span.first + first_from(times, n, out.origin + cut.seconds + ROUNDING)
    # A slow grid takes each cell's mean, or the fast bands would alias into it.
    cdef double elapsed = span.series.elapsed[stop] - span.series.elapsed[first]
    out.method = MEANS if out.step * (stop - first) >= elapsed else SPLINE
    out.first, out.stop = max(first - MARGIN, span.first), min(stop + MARGIN, span.stop)
    return stop - first >= FEWEST_BEATS and (
        span.series.seen[stop] - span.series.seen[first] >= span.min_coverage * cut.seconds)


@cython.final
cdef class Transform(Workspace):
    """The lowest bins of a real series' Fourier transform."""

    cdef int resize(self, Py_ssize_t points) except -1 nogil:
        cdef Py_ssize_t i, factor, rough = points
        cdef double* circle
        cdef double cosine, sine
        cdef int slot = 0
        if points == self.points:
            return 0
        if points > MOST_POINTS:
            with gil:
                raise ValueError(f"the bands need over {MOST_POINTS:,} grid points; lower them")
        while slot < KEPT_CIRCLES and self.lengths[slot] != points:
            slot += 1
        if slot == KEPT_CIRCLES:
            slot = self.turn = (self.turn + 1) % KEPT_CIRCLES
            circle = self.room(&self.circles[slot], 4 * points + 3)
            self.lengths[slot] = points
            for i in range(points // 2 + 1):
                cosine, sine = cosine_and_sine(<double> i / points)
                circle[2 * i], circle[2 * i + 1] = cosine, sine
                circle[2 * (points - i)], circle[2 * (points - i) + 1] = cosine, -sine
            for i in range(points):  # the first form loses no digits near the ends
                cosine, sine = circle[2 * i], circle[2 * i + 1]
                circle[2 * points + i] = (sine * sine / (1 + cosine) if cosine > 0.99
                                          else 1 - cosine) / 2
            circle[3 * points] = 1
            for i in range(1, points):
                circle[3 * points + i] = square(square(M_PI / points * i) / circle[2 * points + i])
        self.points, self.circle = points, <double*> self.circles[slot].data
        self.taper, self.gains = self.circle + 2 * points, self.circle + 3 * points
        for factor in range(2, 6):
            while rough % factor == 0:
                rough //= factor
        self.parts = max(LANES // rough, 1) * rough
        while points % self.parts:
            self.parts -= rough
        self.room(&self.scratch, 4 * LANES * (points // self.parts))
        return 0

    cdef void apply(self, const double* x, Py_ssize_t bins, double* out) noexcept nogil:
        self.vector.lowest_bins(x, self.points, self.parts, self.circle, bins, out,
                                <double*> self.scratch.data)


@cython.final
cdef class Gridder(Workspace):
    cdef const double* plan(self, const Series* series, const Segment* segment, Py_ssize_t points,
                            const Plan* plan, const double* taper, bint weighted) except NULL nogil:
        # Returns the first column's grid. Unless it is `weighted`, a grid holds the curve itself,
        # holes and all.
        cdef Py_ssize_t i, beats = segment.stop - segment.first
        cdef const double* values = series.values + segment.first
        self.beats, self.points, self.method = beats, points, segment.method
        self.times, self.joined = series.times + segment.first, series.joined + segment.first
        self.origin, self.step = segment.origin, segment.step
        self.bridge, self.fade, self.taper = plan.bridge, FADE / plan.top, taper
        cdef double* window = self.room(&self.for_points, 4 * (points + 2 * EDGE))
        self.window, self.series, self.offsets = window, window + points, window + 2 * points
        self.cells = <Py_ssize_t*> (self.offsets + points + 1)
        self.rates = self.weights = self.room(&self.for_beats,
                                              (7 if self.method == SPLINE else 1) * beats)
        self.lower, self.pivots = self.rates + beats, self.rates + 2 * beats
        self.cubics = <Cubic*> (self.rates + 3 * beats)

        if weighted and taper != NULL and self.next_hole(0) == beats - 1:  # Hann's window itself
            self.window, self.has_hole = taper, False
            self.energy, self.weight = 3 * points / 8.0, points / 2.0
        else:
            self.has_hole = self.find_presence(NULL, points, window)
            for i in range(points if taper != NULL else 0):
                window[i] *= taper[i]
            for i in range(0 if weighted else points):
                window[i] = 1
            self.energy, self.weight = self.vector.dot(window, window, points), self.total(window)
        if self.method == SPREAD:
            self.plan_spread()
            self.spread(values, window)
        elif self.method == SPLINE:
            self.plan_spline()
        else:
            self.plan_cells(points + 1)
        return self.centred() if self.method == SPREAD else self.grid(values)

    cdef const double* grid(self, const double* values) noexcept nogil:
        # A curve through the segment's values, times the window, and less its mean.
        if self.method == SPLINE:
            self.spline(values)
        else:
            self.means(values)
        return self.centred()

    cdef const double* grid_of_few(self, const Py_ssize_t* beats, const double* values,
                                   Py_ssize_t count) except NULL nogil:
        # The same for values at those of its beats, with 0 at the rest.
        cdef double* every
        cdef Taps taps
        cdef int cell
        cdef Py_ssize_t k, j
        if self.method == SPREAD:
            every = self.offsets
            memset(every, 0, (self.points + 2 * EDGE) * sizeof(double))
            for k in range(count):
                self.find_taps(beats[k], 1, &cell, &taps)
                for j in range(4):
                    every[cell + j] += taps.at[j] * values[k]
            for k in range(self.points):
                self.series[k] = every[k + EDGE] * (1 if self.taper == NULL else self.taper[k])
            return self.centred()
        every = self.room(&self.sparse, self.beats)
        memset(every, 0, self.beats * sizeof(double))
        for k in range(count):
            every[beats[k]] = values[k]
        return self.grid(every)

    cdef const double* centred(self) noexcept nogil:
        cdef double* series = self.series
        cdef const double* window = self.window
        cdef Py_ssize_t i
        cdef double mean = self.total(series) / max(self.weight, NO_WEIGHT)
        for i in range(self.points):
            series[i] -= mean * window[i]
        return series

    cdef inline double total(self, const double* grid) noexcept nogil:
        cdef Py_ssize_t count
        return self.vector.sum_up_to(grid, self.points, INFINITY, &count)

    cdef Py_ssize_t next_hole(self, Py_ssize_t beat) noexcept nogil:
        # The beat that it follows, or the last.
        cdef const uint8_t* found
        while beat < self.beats - 1:
            found = <const uint8_t*> memchr(self.joined + beat + 1, 0, self.beats - beat - 1)
            if found == NULL:
                break
            beat = found - self.joined
            if self.times[beat] - self.times[beat - 1] > self.bridge:
                return beat - 1
        return self.beats - 1

    cdef bint find_presence(self, const double* at, Py_ssize_t count, double* out) noexcept nogil:
        # At those times, or else at the points: 1 among the beats and 0 in a hole, with a short
        # fade between. Returns whether any is 0.
        cdef double closed = -INFINITY, opens, time, distance
        cdef Py_ssize_t i, hole = self.next_hole(0), last = self.beats - 1
        cdef bint has_hole = False
        for i in range(count):
            out[i] = 1
        if hole == last:
            return False
        opens = self.times[hole]
        for i in range(count):
            time = self.origin + i * self.step if at == NULL else at[i]
            while time > opens:
                closed = self.times[hole + 1]
                hole = self.next_hole(hole + 1)
                opens = self.times[hole] if hole < last else INFINITY
            distance = min(time - closed, opens - time)
            if distance < self.fade:
                out[i] = square(cosine_and_sine(max(distance, 0) / self.fade / 4)[1])
                has_hole |= distance <= 0
        return has_hole

    cdef void plan_cells(self, Py_ssize_t points) noexcept nogil:
        # Counts the beats in each cell, and then sums the counts. Unlike a merge of the beats and
        # the points, that takes no branch that depends on the rhythm.
        cdef const double* times = self.times
        cdef double* offsets = self.offsets
        cdef Py_ssize_t* cells = self.cells
        cdef double origin = self.origin, step = self.step, rate = 1 / self.step
        cdef Py_ssize_t i, beat = 0, last = self.beats - 1
        cdef double earliest = times[0], latest = times[last], end = points
        cdef int point  # which converts to a double in vectors
        memset(cells, 0, (points + 1) * sizeof(Py_ssize_t))
        for i in range(1, last):
            cells[<Py_ssize_t> min(max((times[i] - origin) * rate + 1, 0.0), end)] += 1
        for point in range(<int> points):
            offsets[point] = min(max(origin + point * step, earliest), latest)
        for i in range(points):
            beat += cells[i]
            cells[i] = beat
            offsets[i] -= times[beat]

    cdef void plan_spline(self) noexcept nogil:
        # Factors the tridiagonal equations for the slopes at the beats. At each end, the first two
        # pieces are one cubic.
        cdef const double* t = self.times
        cdef double* lower = self.lower
        cdef double* pivots = self.pivots
        cdef Py_ssize_t i, last = self.beats - 1
        cdef double upper = t[2] - t[0], width, pivot = 1 / (t[2] - t[1])
        # A pivot is the ratio of two leading minors, and those need not wait for a division.
        cdef double minor = t[2] - t[1], smaller = 1
        self.plan_cells(self.points)
        self.rates[0], pivots[0] = 1 / (t[1] - t[0]), pivot
        for i in range(1, last):
            width = t[i + 1] - t[i]
            self.rates[i], lower[i] = 1 / width, width * pivot
            smaller, minor = minor, 2 * (t[i + 1] - t[i - 1]) * minor - width * upper * smaller
            pivots[i] = pivot = smaller / minor
            upper = t[i] - t[i - 1]
            if not 1 / LARGEST_MINOR < minor < LARGEST_MINOR:
                smaller, minor = pivot, 1
        lower[last] = (t[last] - t[last - 2]) * pivot
        pivots[last] = 1 / (upper - lower[last] * upper)

    cdef void spline(self, const double* y) noexcept nogil:
        # A sweep forward and one back give the slopes. `before` and `after` are the mean slopes
        # beside a beat.
        cdef const double* t = self.times
        cdef const double* rates = self.rates
        cdef Cubic* cubics = self.cubics
        cdef const Cubic* own
        cdef Py_ssize_t i, last = self.beats - 1
        cdef double before = (y[1] - y[0]) * rates[0], after = (y[2] - y[1]) * rates[1]
        cdef double carried = _end_equation(t[1] - t[0], t[2] - t[1], before, after), following, x
        cubics[0].slope, after = carried, before
        for i in range(1, last):
            before, after = after, (y[i + 1] - y[i]) * rates[i]
            carried = (3 * ((t[i + 1] - t[i]) * before + (t[i] - t[i - 1]) * after)
                       - self.lower[i] * carried)
            cubics[i].slope = carried
        following = self.pivots[last] * (
            _end_equation(t[last] - t[last - 1], t[last - 1] - t[last - 2], after, before)
            - self.lower[last] * carried)
        for i in range(last - 1, -1, -1):
            x = t[i] - t[i - 1] if i else t[2] - t[0]
            carried = cubics[i].slope * self.pivots[i] - x * self.pivots[i] * following
            after = (y[i + 1] - y[i]) * rates[i]
            x = (carried + following - 2 * after) * rates[i]
            cubics[i] = Cubic(y[i] - y[0], carried, (after - carried) * rates[i] - x, x * rates[i])
            following = carried
        for i in range(self.points):
            own, x = cubics + self.cells[i], self.offsets[i]
            self.series[i] = self.window[i] * (
                own.level + x * (own.slope + x * (own.curve + x * own.twist)))

    cdef void means(self, const double* y) noexcept nogil:
        # Differences of the area under the line. Past the last beat there is only the level, so
        # the values are taken about their mean.
        cdef const double* times = self.times
        cdef double* areas = self.rates  # which only a spline needs
        cdef Py_ssize_t i, beat
        cdef double level = self.vector.sum_up_to(y, self.beats, INFINITY, &i) / self.beats
        cdef double area = 0, last_area = 0, rate = 1 / self.step
        areas[0] = 0
        for i in range(1, self.beats):
            area += (times[i] - times[i - 1]) * ((y[i] + y[i - 1]) / 2 - level)
            areas[i] = area
        for i in range(self.points + 1):
            beat = self.cells[i]
            area = areas[beat] + (areas[beat + 1] - areas[beat]) * self.offsets[i] / (
                times[beat + 1] - times[beat])
            if i:
                self.series[i - 1] = self.window[i - 1] * (area - last_area) * rate
            last_area = area

    cdef void plan_spread(self) noexcept nogil:
        # A beat's weight is the time that it stands for, twice over.
        cdef const double* times = self.times
        cdef double* weights = self.weights
        cdef Py_ssize_t i, first = 0, last
        self.find_presence(times, self.beats, weights)
        while first < self.beats:
            last = self.next_hole(first)
            for i in range(first + 1, last):
                weights[i] *= times[i + 1] - times[i - 1]
            weights[first] *= times[min(first + 1, last)] - times[first]
            weights[last] *= times[last] - times[max(last - 1, first)]
            first = last + 1

    cdef void find_taps(self, Py_ssize_t first, Py_ssize_t count, int* cells,
                        Taps* taps) noexcept nogil:
        # Each of those beats' weight times a cubic B-spline, whose transform is sinc^4, at four
        # points. `cells` gets the first of them, counted from the spare ones.
        cdef const double* times = self.times + first
        cdef const double* weights = self.weights + first
        cdef double origin = self.origin, rate = 1 / self.step, end = self.points + EDGE
        cdef double place, share, rest, weight, early, late
        cdef Py_ssize_t i
        for i in range(count):
            place = min(max((times[i] - origin) * rate + (EDGE - 1), 0.0), end)
            cells[i] = <int> place
            share, weight = place - <int> place, weights[i] * (rate / 12)
            rest = 1 - share
            early, late = weight * rest * rest, weight * share * share
            taps[i].at[0], taps[i].at[1] = early * rest, 4 * weight - late * (6 - 3 * share)
            taps[i].at[2], taps[i].at[3] = 4 * weight - early * (6 - 3 * rest), late * share

    cdef void spread(self, const double* values, double* window) noexcept nogil:
        # The weights, which become the window, and the values. Their sums lie side by side.
        cdef double* sums = self.offsets
        cdef double* own
        cdef double value, taper, level = values[0]
        cdef Taps[BLOCK] taps
        cdef int[BLOCK] cells
        cdef Py_ssize_t i, j, count, first = 0
        memset(sums, 0, 2 * (self.points + 2 * EDGE) * sizeof(double))
        while (count := min(self.beats - first, <Py_ssize_t> BLOCK)) > 0:
            self.find_taps(first, count, cells, taps)
            for i in range(count):
                own, value = sums + 2 * cells[i], values[first + i] - level
                for j in range(4):
                    own[2 * j] += taps[i].at[j]
                    own[2 * j + 1] += taps[i].at[j] * value
            first += count
        for i in range(self.points):
            taper = 1 if self.taper == NULL else self.taper[i]
            window[i] = sums[2 * (i + EDGE)] * taper
            self.series[i] = sums[2 * (i + EDGE) + 1] * taper
        self.window, self.weight = window, self.total(window)


cdef inline double _end_equation(double outer, double inner, double outer_rise,
                                 double inner_rise) noexcept nogil:
    # The right side of the equation at an end, from its two pieces' widths and mean slopes.
    return (((3 * outer + 2 * inner) * inner * outer_rise + outer * outer * inner_rise)
            / (outer + inner))
