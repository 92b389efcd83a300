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
REACH_BACK = STEP_WINDOW + sum([-row[0] for row in OFFSETS])
REACH_AHEAD = 1 + sum([row[2] for row in OFFSETS])

cdef enum:
    MARGIN = 64  # rows: more than any offset, and a power of two


cdef class Network(Workspace):
    cdef set_up(self, weights, limits, bint optical):
        self.weights = weights
        self.offsets = OFFSETS
        self.describer.shortest, self.describer.longest = limits
        self.describer.optical = optical


@cython.final
cdef class WholeNetwork(Network):
    """For a recording, in chunks of up to `capacity` intervals."""

    cdef float *spare  # the rows that a layer writes

    def __init__(self, Py_ssize_t capacity, weights, limits, optical):
        cdef Py_ssize_t size = (capacity + 2 * MARGIN) * CHANNELS
        self.set_up(weights, limits, optical)
        self.rows = <float*> self.allocate(size, sizeof(float)) + MARGIN * CHANNELS
        self.spare = <float*> self.allocate(size, sizeof(float)) + MARGIN * CHANNELS

    def run(self, Job job, const Py_ssize_t[:, ::1] chunks, const double[::1] intervals,
            const uint8_t[::1] after_gap, float[:, ::1] evidence):
        """A chunk is four indices: it reads from the first to the last, and writes between the
        middle two."""
        cdef Py_ssize_t task, i, begin
        with nogil:
            while (task := job.claim()) >= 0:
                begin = chunks[task, 0]
                self.evaluate(&intervals[begin], &after_gap[begin], chunks[task, 3] - begin)
                for i in range(chunks[task, 1], chunks[task, 2]):
                    memcpy(&evidence[i, 0], self.rows + (i - begin) * CHANNELS,
                           OUTPUTS * sizeof(float))
                job.advance(1)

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
