"""An autoregression whose coefficients and noise drift, fitted to the samples that are accepted.

Each round refits it (an EM step), and interpolates the flagged and missing samples. Its own strict
flags, by leave-one-out residuals, are the high-breakdown start for `judge`. The interpolation is
that of Janssen, Veldhuis and Vries (1986). A round's cost is linear.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, log, sqrt
from libc.string cimport memcpy, memset

from unspike._kernels.base.workspace cimport clamp, square

cdef enum:
    MODEL_TILE = 64    # samples that share coefficients
    MODEL_REACH = 5    # tiles on each side that inform them, with triangular weights
    NOISE_TILE = 32    # samples that share a noise variance
    NOISE_REACH = 4
    SIDE = 64          # accepted samples that show the noise on one side of a tile
    LEVELS = 6         # bands of the level, of equal counts, that each have their own noise
    FEWEST_AT_A_LEVEL = 20
    QUIET_RANK = 7     # one second difference in this many is free of outliers, even at 45%
    SAMPLES_A_LAG = 10  # that a short series must have
    ROUNDS = 3
    REVIEWS = 4        # a round
    MARGIN = 8         # spare samples before the first, for filters to reach into
    PADDED = 96        # a tile, with zeros on each side for them
    ENOUGH_ROWS = 40   # for a regression; with fewer, more tiles inform it

# The start flags freely, so that outliers cannot mask each other; less so in a short series.
cdef double STRICT_THRESHOLD = 2.5, SHORT_ALLOWANCE = 20
cdef double HUBER = 9             # variances; a larger squared innovation gets less weight in a fit
cdef double LAST_RESORT = 1e-9    # the weight of a row whose lags reach back past a restart
cdef double TRIM = 17.2           # median squared residuals: 2.8 standard deviations
cdef double TRIMMED_SHARE = 0.955  # of a Gaussian variance, that such trimming leaves
cdef double TRIM_FLOOR = 8        # of the least variance, so that one step of rounded data stays in
cdef double LOUDER = 2            # variances by which one side must be louder, to count alone
cdef double OPTIMISM = 12         # samples' worth by which a fit to few understates the noise
# The noise follows the level if its log variance differs between the lowest level and the highest
# by this much over the root of their samples (3 standard errors), and by the least contrast.
cdef double LEVEL_EVIDENCE = 22, LEAST_CONTRAST = 1.8
cdef double QUIETEST = 0.7     # of the middle level's variance, as a series can leave a quiet one
cdef double FAINTEST = 0.1     # the same when the noise is measured, or quiet levels would lower it
cdef double QUIET_SHARE = 0.2  # of the noise's variance, that such a quiet second difference has


@cython.final
cdef class LocalModel(Workspace):
    """The caller sets observed, filled, state, history, noise, level and floor, then calls begin.

    A judge may then multiply single variances by `inflation`, name the `burst` in a sample, and
    move steps in the level from `observed` to `offset`.
    """

    def __init__(self, Py_ssize_t capacity):
        cdef Py_ssize_t t, tiles = capacity // MODEL_TILE + 1
        self.kriging = Kriging(capacity, ORDER, capacity)
        self.observed = self.doubles(capacity)
        self.filled = self.doubles(capacity + MARGIN) + MARGIN
        self.kriging.gradient = self.doubles(capacity + MARGIN) + MARGIN
        self.weights = self.doubles(capacity)
        self.errors = self.doubles(capacity)
        self.expected = self.doubles(capacity)
        self.variance = self.doubles(capacity)
        self.surprise = self.doubles(capacity)
        self.excess = self.doubles(capacity)
        self.noise = self.doubles(capacity)
        self.inflation = self.doubles(capacity)
        self.burst = self.doubles(capacity)
        self.level = self.doubles(capacity)
        self.loudness = self.doubles(capacity)
        self.scratch = self.doubles(capacity)
        self.offset = self.doubles(capacity)
        self.first_accepted = <Py_ssize_t*> self.allocate(capacity, sizeof(Py_ssize_t))
        self.precision = self.doubles((capacity + MARGIN) * TERMS) + MARGIN * TERMS
        self.moments = self.doubles(tiles * TERMS * TERMS)
        self.state = <uint8_t*> self.allocate(capacity, 1)
        self.history = <uint8_t*> self.allocate(capacity, 1)
        self.toggle = <uint8_t*> self.allocate(capacity, 1)
        self.predictors = <Predictor*> self.allocate(tiles * (ORDER + 1), sizeof(Predictor))
        for t in range(capacity):
            self.kriging.band[t] = self.precision + t * TERMS

    cdef void begin(self, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t t
        self.n = n
        self.order = min(ORDER, n // SAMPLES_A_LAG)
        for t in range(n):
            self.inflation[t] = 1
            self.burst[t] = self.offset[t] = 0
            self.history[t] = min(self.history[t], self.order)
        self.follow_level()
        self.accumulate(BY_STEPS)
        self.fit()
        self.assemble()
        self.interpolate()

    cdef void refine(self) noexcept nogil:
        cdef int turn
        for turn in range(ROUNDS):
            if turn > 0:
                self.accumulate(BY_INNOVATIONS)
                self.fit()
            self.rescale()
            self.enforce(STRICT_THRESHOLD + SHORT_ALLOWANCE / self.n)

    cdef void enforce(self, double threshold) noexcept nogil:
        # Flags the samples whose leave-one-out residual is over `threshold` standard errors.
        cdef int _
        self.assemble()
        self.interpolate()
        for _ in range(REVIEWS):
            if not self.review(threshold):
                break
            self.interpolate()

    cdef inline const Predictor* predictor(self, Py_ssize_t t) noexcept nogil:
        return self.predictors + (t // MODEL_TILE) * (ORDER + 1) + self.history[t]

    cdef inline Py_ssize_t run_end(self, Py_ssize_t t) noexcept nogil:
        # Where the samples from t stop sharing its predictor.
        cdef Py_ssize_t end = t + 1, last = min(self.n, (t // MODEL_TILE + 1) * MODEL_TILE)
        cdef const uint8_t* history = self.history
        cdef uint8_t differs = 0
        for end in range(t, last):
            differs |= history[end] ^ history[t]
        end = t if differs else last
        while end < last and history[end] == history[t]:
            end += 1
        return end

    cdef void find_errors(self) noexcept nogil:
        # The innovations. A predictor has zeros for the lags that it does not use.
        cdef Py_ssize_t t = 0, end, i
        cdef double[ORDER + 1] taps
        cdef double* errors = self.errors
        cdef const Predictor* model
        cdef double bias
        taps[ORDER] = 1
        while t < self.n:
            model = self.predictor(t)
            end = self.run_end(t)
            bias = -model.intercept
            for i in range(ORDER):
                taps[ORDER - 1 - i] = -model.lag[i]
            for i in range(t, end):
                errors[i] = bias
            self.vector.add_filtered(self.filled + t - ORDER, taps, end - t, errors + t)
            t = end

    cdef void accumulate(self, Weighting weighting) noexcept nogil:
        # Each tile's weighted moments of (1, lags, sample), over accepted samples.
        cdef Py_ssize_t t, j, k, tile, count, n = self.n, p = self.order
        cdef const double* filled = self.filled
        cdef double* weights = self.scratch
        cdef double* sizes = self.errors
        cdef double[TERMS * TERMS] sums
        cdef int[TERMS] lanes  # where the vector code puts each term: the oldest lag first, 1 last
        cdef double* moments
        cdef double share, total
        if weighting == BY_STEPS:
            memset(sizes, 0, n * sizeof(double))
            for k in range(p):
                for t in range(p, n):
                    sizes[t] = max(sizes[t], fabs(filled[t - k] - filled[t - 1 - k]))
        else:
            self.find_errors()
        for j in range(TERMS):
            lanes[j] = ORDER + 1 if j == 0 else ORDER if j == TERMS - 1 else ORDER - j
        for tile in range((n - 1) // MODEL_TILE + 1):
            moments = self.moments + tile * TERMS * TERMS
            count = min(MODEL_TILE, n - tile * MODEL_TILE)
            total = 0
            for t in range(tile * MODEL_TILE, tile * MODEL_TILE + count):
                share = 1 if self.history[t] == p else LAST_RESORT
                share *= t >= p and self.state[t] == GOOD  # with no branch, this loop is quicker
                weights[t] = share / max(self.inflation[t] * self.noise[t],
                                         sizes[t] * sizes[t] * (1 / HUBER))
                total += share
            self.vector.lagged_moments(filled + tile * MODEL_TILE - ORDER,
                                       weights + tile * MODEL_TILE, count, sums)
            memset(moments, 0, sizeof(sums))
            for j in range(TERMS):
                for k in range(j + 1):
                    if not (p < j < TERMS - 1 or p < k < TERMS - 1):
                        moments[j * TERMS + k] = sums[lanes[j] * TERMS + lanes[k]]
            moments[1] = total  # the unused upper triangle counts the rows
        if weighting == BY_INNOVATIONS:
            self.add_lag_covariances()

    cdef void add_lag_covariances(self) noexcept nogil:
        # Interpolated lags bring their covariance with them, or the model would learn their
        # smoothness. `a` and `b` count the unknown samples.
        cdef const Py_ssize_t* index = self.kriging.index
        cdef const double* weights = self.scratch  # as `accumulate` left them
        cdef double* moments
        cdef Py_ssize_t t, a, b
        for a in range(self.kriging.count):
            for t in range(index[a] + 1, min(index[a] + self.order + 1, self.n)):
                moments = self.moments + (t // MODEL_TILE) * TERMS * TERMS
                b = a
                while weights[t] and b < self.kriging.count and index[b] < t:
                    moments[(t - index[a]) * TERMS + t - index[b]] += (
                        weights[t] * self.kriging.covariance[a * self.kriging.stride + b])
                    b += 1

    cdef void fit(self) noexcept nogil:
        cdef Py_ssize_t tile, other, j, reach, tiles = (self.n - 1) // MODEL_TILE + 1
        cdef double moments[TERMS * TERMS]
        cdef double share
        for tile in range(tiles):
            reach = MODEL_REACH
            while True:
                memset(moments, 0, sizeof(moments))
                for other in range(max(0, tile - reach), min(tiles, tile + reach + 1)):
                    share = 1 - fabs(other - tile) / (reach + 1.0)
                    for j in range(TERMS * TERMS):
                        moments[j] += share * self.moments[other * TERMS * TERMS + j]
                if moments[1] >= ENOUGH_ROWS or reach >= tiles:
                    break
                reach *= 2
            _nested_regressions(moments, self.order, self.floor,
                                self.predictors + tile * (ORDER + 1))

    cdef void assemble(self) noexcept nogil:
        # The precision matrix: the weighted sum of every sample's whitening filter, squared.
        cdef Py_ssize_t t = 0, end, j, k
        cdef double[ORDER + 1] taps
        cdef double[(ORDER + 1) * TERMS] products
        cdef double[PADDED] padded
        cdef const Predictor* model
        cdef double variance
        memset(self.precision - ORDER * TERMS, 0, (self.n + ORDER) * TERMS * sizeof(double))
        memset(products, 0, sizeof(products))
        while t < self.n:
            model = self.predictor(t)
            end = self.run_end(t)
            variance = model.variance
            _whitener(model, taps)
            for j in range(ORDER + 1):
                for k in range(j + 1):
                    products[j * TERMS + j - k] = taps[j] * taps[k]
            memset(padded, 0, sizeof(padded))
            for j in range(end - t):
                padded[ORDER + j] = 1 / (self.inflation[t + j] * self.noise[t + j] * variance)
            memcpy(self.weights + t, padded + ORDER, (end - t) * sizeof(double))
            self.vector.add_filtered_rows(padded, products, end - t + ORDER,
                                          self.precision + (t - ORDER) * TERMS)
            t = end

    cdef void interpolate(self) noexcept nogil:
        cdef Py_ssize_t t = 0, end, j
        cdef double[ORDER + 1] taps
        cdef double[PADDED] padded
        self.find_errors()
        memset(self.kriging.gradient - ORDER, 0, (self.n + ORDER) * sizeof(double))
        while t < self.n:
            end = self.run_end(t)
            _whitener(self.predictor(t), taps)
            memset(padded, 0, sizeof(padded))
            for j in range(end - t):
                padded[ORDER + j] = self.weights[t + j] * self.errors[t + j]
            self.vector.add_filtered(padded, taps, end - t + ORDER,
                                     self.kriging.gradient + t - ORDER)
            t = end
        self.kriging.solve(self.filled, self.state, self.n)
        self.kriging.leave_one_out(self.filled, self.expected, self.variance)
        for t in range(self.n):
            self.surprise[t] = (square(self.observed[t] - self.burst[t] - self.expected[t])
                                / self.variance[t])

    cdef void rescale(self) noexcept nogil:
        # The noise that gives the accepted samples' residuals unit variance.
        cdef Py_ssize_t t, tile, reach, count = 0, tiles = (self.n - 1) // NOISE_TILE + 1
        cdef Py_ssize_t* first = self.first_accepted
        cdef Py_ssize_t low, high, before, after
        cdef double noise, louder, median = NAN
        for t in range(self.n):
            if t % NOISE_TILE == 0:
                first[t // NOISE_TILE] = count
            if self.state[t] == GOOD:
                self.excess[count] = self.noise[t] * self.surprise[t] / self.loudness[t]
                count += 1
        first[tiles] = count
        for tile in range(tiles):
            reach = NOISE_REACH
            while True:
                low, high = first[max(0, tile - reach)], first[min(tiles, tile + reach + 1)]
                if high - low >= SIDE or reach >= tiles:
                    break
                reach *= 2
            noise = self.trimmed_mean(low, high, &median)
            # Beside a change of variance, an average would condemn the louder side.
            # The tile itself has no say, or a cluster of outliers would vouch for itself.
            before, after = first[tile], first[tile + 1]
            louder = 0
            if before > SIDE // 2:
                louder = self.louder_side(max(0, before - SIDE), before, LOUDER * noise)
            if count - after > SIDE // 2:
                louder = max(louder, self.louder_side(after, min(count, after + SIDE),
                                                      LOUDER * noise))
            noise = max(noise, louder)
            # Few samples give an optimistic fit and an uncertain scale.
            noise *= 1 + OPTIMISM / max(high - low, 1)
            for t in range(tile * NOISE_TILE, min(self.n, (tile + 1) * NOISE_TILE)):
                self.noise[t] = max(noise * max(self.loudness[t], QUIETEST), self.floor)

    cdef void follow_level(self) noexcept nogil:
        # Gives each sample the `loudness` of its level, from the second differences at each level.
        cdef Py_ssize_t t, k, turn, count, n = self.n, each = n // LEVELS
        cdef double centres[LEVELS]
        cdef double sizes[LEVELS]
        cdef double low, high, ratio
        cdef const double* y = self.observed
        for t in range(n):
            self.loudness[t] = 1
        if each < FEWEST_AT_A_LEVEL:
            return
        for turn in range(LEVELS):
            k = (turn + LEVELS - 1) % LEVELS  # the two outer bands first, as they mostly settle it
            low, high = self.ranked(k * each), self.ranked((k + 1) * each - 1)
            centres[k] = self.ranked(k * each + each // 2)
            count = 0
            for t in range(1, n - 1):
                self.excess[count] = square(y[t - 1] - 2 * y[t] + y[t + 1])
                count += ((low <= self.level[t]) & (self.level[t] <= high)
                          & (self.state[t] != MISSING))
            if count < each // 2:
                return
            sizes[k] = max(self.vector.select(self.excess, count, count // QUIET_RANK, NAN, NULL,
                                              self.scratch), QUIET_SHARE * self.floor)
            if k == 0 and (fabs(log(sizes[LEVELS - 1] / sizes[0]))
                           < max(LEVEL_EVIDENCE / sqrt(each), LEAST_CONTRAST)):
                return
        for t in range(n):
            k = 1
            while k < LEVELS - 1 and self.level[t] > centres[k]:
                k += 1
            low, high = centres[k - 1], max(centres[k], centres[k - 1] + 1e-9)
            ratio = clamp((self.level[t] - low) / (high - low), 0, 1)
            self.loudness[t] = sizes[k - 1] + ratio * (sizes[k] - sizes[k - 1])
            self.loudness[t] = max(self.loudness[t] / sizes[LEVELS // 2], FAINTEST)

    cdef inline double ranked(self, Py_ssize_t rank) noexcept nogil:
        return self.vector.select(self.level, self.n, rank, NAN, NULL, self.scratch)

    cdef double trimmed_mean(self, Py_ssize_t low, Py_ssize_t high,
                             double* median) noexcept nogil:
        # Of squared residuals, up to TRIM times their median; unbiased for Gaussian ones.
        # `median` comes as a guess.
        cdef Py_ssize_t count = high - low, above
        if not count:
            return 0
        median[0] = self.vector.select(self.excess + low, count, count // 2, median[0], NULL,
                                       self.scratch)
        cdef double cutoff = max(TRIM * median[0], TRIM_FLOOR * self.floor)
        cdef double total = self.vector.sum_up_to(self.excess + low, count, cutoff, &above)
        return total / (count - above) / TRIMMED_SHARE

    cdef double louder_side(self, Py_ssize_t low, Py_ssize_t high, double least) noexcept nogil:
        # The trimmed mean, if it is above `least`. The plain mean mostly shows that it is not.
        cdef Py_ssize_t above
        cdef double median = NAN
        cdef double mean = self.vector.sum_up_to(self.excess + low, high - low, INFINITY, &above)
        if mean <= least * TRIMMED_SHARE * (high - low):
            return 0
        mean = self.trimmed_mean(low, high, &median)
        return mean if mean > least else 0

    cdef Py_ssize_t review(self, double threshold) noexcept nogil:
        # Readmits every flagged sample that fits. Flags a misfit only if it is the worst nearby
        # and nothing nearby is readmitted, because one outlier makes its neighbours look bad.
        cdef Py_ssize_t t, other, changes = 0
        cdef double* excess = self.excess
        cdef bint is_readmitted, is_worse
        for t in range(self.n):
            excess[t] = self.surprise[t] - threshold * threshold
        for t in range(self.n):
            self.toggle[t] = self.state[t] == FLAGGED and excess[t] <= 0
            if self.state[t] == GOOD and excess[t] > 0:
                self.toggle[t] = True
                for other in range(max(0, t - ORDER), min(self.n, t + ORDER + 1)):
                    is_readmitted = self.state[other] == FLAGGED and excess[other] <= 0
                    is_worse = self.state[other] == GOOD and self.surprise[other] > self.surprise[t]
                    if is_readmitted or is_worse:
                        self.toggle[t] = False
        for t in range(self.n):
            if self.toggle[t]:
                changes += 1
                self.state[t] = GOOD if self.state[t] == FLAGGED else FLAGGED
                self.filled[t] = (self.observed[t] - self.burst[t] if self.state[t] == GOOD
                                  else self.expected[t])
        return changes


cdef inline void _whitener(const Predictor* model, double* taps) noexcept nogil:
    cdef int k
    taps[0] = 1
    for k in range(ORDER):
        taps[k + 1] = -model.lag[k]


cdef void _nested_regressions(double* moments, Py_ssize_t order, double floor,
                              Predictor* predictors) noexcept nogil:
    # One L D L' factorisation gives the regression on each number of lags. AIC_C picks the order,
    # and longer histories reuse it. The floor acts as white noise, which keeps the pivots positive.
    cdef Py_ssize_t i, j, k, chosen = 0, last = TERMS - 1
    cdef double rows = moments[1], least, ratio, criterion, best = 0
    cdef double remaining[ORDER + 1]
    cdef double solution[TERMS]
    moments[0] += 1e-200
    least = max(0.01 * floor * moments[0], 1e-13 * moments[last * TERMS + last])
    for j in range(1, TERMS):
        moments[j * TERMS + j] += least
    for j in range(order + 1):
        if j:
            moments[j * TERMS + j] = max(moments[j * TERMS + j], least)
        for i in range(last, j, -1):
            ratio = moments[i * TERMS + j] / moments[j * TERMS + j]
            for k in range(j + 1, i + 1):
                moments[i * TERMS + k] -= ratio * moments[k * TERMS + j]
            moments[i * TERMS + j] = ratio
        remaining[j] = max(moments[last * TERMS + last], least)
        if j == 0 or rows > 3 * (j + 2):
            criterion = rows * log(remaining[j]) + 2 * (j + 2) * rows / max(rows - j - 3, 1)
            if j == 0 or criterion < best:
                best = criterion
                chosen = j
    memset(predictors, 0, (ORDER + 1) * sizeof(Predictor))
    for k in range(chosen + 1):
        for j in range(k, -1, -1):
            solution[j] = moments[last * TERMS + j]
            for i in range(j + 1, k + 1):
                solution[j] -= moments[i * TERMS + j] * solution[i]
        predictors[k].intercept = solution[0]
        predictors[k].variance = remaining[k] / remaining[chosen]
        for j in range(k):
            predictors[k].lag[j] = solution[j + 1]
    for k in range(chosen + 1, ORDER + 1):
        predictors[k] = predictors[chosen]
