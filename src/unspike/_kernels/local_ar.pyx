"""An autoregression whose coefficients and noise drift, fitted to the samples that are accepted.

Each round refits it (an EM step), and interpolates the flagged and missing samples. Its own strict
flags, by leave-one-out residuals, are the high-breakdown start for `judge`.
"""

cimport cython
from libc.math cimport NAN, fabs, log, sqrt
from libc.string cimport memset

from unspike._kernels.base cimport clamp, square

cdef enum:
    MODEL_TILE = 64    # samples that share coefficients
    MODEL_REACH = 5    # tiles on each side that inform them, with triangular weights
    NOISE_TILE = 16    # samples that share a noise variance
    NOISE_REACH = 8
    SIDE = 64          # accepted samples that show the noise on one side of a tile
    LEVELS = 6         # bands of the level, of equal counts, that each have their own noise
    FEWEST_AT_A_LEVEL = 20
    QUIET_RANK = 7     # one second difference in this many is free of outliers, even at 45%
    ROUNDS = 3
    REVIEWS = 4        # a round
    ENOUGH_ROWS = 40   # for a regression; with fewer, more tiles inform it

# The start flags freely, so that outliers cannot mask each other; less so in a short series.
cdef double STRICT_THRESHOLD = 2.5, SHORT_ALLOWANCE = 20
cdef double HUBER = 9             # variances; a larger squared innovation gets less weight in a fit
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
    """The caller sets observed, filled, state, history, noise, level and floor, then calls refine.

    A judge may then multiply single variances by `inflation`, name the `burst` in a sample, and
    move steps in the level from `observed` to `offset`.
    """

    def __init__(self, Py_ssize_t capacity):
        cdef Py_ssize_t t, tiles = capacity // MODEL_TILE + 1
        self.kriging = Kriging(capacity, ORDER, capacity)
        self.observed, self.filled = self.doubles(capacity), self.doubles(capacity)
        self.expected, self.variance = self.doubles(capacity), self.doubles(capacity)
        self.surprise, self.excess = self.doubles(capacity), self.doubles(capacity)
        self.noise, self.inflation = self.doubles(capacity), self.doubles(capacity)
        self.burst, self.level = self.doubles(capacity), self.doubles(capacity)
        self.loudness = self.doubles(capacity)
        self.scratch, self.offset = self.doubles(capacity), self.doubles(capacity)
        self.first_accepted = <Py_ssize_t*> self.allocate(capacity, sizeof(Py_ssize_t))
        self.precision = self.doubles(capacity * (ORDER + 1))
        self.moments = self.doubles(tiles * TERMS * TERMS)
        self.state = <uint8_t*> self.allocate(capacity, 1)
        self.history = <uint8_t*> self.allocate(capacity, 1)
        self.toggle = <uint8_t*> self.allocate(capacity, 1)
        self.predictors = <Predictor*> self.allocate(tiles * (ORDER + 1), sizeof(Predictor))
        for t in range(capacity):
            self.kriging.band[t] = self.precision + t * (ORDER + 1)

    cdef void begin(self, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t t
        self.n, self.order = n, min(ORDER, n // 10)
        for t in range(n):
            self.inflation[t], self.burst[t], self.offset[t] = 1, 0, 0
            self.history[t] = min(self.history[t], self.order)
        self.follow_level()
        self.accumulate(True)
        self.fit()
        self.assemble()
        self.interpolate()

    cdef void refine(self, Py_ssize_t n) noexcept nogil:
        cdef int turn
        self.begin(n)
        for turn in range(ROUNDS):
            if turn:
                self.accumulate(False)
                self.fit()
            self.rescale()
            self.enforce(STRICT_THRESHOLD + SHORT_ALLOWANCE / n)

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

    cdef inline double innovation(self, Py_ssize_t t) noexcept nogil:
        cdef const Predictor* model = self.predictor(t)
        cdef double error = self.filled[t] - model.intercept
        cdef Py_ssize_t k
        for k in range(self.history[t]):
            error -= model.lag[k] * self.filled[t - 1 - k]
        return error

    cdef inline double weight(self, Py_ssize_t t) noexcept nogil:
        return 1 / (self.inflation[t] * self.noise[t] * self.predictor(t).variance)

    cdef void accumulate(self, bint first) noexcept nogil:
        # Each tile's weighted moments of (1, lags, sample), over accepted samples. Interpolated
        # lags bring their covariance with them, or the model would learn their smoothness.
        cdef Py_ssize_t t, j, k, a, b, oldest = 0, newest = 0, p = self.order
        cdef const Py_ssize_t* index = self.kriging.index
        cdef double x[TERMS]
        cdef double* moments
        cdef double share, weight, size, scaled
        memset(self.moments, 0, (self.n // MODEL_TILE + 1) * TERMS * TERMS * sizeof(double))
        memset(x, 0, sizeof(x))
        x[0] = 1
        for t in range(p, self.n):
            if self.state[t] != GOOD:
                continue
            for k in range(p):
                x[k + 1] = self.filled[t - 1 - k]
            x[TERMS - 1] = self.filled[t]
            size = 0
            if first:
                for k in range(p):
                    size = max(size, square(self.filled[t - k] - self.filled[t - 1 - k]))
            else:
                size = square(self.innovation(t))
            # Lags from before a restart count only if there is nothing else.
            share = 1 if self.history[t] == p else 1e-9
            weight = share / max(self.inflation[t] * self.noise[t], size / HUBER)
            moments = self.moments + (t // MODEL_TILE) * TERMS * TERMS
            for j in range(TERMS):
                scaled = weight * x[j]
                for k in range(j + 1):
                    moments[j * TERMS + k] += scaled * x[k]
            moments[1] += share  # the unused upper triangle counts the rows
            if not first:
                while newest < self.kriging.count and index[newest] < t:
                    newest += 1
                while oldest < newest and index[oldest] < t - p:
                    oldest += 1
                for a in range(oldest, newest):
                    for b in range(a, newest):
                        moments[(t - index[a]) * TERMS + t - index[b]] += (
                            weight * self.kriging.covariance[a * self.kriging.stride + b])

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
        cdef Py_ssize_t t, j, k
        cdef double taps[ORDER + 1]
        cdef double weight, scaled
        cdef double* row
        cdef const Predictor* model
        memset(self.precision, 0, self.n * (ORDER + 1) * sizeof(double))
        taps[0] = 1
        for t in range(self.n):
            model, weight = self.predictor(t), self.weight(t)
            for k in range(ORDER):
                taps[k + 1] = -model.lag[k]
            for j in range(ORDER + 1):
                if j <= t:
                    row, scaled = self.precision + (t - j) * (ORDER + 1), weight * taps[j]
                    for k in range(j + 1):
                        row[j - k] += scaled * taps[k]

    cdef void interpolate(self) noexcept nogil:
        cdef Py_ssize_t t, k
        cdef double* gradient = self.kriging.gradient
        cdef const Predictor* model
        cdef double pull
        for t in range(self.n):
            model, pull = self.predictor(t), self.weight(t) * self.innovation(t)
            gradient[t] = pull
            for k in range(self.history[t]):
                gradient[t - 1 - k] -= model.lag[k] * pull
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
        cdef double noise, louder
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
            noise = self.trimmed_mean(low, high)
            # Beside a change of variance, an average would condemn the louder side.
            # The tile itself has no say, or a cluster of outliers would vouch for itself.
            before, after, louder = first[tile], first[tile + 1], 0
            if before > SIDE // 2:
                louder = self.trimmed_mean(max(0, before - SIDE), before)
            if count - after > SIDE // 2:
                louder = max(louder, self.trimmed_mean(after, min(count, after + SIDE)))
            if louder > LOUDER * noise:
                noise = louder
            # Few samples give an optimistic fit and an uncertain scale.
            noise *= 1 + OPTIMISM / max(high - low, 1)
            for t in range(tile * NOISE_TILE, min(self.n, (tile + 1) * NOISE_TILE)):
                self.noise[t] = max(noise * max(self.loudness[t], QUIETEST), self.floor)

    cdef void follow_level(self) noexcept nogil:
        # Gives each sample the `loudness` of its level, from the second differences at each level.
        cdef Py_ssize_t t, k, count, n = self.n, each = n // LEVELS
        cdef double centres[LEVELS]
        cdef double sizes[LEVELS]
        cdef double low, high, ratio
        cdef const double* y = self.observed
        for t in range(n):
            self.loudness[t] = 1
        if each < FEWEST_AT_A_LEVEL:
            return
        for k in range(LEVELS):
            low, high = self.ranked(k * each), self.ranked((k + 1) * each - 1)
            centres[k], count = self.ranked(k * each + each // 2), 0
            for t in range(1, n - 1):
                if low <= self.level[t] <= high and self.state[t] != MISSING:
                    self.excess[count] = square(y[t - 1] - 2 * y[t] + y[t + 1])
                    count += 1
            if count < each // 2:
                return
            sizes[k] = max(self.vector.select(self.excess, count, count // QUIET_RANK, NAN, NULL,
                                              self.scratch), QUIET_SHARE * self.floor)
        ratio = fabs(log(sizes[LEVELS - 1] / sizes[0]))
        if ratio < max(LEVEL_EVIDENCE / sqrt(each), LEAST_CONTRAST):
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

    cdef double trimmed_mean(self, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
        # Of squared residuals, up to TRIM times their median; unbiased for Gaussian ones.
        cdef Py_ssize_t i, count = 0
        cdef double total = 0, cutoff
        if low == high:
            return 0
        cutoff = TRIM * self.vector.select(self.excess + low, high - low, (high - low) // 2, NAN,
                                           NULL, self.scratch)
        cutoff = max(cutoff, TRIM_FLOOR * self.floor)
        for i in range(low, high):
            total += self.excess[i] if self.excess[i] <= cutoff else 0
            count += self.excess[i] <= cutoff
        return total / count / TRIMMED_SHARE

    cdef Py_ssize_t review(self, double threshold) noexcept nogil:
        # Readmits every flagged sample that fits. Flags a misfit only if it is the worst nearby
        # and nothing nearby is readmitted, because one outlier makes its neighbours look bad.
        cdef Py_ssize_t t, other, changes = 0
        cdef double* excess = self.excess
        for t in range(self.n):
            excess[t] = self.surprise[t] - threshold * threshold
        for t in range(self.n):
            self.toggle[t] = self.state[t] == FLAGGED and excess[t] <= 0
            if self.state[t] == GOOD and excess[t] > 0:
                self.toggle[t] = True
                for other in range(max(0, t - ORDER), min(self.n, t + ORDER + 1)):
                    if (self.state[other] == FLAGGED and excess[other] <= 0
                            or self.state[other] == GOOD and other != t
                            and self.surprise[other] > self.surprise[t]):
                        self.toggle[t] = False
        for t in range(self.n):
            if self.toggle[t]:
                changes += 1
                self.state[t] = GOOD if self.state[t] == FLAGGED else FLAGGED
                self.filled[t] = (self.observed[t] - self.burst[t] if self.state[t] == GOOD
                                  else self.expected[t])
        return changes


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
                best, chosen = criterion, j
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
