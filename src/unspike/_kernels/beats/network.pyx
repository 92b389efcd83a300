"""The beat network: from intervals to the evidence on each. docs/beat-model.md describes it.

It is a stack of dilated convolutions (van den Oord et al. 2016, arXiv:1609.03499). Each layer makes
row i from three rows of the layer before, so an interval costs about 43,000 multiplications.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from unspike._kernels.base.workspace cimport CHANNELS, Job, Workspace
from unspike._kernels.beats.features cimport STEP_WINDOW, describe

# For each layer, the rows that make row i, counted from i. Reaches that triple leave no row unseen.
OFFSETS = (
    (-1, 0, 1), (-2, -1, 0), (-1, 0, 1), (-6, -3, 0), (-18, -9, 0), (-54, -27, 0), (-4, -2, 0),
    (-1, 0, 1),
    (-2, -1, 0),
    (0, 1, 2), (0, 3, 6), (0, 9, 18), (0, 27, 54), (-2, 0, 2), (-1, 0, 1),
)
# The intervals on each side that can touch an interval's evidence.
cdef Py_ssize_t REACH_BACK = STEP_WINDOW + sum([-row[0] for row in OFFSETS])
cdef Py_ssize_t REACH_AHEAD = 1 + sum([row[2] for row in OFFSETS])

cdef enum:
    MARGIN = 64   # rows: more than any offset, and a power of two
    CHUNK = 4096  # intervals: its rows fit in a core's cache, and its margins add little


cpdef Py_ssize_t chunk_count(Py_ssize_t n) noexcept nogil:
    return (n + CHUNK - 1) // CHUNK


cdef class Network(Workspace):
    cdef set_up(self, weights, limits, bint optical):
        self.weights = weights
        self.offsets = OFFSETS
        self.describer.shortest, self.describer.longest = limits
        self.describer.optical = optical


@cython.final
cdef class WholeNetwork(Network):
    """For recordings of up to `longest` intervals, in chunks that leave no trace."""

    def __init__(self, Py_ssize_t longest, weights, limits, optical):
        cdef Py_ssize_t capacity = min(longest, CHUNK + REACH_BACK + REACH_AHEAD)
        cdef Py_ssize_t size = (capacity + 2 * MARGIN) * CHANNELS
        self.set_up(weights, limits, optical)
        self.rows = <float*> self.allocate(size, sizeof(float)) + MARGIN * CHANNELS
        self.spare = <float*> self.allocate(size, sizeof(float)) + MARGIN * CHANNELS

    def run(self, Job job, const double[::1] intervals, const uint8_t[::1] after_gap,
            float[:, ::1] evidence):
        cdef Py_ssize_t task
        with nogil:
            while (task := job.claim()) >= 0:
                self.run_chunk(&intervals[0], &after_gap[0], intervals.shape[0], task,
                               &evidence[0, 0])
                job.advance(1)

    cdef void run_chunk(self, const double* intervals, const uint8_t* after_gap, Py_ssize_t n,
                        Py_ssize_t chunk, float* evidence) noexcept nogil:
        cdef Py_ssize_t i, first = chunk * n // chunk_count(n)
        cdef Py_ssize_t stop = (chunk + 1) * n // chunk_count(n)
        cdef Py_ssize_t begin = max(first - REACH_BACK, 0)
        self.evaluate(intervals + begin, after_gap + begin, min(stop + REACH_AHEAD, n) - begin)
        for i in range(first, stop):
            memcpy(evidence + i * OUTPUTS, self.rows + (i - begin) * CHANNELS,
                   OUTPUTS * sizeof(float))

    cdef void evaluate(self, const double* intervals, const uint8_t* after_gap,
                       Py_ssize_t n) noexcept nogil:
        cdef const float* inputs[3]
        cdef Py_ssize_t i
        cdef int layer, tap
        memset(self.rows + n * CHANNELS, 0, MARGIN * CHANNELS * sizeof(float))
        memset(self.spare + n * CHANNELS, 0, MARGIN * CHANNELS * sizeof(float))
        for i in range(n):
            describe(&self.describer, intervals, after_gap, i, n, self.rows + i * CHANNELS)
        for layer in range(LAYERS):
            if layer == SHARED_LAYERS:
                continue
            for tap in range(3):
                inputs[tap] = self.rows + self.offsets[layer][tap] * CHANNELS
            self.vector.dense_layer(inputs, &self.weights[layer, 0, 0],
                                    -INFINITY if layer == LAYERS - 1 else 0, n, self.spare)
            self.rows, self.spare = self.spare, self.rows


cdef class LiveNetwork(Network):
    """For a stream. Each layer keeps its last MARGIN rows in a ring, and makes one more a step."""

    def __init__(self, weights, limits, optical):
        self.set_up(weights, limits, optical)
        self.rows = <float*> self.allocate((SHARED_LAYERS + 2) * MARGIN * CHANNELS, sizeof(float))

    cdef void restart(self) noexcept:
        memset(self.rows, 0, (SHARED_LAYERS + 2) * MARGIN * CHANNELS * sizeof(float))
        self.time = 0

    cdef void advance(self, const double* intervals, const uint8_t* after_gap, Py_ssize_t n,
                      float* evidence) noexcept:
        # Call it for each new one of the n intervals. It writes the evidence of the interval that
        # is LOOK_AHEAD behind.
        cdef const float* inputs[3]
        cdef Py_ssize_t i = self.time - 1
        cdef int layer, tap
        self.time += 1
        if 0 <= i < n:
            describe(&self.describer, intervals, after_gap, i, n, self.row(0, i))
        else:
            memset(self.row(0, i), 0, CHANNELS * sizeof(float))
        for layer in range(SHARED_LAYERS + 1):
            i -= self.offsets[layer][2]
            if not 0 <= i < n:
                memset(self.row(layer + 1, i), 0, CHANNELS * sizeof(float))
                continue
            for tap in range(3):
                inputs[tap] = self.row(layer, i + self.offsets[layer][tap])
            self.vector.dense_layer(inputs, &self.weights[layer, 0, 0],
                                    -INFINITY if layer == SHARED_LAYERS else 0, 1,
                                    self.row(layer + 1, i))
        if 0 <= i < n:
            memcpy(evidence + i * OUTPUTS, self.row(SHARED_LAYERS + 1, i), OUTPUTS * sizeof(float))

    cdef void look_to_end(self, const double* intervals, const uint8_t* after_gap, Py_ssize_t n,
                          float* evidence) noexcept:
        # Writes the last intervals' evidence, as if no more were to come. If more do, `advance`
        # makes the same rows again.
        for _ in range(LOOK_AHEAD):
            self.advance(intervals, after_gap, n, evidence)
        self.time -= LOOK_AHEAD

    cdef float* row(self, int layer, Py_ssize_t i) noexcept:
        # Of that layer's input.
        return self.rows + (layer * MARGIN + (i + MARGIN) % MARGIN) * CHANNELS
