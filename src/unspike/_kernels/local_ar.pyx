"""Refines a set of flagged samples under an autoregression whose coefficients and noise drift.

Each round refits the model to the accepted samples (an EM step), interpolates the flagged ones,
and flags or readmits samples by their leave-one-out residuals.
"""

cimport cython
from libc.math cimport NAN, fabs, log
from libc.string cimport memset

from unspike._kernels.base cimport clamp, square

cdef enum:
    MODEL_TILE = 64    # samples that share coefficients
    MODEL_REACH = 5    # tiles on each side that inform them, with triangular weights
    NOISE_TILE = 16    # samples that share a noise variance and a threshold
    NOISE_REACH = 8
    SIDE = 64          # accepted samples that show the noise on one side of a tile
    SHARE_REACH = 16   # noise tiles on each side that give the share of outliers
    ROUNDS = 6
    STRICT_ROUNDS = 3  # the first rounds flag freely, so that outliers cannot mask each other
    LONGEST_RAMP = 40  # flagged samples that a step in the level can account for
    REVIEWS = 4        # a round

cdef double STRICT_THRESHOLD = 2.5
cdef double OUTLIER_SPREAD = 18   # how much wider than the noise outliers are taken to be
cdef double JUMP_PENALTY = 10     # how much better than outliers a lasting jump must explain a run


@cython.final
cdef class LocalModel(Workspace):
    """The caller sets observed, filled, state, history, noise and floor, then calls refine.

    Steps that it finds in the level are taken out of those, and added up in `offset`.
    """

    def __init__(self, Py_ssize_t capacity, double threshold):
        cdef Py_ssize_t t, tiles = capacity // MODEL_TILE + 1
        self.threshold = threshold
        self.kriging = Kriging(capacity, ORDER, capacity)
        self.observed, self.filled = self.doubles(capacity), self.doubles(capacity)
        self.expected, self.variance = self.doubles(capacity), self.doubles(capacity)
        self.surprise, self.excess = self.doubles(capacity), self.doubles(capacity)
        self.noise, self.limit = self.doubles(capacity), self.doubles(capacity // NOISE_TILE + 1)
        self.totals = self.doubles(2 * (capacity // NOISE_TILE + 2))
        self.scratch, self.offset = self.doubles(capacity), self.doubles(capacity)
        self.first_accepted = <Py_ssize_t*> self.allocate(capacity, sizeof(Py_ssize_t))
        self.precision = self.doubles(capacity * (ORDER + 1))
        self.moments = self.doubles(tiles * TERMS * TERMS)
        self.state = <uint8_t*> self.allocate(capacity, 1)
        self.history = <uint8_t*> self.allocate(capacity, 1)
        self.jump = <uint8_t*> self.allocate(capacity, 1)
        self.toggle = <uint8_t*> self.allocate(capacity, 1)
        self.predictors = <Predictor*> self.allocate(tiles * (ORDER + 1), sizeof(Predictor))
        for t in range(capacity):
            self.kriging.band[t] = self.precision + t * (ORDER + 1)

    cdef void begin(self, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t t
        self.n, self.order = n, min(ORDER, n // 10)
        for t in range(n):
            self.jump[t], self.offset[t] = False, 0
            self.history[t] = min(self.history[t], self.order)
        self.accumulate(True)
        self.fit()
        self.assemble()
        self.interpolate()

    cdef void refine(self, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t t, turn, _
        self.begin(n)
        for turn in range(ROUNDS):
            if turn:
                self.accumulate(False)
                self.fit()
            self.rescale()
            if turn < STRICT_ROUNDS:
                for t in range(n // NOISE_TILE + 1):
                    self.limit[t] = square(STRICT_THRESHOLD + 20.0 / n)
            else:
                self.set_limits()
                self.accept_jumps()
            self.assemble()
            self.interpolate()
            for _ in range(REVIEWS):
                if not self.review():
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
        return (1e-6 if self.jump[t] else 1.0) / (self.noise[t] * self.predictor(t).variance)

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
            if self.state[t] != GOOD or self.jump[t]:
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
            weight = share / max(self.noise[t], size / 9)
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
                if moments[1] >= 40 or reach >= tiles:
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
            self.surprise[t] = square(self.observed[t] - self.expected[t]) / self.variance[t]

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
                self.excess[count] = self.noise[t] * self.surprise[t]
                count += 1
        first[tiles] = count
        for tile in range(tiles):
            reach = NOISE_REACH
            while True:
                low, high = first[max(0, tile - reach)], first[min(tiles, tile + reach + 1)]
                if high - low >= 64 or reach >= tiles:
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
            if louder > 2 * noise:
                noise = louder
            # Few samples give an optimistic fit and an uncertain scale.
            noise = max(noise * (1 + 12.0 / max(high - low, 1)), self.floor)
            for t in range(tile * NOISE_TILE, min(self.n, (tile + 1) * NOISE_TILE)):
                self.noise[t] = noise

    cdef double trimmed_mean(self, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
        # Of squared residuals, up to 2.8 sigma by their median; unbiased for Gaussian ones.
        cdef Py_ssize_t i, count = 0
        cdef double total = 0, cutoff
        if low == high:
            return 0
        cutoff = 17.2 * self.vector.select(self.excess + low, high - low, (high - low) // 2, NAN,
                                           NULL, self.scratch)
        cutoff = max(cutoff, 8 * self.floor)
        for i in range(low, high):
            total += self.excess[i] if self.excess[i] <= cutoff else 0
            count += self.excess[i] <= cutoff
        return total / count / 0.955

    cdef void set_limits(self) noexcept nogil:
        # Flag where an outlier is likelier than not, given how common outliers are nearby.
        cdef Py_ssize_t t, tile, tiles = (self.n - 1) // NOISE_TILE + 1
        cdef double* outliers = self.totals
        cdef double* counts = self.totals + tiles
        cdef double share
        memset(outliers, 0, 2 * tiles * sizeof(double))
        for t in range(self.n):
            if self.state[t] != MISSING:
                outliers[t // NOISE_TILE] += self.state[t] == FLAGGED and self.surprise[t] > 25
                counts[t // NOISE_TILE] += 1
        for tile in range(tiles):
            share = clamp(_around(outliers, tiles, tile, SHARE_REACH, SHARE_REACH)
                          / (1 + _around(counts, tiles, tile, SHARE_REACH, SHARE_REACH)),
                          0.002, 0.3)
            self.limit[tile] = (square(self.threshold) if self.threshold
                                else 2 * log(OUTLIER_SPREAD * (1 - share) / share))

    cdef Py_ssize_t review(self) noexcept nogil:
        # Readmits every flagged sample that fits. Flags a misfit only if it is the worst nearby
        # and nothing nearby is readmitted, because one outlier makes its neighbours look bad.
        cdef Py_ssize_t t, other, changes = 0
        cdef double* excess = self.excess
        for t in range(self.n):
            excess[t] = self.surprise[t] - self.limit[t // NOISE_TILE]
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
                self.filled[t] = self.observed[t] if self.state[t] == GOOD else self.expected[t]
        return changes

    cdef void accept_jumps(self) noexcept nogil:
        # Readmits each run of flagged samples that a lasting jump explains far better.
        cdef Py_ssize_t t, start, stop = 0, end
        cdef double allowance
        cdef double* saved = self.excess
        while stop < self.n:
            start = stop
            while stop < self.n and self.state[stop] == FLAGGED:
                stop += 1
            if start == stop:
                stop += 1
                continue
            if start < ORDER or stop + ORDER > self.n:
                continue  # nothing shows that the jump lasts
            end = min(stop + 2 * ORDER, self.n)
            allowance = (stop - start - 1) * self.limit[start // NOISE_TILE] - JUMP_PENALTY
            for t in range(start, end):
                allowance += self.weight(t) * square(self.innovation(t))
            for t in range(start, stop):
                saved[t], self.filled[t] = self.filled[t], self.observed[t]
            if (stop - start <= LONGEST_RAMP and self.accept_step(start, stop, end, allowance)
                    or self.accept_shock(start, end, allowance)):
                memset(self.state + start, GOOD, stop - start)
            else:
                for t in range(start, stop):
                    self.filled[t] = saved[t]

    cdef bint accept_shock(self, Py_ssize_t start, Py_ssize_t end, double allowance) noexcept nogil:
        # Whether the innovations cost less than the allowance, but for one that is then ignored.
        cdef Py_ssize_t t, largest_at = start
        cdef double cost, largest = 0, rest = 0
        for t in range(start, end):
            cost = self.weight(t) * square(self.innovation(t))
            rest += min(cost, largest)
            if cost > largest:
                largest, largest_at = cost, t
        self.jump[largest_at] |= rest < allowance
        return rest < allowance

    cdef bint accept_step(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t end,
                          double allowance) noexcept nogil:
        # The same, after the best step in the level, which is then taken out of all that follows.
        cdef Py_ssize_t t, k, at, best_at = -1
        cdef double errors[LONGEST_RAMP + 2 * ORDER]
        cdef double weights[LONGEST_RAMP + 2 * ORDER]
        cdef double effects[LONGEST_RAMP + 2 * ORDER]
        cdef double along, energy, cost, best_size = 0
        for t in range(start, end):
            errors[t - start], weights[t - start] = self.innovation(t), self.weight(t)
        for at in range(start, stop + 1):
            along = energy = cost = 0
            for t in range(start, end):
                effects[t - start] = t >= at
                for k in range(min(t - at, ORDER)):
                    effects[t - start] -= self.predictor(t).lag[k]
            for t in range(end - start):
                along += weights[t] * effects[t] * errors[t]
                energy += weights[t] * square(effects[t])
            for t in range(end - start):
                cost += weights[t] * square(errors[t] - along / energy * effects[t])
            if cost < allowance:
                allowance, best_at, best_size = cost, at, along / energy
        if best_at >= 0:
            for t in range(best_at, self.n):
                self.offset[t] += best_size
                self.observed[t] -= best_size
                self.filled[t] -= best_size
        return best_at >= 0


cdef inline double _around(const double* x, Py_ssize_t n, Py_ssize_t centre, Py_ssize_t before,
                           Py_ssize_t after) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(max(0, centre - before), min(n, centre + after + 1)):
        total += x[i]
    return total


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
