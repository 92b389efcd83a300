"""Puts segments of unevenly timed intervals on even grids, ready for a Fourier transform.

A segment is planned once, from its times, and the plan then serves every version of its values.
Spreading gives Lomb's periodogram, much as in Press and Rybicki (1989, doi:10.1086/167197). The
cost is linear in the beats and the points.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, sin
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memchr, memset

from unspike._kernels.base.workspace cimport Workspace, clamp, square

cpdef enum:  # what a grid holds
    SPLINE  # a cubic spline's values
    MEANS   # each cell's mean of the line through the beats
    SPREAD  # the beats, each weighted by the time that it stands for and spread over four points

cdef enum:
    EDGE = 6  # spare points at each end of a grid, which take the beats that lie outside it


cdef struct Segment:  # a row of the caller's table
    Py_ssize_t first, stop  # its beats
    Py_ssize_t method       # SPLINE, MEANS or SPREAD
    Py_ssize_t rows         # the versions that it needs: 1 if they are all the same


cdef struct Hermite:  # the weights that give a spline at one point, from the beats on each side
    double rise          # of the change from one to the other
    double slope_before  # of the slope at the first, in s
    double slope_after   # and at the second


@cython.final
cdef class Gridder(Workspace):
    """Holes longer than `bridge` seconds get no weight, with a fade of `fade` seconds."""

    cdef const double[::1] taper
    cdef double bridge, fade
    cdef Py_ssize_t points  # in a grid
    cdef double *ones

    # The segment.
    cdef Py_ssize_t beats
    cdef const double *times    # s
    cdef const uint8_t *joined  # whether each beat directly follows the one before
    cdef double origin, step    # s: the time of the first point, and from one to the next
    cdef double *grid           # s: the time of each point, and of one more

    # The plan for SPLINE and MEANS.
    cdef Py_ssize_t *cells  # for each point, the beat before it
    cdef double *shares     # and how far it is towards the next, from 0 to 1
    cdef double *rates      # for each beat, 1 over the time to the next
    cdef double *lower      # the spline's equations, factored: the multipliers
    cdef double *pivots     # and 1 over the diagonal
    cdef Hermite *hermite   # for each point

    # The plan for SPREAD.
    cdef double *places      # for each beat, where it lies among the points
    cdef double *weights     # and the time that it stands for, in sixths of a step
    cdef double *first_sums  # the first version, spread

    cdef double *scratch

    def __init__(self, const double[::1] taper, Py_ssize_t most_beats, bridge, fade):
        cdef Py_ssize_t points = taper.shape[0], size = max(most_beats, points + 2 * EDGE)
        self.taper = taper
        self.points = points
        self.bridge = bridge
        self.fade = fade
        self.ones = self.doubles(points)
        for i in range(points):
            self.ones[i] = 1
        self.grid = self.doubles(points + 1)
        self.cells = <Py_ssize_t*> self.allocate(points + 2, sizeof(Py_ssize_t))
        self.shares = self.doubles(points + 1)
        self.rates = self.doubles(most_beats)
        self.lower = self.doubles(most_beats)
        self.pivots = self.doubles(most_beats)
        self.hermite = <Hermite*> self.allocate(points, sizeof(Hermite))
        self.places = self.doubles(most_beats)
        self.weights = self.doubles(most_beats)
        self.first_sums = self.doubles(points + 2 * EDGE)
        self.scratch = self.doubles(size)

    def run(self, const double[::1] times, const uint8_t[::1] joined, const double[:, ::1] values,
            const int32_t[::1] varied, const Py_ssize_t[::1] varying,
            const Py_ssize_t[:, ::1] segments, const double[:, ::1] clocks, bint weighted,
            double[:, ::1] series, double[:, ::1] windows, double[:, ::1] coverage):
        """A segment's clock is the time of its first point, and the step. The rows of `values`
        differ only at the beats in `varying`, and `varied` is the running count of those.

        `series` gets the rows one after another, each less its mean and, if `weighted`, times the
        taper and the weights, which `windows` gets. `coverage` gets the energy of the taper among
        the beats, and whether a point lies in a hole.
        """
        cdef Py_ssize_t s, row, i, first, changes, written = 0, points = self.points
        cdef const Segment* segment
        cdef double* window
        cdef double* out
        cdef double total_weight, mean
        with nogil:
            for s in range(segments.shape[0]):
                segment = <const Segment*> &segments[s, 0]
                first = segment.first
                self.beats = segment.stop - first
                self.times = &times[first]
                self.joined = &joined[first]
                self.origin = clocks[s, 0]
                self.step = clocks[s, 1]
                window = &windows[s, 0]
                coverage[s, 1] = self.plan_window(window)
                coverage[s, 0] = self.vector.dot(window, window, points)
                if segment.method == SPREAD:
                    self.plan_spread(&values[0, first], window)
                elif segment.method == SPLINE:
                    self.plan_spline()
                else:
                    self.plan_cells(points + 1)
                if not weighted:
                    window = self.ones
                total_weight = max(self.vector.dot(window, self.ones, points), 1e-12)
                for row in range(segment.rows):
                    out = &series[written, 0]
                    written += 1
                    if segment.method == SPREAD:
                        changes = varied[segment.stop] - varied[first] if row else 0
                        self.spread(&values[0, 0], &values[row, 0], &varying[0] + varied[first],
                                    changes, first, out)
                    elif segment.method == SPLINE:
                        self.spline(&values[row, first], window, out)
                    else:
                        self.means(&values[row, first], window, out)
                    mean = self.vector.dot(out, self.ones, points) / total_weight
                    for i in range(points):
                        out[i] -= mean * window[i]

    cdef bint plan_window(self, double* window) noexcept nogil:
        # Returns whether a point lies in a hole.
        cdef const double* taper = &self.taper[0]
        cdef double* grid = self.grid
        cdef double origin = self.origin, step = self.step
        cdef int i, points = self.points
        for i in range(points + 1):
            grid[i] = origin + i * step
        cdef bint has_hole = self.find_presence(grid, points, window)
        for i in range(points):
            window[i] *= taper[i]
        return has_hole

    cdef inline bint is_before_hole(self, Py_ssize_t beat) noexcept nogil:
        return not self.joined[beat + 1] and self.times[beat + 1] - self.times[beat] > self.bridge

    cdef Py_ssize_t next_hole(self, Py_ssize_t beat) noexcept nogil:
        # The beat that it follows, or the last.
        cdef const uint8_t* found
        while beat < self.beats - 1:
            found = <const uint8_t*> memchr(self.joined + beat + 1, 0, self.beats - beat - 1)
            if found == NULL:
                break
            beat = found - self.joined
            if self.is_before_hole(beat - 1):
                return beat - 1
        return self.beats - 1

    cdef bint find_presence(self, const double* at, Py_ssize_t count, double* out) noexcept nogil:
        # 1 among the beats and 0 in a hole, with a short fade between. Returns whether any is 0.
        cdef double closed = -INFINITY, opens, distance, fade = self.fade
        cdef Py_ssize_t i = 0, hole = self.next_hole(0), last = self.beats - 1
        cdef bint has_hole = False
        if hole == last:
            for i in range(count):
                out[i] = 1
            return False
        while i < count:
            opens = self.times[hole] if hole < last else INFINITY
            while i < count and at[i] <= opens:
                distance = min(at[i] - closed, opens - at[i])
                out[i] = 1 if distance >= fade else square(sin(M_PI / 2 * max(distance, 0) / fade))
                has_hole |= distance <= 0
                i += 1
            closed = self.times[min(hole + 1, last)]
            hole = self.next_hole(hole + 1)
        return has_hole

    cdef void plan_cells(self, Py_ssize_t points) noexcept nogil:
        # Counts the beats in each cell, and then sums the counts. Unlike a merge of the beats and
        # the points, that takes no branch that depends on the rhythm.
        cdef const double* times = self.times
        cdef const double* grid = self.grid
        cdef double* rates = self.rates
        cdef double* shares = self.shares
        cdef Py_ssize_t* cells = self.cells
        cdef double origin = self.origin, rate = 1 / self.step
        cdef Py_ssize_t i, beat = 0, last = self.beats - 1
        memset(cells, 0, (points + 1) * sizeof(Py_ssize_t))
        for i in range(1, last):
            cells[<int> clamp((times[i] - origin) * rate + 1, 0, points)] += 1
        for i in range(last):
            rates[i] = 1 / (times[i + 1] - times[i])
        for i in range(points):
            beat += cells[i]
            cells[i] = beat
            shares[i] = clamp((grid[i] - times[beat]) * rates[beat], 0, 1)

    cdef void plan_spline(self) noexcept nogil:
        # Factors the tridiagonal equations for the slopes at the beats. At each end, the first two
        # pieces are one cubic.
        cdef const double* t = self.times
        cdef Py_ssize_t i, last = self.beats - 1
        cdef double upper = t[2] - t[0], share, rest, width
        self.plan_cells(self.points)
        self.pivots[0] = 1 / (t[2] - t[1])
        for i in range(1, last):
            self.lower[i] = (t[i + 1] - t[i]) * self.pivots[i - 1]
            self.pivots[i] = 1 / (2 * (t[i + 1] - t[i - 1]) - self.lower[i] * upper)
            upper = t[i] - t[i - 1]
        self.lower[last] = (t[last] - t[last - 2]) * self.pivots[last - 1]
        self.pivots[last] = 1 / (upper - self.lower[last] * upper)
        for i in range(self.points):
            share = self.shares[i]
            rest = 1 - share
            width = (t[self.cells[i] + 1] - t[self.cells[i]]) * share * rest
            self.hermite[i] = Hermite(rise=share * share * (1 + 2 * rest),
                                      slope_before=width * rest, slope_after=width * share)

    cdef void solve_slopes(self, const double* y, double* slopes) noexcept nogil:
        # A sweep forward, and one back. `before` and `after` are the mean slopes beside a beat.
        cdef const double* t = self.times
        cdef Py_ssize_t i, last = self.beats - 1
        cdef double before = (y[1] - y[0]) * self.rates[0], after = (y[2] - y[1]) * self.rates[1]
        cdef double carried = _end_equation(t[1] - t[0], t[2] - t[1], before, after)
        slopes[0] = carried
        after = before
        for i in range(1, last):
            before = after
            after = (y[i + 1] - y[i]) * self.rates[i]
            carried = (3 * ((t[i + 1] - t[i]) * before + (t[i] - t[i - 1]) * after)
                       - self.lower[i] * carried)
            slopes[i] = carried
        carried = self.pivots[last] * (
            _end_equation(t[last] - t[last - 1], t[last - 1] - t[last - 2], after, before)
            - self.lower[last] * carried)
        slopes[last] = carried
        for i in range(last - 1, 0, -1):
            carried = slopes[i] * self.pivots[i] - (t[i] - t[i - 1]) * self.pivots[i] * carried
            slopes[i] = carried
        slopes[0] = (slopes[0] - (t[2] - t[0]) * carried) * self.pivots[0]

    cdef void spline(self, const double* y, const double* window, double* out) noexcept nogil:
        cdef double* slopes = self.scratch
        cdef const Hermite* weights
        cdef Py_ssize_t i, beat
        self.solve_slopes(y, slopes)
        for i in range(self.points):
            beat = self.cells[i]
            weights = self.hermite + i
            out[i] = window[i] * (y[beat] - y[0] + weights.rise * (y[beat + 1] - y[beat])
                                  + weights.slope_before * slopes[beat]
                                  - weights.slope_after * slopes[beat + 1])

    cdef void means(self, const double* y, const double* window, double* out) noexcept nogil:
        # Differences of the area under the line. Past the last beat there is only the level, so
        # the values are taken about their mean.
        cdef const double* times = self.times
        cdef double* areas = self.scratch
        cdef Py_ssize_t i, beat, left_out
        cdef double level = self.vector.sum_up_to(y, self.beats, INFINITY, &left_out) / self.beats
        cdef double area = 0, last_area = 0, rate = 1 / self.step
        areas[0] = 0
        for i in range(1, self.beats):
            area += (times[i] - times[i - 1]) * ((y[i] + y[i - 1]) / 2 - level)
            areas[i] = area
        for i in range(self.points + 1):
            beat = self.cells[i]
            area = areas[beat] + self.shares[i] * (areas[beat + 1] - areas[beat])
            if i:
                out[i - 1] = window[i - 1] * (area - last_area) * rate
            last_area = area

    cdef void plan_spread(self, const double* y, double* window) noexcept nogil:
        # Spreads the weights, and the first version.
        cdef const double* times = self.times
        cdef double* weights = self.weights
        cdef double* places = self.places
        cdef double* sums = self.first_sums
        cdef double* spread_weights = self.scratch
        cdef double[4] taps
        cdef double before = 0, after, origin = self.origin, rate = 1 / self.step, value
        cdef Py_ssize_t i, cell, last = self.beats - 1, points = self.points
        self.find_presence(times, self.beats, weights)
        memset(sums, 0, (points + 2 * EDGE) * sizeof(double))
        memset(spread_weights, 0, (points + 2 * EDGE) * sizeof(double))
        for i in range(last + 1):
            after = 0 if i == last or self.is_before_hole(i) else times[i + 1] - times[i]
            weights[i] = weights[i] * (before + after) * (rate / 12)
            before = after
            places[i] = clamp((times[i] - origin) * rate + (EDGE - 1), 0, points + EDGE)
            cell = _b_spline(places[i], weights[i], taps)
            value = y[i] - y[0]
            _deposit(spread_weights + cell, taps, 1)
            _deposit(sums + cell, taps, value)
        for i in range(points):
            window[i] = spread_weights[i + EDGE] * self.taper[i]

    cdef void spread(self, const double* first_row, const double* row, const Py_ssize_t* varying,
                     Py_ssize_t changes, Py_ssize_t first, double* out) noexcept nogil:
        # The first version, and what this one adds to it.
        cdef const double* taper = &self.taper[0]
        cdef const double* shared = self.first_sums + EDGE
        cdef double* sums = self.scratch
        cdef double[4] taps
        cdef Py_ssize_t i, beat, cell, points = self.points
        memset(sums, 0, (points + 2 * EDGE) * sizeof(double))
        for i in range(changes):
            beat = varying[i]
            cell = _b_spline(self.places[beat - first], self.weights[beat - first], taps)
            _deposit(sums + cell, taps, row[beat] - first_row[beat])
        for i in range(points):
            out[i] = (shared[i] + sums[i + EDGE]) * taper[i]


cdef inline Py_ssize_t _b_spline(double place, double weight, double* taps) noexcept nogil:
    # Six times a cubic B-spline, whose transform is sinc^4, at four points. Returns the first.
    cdef int cell = <int> place
    cdef double share = place - cell, rest = 1 - share
    taps[0] = weight * rest * rest * rest
    taps[1] = weight * (4 - 3 * share * share * (1 + rest))
    taps[2] = weight * (4 - 3 * rest * rest * (1 + share))
    taps[3] = weight * share * share * share
    return cell


cdef inline void _deposit(volatile double* sums, const double* taps, double value) noexcept nogil:
    # One at a time: a vector would overlap the last beat's in part, which stalls the processor.
    cdef int k
    for k in range(4):
        sums[k] += taps[k] * value


cdef inline double _end_equation(double outer, double inner, double outer_rise,
                                 double inner_rise) noexcept nogil:
    # The right side of the equation at an end, from its two pieces' widths and mean slopes.
    return (((3 * outer + 2 * inner) * inner * outer_rise + outer * outer * inner_rise)
            / (outer + inner))
