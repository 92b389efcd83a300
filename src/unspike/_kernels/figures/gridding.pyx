"""Puts segments of unevenly timed intervals on even grids, ready for a Fourier transform."""

cimport cython
from libc.math cimport INFINITY, M_PI, sin
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memchr, memset

from unspike._kernels.base.workspace cimport Workspace, clamp, square

# A cubic spline's values; each cell's mean of the line through the beats; or the beats themselves,
# each weighted by the time that it stands for and spread over four points.
cpdef enum:
    SPLINE, MEANS, SPREAD

cdef enum:
    EDGE = 6  # spare points at each end of a grid, which take the beats that lie outside it


@cython.final
cdef class Gridder(Workspace):
    """Holes longer than `bridge` seconds get no weight, with a fade of `fade` seconds."""

    cdef const double[::1] taper
    cdef double bridge, fade, origin, step
    cdef Py_ssize_t n, count
    cdef const double *times
    cdef const uint8_t *joined
    cdef double *grid
    cdef double *weights
    cdef double *lower
    cdef double *pivots
    cdef double *slopes
    cdef double *rates
    cdef double *taps
    cdef double *ones
    cdef double *sums
    cdef double *first_sums
    cdef Py_ssize_t *cells

    def __init__(self, const double[::1] taper, Py_ssize_t most_beats, bridge, fade):
        cdef Py_ssize_t size = max(most_beats, taper.shape[0] + 2)
        self.taper, self.count, self.bridge, self.fade = taper, taper.shape[0], bridge, fade
        self.grid = self.doubles(self.count + 1)
        self.weights, self.lower = self.doubles(size), self.doubles(size)
        self.pivots, self.slopes = self.doubles(size), self.doubles(size)
        self.rates, self.taps = self.doubles(size), self.doubles(4 * size)
        self.ones, self.sums = self.doubles(self.count), self.doubles(self.count + 2 * EDGE)
        self.first_sums = self.doubles(self.count + 2 * EDGE)
        for i in range(self.count):
            self.ones[i] = 1
        self.cells = <Py_ssize_t*> self.allocate(size, sizeof(Py_ssize_t))

    def run(self, const double[::1] times, const uint8_t[::1] joined, const double[:, ::1] values,
            const int32_t[::1] varied, const Py_ssize_t[::1] varying,
            const Py_ssize_t[:, ::1] segments, const double[:, ::1] clocks, bint weighted,
            double[:, ::1] series, double[:, ::1] windows, double[:, ::1] coverage):
        """A segment is its first beat, their stop, its method and its number of rows; its clock is
        the time of its first point, and the step. The rows of `values` differ only at the beats in
        `varying`, and `varied` is the running count of those.

        `series` gets the rows one after another, each less its mean and, if `weighted`, times the
        taper and the weights, which `windows` gets. `coverage` gets the energy of the taper among
        the beats, and whether a point lies in a hole.
        """
        cdef Py_ssize_t s, row, i, first, written = 0, count = self.count
        cdef double* window
        cdef double* out
        cdef double total, mean
        with nogil:
            for s in range(segments.shape[0]):
                first, self.n = segments[s, 0], segments[s, 1] - segments[s, 0]
                self.times, self.joined = &times[first], &joined[first]
                self.origin, self.step, window = clocks[s, 0], clocks[s, 1], &windows[s, 0]
                coverage[s, 1] = self.plan_window(window)
                coverage[s, 0] = self.vector.dot(window, window, count)
                if segments[s, 2] == SPREAD:
                    self.plan_spread(&values[0, first], window)
                elif segments[s, 2] == SPLINE:
                    self.plan_spline()
                else:
                    self.place(count + 1)
                window = window if weighted else self.ones
                total = max(self.vector.dot(window, self.ones, count), 1e-12)
                for row in range(segments[s, 3]):
                    out, written = &series[written, 0], written + 1
                    if segments[s, 2] == SPREAD:
                        self.spread(&values[0, 0], &values[row, 0], &varying[0] + varied[first],
                                    (varied[first + self.n] - varied[first]) * (row > 0),
                                    first, out)
                    elif segments[s, 2] == SPLINE:
                        self.spline(&values[row, first], window, out)
                    else:
                        self.means(&values[row, first], window, out)
                    mean = self.vector.dot(out, self.ones, count) / total
                    for i in range(count):
                        out[i] -= mean * window[i]

    cdef bint plan_window(self, double* window) noexcept nogil:
        cdef const double* taper = &self.taper[0]
        cdef double* grid = self.grid
        cdef double origin = self.origin, step = self.step
        cdef int i, count = self.count
        for i in range(count + 1):
            grid[i] = origin + i * step
        cdef bint holed = self.find_presence(grid, count, window)
        for i in range(count):
            window[i] *= taper[i]
        return holed

    cdef inline bint is_hole(self, Py_ssize_t after) noexcept nogil:
        return (not self.joined[after + 1]
                and self.times[after + 1] - self.times[after] > self.bridge)

    cdef Py_ssize_t next_hole(self, Py_ssize_t beat) noexcept nogil:
        # The beat that it follows, or the last.
        cdef const uint8_t* found
        while beat < self.n - 1:
            found = <const uint8_t*> memchr(self.joined + beat + 1, 0, self.n - beat - 1)
            if found == NULL:
                break
            beat = found - self.joined
            if self.is_hole(beat - 1):
                return beat - 1
        return self.n - 1

    cdef bint find_presence(self, const double* at, Py_ssize_t count, double* out) noexcept nogil:
        # 1 among the beats and 0 in a hole, with a short fade between. Returns whether any is 0.
        cdef double closed = -INFINITY, opens, distance, fade = self.fade
        cdef Py_ssize_t i = 0, hole = self.next_hole(0)
        cdef bint holed = False
        if hole == self.n - 1:
            for i in range(count):
                out[i] = 1
            return False
        while i < count:
            opens = self.times[hole] if hole < self.n - 1 else INFINITY
            while i < count and at[i] <= opens:
                distance = min(at[i] - closed, opens - at[i])
                out[i] = 1 if distance >= fade else square(sin(M_PI / 2 * max(distance, 0) / fade))
                holed |= distance <= 0
                i += 1
            closed, hole = self.times[min(hole + 1, self.n - 1)], self.next_hole(hole + 1)
        return holed

    cdef void place(self, Py_ssize_t points) noexcept nogil:
        # For each point, the beat before it and, in `weights`, how far it is towards the next.
        # Counting the beats in each cell takes no branch that depends on the rhythm.
        cdef const double* times = self.times
        cdef const double* grid = self.grid
        cdef double* rates = self.rates
        cdef double* weights = self.weights
        cdef Py_ssize_t* cells = self.cells
        cdef double origin = self.origin, rate = 1 / self.step
        cdef Py_ssize_t i, beat = 0, n = self.n
        memset(cells, 0, (points + 1) * sizeof(Py_ssize_t))
        for i in range(1, n - 1):
            cells[<int> clamp((times[i] - origin) * rate + 1, 0, points)] += 1
        for i in range(n - 1):
            rates[i] = 1 / (times[i + 1] - times[i])
        for i in range(points):
            cells[i] = beat = beat + cells[i]
            weights[i] = clamp((grid[i] - times[beat]) * rates[beat], 0, 1)

    cdef void plan_spline(self) noexcept nogil:
        # Factors the equations for the slopes. At each end, the first two pieces are one cubic.
        cdef const double* t = self.times
        cdef Py_ssize_t i, last = self.n - 1
        cdef double upper = t[2] - t[0], share, rest, width
        self.place(self.count)
        self.pivots[0] = 1 / (t[2] - t[1])
        for i in range(1, last):
            self.lower[i] = (t[i + 1] - t[i]) * self.pivots[i - 1]
            self.pivots[i] = 1 / (2 * (t[i + 1] - t[i - 1]) - self.lower[i] * upper)
            upper = t[i] - t[i - 1]
        self.lower[last] = (t[last] - t[last - 2]) * self.pivots[last - 1]
        self.pivots[last] = 1 / (upper - self.lower[last] * upper)
        for i in range(self.count):
            share, rest = self.weights[i], 1 - self.weights[i]
            width = (t[self.cells[i] + 1] - t[self.cells[i]]) * share * rest
            self.taps[3 * i] = share * share * (1 + 2 * rest)
            self.taps[3 * i + 1], self.taps[3 * i + 2] = width * rest, width * share

    cdef void spline(self, const double* y, const double* window, double* out) noexcept nogil:
        cdef const double* t = self.times
        cdef double* slopes = self.slopes
        cdef Py_ssize_t i, beat, last = self.n - 1
        cdef double before = (y[1] - y[0]) * self.rates[0], after = (y[2] - y[1]) * self.rates[1]
        cdef double carried = _end_slope(t[1] - t[0], t[2] - t[1], before, after)
        slopes[0], after = carried, before
        for i in range(1, last):
            before, after = after, (y[i + 1] - y[i]) * self.rates[i]
            slopes[i] = carried = (3 * ((t[i + 1] - t[i]) * before + (t[i] - t[i - 1]) * after)
                                   - self.lower[i] * carried)
        slopes[last] = carried = self.pivots[last] * (
            _end_slope(t[last] - t[last - 1], t[last - 1] - t[last - 2], after, before)
            - self.lower[last] * carried)
        for i in range(last - 1, 0, -1):
            slopes[i] = carried = (slopes[i] * self.pivots[i]
                                   - (t[i] - t[i - 1]) * self.pivots[i] * carried)
        slopes[0] = (slopes[0] - (t[2] - t[0]) * carried) * self.pivots[0]
        for i in range(self.count):
            beat = self.cells[i]
            out[i] = window[i] * (y[beat] - y[0] + self.taps[3 * i] * (y[beat + 1] - y[beat])
                                  + self.taps[3 * i + 1] * slopes[beat]
                                  - self.taps[3 * i + 2] * slopes[beat + 1])

    cdef void means(self, const double* y, const double* window, double* out) noexcept nogil:
        # Past the last beat there is only the level, so the values are taken about their mean.
        cdef double* areas = self.slopes
        cdef double level = 0, area = 0, last = 0, rate = 1 / self.step
        cdef Py_ssize_t i, beat
        cdef const double* times = self.times
        level, areas[0] = self.vector.sum_up_to(y, self.n, INFINITY, &i) / self.n, 0
        for i in range(1, self.n):
            area += (times[i] - times[i - 1]) * ((y[i] + y[i - 1]) / 2 - level)
            areas[i] = area
        for i in range(self.count + 1):
            beat = self.cells[i]
            area = areas[beat] + self.weights[i] * (areas[beat + 1] - areas[beat])
            if i:
                out[i - 1] = window[i - 1] * (area - last) * rate
            last = area

    cdef void plan_spread(self, const double* y, double* window) noexcept nogil:
        # Spreads the weights, and the first row. The taps are a cubic B-spline's, whose transform
        # is sinc^4.
        cdef const double* times = self.times
        cdef double* weights = self.weights
        cdef double* places = self.rates
        cdef double* sums = self.first_sums
        cdef double* mass = self.sums
        cdef double[4] taps
        cdef double before = 0, after, origin = self.origin, rate = 1 / self.step, value
        cdef Py_ssize_t i, cell, n = self.n, count = self.count
        self.find_presence(times, n, weights)
        memset(sums, 0, (count + 2 * EDGE) * sizeof(double))
        memset(mass, 0, (count + 2 * EDGE) * sizeof(double))
        for i in range(n):
            after = 0 if i == n - 1 or self.is_hole(i) else times[i + 1] - times[i]
            weights[i], before = weights[i] * (before + after) * (rate / 12), after
            places[i] = clamp((times[i] - origin) * rate + (EDGE - 1), 0, count + EDGE)
            cell, value = _taps(places[i], weights[i], taps), y[i] - y[0]
            _deposit(mass + cell, taps, 1)
            _deposit(sums + cell, taps, value)
        for i in range(count):
            window[i] = mass[i + EDGE] * self.taper[i]

    cdef void spread(self, const double* first_row, const double* row, const Py_ssize_t* varying,
                     Py_ssize_t changes, Py_ssize_t first, double* out) noexcept nogil:
        # The first row, and what this one adds to it.
        cdef const double* taper = &self.taper[0]
        cdef const double* shared = self.first_sums + EDGE
        cdef double* sums = self.sums
        cdef double[4] taps
        cdef Py_ssize_t i, beat, cell, count = self.count
        memset(sums, 0, (count + 2 * EDGE) * sizeof(double))
        for i in range(changes):
            beat = varying[i]
            cell = _taps(self.rates[beat - first], self.weights[beat - first], taps)
            _deposit(sums + cell, taps, row[beat] - first_row[beat])
        for i in range(count):
            out[i] = (shared[i] + sums[i + EDGE]) * taper[i]


cdef inline Py_ssize_t _taps(double place, double weight, double* taps) noexcept nogil:
    cdef int cell = <int> place
    cdef double share = place - cell, rest = 1 - share
    taps[0], taps[3] = weight * rest * rest * rest, weight * share * share * share
    taps[1] = weight * (4 - 3 * share * share * (1 + rest))
    taps[2] = weight * (4 - 3 * rest * rest * (1 + share))
    return cell


cdef inline void _deposit(volatile double* sums, const double* taps, double value) noexcept nogil:
    # One at a time: a vector would overlap the last beat's in part, which stalls the processor.
    cdef int k
    for k in range(4):
        sums[k] += taps[k] * value


cdef inline double _end_slope(double outer, double inner, double outer_rise,
                              double inner_rise) noexcept nogil:
    # The right side of the equation at an end, from its two pieces' widths and mean slopes.
    return (((3 * outer + 2 * inner) * inner * outer_rise + outer * outer * inner_rise)
            / (outer + inner))
