"""The high-breakdown start of `clean`, on a stretch of observed samples."""

cimport cython
from libc.math cimport NAN, fabs, isnan, rint
from libc.string cimport memcpy, memset

from unspike._kernels.base cimport PAD, clamp

BLOCK = 31

cdef enum:
    BLOCK_EDGE = 4     # samples at each end of a block that its neighbours fit instead
    LEVEL_WINDOW = 20  # a new level must hold for most of this many samples
    LEVEL_STRIDE = 4
    LEVEL_LAG = 6      # strides from a window to the first one clear of it
    FEW_SPIKES = 2     # that a quiet block may have
    STRAYS = 2         # samples in a window that may lie at the other level

cdef double GRID = 2.0 ** 22
cdef double FREE_CUTOFF = 1    # spreads from the filter's fit; generous, since refinement readmits
cdef double QUIET_CUTOFF = 4.5  # median steps from a running median: three standard deviations
cdef double LOUDEST_QUIET = 5  # the median step of a quiet block, in units; twice the usual one
cdef double SMOOTH_BEND = 0.6  # of the median step; a random walk bends by 1.4 of it
cdef double LEAST_SHIFT = 1.5  # steps between two means; in noise a shift moves them by over 3
cdef double SHIFT_SIZE = 6     # median absolute deviations


@cython.final
cdef class Start(Workspace):
    """The caller sets n, z and broken. Afterwards the samples are centre + unit * (z + offset), but
    for those that the screen has marked as gross.

    One is doubtful if it is over `cutoff` times `spread` from `fitted`. The share of the blocks
    that needed the filter is `disturbed`.
    """

    def __init__(self, Py_ssize_t capacity, Filter fourier, Py_ssize_t longest_burst):
        self.screen = Screen(capacity, longest_burst)
        self.broken = <uint8_t*> self.allocate(capacity, 1)
        self.fourier = fourier
        self.z, self.offset = self.doubles(capacity), self.doubles(capacity)
        self.fitted, self.spread = self.doubles(capacity), self.doubles(capacity)
        self.first, self.second = self.doubles(capacity), self.doubles(capacity)
        self.third, self.scratch = self.doubles(capacity), self.doubles(capacity)
        self.cutoff = self.doubles(capacity)
        self.shifted = <uint8_t*> self.allocate(capacity, 1)

    cdef void run(self, double resolution, Job job) noexcept nogil:
        self.normalise()
        self.resolution = (min(resolution / self.unit, 1e30) if resolution >= 0
                           else self.find_resolution())
        memset(self.offset, 0, self.n * sizeof(double))
        self.screen.load(self.z, self.n)
        self.screen.level_breaks(self.broken, self.offset)
        self.screen.level_set_points(self.resolution, self.offset)
        self.screen.find_faults()
        self.remove_shifts()
        self.fit_blocks(job)

    cdef void normalise(self) noexcept nogil:
        # The unit is the typical step. Rounding to a fine grid then gives a rescaled or shifted
        # copy of the input the very same numbers, ties included.
        cdef Py_ssize_t i, steps = 0
        cdef double step
        self.centre = self.vector.select(self.z, self.n, self.n // 2, NAN, NULL, self.scratch)
        for i in range(1, self.n):
            step = min(fabs(self.z[i] - self.z[i - 1]), 1e307)
            self.first[steps] = step
            steps += step > 1e-13 * fabs(self.z[i])
        self.unit = fabs(self.centre) or 1.0
        if steps:
            self.unit = self.vector.select(self.first, steps, steps // 4, NAN, NULL, self.scratch)
        for i in range(self.n):
            step = clamp((self.z[i] - self.centre) / self.unit, -1e30, 1e30)
            self.z[i] = rint(GRID * step) / GRID

    cdef double find_resolution(self) noexcept nogil:
        # Quantised data has ties, and one small step that keeps recurring.
        cdef Py_ssize_t i, steps = 0, recurrences = 0
        for i in range(1, self.n):
            self.first[steps] = fabs(self.z[i] - self.z[i - 1])
            steps += self.first[steps] > 0
        if steps < 6 or steps > 0.98 * (self.n - 1):
            return 0
        cdef double step = self.vector.select(self.first, steps, steps // 20, NAN, NULL,
                                              self.scratch)
        for i in range(steps):
            recurrences += fabs(self.first[i] - step) < 0.16 * step
        return step if recurrences >= max(6, steps // 6) else 0

    cdef double deviation(self, const double* x, Py_ssize_t n, double centre) noexcept nogil:
        cdef double distance[32]
        cdef Py_ssize_t i
        for i in range(n):
            distance[i] = fabs(x[i] - centre)
        return self.median(distance, n, self.scratch)

    cdef void total_strides(self) noexcept nogil:
        # Of the samples and of their steps, in arrays that are free until the blocks are fitted.
        cdef Py_ssize_t j, i
        for j in range(self.n // LEVEL_STRIDE):
            self.spread[j] = self.cutoff[j] = 0
            for i in range(j * LEVEL_STRIDE, (j + 1) * LEVEL_STRIDE):
                self.spread[j] += self.z[i]
                self.cutoff[j] += fabs(self.z[i] - self.z[max(i - 1, 0)])

    cdef inline bint may_shift(self, Py_ssize_t j) noexcept nogil:
        # Whether the means of a pair of windows are far enough apart to make their medians worth
        # finding.
        cdef Py_ssize_t i
        cdef double change = 0, steps = 0
        for i in range(j, j + LEVEL_WINDOW // LEVEL_STRIDE):
            change += self.spread[i + LEVEL_LAG] - self.spread[i]
            steps += self.cutoff[i + LEVEL_LAG] + self.cutoff[i]
        return fabs(change) > LEAST_SHIFT * min(steps / 2, LEVEL_WINDOW * self.screen.typical_step)

    cdef void remove_shifts(self) noexcept nogil:
        # Finds lasting changes of level, where the medians of neighbouring windows are far apart.
        cdef Py_ssize_t n = self.n, j, k, i, at, begin
        cdef Py_ssize_t pairs = (n - LEVEL_WINDOW) // LEVEL_STRIDE + 1 - LEVEL_LAG
        cdef double* level = self.first
        cdef double* spread = self.second
        cdef double* strength = self.third
        cdef double before, after, size, cost, best, total = 0
        cdef bint strongest
        memset(self.shifted, 0, n)
        cdef double* jumps = self.fitted  # which is free until the blocks are fitted
        memset(jumps, 0, n * sizeof(double))
        if pairs <= 0:
            return
        for j in range(pairs + LEVEL_LAG):
            level[j] = NAN
        self.total_strides()
        for j in range(pairs):
            strength[j] = 0
            if not self.may_shift(j):
                continue
            for k in range(2):
                i = j + k * LEVEL_LAG
                if isnan(level[i]):
                    level[i] = self.median(self.z + i * LEVEL_STRIDE, LEVEL_WINDOW, self.scratch)
                    spread[i] = self.deviation(self.z + i * LEVEL_STRIDE, LEVEL_WINDOW, level[i])
            size = max(spread[j], spread[j + LEVEL_LAG], 0.5 * self.resolution, 1e-3)
            strength[j] = fabs(level[j + LEVEL_LAG] - level[j]) / size
            # Outliers of one size can outnumber the rest in a window, but the rest is still there.
            size = min(SHIFT_SIZE, 0.4 * strength[j]) * size
            if strength[j] > SHIFT_SIZE and (
                    _near(self.z + j * LEVEL_STRIDE, level[j + LEVEL_LAG], size) > STRAYS
                    or _near(self.z + (j + LEVEL_LAG) * LEVEL_STRIDE, level[j], size) > STRAYS):
                strength[j] = 0
        for j in range(pairs):
            strongest = strength[j] > SHIFT_SIZE
            for i in range(max(0, j - 4), min(pairs, j + 5) if strongest else 0):
                strongest &= strength[i] < strength[j] if i < j else strength[i] <= strength[j]
            if not strongest:
                continue
            before, after = level[j], level[j + LEVEL_LAG]
            size, cost, best = fabs(after - before), 0, 0
            at = begin = j * LEVEL_STRIDE + LEVEL_WINDOW // 2 - 2
            for i in range(begin, begin + LEVEL_LAG * LEVEL_STRIDE + 4):
                cost += min(fabs(self.z[i] - before), size) - min(fabs(self.z[i] - after), size)
                if cost < best:
                    best, at = cost, i + 1
            # A smooth curve can part the medians too, but most of a real shift is one jump.
            if (self.median(self.z + at, 5, self.scratch)
                    - self.median(self.z + at - 5, 5, self.scratch)) / (after - before) > 0.65:
                self.shifted[at] = True
                jumps[at] = after - before
        for i in range(n):
            total += jumps[i]
            self.offset[i] += total
            self.z[i] -= total

    cdef double level_block(self, const double* z, Py_ssize_t n, double* level) noexcept nogil:
        # Sinusoids fit a steep trend badly at the ends. Takes a line out, if that at least halves
        # the spread, and returns its slope.
        cdef Py_ssize_t i, lag = min(4, n // 3)
        cdef double slope = 0
        if lag:
            for i in range(n - lag):
                level[i] = (z[i + lag] - z[i]) / lag
            slope = self.median(level, n - lag, self.scratch)
        for i in range(n):
            level[i] = z[i] - slope * i
        if (2 * self.deviation(level, n, self.median(level, n, self.scratch))
                < self.deviation(z, n, self.median(z, n, self.scratch))):
            return slope
        for i in range(n):
            level[i] = z[i]
        return 0

    cdef double quiet_step(self, Py_ssize_t begin, const double* medians) noexcept nogil:
        # The block's median step, if it has no more than a spike or two, and no jump; or else NaN.
        # In a smooth block, steps are too coarse a measure to tell.
        cdef const double* z = self.z + begin
        cdef Py_ssize_t i, spikes = 0, smooth = 0, size = self.fourier.n
        cdef double[32] steps
        cdef double jump = 0
        for i in range(size - 1):
            steps[i] = fabs(z[i + 1] - z[i])
            jump = max(jump, fabs(medians[i + 1] - medians[i]))
        cdef double median = self.median(steps, size - 1, self.scratch)
        cdef double step = max(median, self.resolution)
        cdef double reach = QUIET_CUTOFF * min(step, LOUDEST_QUIET)
        for i in range(size):
            spikes += fabs(z[i] - medians[i]) > reach
        for i in range(size - 2):
            smooth += fabs(z[i] - 2 * z[i + 1] + z[i + 2]) < SMOOTH_BEND * median
        return step if spikes <= FEW_SPIKES and jump <= reach and 2 * smooth < size else NAN

    cdef void fit_blocks(self, Job job) noexcept nogil:
        # The biweight filter in short blocks, and the typical step of each block's fit. A running
        # median does as well in a quiet block, at a hundredth of the cost.
        cdef Py_ssize_t n = self.n, size = self.fourier.n, done = 0, begin, stop, i, blocks = 0
        cdef double[32 + PAD] fit, level, steps
        cdef double* medians = self.first
        cdef double spread, slope, middle, cutoff
        self.disturbed = n < size
        if n < size:
            slope = self.level_block(self.z, n, level)
            middle = self.median(level, n, self.scratch)
            spread = (4 + 40.0 / n) * self.deviation(level, n, middle)
            for i in range(n):
                self.fitted[i], self.spread[i] = middle + slope * i, spread
                self.cutoff[i] = FREE_CUTOFF
            return
        for i in range(2, n - 2):
            medians[i] = _median_of_five(self.z + i - 2)
        medians[0] = medians[1] = medians[2]
        medians[n - 1] = medians[n - 2] = medians[n - 3]
        while done < n:
            begin = min(max(done - BLOCK_EDGE, 0), n - size)
            stop = n if begin + size == n else begin + size - BLOCK_EDGE
            spread, cutoff = self.quiet_step(begin, medians + begin), QUIET_CUTOFF
            if isnan(spread):
                slope = self.level_block(self.z + begin, size, level)
                self.fourier.filter(level, fit, job, False)
                for i in range(size - 1):
                    steps[i] = fit[i + 1] - fit[i]
                spread, cutoff = self.deviation(steps, size - 1, 0), FREE_CUTOFF
                for i in range(done, stop):
                    self.fitted[i] = fit[i - begin] + slope * (i - begin)
                self.disturbed += 1
            else:
                memcpy(self.fitted + done, medians + done, (stop - done) * sizeof(double))
            for i in range(done, stop):
                self.spread[i], self.cutoff[i] = spread, cutoff
            done, blocks = stop, blocks + 1
        self.disturbed /= blocks


cdef inline double _median_of_five(const double* x) noexcept nogil:
    cdef double low = max(min(x[0], x[1]), min(x[2], x[3]))
    cdef double high = min(max(x[0], x[1]), max(x[2], x[3]))
    return max(min(low, high), min(max(low, high), x[4]))


cdef Py_ssize_t _near(const double* window, double level, double reach) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    for i in range(LEVEL_WINDOW):
        count += fabs(window[i] - level) < reach
    return count
