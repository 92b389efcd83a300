"""The exact repeated median of one frequency's pairwise coefficients.

At odd prime n, every frequency samples the angles pi m / n, up to sign. With the samples in that
order and continued antiperiodically, the coefficient of basis f against basis g for the pair
(i, i + d) is (y[i] g[i + d] - y[i + d] g[i]) / sin(pi d / n). For i < j it is below L exactly when
w[i] < w[j], with w = (y - L f) / g. So counting concordant pairs says on which side of L each
row's median lies, and only a few rows need their median computed.

The repeated median is Siegel's (1982, doi:10.1093/biomet/69.1.242). Each trial value of L costs
O(n log n) at most, and a search takes a few.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, cos, fabs, isnan, sin

from unspike._kernels.base.workspace cimport NETWORK_LIMIT, PAD

# Measured crossovers. They are the same on every instruction set, so that the bits are too.
MERGE_COST = 32      # a count by merging costs as much as this many direct rows, times log2 n

cdef enum:
    FEW_ROWS = 3     # stop cutting when this few row medians are unknown
    MANY_ROWS = 28   # from this many, bounds from buckets are quicker than direct counts
    SAMPLED = 15     # values whose quartiles place the buckets
    MOST_IN_BUCKETS = 32767
    RUN = 8          # the merge sort starts from runs of this length
    STALLS = 3       # cuts in a row that discard under an eighth; then a row's median is the trial
    MOST_STALLS = 12
    SCATTER = 7919   # a prime, which picks a different row at each stall


@cython.final
cdef class RepeatedMedian(Workspace):
    def __init__(self, Py_ssize_t n, network_limit=NETWORK_LIMIT, merge_cost=MERGE_COST):
        cdef Py_ssize_t m, length = 3 * n + 2 * PAD
        self.n = n
        self.by_network = n <= min(network_limit, NETWORK_LIMIT)
        self.doubtful = n
        self.merge_cost = merge_cost * int(n).bit_length()
        self.cosine = self.doubles(length)
        self.sine = self.doubles(length)
        self.minus_cosine = self.doubles(length)
        self.y = self.doubles(length)
        self.cosecant = self.doubles(n)
        self.secant = self.doubles(n)
        self.w = self.doubles(n)
        self.medians = self.doubles(n)
        self.scratch = self.doubles(n)
        for m in range(n):
            self.sine[m] = sin(M_PI * min(m, n - m) / n)
            self.cosine[m] = cos(M_PI * m / n)
            self.cosecant[m] = 1 / self.sine[m] if m else 0
        for m in range(n, length):
            self.sine[m] = -self.sine[m - n]
            self.cosine[m] = -self.cosine[m - n]
        for m in range(length):
            self.minus_cosine[m] = -self.cosine[m]
        for m in range(n):
            self.secant[m] = 1 / self.minus_cosine[m + n // 2 + 1]
        if not self.by_network:
            self.pairs = self.doubles(n)
            self.rows = <int32_t*> self.allocate(n, sizeof(int32_t))
            self.counts = <int32_t*> self.allocate(n, sizeof(int32_t))
            self.all_counts = <int32_t*> self.allocate(4 * n, sizeof(int32_t))
            self.sorted = <Keyed*> self.allocate(n, sizeof(Keyed))
            self.merged = <Keyed*> self.allocate(n, sizeof(Keyed))

    def __call__(self, const double[::1] residual, Py_ssize_t k):
        """The cosine and sine coefficients of `residual` at frequency k / n."""
        self.arrange(&residual[0], k)
        return self.fit()

    cdef void arrange(self, const double* residual, Py_ssize_t k) noexcept nogil:
        # Afterwards y[m] is the sample at angle pi m / n.
        cdef Py_ssize_t n = self.n, t, m = 0
        cdef double* y = self.y
        cdef double[2] signs = [1, -1]
        cdef bint is_past_half
        for t in range(n):
            is_past_half = 2 * m >= n
            y[2 * m - n * is_past_half] = signs[is_past_half] * residual[t]
            m += k
            m -= n if m >= n else 0
        for m in range(n):
            y[m + n] = -y[m]
        for m in range(n):
            y[m + 2 * n] = y[m]

    cdef (double, double) fit(self) noexcept nogil:
        cdef Py_ssize_t i, n = self.n, turn = n // 2 + 1
        if not self.by_network or self.doubtful > FEW_ROWS:
            for i in range(n):
                self.w[i] = fabs(self.y[i])
            self.spread = self.median(self.w, n, self.scratch)
        self.values = self.y
        self.own = self.cosine
        self.other = self.sine
        self.inverse_other = self.cosecant
        cdef double a = self.coefficient()
        # A quarter turn on, minus the cosine is positive and takes the sine's place.
        self.values = self.y + turn
        self.own = self.sine + turn
        self.other = self.minus_cosine + turn
        self.inverse_other = self.secant
        return a, self.coefficient()

    cdef double coefficient(self) noexcept nogil:
        if not self.by_network:
            return self.search(self.spread)
        return self.vector.repeated_median(self.values, self.other, self.cosecant, self.n,
                                           self.spread, &self.doubtful)

    cdef double search(self, double spread) noexcept nogil:
        # Invariant: the answer is the rank-th smallest median among the active rows.
        cdef Py_ssize_t n = self.n, i, before, stalls = 0
        cdef double low = -INFINITY, high = INFINITY, low_miss = 0, high_miss = 0
        cdef double trial = 0, miss, pivot, margin, aim, share, stride = 1
        self.active = n
        self.rank = n // 2
        self.has_medians = False
        for i in range(n):
            self.rows[i] = i
            self.medians[i] = NAN
        while True:
            before = self.active
            miss = self.cut(trial)
            if miss > 0:
                high = trial
                high_miss = miss
            else:
                low = trial
                low_miss = miss
            if self.count_unknown() <= FEW_ROWS:
                break
            stalls = stalls + 1 if 8 * self.active > 7 * before else 0
            if stalls >= STALLS or spread == 0:
                # Ties or a bad scale: cut on both sides of a real row's median. If the answer
                # lies between the cuts, it is that median to within rounding.
                i = (self.rank + SCATTER * stalls) % self.active
                pivot = self.row_median(self.rows[i], NAN)
                margin = 1e-13 * fabs(pivot) + 1e-200
                if self.cut(pivot - margin) < 0 and self.cut(pivot + margin) > 0:
                    return pivot
                if stalls > MOST_STALLS:
                    break
            if low == -INFINITY or high == INFINITY:
                # Row medians of noise have a density near n / (2 spread); overshoot to bracket.
                trial -= stride * (miss + (2 if miss > 0 else -2)) * 2.2 * spread / n
                stride *= 1.5
            else:
                # Aim just past the answer, on the side that has more rows to discard.
                margin = 1 + 0.12 * (high_miss - low_miss)
                aim = margin if high_miss > -low_miss else -margin
                share = (aim - low_miss) / (high_miss - low_miss)
                trial = low + (high - low) * min(max(share, 0.1), 0.9)
        for i in range(self.active):
            self.w[i] = self.row_median(self.rows[i], trial)
        return self.vector.select(self.w, self.active, self.rank, NAN, NULL, self.scratch)

    cdef inline Py_ssize_t count_unknown(self) noexcept nogil:
        # The active rows whose medians have not been computed.
        cdef Py_ssize_t i, unknown = 0
        if not self.has_medians:
            return self.active
        for i in range(self.active):
            unknown += isnan(self.medians[self.rows[i]]) != 0
        return unknown

    cdef double row_median(self, Py_ssize_t row, double guess) noexcept nogil:
        cdef double lower, upper
        if isnan(self.medians[row]):
            self.vector.pair_coefficients(self.values + row, self.other + row, self.cosecant,
                                          self.n, self.pairs)
            lower = self.vector.select(self.pairs, self.n - 1, self.n // 2 - 1, guess, &upper,
                                       self.scratch)
            self.medians[row] = (lower + upper) * 0.5
            self.has_medians = True
        return self.medians[row]

    cdef double cut(self, double trial) noexcept nogil:
        # Discards the rows beyond `trial`. Returns how many ranks above the answer it lies, about;
        # the sign is exact.
        cdef Py_ssize_t n = self.n, active = self.active, i, kept = 0
        cdef int32_t half = n // 2, under = 0, unsure = 0
        cdef int32_t* counts = self.counts
        cdef int32_t* rows = self.rows
        cdef double* w = self.w
        self.vector.slopes(self.values, self.own, self.inverse_other, n, trial, w)
        if self.other[0] == 0:
            w[0] = -INFINITY if self.values[0] < trial else INFINITY
        if not self.count_by_buckets():
            if self.active > self.merge_cost:
                self.count_by_merging()
                for i in range(self.active):
                    counts[i] = self.all_counts[rows[i]]
            else:
                self.vector.count_concordant(w, n, rows, self.active, counts)
        if self.has_medians:
            for i in range(active):
                if not isnan(self.medians[rows[i]]):
                    counts[i] = n if self.medians[rows[i]] < trial else 0
        for i in range(active):
            under += counts[i] > half
            unsure += counts[i] == half
        if under <= self.rank < under + unsure:
            # The trial lies between these rows' two middle values, and they decide the side.
            for i in range(self.active):
                if counts[i] == half:
                    counts[i] = n if self.row_median(rows[i], trial) < trial else 0
                    under += counts[i] > half
            unsure = 0
        cdef double miss = under + 0.5 * unsure - self.rank - 0.5
        cdef int32_t side = 1 if under > self.rank else -1
        for i in range(active):
            rows[kept] = rows[i]
            kept += side * (counts[i] - half) >= 0
        if side < 0:
            self.rank -= under
        self.active = kept
        return miss

    cdef bint count_by_buckets(self) noexcept nogil:
        # Gives counts that are on the right side of a half, unless that would be slow. O(n).
        cdef Py_ssize_t n = self.n, i
        if self.active < MANY_ROWS or n > MOST_IN_BUCKETS:
            return False
        for i in range(SAMPLED):
            self.pairs[i] = self.w[(i + 1) * n // (SAMPLED + 1)]
        cdef double low = self.vector.select(self.pairs, SAMPLED, SAMPLED // 4, NAN, NULL,
                                             self.scratch)
        cdef double high = self.vector.select(self.pairs, SAMPLED, 3 * SAMPLED // 4, NAN, NULL,
                                              self.scratch)
        if not 0 < high - low < INFINITY:
            return False
        return self.vector.count_by_buckets(self.w, n, low / 2 + high / 2, high - low, self.rows,
                                            self.active, self.merge_cost * n, self.counts,
                                            self.all_counts, self.pairs)

    cdef void count_by_merging(self) noexcept nogil:
        # Sorts w, with later rows first among ties, and counts each row's smaller predecessors.
        # Its place in the order then gives the larger successors. O(n log n).
        cdef Py_ssize_t n = self.n, block, start, stop, i, j, place, before, run = RUN
        cdef Keyed* source = self.sorted
        cdef Keyed* target = self.merged
        cdef const double* w = self.w
        for block in range((n + RUN - 1) // RUN):
            start = block * RUN
            stop = min(start + RUN, n)
            for i in range(start, stop):
                before = place = 0
                for j in range(start, i):
                    before += w[j] < w[i]
                for j in range(i + 1, stop):
                    place += w[j] <= w[i]
                source[start + before + place] = Keyed(w[i], <int32_t> i, <int32_t> before)
        while run < n:
            start = 0
            while start < n:
                _merge(source + start, min(run, n - start), min(2 * run, n - start), target + start)
                start += 2 * run
            source, target = target, source
            run *= 2
        for place in range(n):
            i = source[place].row
            self.all_counts[i] = 2 * source[place].smaller_before + n - 1 - i - place


cdef inline void _merge(const Keyed* source, Py_ssize_t middle, Py_ssize_t end,
                        Keyed* target) noexcept nogil:
    # Works from both ends at once: each step waits on the last, and two chains hide that latency.
    # `take` is 1 or 0, so `x & -take` is x or 0. A branch would be mispredicted half of the time.
    cdef Py_ssize_t left = 0, right = middle, last_left = middle - 1, last_right = end - 1
    cdef Py_ssize_t step, take, steps = min(middle, end - middle)
    for step in range(steps):
        take = source[right].key <= source[left].key
        target[step] = source[left + ((right - left) & -take)]
        target[step].smaller_before += left & -take
        right += take
        left += 1 - take
        take = source[last_right].key > source[last_left].key
        target[end - 1 - step] = source[last_left + ((last_right - last_left) & -take)]
        target[end - 1 - step].smaller_before += (last_left + 1) & -take
        last_right -= take
        last_left -= 1 - take
    for step in range(steps, end - steps):
        take = right <= last_right and (left > last_left or source[right].key <= source[left].key)
        target[step] = source[right if take else left]
        target[step].smaller_before += left & -take
        right += take
        left += 1 - take
