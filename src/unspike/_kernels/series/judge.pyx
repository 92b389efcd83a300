"""Decides between real events, outliers and bursts, by a beam search over Kalman filters.

The true series is the local autoregression, whose innovations have a heavy tail. Now and then it
turns lively: it then carries on in its own direction, with a variance that follows its own errors.
An outlier adds to one sample and a burst adds one offset to several, and neither leaves a trace in
the series. docs/clean-model.md gives the weights.

The model is this project's own. The cost is linear, and most of it is at the doubtful samples.
"""

cimport cython
from libc.math cimport M_PI, NAN, exp, fabs, pow, sqrt
from libc.string cimport memcpy, memset

from unspike._kernels.base.workspace cimport clamp, square
from unspike._kernels.series.local_ar cimport BY_INNOVATIONS, FLAGGED, GOOD, MISSING, Predictor

cdef enum:  # a path's modes
    CALM
    LIVELY  # in a real event
    OFFSET  # in a burst

cdef enum:  # the moves, each of which explains one sample
    SEEN     # it is true
    ONSET    # it is true, and begins an event
    OUTLIER
    UNSEEN   # it is missing
    OPEN     # it is the first of a burst
    INSIDE   # it is a later one
    CLOSE    # it is the first true one after a burst
    STEP     # the burst has lasted too long, so it was a step in the level

cdef enum:  # how a sample is forecast
    AS_CALM, AS_LIVELY

cdef enum:  # the parts of an extension's key
    MODE_BITS = 2
    MODE_MASK = 3
    FLAGS_MASK = 15

cdef enum:
    PASSES = 3  # at most: of searching, and fitting the model and the rates to what was found
    SETTLED = 400  # no pass follows one that changed fewer classes than one in this many

# What the first pass assumes, and the least that any does: a chance for each sample.
cdef double FIRST_TAIL = 0.01, LEAST_TAIL = 1e-3
cdef double FIRST_EVENT = 5e-4, LEAST_EVENT = 3e-4
cdef double FIRST_BURST = 3e-5, LEAST_BURST = 1e-5
cdef double LEAST_OUTLIER = 1e-3, MOST = 0.4
cdef double AS_ASSUMED = 1.5    # times those first chances; within that, one pass may do
cdef double PRIOR_SIZE = 18     # standard deviations: an outlier's scale, until some are found
cdef double PRIOR_WEIGHT = 1.0  # outliers that this counts as
cdef double CLEARLY = 25        # squared standard errors at which the start's flags are believed
cdef double PLAINLY = 20        # and below which the search would accept a sample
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


cdef inline double _predict(const Path* path, const Predictor* model, bint is_lively,
                            double* spread) noexcept nogil:
    # The next true sample. `spread` gets its covariance with each part of the state, and last its
    # variance, all without the innovation.
    cdef double lag[ORDER]
    cdef double mean = 0 if is_lively else model.intercept
    cdef int j, k
    for k in range(ORDER):
        lag[k] = 0 if is_lively else model.lag[k]
    if is_lively:
        lag[0] = 1 + MOMENTUM
        lag[1] = -MOMENTUM
    memset(spread, 0, (STATE + 1) * sizeof(double))
    for k in range(ORDER):
        mean += lag[k] * path.mean[k]
    if path.seen_run < ORDER:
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
        self.model = model
        self.longest = longest
        self.paths = <Path*> self.allocate(BEAM_WIDTH, sizeof(Path))
        self.next_paths = <Path*> self.allocate(BEAM_WIDTH, sizeof(Path))
        self.backpointers = <Backpointer*> self.allocate(capacity * BEAM_WIDTH, sizeof(Backpointer))
        self.evidence = self.doubles(capacity)
        self.sizes = self.doubles(capacity)

    cdef void settle(self, bint is_quiet) noexcept nogil:
        # From the model's strict flags to its final ones.
        cdef int turn
        cdef bint has_settled, is_as_assumed
        self.first_rates()
        memcpy(self.evidence, self.model.noise, self.model.n * sizeof(double))
        for turn in range(PASSES):
            self.model.rescale()
            if turn == 0 and is_quiet and not self.screened and self.accepts_all(self.evidence):
                return
            self.search()
            self.adopt()
            self.model.assemble()
            self.model.interpolate()
            if turn > 0:
                has_settled = (self.added + self.readmitted) * SETTLED < self.model.n
            else:  # the start's flags are strict, so some are always readmitted
                is_as_assumed = (self.rates.tail < AS_ASSUMED * FIRST_TAIL
                                 and self.rates.event < AS_ASSUMED * FIRST_EVENT)
                has_settled = is_quiet and is_as_assumed and self.added * SETTLED < self.model.n
            if has_settled or turn == PASSES - 1:
                break
            self.model.accumulate(BY_INNOVATIONS)
            self.model.fit()
            self.model.assemble()
            self.model.interpolate()

    cdef bint accepts_all(self, const double* last_noise) noexcept nogil:
        # The quick path, for samples of which none is in doubt. It gives them their evidence.
        cdef Py_ssize_t t, doubtful = 0, n = self.model.n
        cdef const double* errors = self.model.errors
        cdef const double* weights = self.model.weights
        cdef const double* surprise = self.model.surprise
        cdef const double* noise = self.model.noise
        cdef unsigned char* state = self.model.state
        for t in range(n):
            doubtful += (state[t] != MISSING) & (surprise[t] * last_noise[t] > PLAINLY * noise[t])
        if doubtful:
            return False
        for t in range(n):
            if state[t] == FLAGGED:
                state[t], self.model.filled[t] = GOOD, self.model.observed[t]
        self.model.assemble()
        self.model.interpolate()
        for t in range(n):
            doubtful += errors[t] * errors[t] * weights[t] > PLAINLY
            self.evidence[t] = _normal(errors[t], 1 / weights[t])
        return not doubtful

    cdef void first_rates(self) noexcept nogil:
        cdef Py_ssize_t t, count = self.screened
        for t in range(self.model.n):
            if self.model.state[t] == FLAGGED and self.model.surprise[t] > CLEARLY:
                self.sizes[count] = fabs(self.model.observed[t] - self.model.expected[t])
                count += 1
        self.rates = Rates(FIRST_TAIL, FIRST_EVENT,
                           clamp(<double> count / self.model.n, LEAST_OUTLIER, MOST),
                           clamp(<double> self.screened_bursts / self.model.n, FIRST_BURST, MOST),
                           self.typical_size(count))

    cdef double typical_size(self, Py_ssize_t count) noexcept nogil:
        # The median of the outliers' sizes, moved towards the prior one while they are few.
        cdef double prior = PRIOR_SIZE * sqrt(self.vector.select(
            self.model.noise, self.model.n, self.model.n // 2, NAN, NULL, self.model.scratch))
        if not count:
            return prior
        cdef double median = self.vector.select(self.sizes, count, count // 2, NAN, NULL,
                                                self.model.scratch)
        return median * pow(prior / median, PRIOR_WEIGHT / (PRIOR_WEIGHT + count))

    cdef void search(self) noexcept nogil:
        cdef Py_ssize_t t = 0
        cdef int k
        memset(self.paths, 0, sizeof(Path))
        self.paths.weight = 1
        self.paths.seen_run = ORDER
        self.path_count = 1
        while t < self.model.n:
            self.extension_count = 0
            self.heaviest = 0
            for k in range(self.path_count):
                self.extend(k, t)
            self.prune(t)
            t += 1
            if self.path_count == 1 and self.paths.seen_run == ORDER and self.paths.mode == CALM:
                t = self.skip_ordinary(t)

    cdef inline double ordinary_limit(self, Py_ssize_t t, double outlier) noexcept nogil:
        # The squared standard errors within which nothing begins at this sample.
        cdef double share = square(1 - outlier / MOST)
        cdef double wide = share * UNSUSPECTED * UNSUSPECTED
        if self.model.history[t] != self.model.order:
            return 0
        if (self.model.state[t] == GOOD and self.model.burst[t] == 0
                and self.model.surprise[t] < wide):
            return wide
        return share * ORDINARY * ORDINARY

    cdef Py_ssize_t skip_ordinary(self, Py_ssize_t t) noexcept nogil:
        # A quick form of `extend` and `prune`, for as long as one path has nothing in doubt.
        # Returns the sample at which that ends.
        cdef Path* path = self.paths
        cdef const Predictor* model
        cdef double tail = self.rates.tail
        cdef double noise, error, squared, rare, density, tail_share, inflation
        # These change only with the noise, and so seldom.
        cdef double last_noise = 0, precision = 0, usual_peak = 0, rare_peak = 0
        cdef int k
        while t < self.model.n and self.model.state[t] != MISSING:
            model = self.model.predictor(t)
            noise = self.model.noise[t] * model.variance
            if noise != last_noise:
                last_noise = noise
                precision = 1 / noise
                usual_peak = (1 - tail) * _normal(0, noise)
                rare_peak = tail * _heavy(0, TAIL_WIDTH * noise)
            error = -model.intercept
            for k in range(ORDER - 1, -1, -1):
                error -= model.lag[k] * path.mean[k]
            error += self.model.observed[t] - path.shift
            squared = error * error * precision
            if squared >= self.ordinary_limit(t, self.rates.outlier):
                break

            rare = rare_peak / square(1 + squared * (1 / (3 * TAIL_WIDTH)))
            density = usual_peak * exp(-0.5 * squared) + rare
            tail_share = rare / density
            inflation = 1 - tail_share + tail_share * (3 * TAIL_WIDTH + squared) / 4
            self.evidence[t] = (1 - self.rates.outlier) * density
            self.backpointers[t * BEAM_WIDTH] = Backpointer(
                inflation, tail_share, offset=path.mean[ORDER], parent=0, move=SEEN)
            for k in range(ORDER - 1, 0, -1):
                path.mean[k] = path.mean[k - 1]
            path.mean[0] = self.model.observed[t] - path.shift
            t += 1
        return t

    cdef void extend(self, int parent, Py_ssize_t t) noexcept nogil:
        # Proposes each move by which this path could explain sample t. `doubt` is the variance of
        # a forecast that comes from the unknown samples before it.
        cdef const Path* path = self.paths + parent
        cdef const Predictor* model = self.model.predictor(t)
        cdef double spread[STATE + 1]
        cdef double noise = self.model.noise[t] * model.variance
        cdef double value = self.model.observed[t] - path.shift
        cdef double error = value - _predict(path, model, AS_CALM, spread)
        cdef double doubt = spread[STATE]
        cdef double outlier = self.rates.outlier
        cdef double outlier_variance = square(self.rates.size)
        cdef double no_outlier, activity, density
        cdef bint has_direction = self.model.history[t] >= min(2, self.model.order)
        cdef bint is_lively = path.mode == LIVELY and has_direction
        if self.model.state[t] == MISSING:
            activity = noise + path.activity if is_lively else noise
            self.propose(parent, UNSEEN, is_lively, 1, 0, activity)
            return
        if path.outlier_run and path.mode != OFFSET:
            outlier = max(outlier, CLUSTERING)
        no_outlier = 1 - outlier

        if path.mode == OFFSET:
            if path.burst_age < self.longest:
                density = outlier * _heavy(error - path.mean[ORDER], outlier_variance + noise)
                self.propose(parent, OUTLIER, AS_CALM, density, 0, noise)
            if path.burst_age > 1:
                density = no_outlier * CLOSING * self.calm_density(error, noise, doubt)
                self.propose(parent, CLOSE, AS_CALM, density, error, noise)
            error -= path.mean[ORDER]
            doubt = max(doubt + 2 * spread[ORDER] + path.covariance[ORDER][ORDER], 0)
            density = no_outlier * (1 - CLOSING) * self.calm_density(error, noise, doubt)
            self.propose(parent, INSIDE if path.burst_age < self.longest else STEP, AS_CALM,
                         density, error, noise)
            return

        density = (no_outlier * (CALMING if is_lively else 1)
                   * self.calm_density(error, noise, doubt))
        self.propose(parent, SEEN, AS_CALM, density, error, noise)
        if is_lively:
            activity = noise + path.activity
            error = value - _predict(path, model, AS_LIVELY, spread)
            doubt = spread[STATE]
            density = no_outlier * (1 - CALMING) * _heavy(error, activity + doubt)
            self.propose(parent, SEEN, AS_LIVELY, density, error, activity)
        elif error * error < self.ordinary_limit(t, outlier) * (noise + doubt):
            return
        else:
            activity = noise
            density = no_outlier * self.rates.event * _heavy(error, ONSET_WIDTH * noise + doubt)
            self.propose(parent, ONSET, AS_CALM, density, error, ONSET_WIDTH * noise)
            density = (no_outlier * self.rates.burst
                       * _heavy(error, outlier_variance + noise + doubt))
            self.propose(parent, OPEN, AS_CALM, density, error, noise)
        if path.outlier_run < self.longest:
            density = outlier * _heavy(error, outlier_variance + activity + doubt)
            if path.outlier_run and self.model.observed[t] == self.model.observed[t - 1]:
                density = max(density, STUCK * _normal(0, noise))
            self.propose(parent, OUTLIER, is_lively, density, error, activity)

    cdef inline double calm_density(self, double error, double noise, double doubt) noexcept nogil:
        # Of a calm innovation. It also sets `tail_share`, for the next proposal.
        cdef double rare = self.rates.tail * _heavy(error, TAIL_WIDTH * noise + doubt)
        cdef double density = (1 - self.rates.tail) * _normal(error, noise + doubt) + rare
        self.tail_share = rare / density
        return density

    cdef inline void propose(self, int parent, int move, bint is_lively, double density,
                             double error, double noise) noexcept nogil:
        # Of the extensions that agree on the mode and the last flags, only the heaviest is kept.
        cdef const Path* path = self.paths + parent
        cdef double weight = path.weight * density
        cdef bint is_faulty = move in (OUTLIER, OPEN, INSIDE)
        cdef int flags = (path.recent_flags << 1 | is_faulty) & FLAGS_MASK
        cdef int key = flags << MODE_BITS | _next_mode(path.mode, move, is_lively)
        cdef int k = 0
        if not weight > BEAM * self.heaviest:
            return
        while k < self.extension_count and self.extensions[k].key != key:
            k += 1
        if k == self.extension_count:
            self.extension_count += 1
        elif self.extensions[k].weight >= weight:
            return
        self.extensions[k] = Extension(weight, error, noise, self.tail_share, parent, move, key,
                                       is_lively)
        self.heaviest = max(self.heaviest, weight)

    cdef void prune(self, Py_ssize_t t) noexcept nogil:
        # The heaviest extensions become the paths.
        cdef Extension* best
        cdef int k, kept = 0
        while kept < BEAM_WIDTH:
            best = self.extensions
            for k in range(1, self.extension_count):
                if self.extensions[k].weight > best.weight:
                    best = self.extensions + k
            if not best.weight > BEAM * self.heaviest:
                break
            self.filter_step(self.next_paths + kept, best, t,
                             self.backpointers + t * BEAM_WIDTH + kept)
            self.next_paths[kept].weight = best.weight / self.heaviest
            best.weight = 0
            kept += 1
        self.evidence[t] = self.heaviest
        self.paths, self.next_paths = self.next_paths, self.paths
        self.path_count = kept

    cdef void filter_step(self, Path* path, const Extension* extension, Py_ssize_t t,
                          Backpointer* back) noexcept nogil:
        # Makes the extension a path, by one step of its parent's Kalman filter.
        cdef const Path* old = self.paths + extension.parent
        cdef const Predictor* model = self.model.predictor(t)
        cdef double spread[STATE + 1]
        cdef double gain[STATE]
        cdef double forecast = _predict(old, model, extension.is_lively, spread)
        cdef double doubt = spread[STATE]
        cdef double noise = extension.noise, error = extension.error
        cdef double tail_share = 0, tail_variance, precision
        cdef int j, k, move = extension.move
        cdef bint has_offset = move in (INSIDE, STEP)
        cdef bint is_seen = move not in (OUTLIER, UNSEEN, OPEN)
        if has_offset:
            doubt = max(doubt + 2 * spread[ORDER] + old.covariance[ORDER][ORDER], 0)
        # A large error is put down to the innovation, and not to the samples before it.
        if is_seen and (extension.is_lively or move == ONSET):
            noise *= (3 + error * error / (noise + doubt)) / 4
        elif is_seen:
            tail_share = extension.tail_share
            tail_variance = TAIL_WIDTH * noise + doubt
            noise *= (1 - tail_share
                      + tail_share * TAIL_WIDTH * (3 + error * error / tail_variance) / 4)

        path.shift = old.shift
        path.mode = extension.key & MODE_MASK
        path.recent_flags = extension.key >> MODE_BITS
        path.outlier_run = old.outlier_run + 1 if move == OUTLIER else 0
        path.burst_age = old.burst_age + 1 if path.mode == old.mode == OFFSET else 1
        path.seen_run = min(old.seen_run + 1, ORDER) if is_seen and not has_offset else 0
        path.activity = old.activity if path.mode == old.mode else 0
        if is_seen and path.mode == LIVELY:
            path.activity += ACTIVITY_RATE * (error * error - path.activity)

        path.mean[0] = forecast
        for k in range(1, ORDER):
            path.mean[k] = old.mean[k - 1]
        path.mean[ORDER] = old.mean[ORDER]
        if old.seen_run == ORDER and path.seen_run:  # the usual case: nothing is in doubt
            path.mean[0] += error
        else:
            _advance(path, old, spread, noise)
            for k in range(STATE):
                gain[k] = path.covariance[0][k] + (path.covariance[ORDER][k] if has_offset else 0)
            if is_seen:
                precision = 1 / (noise + doubt)
                for j in range(STATE):
                    path.mean[j] += gain[j] * error * precision
                    for k in range(STATE):
                        path.covariance[j][k] -= gain[j] * gain[k] * precision
            elif move == OPEN:  # the offset is the whole error, and as unsure as the true sample
                path.mean[ORDER] = error
                for k in range(ORDER):
                    path.covariance[ORDER][k] = path.covariance[k][ORDER] = -gain[k]
                path.covariance[ORDER][ORDER] = gain[0]
        if move == STEP:
            path.shift += path.mean[ORDER]
        back[0] = Backpointer(noise / (self.model.noise[t] * model.variance), tail_share,
                              path.mean[ORDER], extension.parent, move)

    cdef void adopt(self) noexcept nogil:
        # Walks back along the best path. Gives the model its flags, offsets and variances, and
        # learns the rates.
        cdef Py_ssize_t t, n = self.model.n, slot = 0, sized = self.screened
        cdef double tails = 0, events = 0, bursts = self.screened_bursts, outliers = self.screened
        cdef double offset = 0, level = 0
        cdef double* steps = self.model.excess  # in the level, at each sample
        cdef double* levels = self.model.offset
        cdef double* observed = self.model.observed
        cdef double* filled = self.model.filled
        cdef const Backpointer* back
        cdef bint was_faulty, is_faulty, begins_a_burst
        # How the offset that covers sample t ends: by CLOSE or STEP, or SEEN if there is none. A
        # burst that has not ended when the series does may be a new level, and is left alone.
        cdef int ending = STEP if self.paths.mode == OFFSET else SEEN
        self.added = self.readmitted = 0
        for t in range(n - 1, -1, -1):
            back = self.backpointers + t * BEAM_WIDTH + slot
            slot = back.parent
            self.model.inflation[t] = max(back.inflation, 1)
            if back.move == STEP or t == n - 1:
                offset = back.offset
            if back.move == STEP:
                ending = STEP

            was_faulty = self.model.burst[t] != 0 or self.model.state[t] == FLAGGED
            is_faulty = ending == CLOSE or back.move == OUTLIER
            self.added += is_faulty and not was_faulty
            self.readmitted += was_faulty and not is_faulty
            self.model.burst[t] = offset if ending == CLOSE else 0
            steps[t] = offset if back.move == OPEN and ending == STEP else 0
            if back.move != UNSEEN:
                self.model.state[t] = FLAGGED if back.move == OUTLIER else GOOD

            begins_a_burst = back.move == OPEN and ending == CLOSE
            if begins_a_burst or back.move == OUTLIER:
                self.sizes[sized] = fabs(offset if begins_a_burst
                                         else self.model.observed[t] - self.model.expected[t])
                sized += self.sizes[sized] > 0
            bursts += begins_a_burst
            outliers += back.move == OUTLIER
            events += back.move == ONSET
            tails += back.tail_share
            if back.move == CLOSE:
                offset = back.offset
                ending = CLOSE
            elif back.move == OPEN:
                ending = SEEN

        for t in range(n):
            level += steps[t]
            levels[t] += level
            observed[t] -= level
            if self.model.state[t] == GOOD:
                filled[t] = observed[t] - self.model.burst[t]
            else:
                filled[t] -= level
        self.rates = Rates(tail=clamp(tails / n, LEAST_TAIL, MOST),
                           event=clamp(events / n, LEAST_EVENT, MOST),
                           outlier=clamp(outliers / n, LEAST_OUTLIER, MOST),
                           burst=clamp(bursts / n, LEAST_BURST, MOST),
                           size=self.typical_size(sized))


cdef inline int _next_mode(int mode, int move, bint is_lively) noexcept nogil:
    cdef bint stays_in_a_burst = mode == OFFSET and move in (OUTLIER, UNSEEN)
    if move == ONSET or is_lively:
        return LIVELY
    return OFFSET if move in (OPEN, INSIDE) or stays_in_a_burst else CALM


cdef inline void _advance(Path* path, const Path* old, const double* spread,
                          double noise) noexcept nogil:
    # The covariance, once the new sample has pushed out the oldest.
    cdef int j, row
    if old.seen_run == ORDER:
        memset(path.covariance, 0, sizeof(path.covariance))
    else:
        for j in range(1, STATE):
            row = j - 1 if j < ORDER else j  # the offset keeps its place
            path.covariance[0][j] = path.covariance[j][0] = spread[row]
            memcpy(&path.covariance[j][1], &old.covariance[row][0], (ORDER - 1) * sizeof(double))
            path.covariance[j][ORDER] = old.covariance[row][ORDER]
    path.covariance[0][0] = spread[STATE] + noise
