"""The slopes of Siegel (1982) and of Theil and Sen, exact to rounding, in O(n) memory.

Take a trial slope out of the series. A pair of points then has a smaller slope than the trial
exactly if the later point is the lower. So a merge sort, which counts such inversions, ranks the
trial among all pairs and among the pairs of each point, in O(n log n). A few trials leave so few
candidates that they can be computed directly.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t

from unspike._kernels.base.workspace cimport Job, Workspace

cdef enum:
    FEW_POINTS = 24    # whose medians cost about as much as one more sort
    SAMPLED_POINTS = 7  # from whose medians the next trial is chosen
    FEW_PAIRS = 8      # for each point, which cost about as much to list as one more sort
    FEWEST_PAIRS = 2048
    UNDECIDED = 2      # as a side, where -1, 0 and 1 are below, at and above

cdef double EPSILON = 2.0**-52


cdef struct Point:
    double residual
    int32_t index
    int32_t inversions  # the pairs of this point whose slope is below the trial


@cython.final
cdef class Slopes(Workspace):
    cdef Py_ssize_t n, room_for_pairs
    cdef double level             # the median of the values
    cdef double resolution        # slopes that differ by less are equal to rounding
    cdef uint64_t random_state    # the result does not depend on it, but the time does
    cdef double *times            # of the known points, which are sorted by time and then by value
    cdef double *values
    cdef int32_t *group_starts    # for each point, the first with the same time
    cdef int32_t *group_stops
    cdef int32_t *copies          # and the number that equal it in both, itself included
    cdef Point *points            # sorted by residual
    cdef Point *merged
    cdef int32_t *candidates      # points whose median slope may be the answer
    cdef signed char *sides       # of each point's median slope: below, at or above the trial
    cdef double *medians          # each point's, or NaN until it is needed
    cdef double *slopes
    cdef double *scratch

    def __init__(self, Py_ssize_t length, bint is_repeated):
        self.room_for_pairs = length if is_repeated else max(FEW_PAIRS * length, FEWEST_PAIRS)
        self.times, self.values = self.doubles(length), self.doubles(length)
        self.group_starts = <int32_t*> self.reserve(length, sizeof(int32_t))
        self.group_stops = <int32_t*> self.reserve(length, sizeof(int32_t))
        self.copies = <int32_t*> self.reserve(length, sizeof(int32_t))
        self.points = <Point*> self.reserve(length, sizeof(Point))
        self.merged = <Point*> self.reserve(length, sizeof(Point))
        self.candidates = <int32_t*> self.reserve(length, sizeof(int32_t))
        self.sides = <signed char*> self.reserve(length, 1)
        self.medians = self.doubles(length)
        self.slopes = <double*> self.reserve(self.room_for_pairs, sizeof(double))
        self.scratch = <double*> self.reserve(self.room_for_pairs, sizeof(double))

    def run(self, Job job, const double[:, ::1] rows, const double[::1] times, bint is_repeated,
            double[:, ::1] out):
        """`times` must not fall. `out` gets a row of slopes, and one of the residuals' medians.
        They are NaN for a series with fewer than two distinct times."""
        cdef Py_ssize_t row, i
        cdef double slope
        with nogil:
            while (row := job.claim()) >= 0:
                out[0, row] = out[1, row] = NAN
                if not self.load(&rows[row, 0], &times[0], rows.shape[1]):
                    continue
                slope = self.repeated_median(job) if is_repeated else self.theil_sen(job)
                for i in range(self.n):
                    self.slopes[i] = self.values[i] - slope * self.times[i]
                if not isnan(slope):
                    out[0, row] = slope + 0.0
                    out[1, row] = self.median(self.slopes, self.n, self.scratch)

    cdef bint load(self, const double* y, const double* times, Py_ssize_t length) noexcept nogil:
        cdef Py_ssize_t n = 0, i, start = 0, stop
        for i in range(length):
            self.times[n], self.values[n] = times[i], y[i]
            n += not isnan(y[i])
        self.n, self.random_state = n, 1
        if n < 2 or self.times[0] == self.times[n - 1]:
            return False
        while start < n:
            stop = start + 1
            while stop < n and self.times[stop] == self.times[start]:
                stop += 1
            self.group(start, stop)
            start = stop
        self.level = self.median(self.values, n, self.scratch)
        for i in range(n):
            self.slopes[i] = fabs(self.values[i] - self.level)
        self.resolution = self.median(self.slopes, n, self.scratch)
        self.resolution *= EPSILON / (self.times[n - 1] - self.times[0])
        return True

    cdef void group(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # Points with one time have no slope. Sorted by value, they never count as inverted.
        cdef Py_ssize_t i, first = start, k
        if stop - start > 1:
            for i in range(start, stop):
                self.points[i - start] = Point(self.values[i], i, 0)
            self.sort(stop - start)
            for i in range(start, stop):
                self.values[i] = self.points[i - start].residual
        for i in range(start, stop):
            self.group_starts[i], self.group_stops[i] = start, stop
            if i + 1 == stop or self.values[i + 1] != self.values[i]:
                for k in range(first, i + 1):
                    self.copies[k] = i + 1 - first
                first = i + 1

    cdef inline Py_ssize_t random_below(self, Py_ssize_t limit) noexcept nogil:
        # Knuth's linear congruential generator, of which the high bits are used.
        self.random_state = self.random_state * 6364136223846793005ULL + 1442695040888963407ULL
        return ((self.random_state >> 32) * <uint64_t> limit) >> 32

    cdef inline double slope_of(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return (self.values[j] - self.values[i]) / (self.times[j] - self.times[i])

    cdef void sort(self, Py_ssize_t n) noexcept nogil:
        # A stable merge sort of the points, which adds up the inversions of each.
        cdef Py_ssize_t width = 1, start
        while width < n:
            start = 0
            while start < n:
                _merge(self.points + start, min(width, n - start), min(2 * width, n - start),
                       self.merged + start)
                start += 2 * width
            self.points, self.merged = self.merged, self.points
            width *= 2

    cdef void sort_residuals(self, double trial) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.points[i] = Point(self.residual(i, trial), i, 0)
        self.sort(self.n)

    cdef inline double residual(self, Py_ssize_t i, double trial) noexcept nogil:
        # From the middle, where the rounding is least.
        return (self.values[i] - self.level) - trial * (self.times[i] - self.times[self.n // 2])

    cdef inline Py_ssize_t end_of_ties(self, Py_ssize_t start) noexcept nogil:
        cdef Py_ssize_t stop = start + 1
        while stop < self.n and self.points[stop].residual == self.points[start].residual:
            stop += 1
        return stop

    cdef inline bint is_closed(self, double low, double high) noexcept nogil:
        return high - low <= self.rounding(min(fabs(low), fabs(high))) < INFINITY

    cdef inline double rounding(self, double slope) noexcept nogil:
        return self.resolution + 4 * EPSILON * fabs(slope) + 1e-300

    # The repeated median: the median, over the points, of each one's median slope to the others.

    cdef double repeated_median(self, Job job) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.candidates[i], self.medians[i] = i, NAN
        return self.mean_of_medians(0, self.n, (self.n - 1) // 2, self.n // 2, -INFINITY, INFINITY,
                                    job)

    cdef double median_slope(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t j, start = self.group_starts[i], skipped = self.group_stops[i] - start
        cdef const double* times = self.times
        cdef const double* values = self.values
        cdef double* slopes = self.slopes
        cdef double time = times[i], value = values[i]
        if isnan(self.medians[i]):
            for j in range(start):
                slopes[j] = (values[j] - value) / (times[j] - time)
            for j in range(start, self.n - skipped):
                slopes[j] = (values[j + skipped] - value) / (times[j + skipped] - time)
            self.medians[i] = self.median(slopes, self.n - skipped, self.scratch)
        return self.medians[i]

    cdef double mean_of_medians(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first,
                                Py_ssize_t last, double low, double high, Job job) noexcept nogil:
        # Quickselect on the candidates from start to stop, whose medians lie from low to high.
        # Returns the mean of those with the ranks `first` and `last`, which are equal or adjacent.
        cdef double trial, margin = 0, lower, upper
        cdef double[FEW_POINTS] found
        cdef Py_ssize_t i, count, tied, above
        while stop - start > FEW_POINTS:
            if not job.advance(0):
                return NAN
            for i in range(SAMPLED_POINTS):
                count = self.random_below(stop - start)
                found[i] = self.median_slope(self.candidates[start + count])
            i = (first - start) * SAMPLED_POINTS // (stop - start)
            trial = self.vector.select(found, SAMPLED_POINTS, i, NAN, NULL, self.scratch)
            if not low < trial < high:  # rounding has misplaced these points, so step past them
                margin = 4 * margin + self.rounding(trial)
                if high - low <= 2 * margin:
                    return trial
                trial = low + margin if trial <= low else high - margin
            self.compare(trial, start, stop, job)
            tied = self.move_first(start, stop, -1)
            above = self.move_first(tied, stop, 0)
            if last < tied:
                stop, high = tied, trial
            elif first >= above:
                start, low = above, trial
            else:
                lower = upper = trial
                if first < tied:
                    lower = self.mean_of_medians(start, tied, first, first, low, trial, job)
                if last >= above:
                    upper = self.mean_of_medians(above, stop, last, last, trial, high, job)
                return 0.5 * lower + 0.5 * upper
        count = stop - start
        for i in range(count):
            found[i] = self.median_slope(self.candidates[start + i])
        if first == last:
            return self.vector.select(found, count, first - start, NAN, NULL, self.scratch)
        lower = self.vector.select(found, count, first - start, NAN, &upper, self.scratch)
        return 0.5 * lower + 0.5 * upper

    cdef void compare(self, double trial, Py_ssize_t start, Py_ssize_t stop,
                      Job job) noexcept nogil:
        # Sets the sides of those candidates.
        cdef Py_ssize_t k = 0, end, place, i, pairs, below, above
        cdef double own
        self.sort_residuals(trial)
        while k < self.n:
            end = self.end_of_ties(k)
            for place in range(k, end):
                below, i = self.points[place].inversions, self.points[place].index
                pairs = self.n - (self.group_stops[i] - self.group_starts[i])
                above = pairs - below - (end - k - self.copies[i])
                # With just half on one side, the two middle slopes may straddle the trial.
                self.sides[i] = (UNDECIDED if 2 * max(below, above) == pairs
                                 else (2 * above > pairs) - (2 * below > pairs))
            k = end
        for k in range(start, stop):
            i = self.candidates[k]
            if self.sides[i] == UNDECIDED and job.advance(0):
                self.median_slope(i)
            if not isnan(own := self.medians[i]):
                self.sides[i] = (own > trial) - (own < trial)

    cdef Py_ssize_t move_first(self, Py_ssize_t start, Py_ssize_t stop, int side) noexcept nogil:
        # Moves the candidates on that side to the front, and returns where they end.
        cdef Py_ssize_t k
        cdef int32_t own
        for k in range(start, stop):
            own = self.candidates[k]
            self.candidates[k] = self.candidates[start]
            self.candidates[start] = own
            start += self.sides[own] == side
        return start

    # Theil and Sen's: the median of the slopes of all pairs.

    cdef double theil_sen(self, Job job) noexcept nogil:
        cdef int64_t pairs = 0
        cdef Py_ssize_t i, j, count = 0
        for i in range(self.n):
            pairs += self.group_starts[i]
        if pairs <= self.room_for_pairs:
            for i in range(self.n):
                for j in range(self.group_starts[i]):
                    self.slopes[count + j] = self.slope_of(j, i)
                count += self.group_starts[i]
            return self.median(self.slopes, count, self.scratch)
        return self.mean_of_slopes(pairs, (pairs - 1) // 2, pairs // 2, job)

    cdef Py_ssize_t sample_slopes(self) noexcept nogil:
        # Of about n pairs at random. The first and last points make sure of one.
        cdef Py_ssize_t count = 1, i, j
        self.slopes[0] = self.slope_of(0, self.n - 1)
        for _ in range(self.n):
            i, j = self.random_below(self.n), self.random_below(self.n)
            self.slopes[count] = self.slope_of(i, j)
            count += self.times[i] != self.times[j]
        return count

    cdef (int64_t, int64_t) rank_of(self, double trial) noexcept nogil:
        # How many slopes are below it, and how many are at most it.
        cdef int64_t inversions = 0, ties = 0
        cdef Py_ssize_t k = 0, end, i
        self.sort_residuals(trial)
        while k < self.n:
            end = self.end_of_ties(k)
            for i in range(k, end):
                inversions += self.points[i].inversions
                ties += end - k - self.copies[self.points[i].index]
            k = end
        return inversions // 2, (inversions + ties) // 2

    cdef double mean_of_slopes(self, int64_t pairs, int64_t first, int64_t last,
                               Job job) noexcept nogil:
        # Returns the mean of the slopes with those ranks, which are equal or adjacent. It narrows
        # a bracket until few slopes are inside. At most `first` slopes are up to its low end.
        cdef Py_ssize_t sampled = self.sample_slopes(), at
        cdef double low = -INFINITY, high = INFINITY, trial, share, aim, reach = 0
        cdef int64_t up_to_low = 0, below_high = pairs, below, up_to, before = pairs
        cdef int stalls = 0, tries = 0
        while below_high - up_to_low > self.room_for_pairs or high - low == INFINITY:
            if self.is_closed(low, high) or not job.advance(0):
                return 0.5 * low + 0.5 * high
            if high - low == INFINITY:
                # A quantile of the sample, some standard errors beyond the median; or further.
                tries += 1
                at = <Py_ssize_t> (tries * sqrt(sampled))
                at = sampled // 2 + (-at if low == -INFINITY else at)
                trial = self.vector.select(self.slopes, sampled, max(0, min(at, sampled - 1)), NAN,
                                           NULL, self.scratch)
                if not low < trial < high:
                    trial = high if low == -INFINITY else low
                    reach = 16 * reach + fabs(trial) + self.resolution / EPSILON + 1e-100
                    trial += -reach if low == -INFINITY else reach
            else:
                # Interpolation, aimed a little past the answer so that the far end moves in.
                aim = first - up_to_low
                share = self.room_for_pairs / 4 + sqrt(8.0 * (below_high - up_to_low))
                aim += -share if aim > below_high - last else share
                share = 0.5 if stalls % 2 else aim / (below_high - up_to_low)
                trial = low + max(0.01, min(share, 0.99)) * (high - low)
                trial = self.sampled_between(sampled, low, high, trial) if stalls % 2 else trial
            below, up_to = self.rank_of(trial)
            if last < below:
                high, below_high = trial, below
            elif first >= up_to:
                low, up_to_low = trial, up_to
            elif first >= below and last < up_to:
                return trial
            else:  # it parts the two
                low = self.mean_of_slopes(pairs, first, first, job)
                return 0.5 * low + 0.5 * self.mean_of_slopes(pairs, last, last, job)
            stalls = stalls + 1 if 2 * (below_high - up_to_low) > before else 0
            before = below_high - up_to_low
        return self.select_between(low, high, first - up_to_low, last - up_to_low)

    cdef double sampled_between(self, Py_ssize_t sampled, double low, double high,
                                double otherwise) noexcept nogil:
        # Interpolation stalls on a slope that many pairs share, and the sample then holds it.
        cdef Py_ssize_t k, count = 0
        for k in range(sampled):
            self.medians[count] = self.slopes[k]
            count += low < self.slopes[k] < high
        if not count:
            return otherwise
        return self.vector.select(self.medians, count, count // 2, NAN, NULL, self.scratch)

    cdef double select_between(self, double low, double high, int64_t first,
                               int64_t last) noexcept nogil:
        # From the order at the low slope, an insertion sort for the high one swaps exactly the
        # pairs whose slopes lie between them. Ties at the low slope start out already swapped.
        cdef Py_ssize_t k = 0, end, i, count = 0
        cdef Point own
        cdef double lower, upper
        self.sort_residuals(low)
        while k < self.n:
            end = self.end_of_ties(k)
            for i in range(k, end):
                own = self.points[k + end - 1 - i]
                self.merged[i] = Point(self.residual(own.index, high), own.index, 0)
            k = end
        for k in range(1, self.n):
            own, i = self.merged[k], k
            while i and self.merged[i - 1].residual > own.residual:
                if count == self.room_for_pairs:  # only rounding can have hidden so many
                    return 0.5 * low + 0.5 * high
                self.slopes[count] = self.slope_of(self.merged[i - 1].index, own.index)
                count += self.times[self.merged[i - 1].index] < self.times[own.index]
                self.merged[i] = self.merged[i - 1]
                i -= 1
            self.merged[i] = own
        if last >= count:
            return high
        if first == last:
            return self.vector.select(self.slopes, count, first, NAN, NULL, self.scratch)
        lower = self.vector.select(self.slopes, count, first, NAN, &upper, self.scratch)
        return 0.5 * lower + 0.5 * upper


cdef inline void _merge(const Point* x, Py_ssize_t middle, Py_ssize_t n, Point* out) noexcept nogil:
    # A point is inverted with each one of the other half that it passes, so the distance that it
    # moves is its count. The choice is arithmetic, because a branch would be mispredicted.
    cdef Py_ssize_t left = 0, right = middle, k = 0, taken, is_right
    while left < middle and right < n:
        is_right = x[right].residual < x[left].residual
        taken = left + ((right - left) & -is_right)
        out[k] = x[taken]
        out[k].inversions += max(taken - k, k - taken)
        left += 1 - is_right
        right += is_right
        k += 1
    taken = left if left < middle else right
    while k < n:
        out[k] = x[taken]
        out[k].inversions += max(taken - k, k - taken)
        taken += 1
        k += 1
