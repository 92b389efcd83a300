"""Decides between real events, outliers and bursts, by a beam search over Kalman filters.

The true series is the local autoregression, whose innovations have a heavy tail. Now and then it
turns lively: it then carries on in its own direction, with a variance that follows its own errors.
An outlier adds to one sample and a burst adds one offset to several, and neither leaves a trace in
the series. docs/cleaning.md gives the weights.
"""

cimport cython
from libc.math cimport M_PI, NAN, exp, fabs, sqrt
from libc.string cimport memcpy, memset

from unspike._kernels.base cimport clamp, square
from unspike._kernels.local_ar cimport FLAGGED, GOOD, MISSING, Predictor

cdef enum:  # modes
    CALM, LIVELY, OFFSET

cdef enum:  # moves
    SEEN, ONSET, OUTLIER, UNSEEN, OPEN, INSIDE, CLOSE, STEP

cdef enum:
    PASSES = 3  # at most: of searching, and fitting the model and the rates to what was found
    SETTLED = 400  # no pass follows one that changed fewer verdicts than one in this many

# What the first pass assumes, and the least that any does: a chance for each sample.
cdef double FIRST_TAIL = 0.01, LEAST_TAIL = 1e-3
cdef double FIRST_EVENT = 5e-4, LEAST_EVENT = 3e-4
cdef double FIRST_BURST = 1e-4, LEAST_BURST = 3e-5
cdef double LEAST_OUTLIER = 1e-3, MOST = 0.4
cdef double AS_ASSUMED = 1.5    # times those first chances; within that, one pass may do
cdef double PRIOR_SIZE = 18     # standard deviations: an outlier's scale, until some are found
cdef double PRIOR_WEIGHT = 1.0  # outliers that this counts as
cdef double CLEARLY = 25        # squared standard errors at which the start's flags are believed
cdef double TAIL_WIDTH = 2.5    # variance of the tail's Student t(3), over the usual one
cdef double ONSET_WIDTH = 16    # the same, for an event's first step
cdef double MOMENTUM = 0.6      # of its last step, by which a lively series goes on
cdef double ACTIVITY_RATE = 0.5  # at which its variance follows its squared errors
cdef double CALMING = 0.15      # chance that it turns calm
cdef double CLOSING = 0.17      # chance that a burst ends: they last about six samples
cdef double CLUSTERING = 0.08   # least chance that an outlier follows an outlier
cdef double STUCK = 0.3         # chance that it is the very same value, as a code for "missing" is
cdef double BEAM = 1e-4         # paths lighter than this share of the best are dropped
# Nothing begins with a sample within this many standard errors, or fewer as outliers near MOST.
cdef double ORDINARY = 1.5
# Nor within this many, if the samples after it show as little wrong with it.
cdef double UNSUSPECTED = 3.4


cdef inline double _heavy(double error, double variance) noexcept nogil:
    # Student's t with 3 degrees of freedom.
    return 2 / (M_PI * sqrt(3 * variance) * square(1 + error * error / (3 * variance)))


cdef inline double _normal(double error, double variance) noexcept nogil:
    return exp(-error * error / (2 * variance)) / sqrt(2 * M_PI * variance)


cdef inline double _predict(const Path* path, const Predictor* model, bint lively,
                            double* spread) noexcept nogil:
    # The next true sample. `spread` gets its covariance with each part of the state, and last its
    # variance, all without the innovation.
    cdef double lag[ORDER]
    cdef double mean = 0 if lively else model.intercept
    cdef int j, k
    for k in range(ORDER):
        lag[k] = 0 if lively else model.lag[k]
    if lively:
        lag[0], lag[1] = 1 + MOMENTUM, -MOMENTUM
    memset(spread, 0, (STATE + 1) * sizeof(double))
    for k in range(ORDER):
        mean += lag[k] * path.mean[k]
    if path.clear < ORDER:
        for k in range(ORDER):
            for j in range(STATE):
                spread[j] += lag[k] * path.covariance[k][j]
        for k in range(ORDER):
            spread[STATE] += lag[k] * spread[k]
        spread[STATE] = max(spread[STATE], 0)
    return mean


@cython.final
cdef class Judge(Workspace):
    def __init__(self, Py_ssize_t capacity, LocalModel model, int longest):
        """An offset that lasts more than `longest` samples is a step in the level."""
        self.model, self.longest = model, longest
        self.paths = <Path*> self.allocate(KEPT, sizeof(Path))
        self.spare = <Path*> self.allocate(KEPT, sizeof(Path))
        self.traces = <Trace*> self.allocate(capacity * KEPT, sizeof(Trace))
        self.evidence, self.sizes = self.doubles(capacity), self.doubles(capacity)

    cdef void settle(self, bint quiet) noexcept nogil:
        # From the model's strict flags to its final ones. `evidence` is each sample's density.
        cdef int turn
        cdef bint has_settled
        self.first_rates()
        for turn in range(PASSES):
            self.model.rescale()
            self.search()
            self.adopt()
            self.model.assemble()
            self.model.interpolate()
            if turn:
                has_settled = (self.added + self.readmitted) * SETTLED < self.model.n
            else:  # the start's flags are strict, so some are always readmitted
                has_settled = (quiet and self.added * SETTLED < self.model.n
                               and self.rates.tail < AS_ASSUMED * FIRST_TAIL
                               and self.rates.event < AS_ASSUMED * FIRST_EVENT)
            if has_settled or turn == PASSES - 1:
                break
            self.model.accumulate(False)
            self.model.fit()
            self.model.assemble()
            self.model.interpolate()

    cdef void first_rates(self) noexcept nogil:
        cdef Py_ssize_t t, count = self.screened
        for t in range(self.model.n):
            if self.model.state[t] == FLAGGED and self.model.surprise[t] > CLEARLY:
                self.sizes[count] = fabs(self.model.observed[t] - self.model.expected[t])
                count += 1
        self.rates = Rates(FIRST_TAIL, FIRST_EVENT,
                           clamp(<double> count / self.model.n, LEAST_OUTLIER, MOST), FIRST_BURST,
                           self.typical_size(count))

    cdef double typical_size(self, Py_ssize_t count) noexcept nogil:
        # The median of the outliers' sizes, moved towards the prior one while they are few.
        cdef double prior = PRIOR_SIZE * sqrt(self.vector.select(
            self.model.noise, self.model.n, self.model.n // 2, NAN, NULL, self.model.scratch))
        if not count:
            return prior
        cdef double median = self.vector.select(self.sizes, count, count // 2, NAN, NULL,
                                                self.model.scratch)
        return median * (prior / median) ** (PRIOR_WEIGHT / (PRIOR_WEIGHT + count))

    cdef void search(self) noexcept nogil:
        cdef Py_ssize_t t = 0
        cdef int k
        memset(self.paths, 0, sizeof(Path))
        self.paths.weight, self.paths.clear, self.count = 1, ORDER, 1
        while t < self.model.n:
            self.offered = self.top = 0
            for k in range(self.count):
                self.extend(k, t)
            self.select(t)
            t += 1
            if self.count == 1 and self.paths.clear == ORDER and self.paths.mode == CALM:
                t = self.coast(t)

    cdef inline double ordinary(self, Py_ssize_t t, double outlier) noexcept nogil:
        # The squared standard errors within which nothing begins at this sample.
        cdef double share = square(1 - outlier / MOST), wide = share * UNSUSPECTED * UNSUSPECTED
        if self.model.history[t] != self.model.order:
            return 0
        if (self.model.state[t] == GOOD and self.model.burst[t] == 0
                and self.model.surprise[t] < wide):
            return wide
        return share * ORDINARY * ORDINARY

    cdef Py_ssize_t coast(self, Py_ssize_t t) noexcept nogil:
        # What extend and select do while one path has nothing in doubt. Returns where that ends.
        cdef Path* path = self.paths
        cdef const Predictor* model
        cdef double tail = self.rates.tail, noise, last = 0, error, squared, rare, density
        cdef double precision = 0, usual_peak = 0, rare_peak = 0
        cdef int k
        while t < self.model.n and self.model.state[t] != MISSING:
            model = self.model.predictor(t)
            noise, error = self.model.noise[t] * model.variance, -model.intercept
            if noise != last:
                last, precision = noise, 1 / noise
                usual_peak = (1 - tail) * _normal(0, noise)
                rare_peak = tail * _heavy(0, TAIL_WIDTH * noise)
            for k in range(ORDER - 1, -1, -1):
                error -= model.lag[k] * path.mean[k]
            error += self.model.observed[t] - path.shift
            squared = error * error * precision
            if squared >= self.ordinary(t, self.rates.outlier):
                break
            rare = rare_peak / square(1 + squared * (1 / (3 * TAIL_WIDTH)))
            density = usual_peak * exp(-0.5 * squared) + rare
            rare /= density
            self.evidence[t] = (1 - self.rates.outlier) * density
            self.traces[t * KEPT] = Trace(1 - rare + rare * (3 * TAIL_WIDTH + squared) / 4, rare,
                                          path.mean[ORDER], 0, SEEN)
            for k in range(ORDER - 1, 0, -1):
                path.mean[k] = path.mean[k - 1]
            path.mean[0], t = self.model.observed[t] - path.shift, t + 1
        return t

    cdef void extend(self, int parent, Py_ssize_t t) noexcept nogil:
        cdef const Path* path = self.paths + parent
        cdef const Predictor* model = self.model.predictor(t)
        cdef Rates* rates = &self.rates
        cdef double spread[STATE + 1]
        cdef double noise = self.model.noise[t] * model.variance, activity, doubt, size
        cdef double value = self.model.observed[t] - path.shift, outlier = rates.outlier
        cdef double error = value - _predict(path, model, False, spread), rest = 1, density
        cdef bint lively = path.mode == LIVELY and self.model.history[t] >= min(2, self.model.order)
        if self.model.state[t] == MISSING:
            self.offer(parent, UNSEEN, lively, 1, 0, noise + lively * path.activity)
            return
        if path.run and path.mode != OFFSET:
            outlier = max(outlier, CLUSTERING)
        doubt, size = spread[STATE], square(rates.size)
        rest -= outlier

        if path.mode == OFFSET:
            if path.age < self.longest:
                self.offer(parent, OUTLIER, False,
                           outlier * _heavy(error - path.mean[ORDER], size + noise), 0, noise)
            if path.age > 1:
                self.offer(parent, CLOSE, False, rest * CLOSING
                           * self.calm(error, noise, doubt), error, noise)
            error -= path.mean[ORDER]
            doubt = max(doubt + 2 * spread[ORDER] + path.covariance[ORDER][ORDER], 0)
            self.offer(parent, INSIDE if path.age < self.longest else STEP, False,
                       rest * (1 - CLOSING) * self.calm(error, noise, doubt), error, noise)
            return

        self.offer(parent, SEEN, False, rest * (CALMING if lively else 1)
                   * self.calm(error, noise, doubt), error, noise)
        if lively:
            activity = noise + path.activity
            error = value - _predict(path, model, True, spread)
            doubt = spread[STATE]
            self.offer(parent, SEEN, True, rest * (1 - CALMING) * _heavy(error, activity + doubt),
                       error, activity)
        elif error * error < self.ordinary(t, outlier) * (noise + doubt):
            return
        else:
            activity = noise
            density = _heavy(error, size + noise + doubt)
            self.offer(parent, ONSET, False,
                       rest * rates.event * _heavy(error, ONSET_WIDTH * noise + doubt), error,
                       ONSET_WIDTH * noise)
            self.offer(parent, OPEN, False, rest * rates.burst * density, error, noise)
        if path.run < self.longest:
            density = outlier * _heavy(error, size + activity + doubt)
            if path.run and self.model.observed[t] == self.model.observed[t - 1]:
                density = max(density, STUCK * _normal(0, noise))
            self.offer(parent, OUTLIER, lively, density, error, activity)

    cdef inline double calm(self, double error, double noise, double doubt) noexcept nogil:
        # The density of a calm innovation. `tail` gets the tail's share of it, for the next offer.
        cdef double rare = self.rates.tail * _heavy(error, TAIL_WIDTH * noise + doubt)
        cdef double density = (1 - self.rates.tail) * _normal(error, noise + doubt) + rare
        self.tail = rare / density
        return density

    cdef inline void offer(self, int parent, int move, bint lively, double density, double error,
                           double noise) noexcept nogil:
        # Of the paths that agree on the mode and the last flags, only the heaviest is kept.
        cdef const Path* path = self.paths + parent
        cdef double weight = path.weight * density
        cdef int k = 0, mode = _next_mode(path.mode, move, lively)
        cdef int key = ((path.history << 1 | (move in (OUTLIER, OPEN, INSIDE))) & 15) << 2 | mode
        if not weight > BEAM * self.top:
            return
        while k < self.offered and self.offers[k].key != key:
            k += 1
        if k == self.offered:
            self.offered += 1
        elif self.offers[k].weight >= weight:
            return
        self.offers[k] = Offer(weight, error, noise, self.tail, parent, move, key, lively)
        self.top = max(self.top, weight)

    cdef void select(self, Py_ssize_t t) noexcept nogil:
        cdef int k, best, kept = 0
        while kept < KEPT:
            best = 0
            for k in range(1, self.offered):
                if self.offers[k].weight > self.offers[best].weight:
                    best = k
            if not self.offers[best].weight > BEAM * self.top:
                break
            self.follow(self.spare + kept, self.offers + best, t, self.traces + t * KEPT + kept)
            self.spare[kept].weight = self.offers[best].weight / self.top
            self.offers[best].weight = 0
            kept += 1
        self.evidence[t] = self.top
        self.paths, self.spare, self.count = self.spare, self.paths, kept

    cdef void follow(self, Path* path, const Offer* offer, Py_ssize_t t,
                     Trace* trace) noexcept nogil:
        # One step of the path's Kalman filter.
        cdef const Path* old = self.paths + offer.parent
        cdef const Predictor* model = self.model.predictor(t)
        cdef double spread[STATE + 1]
        cdef double gain[STATE]
        cdef double noise = offer.noise, error = offer.error, tail = 0, total
        cdef double mean = _predict(old, model, offer.lively, spread)
        cdef int j, k, move = offer.move
        cdef bint offset = move in (INSIDE, STEP), seen = move not in (OUTLIER, UNSEEN, OPEN)
        cdef double doubt = spread[STATE]
        if offset:
            doubt = max(doubt + 2 * spread[ORDER] + old.covariance[ORDER][ORDER], 0)
        if seen:
            # A large error is put down to the innovation, and not to the samples before it.
            if offer.lively or move == ONSET:
                noise *= (3 + error * error / (noise + doubt)) / 4
            else:
                total, tail = TAIL_WIDTH * noise + doubt, offer.tail
                noise *= 1 - tail + tail * TAIL_WIDTH * (3 + error * error / total) / 4

        path.shift, path.history = old.shift, offer.key >> 2
        path.mode, path.run = offer.key & 3, old.run + 1 if move == OUTLIER else 0
        path.age = old.age + 1 if path.mode == old.mode == OFFSET else 1
        path.clear = min(old.clear + 1, ORDER) if seen and not offset else 0
        path.activity = old.activity if path.mode == old.mode else 0
        if seen and path.mode == LIVELY:
            path.activity += ACTIVITY_RATE * (error * error - path.activity)
        path.mean[0], path.mean[ORDER] = mean, old.mean[ORDER]
        for k in range(1, ORDER):
            path.mean[k] = old.mean[k - 1]
        if old.clear == ORDER and path.clear:  # the usual case: nothing is in doubt
            path.mean[0] += error
        else:
            _advance(path, old, spread, noise)
            for k in range(STATE):
                gain[k] = path.covariance[0][k] + (path.covariance[ORDER][k] if offset else 0)
            if seen:
                total = 1 / (noise + doubt)
                for j in range(STATE):
                    path.mean[j] += gain[j] * error * total
                    for k in range(STATE):
                        path.covariance[j][k] -= gain[j] * gain[k] * total
            elif move == OPEN:
                path.mean[ORDER] = error
                for k in range(ORDER):
                    path.covariance[ORDER][k] = path.covariance[k][ORDER] = -gain[k]
                path.covariance[ORDER][ORDER] = gain[0]
        if move == STEP:
            path.shift += path.mean[ORDER]
        trace[0] = Trace(noise / (self.model.noise[t] * model.variance), tail, path.mean[ORDER],
                         offer.parent, move)

    cdef void adopt(self) noexcept nogil:
        # Gives the model the best path's flags, offsets and variances, and learns the rates.
        cdef Py_ssize_t t, n = self.model.n, slot = 0, count = self.screened
        cdef double tails = 0, events = 0, bursts = 0, offset = 0, total = 0
        cdef double outliers = self.screened
        cdef double* steps = self.model.offset
        cdef double* observed = self.model.observed
        cdef const Trace* trace
        cdef bint was_faulty, is_faulty
        self.added = self.readmitted = 0
        # A burst that has not ended when the series does may be a new level, and is left alone.
        cdef int ending = STEP if self.paths.mode == OFFSET else SEEN
        for t in range(n - 1, -1, -1):
            trace = self.traces + t * KEPT + slot
            slot, self.model.inflation[t] = trace.parent, max(trace.inflation, 1)
            if trace.move == STEP or t == n - 1:
                offset, ending = trace.offset, STEP if trace.move == STEP else ending
            was_faulty = self.model.burst[t] != 0 or self.model.state[t] == FLAGGED
            is_faulty = ending == CLOSE or trace.move == OUTLIER
            self.added += is_faulty and not was_faulty
            self.readmitted += was_faulty and not is_faulty
            self.model.burst[t] = offset if ending == CLOSE else 0
            self.model.excess[t] = offset if trace.move == OPEN and ending == STEP else 0
            if trace.move == CLOSE:
                offset, ending = trace.offset, CLOSE
            if trace.move != UNSEEN:
                self.model.state[t] = FLAGGED if trace.move == OUTLIER else GOOD
            if trace.move == OUTLIER or trace.move == OPEN and ending == CLOSE:
                self.sizes[count] = fabs(offset if trace.move == OPEN
                                         else self.model.observed[t] - self.model.expected[t])
                count += self.sizes[count] > 0
                bursts += trace.move == OPEN
                outliers += trace.move == OUTLIER
            if trace.move == OPEN:
                ending = SEEN
            tails += trace.tail
            events += trace.move == ONSET
        for t in range(n):
            total += self.model.excess[t]
            steps[t] += total
            observed[t] -= total
            self.model.filled[t] = (observed[t] - self.model.burst[t] if self.model.state[t] == GOOD
                                    else self.model.filled[t] - total)
        self.rates = Rates(clamp(tails / n, LEAST_TAIL, MOST), clamp(events / n, LEAST_EVENT, MOST),
                           clamp(outliers / n, LEAST_OUTLIER, MOST),
                           clamp(bursts / n, LEAST_BURST, MOST), self.typical_size(count))


cdef inline int _next_mode(int mode, int move, bint lively) noexcept nogil:
    if move == ONSET or lively:
        return LIVELY
    if move in (OPEN, INSIDE) or mode == OFFSET and move in (OUTLIER, UNSEEN):
        return OFFSET
    return CALM


cdef inline void _advance(Path* path, const Path* old, const double* spread,
                          double noise) noexcept nogil:
    # The covariance, once the new sample has pushed out the oldest.
    cdef int j, row
    if old.clear == ORDER:
        memset(path.covariance, 0, sizeof(path.covariance))
    else:
        for j in range(1, STATE):
            row = j - (j < ORDER)
            path.covariance[0][j] = path.covariance[j][0] = spread[row]
            memcpy(&path.covariance[j][1], &old.covariance[row][0], (ORDER - 1) * sizeof(double))
            path.covariance[j][ORDER] = old.covariance[row][ORDER]
    path.covariance[0][0] = spread[STATE] + noise
