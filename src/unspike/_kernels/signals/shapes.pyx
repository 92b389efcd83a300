"""Each beat's fine time, from a running template, and what the second network sees of its shape.

Aligning beats to their mean is Woody's method (1967, doi:10.1007/BF02474247). The cost is linear.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.string cimport memset

from unspike._kernels.base.workspace cimport CHANNELS, Workspace, square
from unspike._kernels.signals.peaks cimport Peak, Peaks
from unspike._kernels.signals.waves cimport (
    CORE, HALF_CORE, LEAD, WHOLE, Fit, contrast, correlation, cut_out, outline, remove_baseline,
    stretched)

cdef enum:
    NEARBY = 4  # beats on each side, among which a median is taken
    # Where the steep part of the whole shape begins and ends.
    ONSET = CORE + LEAD - HALF_CORE
    END = ONSET + CORE

cdef double SPREAD = 3  # a sharp wave's root sum of squares, over the root of its energy
cdef double MEMORY = 0.93  # a template fades by this a beat, so it is of about 30 beats
cdef double LEAST_MISFIT = 0.03  # a beat that is more like the template counts no more
cdef double EARLY = 0.85, EARLY_WEIGHT = 0.1  # as in the choice of the first template
cdef double OVERALL_WEIGHT = 0.1  # of the overall template, in a running one with no good beat near


@cython.final
cdef class Shapes(Workspace):
    def __init__(self, Py_ssize_t most_beats, Peaks peaks):
        self.peaks = peaks
        self.waves = peaks.waves
        self.beats = <Beat*> self.reserve(most_beats, sizeof(Beat))
        self.shapes = <double*> self.reserve(most_beats * SHAPE, sizeof(double))
        self.templates = <double*> self.reserve(most_beats * SHAPE, sizeof(double))
        self.weights = self.doubles(most_beats)

    cdef void measure(self, float** features) noexcept nogil:
        # Of at least two beats, whose `peak`, `odds` and first `place` are set.
        cdef Beat* beats = self.beats
        cdef Py_ssize_t k
        cdef const double* shape
        cdef int part
        self.cut_shapes()
        self.make_templates()
        for k in range(self.count):
            self.describe_shape(k, features[0] + k * CHANNELS)
            for part in range(1, 3):
                shape = (self.shapes if part == 1 else self.templates) + k * SHAPE
                outline(shape + CORE, self.peaks.polarity * self.size(shape, 0, CORE) / SPREAD,
                        features[part] + k * CHANNELS)
        for k in range(self.count):
            beats[k].interval = beats[max(k, 1)].place - beats[max(k, 1) - 1].place
            beats[k].step = fabs(beats[k].interval - beats[max(k - 1, 0)].interval)
        for k in range(self.count):
            self.describe_context(k, features[0] + k * CHANNELS)

    cdef void cut_shapes(self) noexcept nogil:
        cdef Beat* beat
        cdef double* shape
        cdef Py_ssize_t k
        for k in range(self.count):
            beat = self.beats + k
            shape = self.shapes + k * SHAPE
            cut_out(self.waves.sharp, beat.place - HALF_CORE, CORE, shape)
            cut_out(self.waves.smooth, beat.place - LEAD, WHOLE, shape + CORE)
            remove_baseline(shape + CORE)
            beat.weight = 1 / square(max(1 - self.peaks.peaks[beat.peak].likeness, LEAST_MISFIT))
            if 0 < k < self.count - 1 and (beat.place - self.beats[k - 1].place
                                           < EARLY * (beat[1].place - beat.place)):
                beat.weight *= EARLY_WEIGHT

    cdef void make_templates(self) noexcept nogil:
        # Each is a weighted mean of the other beats: a pass forward, and then one back.
        cdef double weight = 0, own
        cdef const double* shape
        cdef Py_ssize_t k, j
        memset(self.overall, 0, sizeof(self.overall))
        for k in range(self.count):
            weight += self.beats[k].weight
        for k in range(self.count):
            own = self.beats[k].weight / weight
            shape = self.shapes + k * SHAPE
            for j in range(SHAPE):
                self.overall[j] += own * shape[j]
        for k in range(self.count):
            self.weights[k] = OVERALL_WEIGHT
            for j in range(SHAPE):
                self.templates[k * SHAPE + j] = OVERALL_WEIGHT * self.overall[j]
        self.add_fading(first=0, direction=1)
        self.add_fading(first=self.count - 1, direction=-1)
        for k in range(self.count):
            own = 1 / self.weights[k]
            for j in range(SHAPE):
                self.templates[k * SHAPE + j] *= own

    cdef void add_fading(self, Py_ssize_t first, int direction) noexcept nogil:
        # Adds to each beat's template the beats that this pass meets before it.
        cdef double[SHAPE] running
        cdef double weight = 0, own
        cdef const double* shape
        cdef double* template
        cdef Py_ssize_t j, k = first
        memset(running, 0, sizeof(running))
        while 0 <= k < self.count:
            own = self.beats[k].weight
            shape = self.shapes + k * SHAPE
            template = self.templates + k * SHAPE
            self.weights[k] += weight
            weight = MEMORY * weight + own
            for j in range(SHAPE):
                template[j] += running[j]
                running[j] = MEMORY * running[j] + own * shape[j]
            k += direction

    cdef void describe_shape(self, Py_ssize_t k, float* row) noexcept nogil:
        # Features 0 to 19: its shape against the templates'. It sets the beat's fine place too.
        cdef Beat* beat = self.beats + k
        cdef Peak* peak = self.peaks.peaks + beat.peak
        cdef const double* shape = self.shapes + k * SHAPE
        cdef const double* template = self.templates + k * SHAPE
        cdef Fit fit = self.waves.fit(template, <Py_ssize_t> (beat.place + 0.5 + CORE) - CORE, 1)
        cdef double[SHAPE] rest
        cdef Py_ssize_t j, reach = 2 * self.peaks.refractory
        for j in range(SHAPE):
            rest[j] = shape[j] - template[j]
        cdef double sharp = self.size(shape, 0, CORE), usual_sharp = self.size(template, 0, CORE)
        cdef double whole = self.size(shape, CORE, SHAPE)
        cdef double usual_whole = self.size(template, CORE, SHAPE)
        cdef double overall_sharp = self.size(self.overall, 0, CORE)
        cdef double overall_whole = self.size(self.overall, CORE, SHAPE)
        beat.place = fit.place
        beat.mismatch = max(1 - self.agreement(shape, template, 0, CORE), 0)
        beat.misfit = (contrast(square(self.size(rest, CORE, SHAPE)), square(usual_whole)) + 1) / 2
        row[0] = 1
        row[1] = beat.odds / (fabs(beat.odds) + 4)
        row[2] = 4 * contrast(sharp, 1.6 * _slope(shape))  # its width, in samples
        row[3] = stretched(1 - beat.mismatch)
        row[4] = stretched(self.agreement(shape, template, ONSET, END))
        row[5] = stretched(self.agreement(shape, template, CORE, SHAPE))
        row[6] = stretched(self.agreement(shape, self.overall, CORE, SHAPE))
        row[7] = 2 * contrast(sharp, usual_sharp)
        row[8] = 2 * contrast(whole, usual_whole)
        # A wide beat has more area for its slope.
        row[9] = 3 * contrast(whole * usual_sharp, usual_whole * sharp)
        row[10] = 3 * contrast(whole * overall_sharp, overall_whole * sharp)
        row[11] = 2 * contrast(overall_whole, 3 * overall_sharp)
        row[12] = 3 * contrast(self.size(shape, ONSET, END) * usual_sharp,
                               self.size(template, ONSET, END) * sharp)
        # What the template leaves of the P wave, the steep part and the T wave.
        row[13] = contrast(8 * self.size(rest, CORE, ONSET), usual_whole)
        row[14] = contrast(4 * self.size(rest, ONSET, END), usual_whole)
        row[15] = contrast(4 * self.size(rest, END, SHAPE), usual_whole)
        row[16] = contrast(4 * self.size(rest, 0, CORE), usual_sharp)
        row[17] = contrast(4 * self.peaks.background_between(peak.at - reach, peak.at + reach),
                           peak.size)
        row[18] = stretched(1 - 1 / sqrt(self.weights[k] * (1 - MEMORY)))
        # The shift, in samples, that would leave a misfit of this size.
        row[19] = contrast(sqrt(self.size(rest, 0, CORE)), sqrt(0.3 * _slope(template)))

    cdef void describe_context(self, Py_ssize_t k, float* row) noexcept nogil:
        # Features 20 to 31: its shape and its time against those of the beats near it.
        cdef Beat* beat = self.beats + k
        cdef const double* shape = self.shapes + k * SHAPE
        cdef Py_ssize_t stride = sizeof(Beat) // sizeof(double), n = self.count
        cdef double usual = median_near(&self.beats.interval, stride, k, n)
        cdef double step = median_near(&self.beats.step, stride, k, n)
        cdef double misfit = median_near(&self.beats.misfit, stride, k, n)
        cdef double mismatch = median_near(&self.beats.mismatch, stride, k, n)
        cdef double following = self.beats[min(k + 1, n - 1)].interval
        cdef int back
        for back in range(1, 3):
            row[19 + back] = 0
            if k >= back:
                row[19 + back] = stretched(self.agreement(shape, shape - back * SHAPE, CORE, SHAPE))
        row[22] = contrast(sqrt(beat.misfit), sqrt(misfit))
        row[23] = stretched(1 - misfit)
        row[24] = contrast(sqrt(beat.mismatch), sqrt(mismatch))
        row[25] = stretched(1 - mismatch)
        row[26] = 4 * contrast(beat.interval, usual)
        row[27] = 4 * contrast(following, usual)
        row[28] = 2 * contrast(usual, 3 * self.peaks.refractory)
        row[29] = contrast(step, 0.03 * usual)
        row[30] = contrast(sqrt(beat.mismatch), step)  # its time's error, against the rhythm's
        row[31] = contrast(fabs(following - beat.interval), 2 * step)

    cdef inline double agreement(self, const double* a, const double* b, int start,
                                 int stop) noexcept nogil:
        a, b = a + start, b + start
        return correlation(self.vector.dot(a, b, stop - start), self.vector.dot(a, a, stop - start),
                           self.vector.dot(b, b, stop - start))

    cdef inline double size(self, const double* a, int start, int stop) noexcept nogil:
        return sqrt(self.vector.dot(a + start, a + start, stop - start))


cdef inline double _slope(const double* sharp) noexcept nogil:
    # The root of its squared steps.
    cdef double total = 0
    cdef int k
    for k in range(1, CORE):
        total += square(sharp[k] - sharp[k - 1])
    return sqrt(total)


cdef double median_near(const double* values, Py_ssize_t stride, Py_ssize_t k,
                        Py_ssize_t count) noexcept nogil:
    # Of the k-th and those within NEARBY of it. Of two middle ones, it is the greater.
    cdef double[2 * NEARBY + 1] ranked
    cdef Py_ssize_t first = max(k - NEARBY, 0), n = min(k + NEARBY + 1, count) - first, i, j
    cdef double value
    for i in range(n):  # an insertion with no branch
        value = values[(first + i) * stride]
        for j in range(i):
            ranked[j], value = min(ranked[j], value), max(ranked[j], value)
        ranked[i] = value
    return ranked[n // 2]
