"""Band powers of the autoregressive spectrum, by Burg's method on the resampled intervals.

The spectrum is integrated exactly, through its poles, because a grid would miss a sharp peak. The
poles come from the iteration of Aberth (1973, doi:10.1090/S0025-5718-1973-0329236-7). The cost for
a segment is its points times the order, and the order's square.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, sqrt
from libc.string cimport memset

from unspike._kernels.base.elementary cimport cosine_and_sine, logarithm, phase
from unspike._kernels.base.workspace cimport Buffer, square
from unspike._kernels.beats.bridge cimport RandomTable
from unspike._kernels.metrics.family cimport Span, reason_code, varying_in
from unspike._kernels.metrics.gridding cimport Cut, Plan, Segment, cut_span, find_segment
from unspike._kernels.metrics.spectral cimport HF, PEAKS, ULF, VLF, BandPowers

cdef enum:
    HIGHEST_ORDER = 64
    POINTS_PER_LAG = 3
    PEAK_GRID = 4096  # frequencies up to the sampling rate
    MOST_ITERATIONS = 200

# A spline has next to no power near the grid's own frequency. White noise of this share of its
# standard deviation keeps the fit of a noiseless series from being singular.
cdef double DITHER = 1e-5
cdef double SETTLED = 1e-7  # a pole's step; the method is cubic, so the next would be rounding
cdef int UNFIT = reason_code("needs a segment that varies, and has no long loss")


cdef struct Complex:
    double re, im


@cython.final
cdef class Autoregressive(BandPowers):
    """`normal(count)` gives seeded normal draws."""

    cdef int order
    cdef bint is_whole  # whether the span is one segment
    cdef RandomTable noise
    cdef Buffer errors, for_bins
    cdef double taps[HIGHEST_ORDER + 1]  # the whitening filter
    cdef double variance                 # of its innovation
    cdef Complex poles[HIGHEST_ORDER]
    cdef bint has_poles                  # of a similar model, to start from

    def __init__(self, settings, normal):
        self.set_up_bands(settings, "ar")
        self.order, self.is_whole = settings.ar_order, settings.kubios
        self.noise = RandomTable(normal)

    cdef int measure(self, const Span* span) except -1 nogil:
        cdef Plan plan = self.bands[<int> HF].plan
        cdef bint[4] feasible
        cdef int band, column
        for band in range(4):
            feasible[band] = self.is_feasible(band, span, &plan) and band != ULF
        plan.exact, plan.seconds = True, INFINITY if self.is_whole else plan.seconds
        cdef Cut cut = cut_span(span, &plan)
        cdef bint has_band = feasible[1] or feasible[2] or feasible[3]
        if cut.points < POINTS_PER_LAG * self.order or not has_band:
            cut.count = 0
        cdef double step = cut.seconds / max(cut.points, 1)
        cdef Py_ssize_t bins = 0
        if self.wants(PEAKS + VLF, PEAKS + HF):
            bins = min(<Py_ssize_t> (plan.top * PEAK_GRID * step) + 2, PEAK_GRID // 2)
        # Each column's totals, and then one fit's: the segments, each band's power, the spectrum.
        cdef Py_ssize_t k, size = 4 + bins
        cdef double* totals = self.room(&self.for_bins, (span.columns + 1) * size)
        cdef double* own
        memset(totals, 0, span.columns * size * sizeof(double))
        self.has_poles = False
        for k in range(cut.count):
            self.add_segment(span, &plan, &cut, k, totals, bins)
        for column in range(span.columns):
            own = totals + column * size
            for band in range(VLF, HF + 1):
                if feasible[band] and not own[0]:
                    self.lack(band, band, column, UNFIT)
                elif feasible[band]:
                    self.put(band, column, max(own[band], 0) / own[0])
                    self.put_peak(band, column, own + 4, bins, 1 / (PEAK_GRID * step))
        self.derive(span)
        return 0

    cdef int add_segment(self, const Span* span, const Plan* plan, const Cut* cut,
                         Py_ssize_t number, double* totals, Py_ssize_t bins) except -1 nogil:
        cdef Segment segment
        cdef Py_ssize_t k, size = 4 + bins
        cdef double* found = totals + span.columns * size
        cdef int column
        if not find_segment(span, cut, number, &segment) or not self.job.advance(0):
            return 0
        cdef const double* grid = self.gridder.plan(span.series, &segment, cut.points, plan, NULL,
                                                    False)
        for column in range(0 if self.gridder.has_hole else span.columns):
            if not column or varying_in(span, segment.first, segment.stop):
                if column:
                    grid = self.gridder.grid(
                        self.column(span, column, segment.first, segment.stop, True))
                found[0] = self.fit(grid, cut.points)
                if found[0]:
                    self.integrate(segment.step, found)
                    self.find_shape(bins, found + 4)
            for k in range(size if found[0] else 0):
                totals[column * size + k] += found[k]
        return 0

    cdef int fit(self, const double* series, Py_ssize_t n) except -1 nogil:
        # Returns whether the series, whose mean is 0, varies.
        cdef double* forward = self.room(&self.errors, 2 * n)
        cdef double* backward = forward + n
        cdef const double* noise = self.noise.first(n)
        cdef double spread = sqrt(self.vector.dot(series, series, n) / n), reflection, low, high
        cdef Py_ssize_t i, count
        cdef int k, j
        if not spread > 0:
            return False
        for i in range(n):
            forward[i] = backward[i] = series[i] + DITHER * max(spread, 1e-6) * noise[i]
        self.variance = self.vector.dot(forward, forward, n) / n
        self.taps[0] = 1
        for k in range(1, self.order + 1):
            forward, count = forward + 1, n - k
            reflection = -2 * self.vector.dot(forward, backward, count) / (
                self.vector.dot(forward, forward, count)
                + self.vector.dot(backward, backward, count))
            for i in range(count):
                low, high = forward[i], backward[i]
                forward[i], backward[i] = low + reflection * high, high + reflection * low
            self.taps[k] = 0
            for j in range(k // 2 + 1):
                low, high = self.taps[j], self.taps[k - j]
                self.taps[j], self.taps[k - j] = low + reflection * high, high + reflection * low
            self.variance *= 1 - square(reflection)
        return True

    cdef void find_poles(self) noexcept nogil:
        # The start is turned a little, because conjugate pairs could not part into real poles.
        cdef Complex z, value, slope, pull, step
        cdef bint[HIGHEST_ORDER] settled
        cdef int j, k, left = self.order
        for j in range(self.order):
            settled[j] = False
            z.re, z.im = cosine_and_sine((j + 0.3) / self.order)
            self.poles[j] = (_product(self.poles[j], Complex(1, 1e-3)) if self.has_poles
                             else Complex(0.8 * z.re, 0.8 * z.im))
        self.has_poles = True
        for _ in range(MOST_ITERATIONS):
            for j in range(self.order):
                if settled[j]:
                    continue
                z, value, slope, pull = self.poles[j], Complex(1, 0), Complex(0, 0), Complex(0, 0)
                for k in range(self.order):
                    slope = _sum(_product(slope, z), value)
                    value = _sum(_product(value, z), Complex(self.taps[k + 1], 0))
                    if k != j:
                        pull = _sum(pull, _ratio(Complex(1, 0), _less(z, self.poles[k])))
                step = _ratio(value, _less(slope, _product(value, pull)))
                self.poles[j] = _less(z, step)
                settled[j] = square(step.re) + square(step.im) < square(SETTLED)
                left -= settled[j]
            if not left:
                return

    cdef void integrate(self, double step, double* powers) noexcept nogil:
        # The autocovariance at lag k is the sum of weight * pole^k over the poles.
        cdef Complex[HIGHEST_ORDER] weights
        cdef Complex pole, above, below
        cdef double edge = -1, lower = 0, upper = 0
        cdef int j, k, band
        self.find_poles()
        for j in range(self.order):
            pole, above, below = self.poles[j], Complex(self.variance, 0), Complex(1, 0)
            for k in range(self.order):
                below = _product(below, _less(Complex(1, 0), _product(pole, self.poles[k])))
                if k != j:
                    above = _product(above, pole)
                    below = _product(below, _less(pole, self.poles[k]))
            weights[j] = _ratio(above, below)
        for band in range(VLF, HF + 1):
            lower = upper
            if self.bands[band].low != edge:
                lower = self.power_below(weights, self.bands[band].low * step)
            edge = self.bands[band].high
            upper = self.power_below(weights, edge * step)
            powers[band] = upper - lower

    cdef double power_below(self, const Complex* weights, double turns) noexcept nogil:
        # That frequency is in cycles a point.
        cdef Complex turn, ratio
        cdef double total = 0
        cdef int j
        turn.re, turn.im = cosine_and_sine(turns)
        for j in range(self.order):
            ratio = _ratio(
                _less(Complex(1, 0), _product(self.poles[j], Complex(turn.re, -turn.im))),
                _less(Complex(1, 0), _product(self.poles[j], turn)))
            total += (weights[j].re * (2 * M_PI * turns + phase(ratio.re, ratio.im))
                      + weights[j].im * logarithm(square(ratio.re) + square(ratio.im)) / 2)
        return total / M_PI

    cdef int find_shape(self, Py_ssize_t bins, double* out) except -1 nogil:
        # The spectrum on the grid on which peaks are sought, by Horner's rule for all bins at once.
        cdef double* real = self.room(&self.errors, 2 * bins)
        cdef double* imaginary = real + bins
        cdef double before
        cdef Py_ssize_t k
        cdef int j
        if not bins:
            return 0
        self.transform.resize(PEAK_GRID)
        cdef const double* circle = self.transform.circle
        memset(real, 0, 2 * bins * sizeof(double))
        for j in range(self.order + 1):
            for k in range(bins):
                before = real[k]
                real[k] = before * circle[2 * k] - imaginary[k] * circle[2 * k + 1] + self.taps[j]
                imaginary[k] = before * circle[2 * k + 1] + imaginary[k] * circle[2 * k]
        for k in range(bins):
            out[k] = self.variance / (square(real[k]) + square(imaginary[k]))
        return 0


cdef inline Complex _sum(Complex a, Complex b) noexcept nogil:
    return Complex(a.re + b.re, a.im + b.im)


cdef inline Complex _less(Complex a, Complex b) noexcept nogil:
    return Complex(a.re - b.re, a.im - b.im)


cdef inline Complex _product(Complex a, Complex b) noexcept nogil:
    return Complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)


cdef inline Complex _ratio(Complex a, Complex b) noexcept nogil:
    cdef double scale = 1 / (square(b.re) + square(b.im) + 1e-300)
    return _product(a, Complex(b.re * scale, -b.im * scale))
