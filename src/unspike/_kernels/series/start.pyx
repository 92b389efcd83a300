"""The high-breakdown start of `clean`, on a segment of observed samples.

It takes out steep faults and changes of level, and fits Tatum and Hurvich's biweight filter (see
Cady 2005) in short blocks. The blocks make its cost linear.
"""

cimport cython
from libc.math cimport NAN, fabs, isnan, rint
from libc.string cimport memcpy, memset

from unspike._kernels.base.workspace cimport PAD, clamp
from unspike._kernels.fourier.sweep cimport SILENT

BLOCK = 31  # samples; a prime, as the filter needs

cdef enum:
    BLOCK_EDGE = 4     # samples at each end of a block that its neighbours fit instead
    LEVEL_WINDOW = 20  # a new level must hold for most of this many samples
    LEVEL_STRIDE = 4   # samples from one such window to the next
    LEVEL_LAG = 6      # strides from a window to the first one clear of it
    FEW_SPIKES = 2     # that a quiet block may have
    FEW_WIDE_STEPS = 6  # that it may have: two for each spike, and two by chance
    SHORT_STRETCH = 256  # samples; in fewer, outliers can by chance enlarge the unit severalfold
    STRAYS = 2         # samples in a window that may lie at the other level
    RIVALS = 4         # pairs of windows on each side, among which a shift must be the strongest
    FLANK = 5          # samples on each side of a shift, whose medians show its jump

cdef double GRID = 2.0 ** 22   # steps in a unit
cdef double FREE_CUTOFF = 1    # spreads from the filter's fit; generous, since refinement readmits
cdef double QUIET_CUTOFF = 4.5  # median steps from a running median: three standard deviations
cdef double LOUDEST_QUIET = 5  # the median step of a quiet block, in units; twice the usual one
cdef double WIDE_STEP = 8      # units; one step in a hundred is wider, in Gaussian noise
cdef double SMOOTH_BEND = 0.6  # of the median step; a random walk bends by 1.4 of it
cdef double LEAST_SHIFT = 1.5  # steps between two means; in noise a shift moves them by over 3
cdef double SHIFT_SIZE = 6     # median absolute deviations
cdef double JUMP_SHARE = 0.65  # of a shift; a smooth curve parts the medians too, but has no jump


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
        self.z = self.doubles(capacity)
        self.offset = self.doubles(capacity)
        self.fitted = self.doubles(capacity)
        self.spread = self.doubles(capacity)
        self.first = self.doubles(capacity)
        self.second = self.doubles(capacity)
        self.third = self.doubles(capacity)
        self.scratch = self.doubles(capacity)
        self.cutoff = self.doubles(capacity)
        self.shifted = <uint8_t*> self.allocate(capacity, 1)

    cdef void run(self, double resolution, Job job) noexcept nogil:
        self.normalise()
        self.resolution = rint(GRID * min(resolution / self.unit, 1e30)) / GRID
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

    cdef double deviation(self, const double* x, Py_ssize_t n, double centre) noexcept nogil:
        cdef double distance[32]
        cdef Py_ssize_t i
        for i in range(n):
            distance[i] = fabs(x[i] - centre)
        return self.median(distance, n, self.scratch)

    cdef void total_strides(self) noexcept nogil:
        # Of the samples and of their steps, in arrays that are free until the blocks are fitted.
        cdef double* sums = self.spread
        cdef double* step_sums = self.cutoff
        cdef Py_ssize_t j, i
        for j in range(self.n // LEVEL_STRIDE):
            sums[j] = step_sums[j] = 0
            for i in range(j * LEVEL_STRIDE, (j + 1) * LEVEL_STRIDE):
                sums[j] += self.z[i]
                step_sums[j] += fabs(self.z[i] - self.z[max(i - 1, 0)])

    cdef inline bint may_shift(self, Py_ssize_t j) noexcept nogil:
        # Whether the means of a pair of windows are far enough apart to make their medians worth
        # finding.
        cdef const double* sums = self.spread  # from `total_strides`
        cdef const double* step_sums = self.cutoff
        cdef Py_ssize_t i
        cdef double change = 0, steps = 0
        for i in range(j, j + LEVEL_WINDOW // LEVEL_STRIDE):
            change += sums[i + LEVEL_LAG] - sums[i]
            steps += step_sums[i + LEVEL_LAG] + step_sums[i]
        return fabs(change) > LEAST_SHIFT * min(steps / 2, LEVEL_WINDOW * self.screen.typical_step)

    cdef void remove_shifts(self) noexcept nogil:
        # Finds lasting changes of level, where the medians of neighbouring windows are far apart.
        cdef Py_ssize_t n = self.n, j, k, i
        cdef Py_ssize_t pairs = (n - LEVEL_WINDOW) // LEVEL_STRIDE + 1 - LEVEL_LAG
        cdef double* level = self.first
        cdef double* spread = self.second
        cdef double* strength = self.third
        cdef double* jumps = self.fitted  # which is free until the blocks are fitted
        cdef double size, total = 0
        cdef bint is_strongest
        memset(self.shifted, 0, n)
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
            size *= min(SHIFT_SIZE, 0.4 * strength[j])
            if strength[j] > SHIFT_SIZE and (
                    _near(self.z + j * LEVEL_STRIDE, level[j + LEVEL_LAG], size) > STRAYS
                    or _near(self.z + (j + LEVEL_LAG) * LEVEL_STRIDE, level[j], size) > STRAYS):
                strength[j] = 0
        for j in range(pairs):
            if not strength[j] > SHIFT_SIZE:
                continue
            is_strongest = True
            for i in range(max(0, j - RIVALS), min(pairs, j + RIVALS + 1)):
                is_strongest &= strength[i] < strength[j] if i < j else strength[i] <= strength[j]
            if is_strongest:
                self.place_shift(j, level[j], level[j + LEVEL_LAG], jumps)
        for i in range(n):
            total += jumps[i]
            self.offset[i] += total
            self.z[i] -= total

    cdef void place_shift(self, Py_ssize_t j, double before, double after,
                          double* jumps) noexcept nogil:
        # Between the j-th pair of windows, which have these levels: where it fits best, if at all.
        cdef Py_ssize_t i, begin = j * LEVEL_STRIDE + LEVEL_WINDOW // 2 - 2
        cdef Py_ssize_t at = begin
        cdef double size = fabs(after - before), cost = 0, least_cost = 0
        for i in range(begin, begin + LEVEL_LAG * LEVEL_STRIDE + 4):
            cost += min(fabs(self.z[i] - before), size) - min(fabs(self.z[i] - after), size)
            if cost < least_cost:
                least_cost = cost
                at = i + 1
        cdef double jump = (self.median(self.z + at, FLANK, self.scratch)
                            - self.median(self.z + at - FLANK, FLANK, self.scratch))
        if jump / (after - before) > JUMP_SHARE:
            self.shifted[at] = True
            jumps[at] = after - before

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
        cdef Py_ssize_t i, spikes = 0, smooth = 0, wide = 0, size = self.fourier.n
        cdef double[32] steps
        cdef double jump = 0
        for i in range(size - 1):
            steps[i] = fabs(z[i + 1] - z[i])
            wide += steps[i] > WIDE_STEP
            jump = max(jump, fabs(medians[i + 1] - medians[i]))
        cdef double median = self.median(steps, size - 1, self.scratch)
        cdef double step = max(median, self.resolution)
        cdef double reach = QUIET_CUTOFF * min(step, LOUDEST_QUIET)
        for i in range(size):
            spikes += fabs(z[i] - medians[i]) > reach
        for i in range(size - 2):
            smooth += fabs(z[i] - 2 * z[i + 1] + z[i + 2]) < SMOOTH_BEND * median
        cdef bint is_smooth = 2 * smooth >= size
        # Dense outliers set the median step, and in a short segment they lift its cap too. Then
        # none passes the reach, but their steps are still wide.
        cdef bint may_be_masked = self.n < SHORT_STRETCH and wide > FEW_WIDE_STEPS
        cdef bint has_few_spikes = spikes <= FEW_SPIKES and not may_be_masked
        return step if has_few_spikes and jump <= reach and not is_smooth else NAN

    cdef void fit_blocks(self, Job job) noexcept nogil:
        # The biweight filter in short blocks, and the typical step of each block's fit. A running
        # median does as well in a quiet block, at a hundredth of the cost.
        cdef Py_ssize_t n = self.n, size = self.fourier.n, done = 0, begin, stop, i, blocks = 0
        cdef double[32 + PAD] fit, level, steps
        cdef double* medians = self.first
        cdef double spread, slope, middle, cutoff
        self.disturbed = 0
        if n < size:  # too short for the filter, so a line is fitted, with a generous spread
            self.disturbed = 1
            slope = self.level_block(self.z, n, level)
            middle = self.median(level, n, self.scratch)
            spread = (4 + 40.0 / n) * self.deviation(level, n, middle)
            for i in range(n):
                self.fitted[i] = middle + slope * i
                self.spread[i] = spread
                self.cutoff[i] = FREE_CUTOFF
            return
        for i in range(2, n - 2):
            medians[i] = _median_of_five(self.z + i - 2)
        medians[0] = medians[1] = medians[2]
        medians[n - 1] = medians[n - 2] = medians[n - 3]
        while done < n:
            begin = min(max(done - BLOCK_EDGE, 0), n - size)
            stop = n if begin + size == n else begin + size - BLOCK_EDGE
            spread = self.quiet_step(begin, medians + begin)
            cutoff = QUIET_CUTOFF
            if isnan(spread):
                slope = self.level_block(self.z + begin, size, level)
                self.fourier.filter(level, fit, job, SILENT)
                for i in range(size - 1):
                    steps[i] = fit[i + 1] - fit[i]
                spread = self.deviation(steps, size - 1, 0)
                cutoff = FREE_CUTOFF
                for i in range(done, stop):
                    self.fitted[i] = fit[i - begin] + slope * (i - begin)
                self.disturbed += 1
            else:
                memcpy(self.fitted + done, medians + done, (stop - done) * sizeof(double))
            for i in range(done, stop):
                self.spread[i] = spread
                self.cutoff[i] = cutoff
            done = stop
            blocks += 1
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
