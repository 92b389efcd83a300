"""The candidates for beats, the commonest shape among them, and what the network sees of each.

Every feature is a ratio, and the template is the signal's own, so neither the unit nor the polarity
matters. The peaks are those of Pan and Tompkins (1985). The cost is linear.
docs/detector.md describes the detector.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from unspike._kernels.base.workspace cimport CHANNELS, Workspace, square
from unspike._kernels.signals.waves cimport (
    CORE, HALF_CORE, LEAD, WHOLE, Fit, Waves, contrast, correlation, cut_out, outline,
    remove_baseline, similarity, stretched)

cdef enum:
    LEVEL_REACH = 3  # blocks on each side, whose median maximum is the usual beat's energy
    VOTERS = 48      # strong peaks, which choose the template
    SEED_EVERY = 3   # voters; an odd stride meets both shapes of a bigeminy
    NEIGHBOURS = 4      # strong peaks on each side, with which a peak is compared
    STRIDE = 4       # samples, between the terms of `background`

cdef double FAINTEST = 0.1    # of the usual beat's size; a wide ectopic beat has little slope
cdef double STRONG = 0.4      # of the same
cdef double ROUNDING = 1e-10  # of the signal's value: a smaller slope is the filters' own error
cdef double ALIKE = 0.5       # the similarity from which a peak votes for a shape
# A peak is early if its interval is under this share of the next. Early ones hardly vote, so that
# frequent ectopic beats do not become the template.
cdef double EARLY = 0.85, EARLY_VOTE = 0.1


@cython.final
cdef class Peaks(Workspace):
    def __init__(self, Py_ssize_t capacity, Waves waves, refractory, block):
        self.waves = waves
        self.refractory = refractory
        self.block = block
        self.peaks = <Peak*> self.reserve(capacity // APART + 1, sizeof(Peak))
        self.strong = <Py_ssize_t*> self.reserve(capacity // APART + 1, sizeof(Py_ssize_t))
        self.maxima = self.doubles(capacity // block + 1)
        self.scratch = self.doubles(capacity // block + 1)
        self.background = self.doubles(capacity // STRIDE + 2)

    cdef void find(self) noexcept nogil:
        cdef Peak* peak
        cdef Fit fit
        cdef Py_ssize_t k
        cdef double centre = 0, steepest = 0
        self.list_peaks()
        self.list_strong()
        if not self.strong_count:
            self.count = 0
            return
        self.seed_template()
        self.average_template(min(self.strong_count, <Py_ssize_t> VOTERS), 0)
        # A beat's time is the centre of its energy, which moves only a little with its shape.
        for k in range(CORE):
            centre += (k - HALF_CORE) * square(self.template[k]) / self.template_power
        self.average_template(self.strong_count, centre)
        for k in range(CORE):
            if fabs(self.template[k]) > fabs(steepest):
                steepest = self.template[k]
        self.polarity = 1 if steepest > 0 else -1
        for k in range(self.count):
            peak = self.peaks + k
            fit = self.waves.fit(self.template, peak.at, APART)
            peak.place = fit.place
            peak.gain = max(fit.product, 0) / self.template_power
            peak.agreement = correlation(fit.product, fit.power, self.template_power)
            peak.likeness = similarity(fit.product, fit.power, self.template_power)

    cdef void list_peaks(self) noexcept nogil:
        cdef const double* energy = self.waves.energy
        cdef const double* core
        cdef Py_ssize_t i, j, b, low, n = self.waves.n, blocks = (n - 1) // self.block + 1
        cdef double overall, level, least
        for b in range(blocks):
            level = 0
            for i in range(b * self.block, min((b + 1) * self.block, n)):
                level = max(level, energy[i])
            self.maxima[b] = sqrt(level)
        overall = self.median(self.maxima, blocks, self.scratch)
        self.count = 0
        for b in range(blocks):
            low = max(b - LEVEL_REACH, 0)
            level = self.median(self.maxima + low, min(b + LEVEL_REACH + 1, blocks) - low,
                                self.scratch)
            least = square(FAINTEST * min(level, overall))  # noise raises the level, but no beat
            for i in range(b * self.block, min((b + 1) * self.block, n)):
                if not (energy[i] > least and energy[i - 1] < energy[i] >= energy[i + 1]):
                    continue
                for j in range(2, APART + 1):
                    if not energy[i - j] < energy[i] >= energy[i + j]:
                        break
                else:
                    if energy[i] > square(ROUNDING * self.waves.smooth[i]):
                        core = self.waves.sharp + i - HALF_CORE
                        self.peaks[self.count] = Peak(
                            at=i, size=sqrt(energy[i]), level=level,
                            power=self.vector.dot(core, core, CORE), place=i, gain=0, agreement=0,
                            likeness=0)
                        self.count += 1

    cdef void list_strong(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double size
        self.strong_count = 0
        for k in range(self.count):
            size = self.peaks[k].size
            if (size > STRONG * self.peaks[k].level
                    and size > self.strongest(k, -1, 0, self.refractory, SIZE)
                    and size >= self.strongest(k, 1, 0, self.refractory, SIZE)):
                self.strong[self.strong_count] = k
                self.strong_count += 1

    cdef inline double strongest(self, Py_ssize_t k, int side, int nearest, int furthest,
                                 Measure measure) noexcept nogil:
        # The greatest of the peaks at those distances from peak k, on that side.
        cdef Py_ssize_t j = k + side
        cdef double found = 0
        while 0 <= j < self.count and side * (self.peaks[j].at - self.peaks[k].at) <= furthest:
            if side * (self.peaks[j].at - self.peaks[k].at) > nearest:
                found = max(found, self.peaks[j].gain if measure == GAIN else self.peaks[j].size)
            j += side
        return found

    cdef inline double vote(self, Py_ssize_t s, double likeness) noexcept nogil:
        # Of strong peak s, for a shape that it has this similarity with.
        cdef Py_ssize_t at = self.peaks[self.strong[s]].at
        cdef bint is_early = 0 < s < self.strong_count - 1 and (
            at - self.peaks[self.strong[s - 1]].at
            < EARLY * (self.peaks[self.strong[s + 1]].at - at))
        return square(max(likeness - ALIKE, 0)) * (EARLY_VOTE if is_early else 1)

    cdef void seed_template(self) noexcept nogil:
        # It is the strong peak that gets the most votes.
        cdef Py_ssize_t seed, voter, s, voters = min(self.strong_count, <Py_ssize_t> VOTERS)
        cdef const double* shape
        cdef Peak* peak
        cdef Fit fit
        cdef double votes, most = -1
        for seed in range((voters - 1) // SEED_EVERY + 1):
            peak = self.peaks + self.strong[_spread(SEED_EVERY * seed, voters, self.strong_count)]
            shape = self.waves.sharp + peak.at - HALF_CORE
            votes = 0
            for voter in range(voters):
                s = _spread(voter, voters, self.strong_count)
                fit = self.waves.fit(shape, self.peaks[self.strong[s]].at, APART)
                votes += self.vote(s, similarity(fit.product, fit.power, peak.power))
            if votes > most:
                most = votes
                self.template_power = peak.power
                memcpy(self.template, shape, sizeof(self.template))

    cdef void average_template(self, Py_ssize_t voters, double shift) noexcept nogil:
        # It becomes the mean of the strong peaks that are like it, moved by `shift`.
        cdef double[CORE] total, shape
        cdef double vote, votes = 0
        cdef Py_ssize_t voter, s, k
        cdef Fit fit
        memset(total, 0, sizeof(total))
        for voter in range(voters):
            s = _spread(voter, voters, self.strong_count)
            fit = self.waves.fit(self.template, self.peaks[self.strong[s]].at, APART)
            vote = self.vote(s, similarity(fit.product, fit.power, self.template_power))
            cut_out(self.waves.sharp, fit.place + shift - HALF_CORE, CORE, shape)
            votes += vote
            for k in range(CORE):
                total[k] += vote * shape[k]
        if votes > 0:
            for k in range(CORE):
                self.template[k] = total[k] / votes
            self.template_power = self.vector.dot(self.template, self.template, CORE)

    cdef inline double background_between(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # A typical root of the energy there.
        start, stop = max(start, 0) // STRIDE, min(stop, self.waves.n - 1) // STRIDE + 1
        return square((self.background[stop] - self.background[start]) / (stop - start))

    cdef void describe(self, float** features) noexcept nogil:
        cdef double[WHOLE] shape
        cdef Py_ssize_t k, following = 0
        for k in range((self.waves.n - 1) // STRIDE + 1):
            self.background[k + 1] = self.background[k] + sqrt(sqrt(self.waves.energy[STRIDE * k]))
        for k in range(self.count):
            while following < self.strong_count and self.strong[following] <= k:
                following += 1
            self.describe_wave(k, features[0] + k * CHANNELS)
            self.describe_context(k, following, features[0] + k * CHANNELS)
            memcpy(shape, self.waves.smooth + self.peaks[k].at - LEAD, sizeof(shape))
            remove_baseline(shape)
            outline(shape, self.polarity * self.peaks[k].size, features[1] + k * CHANNELS)
            self.describe_rhythm(k, features[2] + k * CHANNELS)

    cdef void describe_rhythm(self, Py_ssize_t k, float* row) noexcept nogil:
        # The best likeness of the other peaks in each of the spans of time around it, which are
        # half the refractory period long. Counting in peaks would hide the rhythm in noise.
        cdef Py_ssize_t j, span, half = CHANNELS // 2
        cdef int side
        memset(row, 0, CHANNELS * sizeof(float))
        for side in range(-1, 2, 2):
            j = k + side
            while 0 <= j < self.count:
                span = <int> (2 * side * (self.peaks[j].at - self.peaks[k].at)) // self.refractory
                if span >= half:
                    break
                span += half * (side > 0)
                row[span] = max(row[span], <float> self.peaks[j].likeness)
                j += side

    cdef void describe_wave(self, Py_ssize_t k, float* row) noexcept nogil:
        # Features 0 to 22: the peak itself, and the second around it.
        cdef Peak* peak = self.peaks + k
        cdef const double* y = self.waves.smooth + peak.at
        cdef double low = y[0], high = y[0], size = peak.size
        cdef int j, side, r = self.refractory
        for j in range(-HALF_CORE, HALF_CORE + 1):
            low, high = min(low, y[j]), max(high, y[j])
        row[0] = 1  # tells a peak from the zeros beyond the ends
        row[1] = contrast(size, peak.level)
        row[2] = contrast(sqrt(peak.power), sqrt(self.template_power))
        row[3] = contrast(peak.gain, 1)
        row[4] = stretched(peak.agreement)
        row[5] = stretched(peak.likeness)
        # How wide it is, and whether the signal comes back after it, as after no jump.
        row[6] = 2 * contrast(high - low, 4 * size)
        row[7] = 2 * contrast(peak.power, 10 * square(size))
        row[8] = contrast(2 * fabs(y[HALF_CORE] - y[-HALF_CORE]), high - low)
        row[9] = contrast(2 * fabs(y[3 * HALF_CORE] - y[-2 * HALF_CORE]), high - low)
        row[10] = contrast(4 * self.background_between(peak.at - self.block, peak.at + self.block),
                           peak.level)
        row[11] = contrast(4 * self.background_between(peak.at - 2 * r, peak.at), size)
        row[12] = contrast(4 * self.background_between(peak.at, peak.at + 2 * r), size)
        for j in range(2):
            side = 2 * j - 1
            row[13 + j] = contrast(self.strongest(k, side, 0, r, SIZE), size)
            row[15 + j] = contrast(self.strongest(k, side, r, 2 * r, SIZE), size)
            row[17 + j] = contrast(self.strongest(k, side, 0, 2 * r, GAIN), peak.gain)
            row[19 + j] = 1
            if 0 <= k + side < self.count:
                row[19 + j] = contrast(side * (self.peaks[k + side].at - peak.at), r)
        row[21] = fabs(peak.place - peak.at) / APART
        row[22] = contrast(self.strong_count, VOTERS)  # few peaks make a poor template

    cdef void describe_context(self, Py_ssize_t k, Py_ssize_t following,
                               float* row) noexcept nogil:
        # Features 23 to 31: the strong peaks near it, of which `following` is the first after it.
        cdef Peak* peak = self.peaks + k
        cdef Peak* other
        cdef Py_ssize_t s, first = max(following - NEIGHBOURS - 1, 0)
        cdef Py_ssize_t stop = min(following + NEIGHBOURS, self.strong_count)
        cdef double gain = 0, agreement = 0, best = 0, alike = 0, own, others = 0
        cdef double before = self.block, after = self.block, spacing = self.block
        for s in range(first, stop):
            other = self.peaks + self.strong[s]
            if other == peak:
                continue
            own = max(0, similarity(
                self.vector.dot(self.waves.sharp + peak.at - HALF_CORE,
                                self.waves.sharp + other.at - HALF_CORE, CORE),
                peak.power, other.power))
            others += 1
            best = max(best, own)
            alike += own
            gain += other.gain
            agreement += other.agreement
            if other.at < peak.at - self.refractory:
                before = peak.at - other.at
            elif other.at > peak.at + self.refractory:
                after = min(after, <double> (other.at - peak.at))
        if stop - first > 1:
            spacing = self.peaks[self.strong[stop - 1]].at - self.peaks[self.strong[first]].at
            spacing /= stop - first - 1
        others = max(others, 1)
        row[23] = stretched(best)
        row[24] = stretched(alike / others)
        row[25] = stretched(agreement / others)
        row[26] = contrast(peak.gain, gain / others)
        row[27] = contrast(gain / others, 1)
        row[28] = 2 * contrast(before, spacing)
        row[29] = 2 * contrast(after, spacing)
        row[30] = 2 * contrast(before + after, 2 * spacing)
        row[31] = 2 * contrast(spacing, 3 * self.refractory)


cdef inline Py_ssize_t _spread(Py_ssize_t k, Py_ssize_t some, Py_ssize_t total) noexcept nogil:
    # The k-th of some that are spread evenly, and are odd and even in turn.
    cdef Py_ssize_t at = k * total // some
    return min(at + (at + k) % 2, total - 1)
