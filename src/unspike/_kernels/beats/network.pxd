from libc.stdint cimport uint8_t

from unspike._kernels.base.workspace cimport Workspace
from unspike._kernels.beats.features cimport Describer

# The network's outputs for one interval. They are log odds, up to a constant in each group.
cpdef enum Evidence:
    IS_NORMAL
    # If it is not normal, it is a fault that can be repaired, or else part of one of these:
    IS_FAULT, IS_IRREGULAR, IS_FAST_RUN, IS_LOST
    # The beat that ends it is a sinus beat in its place, is premature, or was detected wrongly.
    ENDS_SINUS, ENDS_PREMATURE, ENDS_FALSE
    # The true beats that it holds, with the one that ends it.
    HOLDS_NONE, HOLDS_ONE, HOLDS_TWO, HOLDS_MORE
    OUTPUTS

cpdef enum:
    SHARED_LAYERS = 8  # then comes the stream's last layer, and then those for a whole recording
    LAYERS = 15
    LOOK_AHEAD = 4     # the intervals after its own that a stream's evidence uses


cpdef Py_ssize_t chunk_count(Py_ssize_t n) noexcept nogil


cdef class Network(Workspace):
    cdef const float[:, :, ::1] weights  # for each layer: three square blocks, and the biases
    cdef Describer describer
    cdef int offsets[LAYERS][3]          # OFFSETS, for use without the GIL
    cdef float *rows                     # of CHANNELS values, one for each interval

    cdef set_up(self, weights, limits, bint optical)


cdef class WholeNetwork(Network):
    cdef float *spare  # the rows that a layer writes

    cdef void run_chunk(self, const double* intervals, const uint8_t* after_gap, Py_ssize_t n,
                        Py_ssize_t chunk, float* evidence) noexcept nogil
    cdef void evaluate(self, const double* intervals, const uint8_t* after_gap,
                       Py_ssize_t n) noexcept nogil


cdef class LiveNetwork(Network):
    cdef Py_ssize_t time  # calls of `advance` since the restart

    cdef void restart(self) noexcept
    cdef void advance(self, const double* intervals, const uint8_t* after_gap, Py_ssize_t n,
                      float* evidence) noexcept
    cdef void look_to_end(self, const double* intervals, const uint8_t* after_gap, Py_ssize_t n,
                          float* evidence) noexcept
    cdef float* row(self, int layer, Py_ssize_t i) noexcept
