"""Finds the beats in a piece of an ECG or a pulse wave. docs/detector.md describes the method.

One small network weighs each peak, dynamic programming chooses the beats among them, and a second
network judges each beat's shape and time. The cost is linear.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from unspike._kernels.base.workspace cimport CHANNELS, Workspace, square
from unspike._kernels.signals.peaks cimport APART, Peak, Peaks
from unspike._kernels.signals.shapes cimport Beat, Shapes, median_near
from unspike._kernels.signals.waves cimport Waves

# A network's first layer reads a peak's or a beat's own three rows of features. Each later one
# reads three rows of the layer before, which are this far apart.
REACHES = (1, 2, 4, 1)

# The second network's outputs: four log odds, and the log of a standard deviation in samples.
cpdef enum Output:
    IS_BEAT, IS_VENTRICULAR, IS_WELL_TIMED, IS_WIDE, LOG_TIMING_ERROR, OUTPUTS

cdef enum:
    LAYERS = 5
    MARGIN = 4  # rows: the greatest reach

# In a steady rhythm, an interval of the usual length is worth this much in log odds, over any
# other. That mends the peaks that noise leaves in doubt, and overrules no plain one.
cdef double RHYTHM = 2.5
cdef double USUAL_WITHIN = 0.15  # of that length; here it is worth half
cdef double LEAST_LOG_ODDS = -5  # log odds, which two such intervals cannot make up for


cdef struct Link:     # of a peak that may be a beat
    Py_ssize_t peak   # its number
    double place      # samples
    double odds       # the log odds that the first network gave it
    double usual      # the interval near it, in samples
    double steadiness  # from 0 to 1: how well the intervals near it keep to that
    double score      # of the best chain that ends with it
    Py_ssize_t previous  # in that chain, or -1


@cython.final
cdef class Detector(Workspace):
    """For pieces of up to `capacity` samples at the working rate, as the two limits are."""

    cdef Waves waves
    cdef Peaks peaks
    cdef Shapes shapes
    cdef int longest  # samples, between two beats
    cdef const float[:, :, ::1] peak_weights, beat_weights
    cdef int reaches[LAYERS - 1]
    cdef float *features[3]  # each has a row for each peak or beat
    cdef float *rows   # a network's output
    cdef float *spare  # the rows that a layer writes
    cdef Link *links
    cdef Py_ssize_t link_count
    cdef double *intervals  # samples, between the chosen beats
    cdef double *usual      # the median of those near each

    def __init__(self, Py_ssize_t capacity, filters, refractory, longest, peak_weights,
                 beat_weights):
        cdef Py_ssize_t most = capacity // APART + 2, size = (most + 2 * MARGIN) * CHANNELS
        self.waves = Waves(capacity, *filters)
        self.peaks = Peaks(capacity, self.waves, refractory, max(longest * 4 // 5, 1))
        self.shapes = Shapes(min(most, (capacity + 4 * APART) // refractory + 2), self.peaks)
        self.longest = longest
        self.peak_weights = peak_weights
        self.beat_weights = beat_weights
        self.reaches = REACHES
        for part in range(3):
            self.features[part] = <float*> self.reserve(size, sizeof(float))
        self.rows = <float*> self.allocate(size, sizeof(float)) + MARGIN * CHANNELS
        self.spare = <float*> self.allocate(size, sizeof(float)) + MARGIN * CHANNELS
        self.links = <Link*> self.reserve(most, sizeof(Link))
        self.intervals = self.doubles(most)
        self.usual = self.doubles(most)

    def peak_features(self, const double[::1] samples, double first, double step, Py_ssize_t n):
        """The peaks' places, and their rows. Place i is at first + i * step among the samples."""
        with nogil:
            self.weigh_peaks(&samples[0], samples.shape[0], first, step, n)
        places = np.array([self.peaks.peaks[k].place for k in range(self.peaks.count)])
        return places, self.copied_features(self.peaks.count)

    def beat_features(self, const double[::1] samples, double first, double step, Py_ssize_t n):
        """The same, for the beats."""
        with nogil:
            self.weigh_peaks(&samples[0], samples.shape[0], first, step, n)
            self.measure_beats()
        return self.places(), self.copied_features(self.shapes.count)

    def run(self, const double[::1] samples, double first, double step, Py_ssize_t n):
        """The beats' places, and a row of each one's Outputs."""
        with nogil:
            self.weigh_peaks(&samples[0], samples.shape[0], first, step, n)
            self.measure_beats()
            self.evaluate(&self.beat_weights[0, 0, 0], self.shapes.count)
        return self.places(), _copied(self.rows, self.shapes.count)[:, :OUTPUTS].copy()

    cdef places(self):
        cdef double[::1] places = np.empty(self.shapes.count)
        for k in range(self.shapes.count):
            places[k] = self.shapes.beats[k].place
        return places.base

    cdef copied_features(self, Py_ssize_t count):
        return np.hstack([_copied(self.features[part], count) for part in range(3)])

    cdef void weigh_peaks(self, const double* samples, Py_ssize_t count, double first, double step,
                          Py_ssize_t n) noexcept nogil:
        self.waves.load(samples, count, first, step, n)
        self.peaks.find()
        self.peaks.describe(self.features)

    cdef void measure_beats(self) noexcept nogil:
        self.evaluate(&self.peak_weights[0, 0, 0], self.peaks.count)
        self.list_links()
        self.choose_beats()
        if self.shapes.count > 1:
            self.learn_rhythm()
            self.choose_beats()
        if self.shapes.count > 1:
            self.shapes.measure(self.features)
        else:
            self.shapes.count = 0

    cdef void evaluate(self, const float* weights, Py_ssize_t n) noexcept nogil:
        # From the first n rows of the features to those of `rows`.
        cdef const float* inputs[3]
        cdef int layer, tap
        memset(self.rows + n * CHANNELS, 0, MARGIN * CHANNELS * sizeof(float))
        memset(self.spare + n * CHANNELS, 0, MARGIN * CHANNELS * sizeof(float))
        for layer in range(LAYERS):
            for tap in range(3):
                inputs[tap] = (self.rows + (tap - 1) * self.reaches[layer - 1] * CHANNELS
                               if layer else self.features[tap])
            self.vector.dense_layer(inputs, weights + layer * (3 * CHANNELS + 1) * CHANNELS,
                                    -INFINITY if layer == LAYERS - 1 else 0, n, self.spare)
            self.rows, self.spare = self.spare, self.rows

    cdef void list_links(self) noexcept nogil:
        cdef Peak* peaks = self.peaks.peaks
        cdef Py_ssize_t k
        self.link_count = 0
        for k in range(self.peaks.count):
            if self.rows[k * CHANNELS] > LEAST_LOG_ODDS:
                self.links[self.link_count] = Link(k, peaks[k].place, self.rows[k * CHANNELS],
                                                   usual=1, steadiness=0, score=0, previous=-1)
                self.link_count += 1

    cdef void choose_beats(self) noexcept nogil:
        # The chain with the best sum of its peaks' odds and its intervals' worth. `best` is the
        # best chain among those that end too far back, before `distant`, for an interval to count.
        cdef Link* links = self.links
        cdef Link* link
        cdef Py_ssize_t i, j, distant = 0, best = -1, count = 0
        cdef double score, interval
        for j in range(self.link_count):
            link = links + j
            while links[distant].place < link.place - self.longest:
                if links[distant].score > (links[best].score if best >= 0 else 0):
                    best = distant
                distant += 1
            link.score = (links[best].score if best >= 0 else 0)
            link.previous = best
            for i in range(distant, j):
                interval = link.place - links[i].place
                score = links[i].score + RHYTHM * link.steadiness * (
                    _usualness(interval, link.usual) - 0.5)
                if interval >= self.peaks.refractory and score > link.score:
                    link.score = score
                    link.previous = i
            link.score += link.odds
        for j in range(distant, self.link_count):
            if links[j].score > (links[best].score if best >= 0 else 0):
                best = j
        j = best
        while j >= 0:
            count += 1
            j = links[j].previous
        self.shapes.count = count
        while best >= 0:
            count -= 1
            link = links + best
            self.shapes.beats[count] = Beat(link.peak, link.odds, link.place, weight=0, interval=0,
                                            step=0, misfit=0, mismatch=0)
            best = link.previous

    cdef void learn_rhythm(self) noexcept nogil:
        # From the beats that were chosen without it.
        cdef Beat* beats = self.shapes.beats
        cdef Py_ssize_t j, k, n = self.shapes.count - 1
        for k in range(n):
            self.intervals[k] = beats[k + 1].place - beats[k].place
        for k in range(n):
            self.usual[k] = median_near(self.intervals, 1, k, n)
        for k in range(n):
            self.intervals[k] = _usualness(self.intervals[k], self.usual[k])
        k = 0
        for j in range(self.link_count):
            while k < n - 1 and beats[k + 1].place < self.links[j].place:
                k += 1
            self.links[j].usual = self.usual[k]
            self.links[j].steadiness = median_near(self.intervals, 1, k, n)


cdef _copied(const float* rows, Py_ssize_t count):
    cdef float[:, ::1] copy = np.empty((count, CHANNELS), np.float32)
    if count:
        memcpy(&copy[0, 0], rows, count * CHANNELS * sizeof(float))
    return copy.base


cdef inline double _usualness(double interval, double usual) noexcept nogil:
    return 1 / (1 + square((interval / usual - 1) / USUAL_WITHIN))
