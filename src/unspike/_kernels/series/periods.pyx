"""Finds the periods of series, as combs of equally spaced lines in their periodograms.

`taper` prepares the rows for an FFT, and `search` reads its output. Combs of 1 to 32 lines are
summed by doubling, as in searches for pulsars, so all of them cost about 16 additions an ordinate.
"""

cimport cython
from libc.math cimport INFINITY, NAN, M_PI, fabs, isfinite, log, log1p, rint
from libc.string cimport memset

from unspike._kernels.base.workspace cimport Workspace, bridge_gaps, clamp, square

cdef enum:
    OVERSAMPLING = 4       # ordinates for each of the periodogram's own
    CYCLES = 3             # the fewest that make a period
    PERIODS = 3            # the most that are found
    MOST_LINES = 32        # in a comb
    FEWEST_KNOWN = 8 * CYCLES  # samples, for a row to be searched
    NARROWEST = 4          # bins on each side of a line that give its background
    WIDEST = 40            # the same, at high frequencies

PADDING = OVERSAMPLING
FEWEST_CYCLES = CYCLES
MOST_PERIODS = PERIODS

# Robust standard deviations: a recurring peak keeps its place, and an outlier has little say.
cdef double CLIP = 4 * 1.482602218505602
# A line's score is its power over the background, which is 1 for noise. Beyond a cap it grows only
# as its log, so that one strong line does not vouch for a subharmonic. Each pays a toll.
cdef double CAP = 10, TOLL = 3.5
# What the contrasts, less a toll for each, must add up to. White noise reaches this in about one
# long series of 100, and hardly ever in a short one.
cdef double SIGNIFICANT = 12, NOISE_TOLL = 2
cdef double DOMINANT = 0.9  # of a comb's contrast; a harmonic with more is a cycle of its own
cdef double MAIN_LOBE = 1.1, SKIRT = 5  # bins from a line, where sidelobes begin and fall faster
cdef double LINE_WIDTH = 2.5  # bins on each side of a found line that are cleared


@cython.final
cdef class PeriodSearch(Workspace):
    cdef Py_ssize_t n, size   # samples in a row, and ordinates in its periodogram
    cdef double *bridged      # the samples, scaled to at most 1 and joined across gaps
    cdef double *steps        # from each of those to the next
    cdef double *distances    # from the median; or else the periodogram's own bins
    cdef double *power        # at each ordinate
    cdef double *contrast     # power over its background
    cdef double *totals       # of the contrasts of each comb, by the place of its last line
    cdef double *scratch

    def __init__(self, Py_ssize_t n):
        self.n = n
        self.size = OVERSAMPLING * n // 2 + 1
        self.bridged = self.doubles(n)
        self.steps = self.doubles(n)
        self.distances = self.doubles(n + 2)
        self.scratch = self.doubles(n + 2 * WIDEST)
        self.power = self.doubles(self.size)
        self.contrast = self.doubles(self.size)
        self.totals = self.doubles(self.size)

    def taper(self, const double[:, :] rows, const double[::1] weights, double[:, ::1] out):
        """Each row's clipped steps or values, whichever vary less; zeros if it has too few."""
        cdef Py_ssize_t row, t, n = self.n
        cdef double level_mean, level_variance, step_mean, step_variance
        with nogil:
            for row in range(rows.shape[0]):
                for t in range(n):
                    self.bridged[t] = rows[row, t]
                if self.bridge() < FEWEST_KNOWN:
                    for t in range(n):
                        out[row, t] = 0
                    continue
                self.steps[0] = 0
                for t in range(1, n):
                    self.steps[t] = self.bridged[t] - self.bridged[t - 1]
                step_mean, step_variance = self.clip(self.steps)
                level_mean, level_variance = self.clip(self.bridged)
                if step_variance <= level_variance:
                    for t in range(n):
                        out[row, t] = weights[t] * (self.steps[t] - step_mean)
                else:
                    for t in range(n):
                        out[row, t] = weights[t] * (self.bridged[t] - level_mean)

    cdef Py_ssize_t bridge(self) noexcept nogil:
        # Returns how many samples are known.
        cdef Py_ssize_t t
        cdef double* y = self.bridged
        cdef double largest = 1e-300
        for t in range(self.n):
            if isfinite(y[t]):
                largest = max(largest, fabs(y[t]))
        for t in range(self.n):
            y[t] /= largest
        return bridge_gaps(y, self.n)

    cdef (double, double) clip(self, double* x) noexcept nogil:
        # Returns the mean and the variance of what is left.
        cdef Py_ssize_t t, n = self.n
        cdef double centre = self.median(x, n, self.scratch), reach, total = 0, squares = 0
        for t in range(n):
            self.distances[t] = fabs(x[t] - centre)
        reach = CLIP * self.median(self.distances, n, self.scratch)
        if reach == 0:
            for t in range(n):
                reach += 4 * self.distances[t] / n
        for t in range(n):
            x[t] = clamp(x[t] - centre, -reach, reach)
            total += x[t]
            squares += x[t] * x[t]
        return total / n, squares / n - square(total / n)

    def search(self, const double[:, ::1] spectra, double[:, ::1] periods):
        """`spectra` has real and imaginary parts in turn. `periods` come as NaN, and get those that
        each row has, the clearest first."""
        cdef Py_ssize_t row, i, turn
        cdef double period
        with nogil:
            for row in range(spectra.shape[0]):
                for i in range(self.size):
                    self.power[i] = square(spectra[row, 2 * i]) + square(spectra[row, 2 * i + 1])
                self.find_contrast()
                for turn in range(PERIODS):
                    period = self.clearest_period()
                    if not period:
                        break
                    periods[row, turn] = period
                    self.clear_comb(period)

    cdef void clear_comb(self, double period) noexcept nogil:
        cdef Py_ssize_t i
        cdef double harmonic
        for i in range(self.size):
            harmonic = i * period / (OVERSAMPLING * self.n)
            if fabs(harmonic - rint(harmonic)) * self.n / period < LINE_WIDTH:
                self.contrast[i] = 1

    cdef void find_contrast(self) noexcept nogil:
        cdef Py_ssize_t i, peak = 0
        cdef double* background = self.totals  # which is free until combs are summed
        cdef double strongest = 0, clearest = -1, bins_away, attenuation
        self.find_background(background)
        for i in range(self.size):
            strongest = max(strongest, self.power[i])
        cdef double rounding = 1e-12 * strongest + 1e-300
        for i in range(self.size):
            background[i] = max(background[i], rounding)
            self.contrast[i] = self.power[i] / background[i]
        for i in range(self.size):
            if self.contrast[i] > clearest:
                clearest = self.contrast[i]
                peak = i
        # The taper's sidelobes around the clearest line would pass for lines themselves.
        for i in range(self.size):
            bins_away = fabs(i - peak) / OVERSAMPLING
            attenuation = square(M_PI * bins_away * max(square(bins_away * (1 / SKIRT)) - 1, 1))
            if bins_away > MAIN_LOBE and self.power[peak] > attenuation * background[i]:
                self.contrast[i] = self.power[i] * attenuation / self.power[peak]

    cdef void find_background(self, double* background) noexcept nogil:
        # Straight lines between medians, at knots that are closer at the low frequencies.
        cdef Py_ssize_t i, k, knot = 1, last_knot = 0
        cdef Py_ssize_t count = (self.size - 1) // OVERSAMPLING + 1
        cdef double* bins = self.distances
        cdef double level, last_level = 0, width, share
        for k in range(count):  # mirrored at the highest frequency
            bins[k] = bins[2 * count - 2 - k] = self.power[OVERSAMPLING * k]
        while last_knot < count - 1:
            level = self.background_at(knot, 2 * count - 1)
            if not last_knot:
                last_level = level
            width = OVERSAMPLING * (knot - last_knot)
            for i in range(OVERSAMPLING * last_knot, OVERSAMPLING * knot):
                share = (i - OVERSAMPLING * last_knot) / width
                background[i] = last_level + (level - last_level) * share
            last_level = level
            last_knot = knot
            knot = min(knot + <Py_ssize_t> clamp(knot // 4, 1, WIDEST // 2), count - 1)
        for i in range(OVERSAMPLING * last_knot, self.size):
            background[i] = last_level

    cdef double background_at(self, Py_ssize_t knot, Py_ssize_t count) noexcept nogil:
        # The window is centred, so that a falling spectrum's median is its value at the centre.
        cdef Py_ssize_t reach = <Py_ssize_t> clamp(knot - 1, NARROWEST, WIDEST)
        cdef Py_ssize_t start = max(knot - reach, 1), size = min(knot + reach + 1, count) - start
        cdef double median = self.vector.select(self.distances + start, size, size // 2, NAN, NULL,
                                                self.scratch)
        # A median of few is uncertain, and must not be trusted as far.
        return median / log(2) * (1 + 2.0 * NARROWEST / reach)

    cdef double clearest_period(self) noexcept nogil:
        # Or 0, if no comb is significant.
        cdef Py_ssize_t i, j, last, place, stride, best_lines = 0, best_last = 0
        cdef Py_ssize_t lines = 1, shift = 0  # a shift right by this divides by the lines
        cdef const double* contrast = self.contrast
        cdef double* totals = self.totals
        cdef double excess = 0, total, score, best = -INFINITY
        for i in range((self.size - 1) // OVERSAMPLING + 1):
            excess += max(contrast[OVERSAMPLING * i] - NOISE_TOLL, 0)
        if excess < SIGNIFICANT / 2:  # not even every line together would do
            return 0
        memset(totals, 0, self.size * sizeof(double))
        while lines <= MOST_LINES and lines * CYCLES * OVERSAMPLING < self.size:
            # A lone line is tried at every place, and the last of several at every other.
            stride = min(lines, 2)
            for j in range(lines * CYCLES * OVERSAMPLING // stride, (self.size - 1) // stride + 1):
                last = j * stride
                # The even lines are those of the comb with half as many, so add the odd ones.
                total = totals[last]
                place = last + lines // 2  # times the lines, with a half that rounds it
                for _ in range((lines + 1) // 2):
                    total += contrast[place >> shift]
                    place += 2 * last
                totals[last] = total
                if total > SIGNIFICANT + lines * NOISE_TOLL:
                    score = self.score_of(last, lines, shift)
                    if score > best:
                        best = score
                        best_lines = lines
                        best_last = last
            lines *= 2
            shift += 1
        return self.period_of(best_last, best_lines) if best_lines else 0

    cdef inline double score_of(self, Py_ssize_t last, Py_ssize_t lines,
                                Py_ssize_t shift) noexcept nogil:
        cdef Py_ssize_t k
        cdef double contrast, score = 0
        for k in range(1, lines + 1):
            contrast = self.contrast[(k * last + lines // 2) >> shift]
            score += min(contrast, CAP) + log1p(contrast) - TOLL
        return score

    cdef double period_of(self, Py_ssize_t last, Py_ssize_t lines) noexcept nogil:
        # Of that comb; or of its strongest line, if that holds nearly all of it.
        cdef Py_ssize_t i, k, strongest = 0, strongest_line = 0
        cdef double total = 0, fundamental = <double> last / lines, size = OVERSAMPLING * self.n
        for k in range(1, lines + 1):
            i = (k * last + lines // 2) // lines
            total += self.contrast[i]
            if k == 1 or self.contrast[i] > self.contrast[strongest]:
                strongest = i
                strongest_line = k
        if strongest_line > 1 and self.contrast[strongest] > DOMINANT * total:
            k = strongest
            for i in range(k - OVERSAMPLING, min(k + OVERSAMPLING + 1, self.size)):
                if self.contrast[i] > self.contrast[strongest]:
                    strongest = i
            fundamental = strongest
            lines = 1
        # Within the precision of the lines, a whole number is far likelier than any other.
        cdef double whole = rint(size / fundamental)
        cdef bint is_whole = fabs(size / whole - fundamental) * lines < OVERSAMPLING
        return whole if is_whole else size / fundamental
